"""A table with a row per specimen, and units in its headers: `stress_amplitude [MPa]`."""

import csv
import io
import math
import re
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.readers.text import read_text
from analysis.results import SpecimenResult
from analysis.units import Kind, unit_factor

MOST_BYTES = 20_000_000
_QUANTITIES = {
    "stress_amplitude": Kind.STRESS,
    "mean_stress": Kind.STRESS,
    "modulus": Kind.STRESS,
    "strain_amplitude": Kind.STRAIN,
    "plastic_strain_amplitude": Kind.STRAIN,
}
_COLUMNS = {*_QUANTITIES, "specimen", "material", "cycles", "runout", "prestrained"}
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_HEADER = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])])?", re.DOTALL)


def read_results(path: str | Path) -> list[SpecimenResult]:
    """The tests of a CSV file that has a `cycles` column."""
    path = Path(path)
    text = read_text(path, MOST_BYTES)
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.lstrip().partition("\n")[0].count))
    rows = ([cell.strip() for cell in row] for row in reader if any(cell.strip() for cell in row))
    try:
        header = next(rows, [])
        columns = _find_columns(header)
        return [_read_row(row, header, columns, reader.line_num) for row in rows]
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _find_columns(header: list[str]) -> dict[str, tuple[int, float]]:
    """The position of each known column, and the factor to the inside unit."""
    columns = {}
    for position, title in enumerate(header):
        match = _HEADER.fullmatch(title[:200])
        if not match or (name := match[1].lower().replace(" ", "_")) not in _COLUMNS:
            continue
        if name in columns:
            raise InputError(f"column '{name}' stands twice; remove one")
        kind = _QUANTITIES.get(name)
        if kind and not match[2]:
            raise InputError(f"column '{title}' has no unit; write it like '{name} [{kind.example.split()[1]}]'")
        columns[name] = position, unit_factor(match[2], kind) if kind else 1.0
    if "cycles" not in columns:
        raise InputError("no 'cycles' column; the first row should be like specimen,stress_amplitude [MPa],cycles")
    return columns


def _read_row(row: list[str], header: list[str], columns: dict[str, tuple[int, float]], line: int) -> SpecimenResult:
    if any(row[len(header) :]) or len(row) <= max(position for position, _ in columns.values()):
        raise InputError(f"has {len(row)} cells where the header has {len(header)}; check the separators")
    values: dict[str, Any] = {"specimen": f"line {line}"}
    for name, (position, factor) in columns.items():
        if not (cell := row[position]):
            continue
        if name in ("specimen", "material"):
            values[name] = cell
        elif name in ("runout", "prestrained"):
            if cell.lower() not in _FLAGS:
                raise InputError(f"column '{name}': '{cell}' is not a flag; write 1 or 0")
            values[name] = _FLAGS[cell.lower()]
        else:
            values[name] = factor * _number(cell, name)
    if values.get("cycles", 0) <= 0:
        raise InputError("column 'cycles': needs a number above zero")
    return SpecimenResult(status="runout" if values.pop("runout", False) else "failed", **values)


def _number(cell: str, column: str) -> float:
    try:
        if math.isfinite(value := float(cell)):
            return value
    except ValueError:
        pass
    raise InputError(f"column '{column}': '{cell}' is not a number; write it like 1234.5")
