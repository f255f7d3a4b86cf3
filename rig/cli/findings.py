"""The tables of a fit or a prediction, on standard output."""

import math
from typing import TYPE_CHECKING

from rig.cli.output import number, print_table

if TYPE_CHECKING:
    from analysis.fits.result import Table


def figure(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    return "infinite" if math.isinf(value) else number(value)


def print_findings(table: "Table") -> None:
    print(f"{table.title}:")
    rows = ([cell if isinstance(cell, str) else figure(cell) for cell in row] for row in table.rows)
    print_table(table.header, rows, table.text_columns)
    print()
