"""`rig export`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Database, Json
from rig.cli.output import print_json


def export(
    db: Database,
    out: Annotated[Path, typer.Option(metavar="PATH", help="An .xlsx file, a folder, or a .csv file for one table.")],
    tables: Annotated[
        list[str] | None, typer.Argument(metavar="[TABLE]...", help="results, cycles or loops.", show_default=False)
    ] = None,
    specimen: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this one; may be repeated.")] = None,
    material: Annotated[str | None, typer.Option(metavar="M", help="Only the tests of this material.")] = None,
    as_json: Json = False,
) -> None:
    """Write results, cycles and loops as CSV or Excel.

    A workbook or a folder takes all three tables, and a .csv file the results, unless tables are named.

    Example: rig export results cycles --db lab.db --out lab.xlsx
    """
    from rig.exporting import export_tables

    written = export_tables(db, out, tables or (), specimen or (), material)
    if as_json:
        return print_json({"tables": written})
    for table in written:
        print(
            f"Wrote {table['rows']:,} {'row' if table['rows'] == 1 else 'rows'} of {table['table']} to {table['file']}"
        )
    return None
