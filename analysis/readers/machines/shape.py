"""What the rows under one header of a text file look like, and how their cells spell numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.readers import layout
from analysis.readers.columns import Column
from analysis.readers.layout import Row
from analysis.readers.numbers import is_missing, is_number, parse_number

UNUSED = -1_000_000.0  # what catman writes for a channel that has no signal
_LABEL = re.compile(r"(?:cycle|zyklus|ciclo)\D{0,3}(\d+)", re.IGNORECASE)
_STORED_LOOP = re.compile(r"(?:stored at|parado en)\W+(\d+)\W*(segment)?", re.IGNORECASE)


@dataclass
class Marks:
    """The file's decimal mark, None until a number tells it; and by title the columns that plainly have the other."""

    common: str | None
    own: dict[str, str]

    def of(self, column: Column) -> str | None:
        return self.own.get(column.title, self.common)


def without_unit(cell: str, column: Column) -> str:
    return cell.removesuffix(column.unit or "%").rstrip()


def cell_number(cell: str, mark: str | None, labelled: bool) -> float | None:
    value = parse_number(cell, mark or ("," if parse_number(cell, ".") is None else "."))
    if value is None and labelled and (label := _LABEL.search(cell[:200])):
        return float(label[1])
    return value


@dataclass(frozen=True)
class Shape:
    """What the rows under one header look like. `numeric` are the columns that usually hold a number.

    `stored_at` counts the cycles before a block that is one stored loop.
    """

    columns: tuple[Column, ...]
    numeric: tuple[int, ...]
    fewest_cells: int
    stored_at: float | None
    first_row: Row

    @classmethod
    def of(cls, columns: tuple[Column, ...], rows: Sequence[Row], above: Sequence[Row]) -> "Shape":
        found = [tuple(i for i, cell in enumerate(row) if is_number(cell.removesuffix("%"))) for row in rows[:100]]
        counts = Counter(at for at in found if at)
        numeric = max(counts, key=lambda at: counts[at] * len(at) * (len(at) <= len(columns) + 1), default=(0,))
        usual = [row for row, at in zip(rows, found, strict=False) if at == numeric] or [[]]
        untitled = (Column(index, "", "") for index in range(len(columns), min(map(len, usual))))
        stored = next(filter(None, (_STORED_LOOP.match(" ".join(row[:3])) for row in above[-5:])), None)
        before = (float(stored[1]) - 1) // (2 if stored[2] else 1) if stored else None
        return cls((*columns, *untitled), numeric, min(map(len, usual)), before, usual[0])

    @property
    def key(self) -> object:
        """The same for blocks that continue one another, in whatever order their columns stand."""
        return self.stored_at is None, tuple(sorted((column.title, column.unit or "") for column in self.columns))

    def is_data(self, row: Row) -> bool:
        cells = [row[i].removesuffix("%").strip() for i in self.numeric if i < len(row)]
        begins_well = bool(cells) and (is_number(cells[0]) or is_missing(cells[0]))
        return begins_well and any(map(is_number, cells)) and not layout.is_summary(row)
