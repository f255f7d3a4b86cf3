"""A small table with named columns, from text or Excel, however it was saved."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.readers import layout
from analysis.readers.columns import Column, list_titles, words
from analysis.readers.layout import Row
from analysis.readers.numbers import decimal_mark, is_ambiguous, is_missing, is_number, parse_number, why_no_number
from analysis.readers.text import read_text
from analysis.readers.workbook import is_workbook, open_sheets
from analysis.units import Kind, unit_factor

MOST_BYTES = 20_000_000
_OPENING_ROWS = 300
_CELLS_TO_JUDGE = 5000
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_⁰¹²³⁴⁵⁶⁷⁸⁹]\S*|%)")


@dataclass(frozen=True)
class Table:
    """`rows` hold a trimmed cell for every column, and `lines` their places in the file.

    `preamble` is what stands above the header. In a table without a header every title is empty. `separator` is None
    for a workbook.
    """

    path: Path
    columns: tuple[Column, ...]
    rows: list[Row]
    lines: list[int]
    preamble: list[Row]
    separator: str | None

    def find(self, *names: str) -> Column | None:
        """The column that has the first of these names, whatever its case, accents, punctuation and unit."""
        for name in names:
            found = [c for c in self.columns if words(name) in (words(c.name), words(c.title))]
            if len(found) > 1:
                raise InputError(f"{self.path}: column '{name}' stands twice; remove or rename one")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> Column:
        if (column := self.find(*names)) is None:
            has = list_titles(self.columns) or "no header"
            raise InputError(f"{self.path}: has no column '{names[0]}'; add or rename one. It has {has}")
        return column

    def texts(self, column: Column) -> list[str]:
        """Without the apostrophe by which a spreadsheet is told that a text is no formula."""
        cells = [row[column.index].replace("\xa0", " ") for row in self.rows]
        return [re.sub(r"^'(?='*[-=+@])", "", cell) for cell in cells] if self.separator else cells

    def numbers(self, column: Column, kind: Kind | None = None, *, whole: bool = False) -> FloatArray:
        """The values, NaN where a cell is empty: in the inside unit of `kind`, or as written if there is none.

        A kind needs a unit, in the title or in each cell. `whole` says that the column counts something, so that
        1,234 has a thousands separator unless the table shows otherwise.
        """
        split = [_split_unit(row[column.index]) if kind else (row[column.index], None) for row in self.rows]
        mark = self._mark(column, [cell for cell, _ in split], whole)
        values = np.full(len(split), np.nan)
        for row, (cell, unit) in enumerate(split):
            if (value := parse_number(cell, mark)) is None:
                if is_missing(cell):
                    continue
                raise self.error(row, column, why_no_number(cell, mark))
            if kind and not (unit := unit or column.unit):
                example = f"{column.name or kind.label} [{kind.example.split()[1]}]"
                raise InputError(f"{self.path}: column '{column.title}' has no unit; write it like '{example}'")
            try:
                values[row] = value * unit_factor(unit, kind) if kind else value
            except InputError as error:
                raise self.error(row, column, str(error)) from None
        return values

    def error(self, row: int, column: Column, message: str) -> InputError:
        """An error that names the file, the line of `rows[row]` and the column."""
        title = f"'{column.title}'" if column.title else column.index + 1
        return InputError(f"{self.path}: line {self.lines[row]}: column {title}: {message}")

    @cached_property
    def _common_mark(self) -> str | None:
        cells = (_split_unit(cell)[0] for row in self.rows for cell in row)
        return "." if self.separator is None else decimal_mark(islice(cells, 20 * _CELLS_TO_JUDGE))

    def _mark(self, column: Column, cells: list[str], whole: bool) -> str:
        if mark := decimal_mark(islice((cell for cell in cells if "." in cell or "," in cell), _CELLS_TO_JUDGE)):
            return mark
        if (row := next((n for n, cell in enumerate(cells) if is_ambiguous(cell)), None)) is None:
            return self._common_mark or "."
        written = "," if "," in cells[row] else "."
        other = ".,".replace(written, "")
        fractional = any(is_ambiguous(cell) and not cell.endswith(("000", "500")) for cell in cells)
        if self._common_mark and not (whole and fractional and self._common_mark == written):
            return self._common_mark
        if not self._common_mark and whole and (written == "," or self.separator == ";"):
            return other
        if not (whole and fractional) and (self.separator == "," or (written == "." and self.separator != ";")):
            return "."
        cure = "remove the thousands separators, or add a zero to the decimals"
        raise self.error(row, column, f"the '{written}' in '{cells[row]}' may mark decimals or thousands; {cure}")


def _split_unit(cell: str) -> tuple[str, str | None]:
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 80 and not is_number(cell) else None
    return (match[1], match[2]) if match and is_number(match[1]) else (cell, None)


def read_table(path: str | Path, known: Callable[[Column], bool] | None = None) -> Table:
    """The table in a CSV, TSV or Excel file. Title rows, a row of units, empty rows and `#` comments are understood.

    `known` tells the columns that the caller looks for, which helps to find the header and the sheet.
    """
    path = Path(path)
    if not is_workbook(path):
        return table_from_text(path, read_text(path, MOST_BYTES), known)
    with open_sheets(path) as sheets:
        openings = [(list(islice(rows, _OPENING_ROWS)), rows) for rows in sheets.values()]
        opening, rest = max(openings, key=lambda sheet: _promise(sheet[0], known), default=([], iter(())))
        return _build(path, list(enumerate([*opening, *rest], 1)), None, known)


def _promise(rows: list[Row], known: Callable[[Column], bool] | None) -> int:
    header = layout.find_header(rows, known)
    if header and known:
        return sum(map(known, header.columns))
    return any(is_number(cell) for row in rows for cell in row)


def table_from_text(path: Path, text: str, known: Callable[[Column], bool] | None = None) -> Table:
    lines = text.split("\n")
    longest = max(range(len(lines)), key=lambda n: len(lines[n]))
    _check(path, longest + 1, len(lines[longest]))
    separator = layout.find_separator(lines[:_OPENING_ROWS])
    if separator != layout.SPACES:
        return _build(path, list(_csv_rows(path, text, separator)), separator, known)
    width = len(layout.split_line(next((line for line in reversed(lines) if line.strip()), ""), separator))
    return _build(path, [(n, layout.split_titles(line, width)) for n, line in enumerate(lines, 1)], separator, known)


def _csv_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\0"):
                if row != ["\0"]:
                    raise csv.Error
                return
            yield line, layout.trim([cell.strip() for cell in row])
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{path}: line {line}: a quotation mark (") is never closed; close or remove it') from None


def _check(path: Path, line: int, length: int, cells: int = 0) -> None:
    try:
        layout.check_line(length, cells)
    except InputError as error:
        raise InputError(f"{path}: line {line}: {error}") from None


def _build(
    path: Path, numbered: list[tuple[int, Row]], separator: str | None, known: Callable[[Column], bool] | None
) -> Table:
    numbered = [(line, row) for line, row in numbered if row]
    for line, row in numbered:
        _check(path, line, 0, len(row))
    opening = [row for _, row in numbered[:_OPENING_ROWS]]
    if (header := layout.find_header(opening, known)) is None:
        raise InputError(f"{path}: is empty; it should hold a row of column titles, and rows of values below")
    width, titles = len(header.columns), opening[header.start : header.end]
    rows, lines, closing = [], [], [line for line, _ in numbered[-3:]]
    for line, row in numbered[header.end :]:
        is_note = width > 1 and len(row) == 1 and not is_number(row[0]) and separator != layout.SPACES
        is_comment = row[0].startswith("# ") or (row[0].startswith("#") and not any(map(is_number, row[1:])))
        if row in titles or is_note or is_comment or (layout.is_summary(row) and line in closing):
            continue
        if len(row) > width and separator:
            cure = "give every column a title, and put quotes round a cell that holds the separator"
            raise InputError(f"{path}: line {line}: has {len(row)} cells where the header has {width}; {cure}")
        rows.append(row[:width] + [""] * (width - len(row)))
        lines.append(line)
    return Table(path, header.columns, rows, lines, opening[: header.start], separator)
