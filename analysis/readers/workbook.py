"""Excel workbooks, as rows of text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.readers.layout import Row, check_line, trim
from analysis.readers.text import opened

MOST_UNPACKED_BYTES = 200_000_000
MOST_PACKING = 200  # times, for a part of some size: real sheets shrink by 5 to 30
_MOST_ROWS = 1_048_576


def is_workbook(path: Path) -> bool:
    with opened(path) as file:
        start = file.read(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or password-protected Excel file; save it as a plain .xlsx or as CSV")
    return start.startswith(b"PK\x03\x04")


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Iterator[Row]]]:
    """The rows of each visible sheet. Numbers have a decimal point; one shown as a percentage ends in `%`."""
    import openpyxl

    with opened(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
        with _refusing(path):
            parts = zipfile.ZipFile(file).infolist()
            if sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES or any(
                part.file_size > max(5_000_000, MOST_PACKING * part.compress_size) for part in parts
            ):
                limit = f"{MOST_UNPACKED_BYTES / 1e6:g} MB, or {MOST_PACKING} times its size"
                raise InputError(f"unpacks to more than the limit of {limit}; save the sheet as CSV")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        try:
            yield {sheet.title: _rows(sheet, path) for sheet in book.worksheets if sheet.sheet_state == "visible"}
        finally:
            book.close()


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged archive raises many unrelated types
        cause = str(error).partition("\n")[0][:100]
        raise InputError(f"{path}: is no readable Excel workbook ({cause}); save it again as .xlsx or CSV") from None


def _rows(sheet: Any, path: Path) -> Iterator[Row]:
    with _refusing(path):
        sheet.reset_dimensions()  # the stated ones are often wrong
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > _MOST_ROWS:
                raise InputError(f"has more than the limit of {_MOST_ROWS:,} rows; save the sheet as CSV")
            row = trim([_text(cell) for cell in cells])
            check_line(sum(map(len, row)), len(row))
            yield row


def _text(cell: Any) -> str:
    if (value := cell.value) is None:
        return ""
    if type(value) in (int, float):
        return f"{value * 100:.15g}%" if cell.number_format.endswith("0%") else repr(value)
    return " ".join(str(value).split())
