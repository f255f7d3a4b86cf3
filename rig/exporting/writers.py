"""CSV and Excel files in which text stays text."""

import csv
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from rig.exporting.tables import Sheet

ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header


@lru_cache(1024)
def _inert(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return f"'{text}" if re.match(r"[\t\r]|\s*'*[-=+@]", text) else text


def write_csv(path: Path, sheet: Sheet, separator: str) -> int:
    """UTF-8 with a mark, without which Excel garbles it. Returns the count of rows."""
    count = 0
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(sheet.header)
        for row in sheet.rows:
            writer.writerow([_inert(cell) if type(cell) is str else cell for cell in row])
            count += 1
    return count


def write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> dict[str, int]:
    """A table that is too long for a sheet goes on in `cycles 2` and so on. Returns each table's count of rows."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, counts = Workbook(write_only=True), dict.fromkeys(sheets, 0)

    def text(page: Any, value: str) -> Any:
        cell = WriteOnlyCell(page, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", value))
        cell.data_type = "s"
        return cell

    def new_page(name: str, header: list[str]) -> Any:
        page = book.create_sheet(name)
        page.freeze_panes = "B2"
        titles = [text(page, title) for title in header]
        for number, title in enumerate(titles, 1):
            title.font = Font(bold=True)
            page.column_dimensions[get_column_letter(number)].width = max(12, len(title.value) + 2)
        page.append(titles)
        return page

    with path.open("wb") as file:
        for name, sheet in sheets.items():
            page = new_page(name, sheet.header)
            for row in sheet.rows:
                if counts[name] and not counts[name] % ROWS_PER_SHEET:
                    page = new_page(f"{name} {counts[name] // ROWS_PER_SHEET + 1}", sheet.header)
                page.append([text(page, cell) if type(cell) is str else cell for cell in row])
                counts[name] += 1
        book.save(file)
    return counts
