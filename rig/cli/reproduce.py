"""`rig reproduce`."""

from typing import Annotated

import typer

from analysis.errors import InputError, suggest
from rig.cli.findings import figure
from rig.cli.options import Json
from rig.cli.output import print_json, print_table


def reproduce(
    paper: Annotated[str, typer.Argument(metavar="PAPER", help="dowling, walker, zhao-jiang or sa.")],
    as_json: Json = False,
) -> None:
    """Work a paper's results out from its shipped tables, and print ours beside the printed ones.

    Example: rig reproduce dowling
    """
    from analysis.reproduce import PAPERS

    if paper not in PAPERS:
        raise InputError(f"unknown paper '{paper}'; {suggest(paper, PAPERS)}")
    result = PAPERS[paper]()
    if as_json:
        return print_json(result.as_dict())
    rows = (
        (score.label, figure(score.ours) + (f" of {score.out_of}" if score.out_of else ""), figure(score.printed))
        for score in result.scores.values()
    )
    print_table(("", "Ours", "Printed"), rows)
    print()
    for note in result.notes:
        print(f"Note: {note}")
