"""Results on standard output."""

import json
import sys
from collections.abc import Iterable, Sequence


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False, indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` are set left and the rest right. Cells are shown as they are, never as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(header))
    for place, title in enumerate(header):
        table.add_column(Text(title), justify="left" if place < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def number(value: float | None, scale: float = 1, decimals: int | None = None) -> str:
    """Five significant digits unless `decimals` says otherwise, and a dash for what was not measured."""
    if value is None:
        return "-"
    value *= scale
    if decimals is not None:
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
