"""A table of crack growth rates, as the fit of Walker's m takes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.readers.columns import Column, column_flag, find_column, list_titles, parse_column_flags, words
from analysis.readers.table import Table, read_table
from analysis.units import Kind, parse_quantity, unit_factor

_NAMES = {
    "delta_k": ("delta_K", "dK", "stress intensity range", "K range"),
    "ratio": ("stress_ratio", "R", "load ratio", "ratio", "R ratio"),
    "rate": ("growth_rate", "da/dN", "dadN", "crack growth rate", "rate"),
}
_EXAMPLES = {"delta_k": "MPa m^0.5", "rate": "m/cycle"}
_ROOT = r"(?:√|sqrt)\s*\(?(\w+)\)?|(mm|m|in)\s*(?:\^|\*\*)?\s*[({]?(?:0?[.,]5|1/2|½)[)}]?"
_INTENSITY = re.compile(rf"([kMG]?Pa|ksi|psi)[\s*·.-]*(?:{_ROOT})", re.IGNORECASE)
_PER_CYCLE = re.compile(r"(.+?)\s*(?:/|per)\s*(?:cycles?|cyc|c)", re.IGNORECASE)


@dataclass(frozen=True)
class GrowthTable:
    """ΔK in MPa √m and rates in m a cycle. `names` say which line of the file each point is."""

    delta_k: FloatArray
    ratio: FloatArray
    rate: FloatArray
    names: list[str]


def read_growth_table(path: str | Path, columns: Sequence[str] = ()) -> GrowthTable:
    """`columns` holds `ROLE=NAME[:UNIT]` texts for the roles delta_k, ratio and rate, which overrule the titles."""
    chosen = parse_column_flags(columns, _NAMES)
    known = {words(name) for names in _NAMES.values() for name in names}
    table = read_table(path, lambda c: words(c.name) in known or any(find_column([c], t) for t in chosen.values()))
    values = {role: _values(table, role, chosen.get(role)) for role in _NAMES}
    return GrowthTable(**values, names=[f"line {line}" for line in table.lines])


def parse_rate(text: str) -> float:
    """A growth rate such as "1e-8 m/cycle", in m a cycle."""
    if not (match := _PER_CYCLE.fullmatch(text.strip()[:80])):
        raise InputError(f"'{text[:80]}' is not a growth rate; write it like \"1e-8 m/cycle\"")
    return parse_quantity(match[1], Kind.LENGTH) / 1000


def _values(table: Table, role: str, target: str | None) -> FloatArray:
    column = find_column(table.columns, target) if target else table.find(*_NAMES[role])
    if column is None:
        has = list_titles(table.columns) or "no header"
        wanted = target or _NAMES[role][0]
        raise InputError(f"{table.path}: has no column '{wanted}' among {has}; name it with --column {role}=NAME")
    values = table.numbers(replace(column, unit=None))
    return values if role == "ratio" else values * _factor(table, role, column)


def _factor(table: Table, role: str, column: Column) -> float:
    unit = (column.unit or "")[:80]
    try:
        if role == "rate" and unit:
            return (
                unit_factor((match[1] if (match := _PER_CYCLE.fullmatch(unit)) else unit).lower(), Kind.LENGTH) / 1000
            )
        if match := _INTENSITY.fullmatch(unit):
            length = unit_factor((match[2] or match[3]).lower(), Kind.LENGTH) / 1000
            return float(unit_factor(match[1], Kind.STRESS) * length**0.5)
    except InputError:
        pass
    trouble = f"an unknown unit, '{unit}'" if unit else "no unit"
    flag = column_flag(role, column, _EXAMPLES[role])
    raise InputError(f"{table.path}: column '{column.title}' has {trouble}; give it as in {flag}")
