"""Strain-life results in the layout of the SAE Fatigue Design and Evaluation committee's database."""

import re
from pathlib import Path

from analysis.errors import InputError
from analysis.readers.columns import Column
from analysis.readers.numbers import is_number
from analysis.readers.table import Table


def sae_table(path: Path, text: str) -> Table | None:
    """None unless the text has this layout's tags. Its columns have no titles, so they are given here."""
    found = re.findall(r"^[ \t]*#[ \t]*(\w+)[ \t]*=[ \t]*(\S+)", text, re.MULTILINE)
    tags = {name.lower(): value for name, value in reversed(found)}
    if tags.get("filetype", "").lower() != "strain_life":
        return None
    if tags.get("datatype", "").lower() == "fitted":
        raise InputError(f"{path}: holds points of a fitted curve, not specimens; use the file with #DataType= raw")
    if not (unit := tags.get("stress_units")):
        raise InputError(f"{path}: does not state the unit of stress; add a line like #Stress_units= ksi")
    titles = ["strain amplitude [mm/mm]", "reversals", f"stress amplitude [{unit}]", f"mean stress [{unit}]"]
    titles += ["plastic strain amplitude [mm/mm]", f"modulus [{unit}]", "remark"]
    rows, lines = [], []
    for number, line in enumerate(text.split("\n"), 1):
        values, _, remark = line.partition("#")
        if (cells := values.split()[:6]) and is_number(cells[0]):
            cells += [""] * (6 - len(cells))
            cells[5] = cells[5] if cells[5].strip("0.") else tags.get("e", "")
            cells[4] = cells[4] if cells[4].strip("0.") else ""  # zero stands for "not measured"
            rows.append([*cells, remark.strip()])
            lines.append(number)
    return Table(path, tuple(Column.titled(index, title) for index, title in enumerate(titles)), rows, lines, [], " ")
