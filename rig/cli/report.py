"""`rig report`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.errors import InputError
from analysis.units import Kind
from rig.cli.options import Material, Modulus, Source, positive_quantity


def report(
    source: Source,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file to write.")],
    material: Material = None,
    modulus: Modulus = None,
) -> None:
    """Write a campaign's report as one HTML file.

    Example: rig report lab.db --out report.html
    """
    from dataclasses import replace

    from analysis.report import write_report
    from rig.sources import open_campaign

    if out.resolve() == source.resolve():
        raise InputError(f"--out: {out} is the source; choose another name")
    with open_campaign(source, material) as campaign:
        write_report(replace(campaign, modulus=positive_quantity(modulus, Kind.STRESS, "--modulus")), out)
    print(f"Wrote {out}")
