"""The rows of a text file, through whatever stands between them: block titles, new headers, notes and damage."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.readers import layout
from analysis.readers.columns import Column
from analysis.readers.layout import Row
from analysis.readers.machines.lines import Lines
from analysis.readers.machines.scan import scan_lines
from analysis.readers.numbers import decimal_mark, is_ambiguous, is_missing, is_number, parse_number, why_no_number

UNUSED = -1_000_000.0  # what catman writes for a channel that has no signal
_ROWS_PER_BLOCK = 100_000
_LABEL = re.compile(r"(?:cycle|zyklus|ciclo)\D{0,3}(\d+)", re.IGNORECASE)
_STORED_LOOP = re.compile(r"(?:stored at|parado en)\b", re.IGNORECASE)


def cell_number(cell: str, mark: str | None, labelled: bool) -> float | None:
    value = parse_number(cell, mark or ("," if parse_number(cell, ".") is None else "."))
    if value is None and labelled and (label := _LABEL.search(cell[:200])):
        return float(label[1])
    return value


@dataclass(frozen=True)
class Shape:
    """What the rows under one header look like. `numeric` are the columns that usually hold a number."""

    columns: tuple[Column, ...]
    numeric: tuple[int, ...]
    fewest_cells: int
    stored_loops: bool
    first_row: Row

    @classmethod
    def of(cls, columns: tuple[Column, ...], rows: Sequence[Row], above: Sequence[Row]) -> "Shape":
        found = [tuple(i for i, cell in enumerate(row) if is_number(cell.removesuffix("%"))) for row in rows[:100]]
        counts = Counter(at for at in found if at)
        numeric = max(counts, key=lambda at: counts[at] * len(at) * (len(at) <= len(columns) + 1), default=(0,))
        usual = [row for row, at in zip(rows, found, strict=False) if at == numeric] or [[]]
        untitled = (Column(index, "", "") for index in range(len(columns), min(map(len, usual))))
        stored = any(row and _STORED_LOOP.match(row[0]) for row in above[-5:])
        return cls((*columns, *untitled), numeric, min(map(len, usual)), stored, usual[0])

    @property
    def key(self) -> object:
        """The same for blocks that continue one another, in whatever order their columns stand."""
        return self.stored_loops, tuple(sorted((column.title, column.unit or "") for column in self.columns))

    def is_data(self, row: Row) -> bool:
        cells = [row[i].removesuffix("%").strip() for i in self.numeric if i < len(row)]
        return any(map(is_number, cells)) and (is_number(cells[0]) or is_missing(cells[0]))


class Body:
    """One pass over a file, which gathers some columns of the blocks that have the `wanted` shape."""

    def __init__(
        self,
        lines: Lines,
        separator: str,
        mark: str | None,
        wanted: Shape,
        indices: Sequence[int],
        labelled: int | None,
    ) -> None:
        self._lines, self._separator, self._mark = lines, separator, mark
        self._wanted, self._indices, self._labelled = wanted, indices, labelled
        self.others: dict[object, Shape] = {}
        self.warnings: list[str] = []
        self._out = np.empty((len(indices) + 1, _ROWS_PER_BLOCK))  # the last row takes the first numeric column
        self._row = self._line = 0
        self._text: deque[Row] = deque(maxlen=8)  # the lines since the last row of data
        self._damage: str | None = None
        self._passed_over: list[int] = []

    def read(self, shape: Shape, skipped: int, advance: Callable[[int], None] | None) -> Iterator[FloatArray]:
        self._enter(shape)
        separator = ord(self._separator)
        for chunk in self._lines.chunks(advance):
            data, at = np.frombuffer(chunk, np.uint8), 0
            while at < len(chunk):
                if self._line >= skipped and not self._text and not (self._lines.is_cut and chunk.count(b"\n") == 1):
                    mark, fewest = ord(self._mark) if self._mark else -1, self._shape.fewest_cells
                    at, row, lines = scan_lines(data, at, separator, mark, self._slots, fewest, self._out, self._row)
                    self._line += lines
                    if not self._is_wanted and row == _ROWS_PER_BLOCK:
                        yield self._take_block()
                        continue
                    self._row = row if self._is_wanted else self._row
                if at < len(chunk) and self._row < _ROWS_PER_BLOCK:
                    end = chunk.index(b"\n", at)
                    self._line += 1
                    if self._line > skipped:
                        self._read_line(self._lines.decode(chunk[at:end]))
                    at = end + 1
                if self._row == _ROWS_PER_BLOCK:
                    yield self._take_block()
        yield self._take_block()
        if self._damage:
            self.warnings.append(f"The end of the file is left out: {self._damage.rpartition(';')[0]}.")
        if self._passed_over:
            lines_of_text = ", ".join(map(str, self._passed_over))
            self.warnings.append(f"Text between the rows is passed over, as before line {lines_of_text}.")

    def _take_block(self) -> FloatArray:
        block, self._row = self._out[:-1, : self._row].copy(), 0
        block[block == UNUSED] = np.nan
        return block

    def _enter(self, shape: Shape) -> None:
        self._shape, self._is_wanted = shape, shape.key == self._wanted.key or self._has_wanted_titles(shape)
        self._slots = np.full(len(shape.columns), -1)
        self._slots[shape.numeric[0]] = len(self._indices)
        self._places: list[int] = []
        if not self._is_wanted:
            self.others.setdefault(shape.key, shape)
            return
        titles, wanted = ([column.title for column in each.columns] for each in (shape, self._wanted))
        self._places = [index if titles == wanted else titles.index(wanted[index]) for index in self._indices]
        self._slots[self._places] = range(len(self._places))

    def _has_wanted_titles(self, shape: Shape) -> bool:
        """A unit that only the cells state, as `0.5%` does, is not in the header."""
        stated = [(c.title, None if c.unit == "%" else c.unit) for c in shape.columns]
        wanted = [(c.title, None if c.unit == "%" else c.unit) for c in self._wanted.columns]
        return shape.stored_loops == self._wanted.stored_loops and stated == wanted

    def _read_line(self, line: str) -> None:
        cells = layout.split_line(line, self._separator)
        if not (row := layout.trim(cells)) or line.startswith("#"):
            return
        if self._text and (shape := self._new_shape(row)):
            self._enter(shape)
            self._text.clear()
            self._damage = None
        shape, width = self._shape, len(self._shape.columns)
        if shape.is_data(row) and shape.fewest_cells <= len(cells) and len(row) <= width:
            if self._damage:
                raise InputError(self._damage)
            if self._text and len(self._passed_over) < 3 and not any("Time:" in text for text in self._text):
                self._passed_over.append(self._line)
            self._text.clear()
            self._read_row(row + [""] * (width - len(row)))
            return
        self._text.append(row)
        if any(row[0].startswith(opening) for opening in ("Stored at", "Parado en", "Points:", "Puntos:")):
            return
        if shape.is_data(row):
            cure = "correct or remove that line"
            self._damage = self._damage or f"line {self._line}: has {len(row)} cells where others have {width}; {cure}"
        elif 2 * sum(is_number(row[i]) for i in shape.numeric if i < len(row)) >= len(shape.numeric):
            self._damage = self._damage or self._no_number(shape.numeric[0], row[shape.numeric[0]])

    def _new_shape(self, row: Row) -> Shape | None:
        """If this row is the first under a new header."""
        if not any(map(is_number, row)) or any(map(is_number, last := self._text[-1])):
            return None
        above = list(self._text)
        if len(above) > 1 and layout.are_units_of(last, above[-2]) and len(above[-2]) >= len(row):
            columns = layout.columns_of(above[-2], last)
        elif len(last) >= max(len(row), 2):
            columns = layout.columns_of(last, [])
        else:
            return None
        layout.check_line(0, len(columns))
        shape = Shape.of(columns, [row], above)
        return shape if 2 * len(shape.numeric) > len(row) or shape.key == self._wanted.key else None

    def _read_row(self, row: Row) -> None:
        for slot, place in enumerate(self._places):
            index = self._indices[slot]
            cell = row[place].removesuffix("%").strip() if self._wanted.columns[index].unit == "%" else row[place]
            if self._mark is None and is_number(cell) and ("." in cell or "," in cell):
                self._mark = decimal_mark(row) or self._usual_mark(cell)
            value = cell_number(cell, self._mark, index == self._labelled)
            if value is None and not is_missing(cell):
                if self._lines.is_cut:
                    self._damage = self._no_number(place, cell)
                    return
                raise InputError(self._no_number(place, cell))
            self._out[slot, self._row] = np.nan if value is None else value
        self._row += self._is_wanted

    def _usual_mark(self, cell: str) -> str:
        if is_ambiguous(cell) and self._separator != "," and ("," in cell or self._separator == ";"):
            raise InputError(
                f"line {self._line}: '{cell}' may have decimals or thousands; settle it with --decimal , or --decimal ."
            )
        return "."

    def _no_number(self, place: int, cell: str) -> str:
        title = self._shape.columns[place].title or place + 1
        return f"line {self._line}: column '{title}': {why_no_number(cell, self._mark or '.')}"
