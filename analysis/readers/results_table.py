"""A table with a row per specimen, as the fits take it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.readers.columns import Column, column_flag, find_column, list_titles, parse_column_flags
from analysis.readers.numbers import is_missing, is_number
from analysis.readers.outcomes import read_flags, read_outcomes
from analysis.readers.result_columns import KINDS, ROLES, role_of
from analysis.readers.sae_table import sae_table
from analysis.readers.table import MOST_BYTES, Table, read_table, table_from_text
from analysis.readers.text import read_text
from analysis.readers.workbook import is_workbook
from analysis.results import LEAST_TORSION, SpecimenResult
from analysis.units import Kind

_BARE = {"stress": "stress_amplitude", "strain": "strain_amplitude"}
_LIVES = ("cycles", "reversals", "life")
_STRESSES = ("stress_amplitude", "stress_range", "stress_max")
_MOST_UNSTATED_STRAIN = 0.1


def read_results(path: str | Path, columns: Sequence[str] = (), runout_at: float | None = None) -> list[SpecimenResult]:
    """The tests of a CSV, TSV or Excel table, in MPa, cycles and strain as a fraction.

    `columns` holds `ROLE=NAME[:UNIT]` texts, which overrule the titles. A test that reaches `runout_at` is a runout.
    """
    path = Path(path)
    if runout_at is not None and not 0 < runout_at < math.inf:
        raise InputError(f"--runout-at: must be a number of cycles above zero, not {runout_at:g}")
    chosen = {_BARE.get(role, role): target for role, target in parse_column_flags(columns, ROLES).items()}
    table = _open(path, chosen)
    roles = _assign(table, chosen)
    if not table.rows:
        raise InputError(f"{path}: has no rows below its header; add a row for each specimen")
    cycles, statuses = read_outcomes(table, roles, runout_at)
    values: dict[str, Sequence[Any]] = {"cycles": cycles.tolist(), "status": statuses}
    loads = _loads(table, roles)
    values |= {name: [None if math.isnan(v) else v for v in column.tolist()] for name, column in loads.items()}
    names = table.texts(roles["specimen"]) if "specimen" in roles else [""] * len(cycles)
    values["specimen"] = [name or f"row {row}" for row, name in enumerate(names, 1)]
    if "material" in roles:
        values["material"] = [name or None for name in table.texts(roles["material"])]
    if "prestrained" in roles:
        values["prestrained"] = read_flags(table, roles["prestrained"])
    if "simulated" in roles:
        values["simulated"] = list(map(bool, read_flags(table, roles["simulated"])))
    values["unfit"] = _reasons_to_leave_out(table, roles, names)
    return [SpecimenResult(**dict(zip(values, row, strict=True))) for row in zip(*values.values(), strict=True)]


def _open(path: Path, chosen: dict[str, str]) -> Table:
    def known(column: Column) -> bool:
        return bool(role_of(column) or any(find_column([column], t) for t in chosen.values() if t[:1] != "#"))

    if is_workbook(path):
        return read_table(path, known)
    text = read_text(path, MOST_BYTES)
    return sae_table(path, text) or table_from_text(path, text, known)


def _assign(table: Table, chosen: dict[str, str]) -> dict[str, Column]:
    roles = {}
    for role, target in chosen.items():
        if target and (column := find_column(table.columns, target)):
            roles[role] = column
        elif target:
            raise InputError(
                f"{table.path}: --column {role}: no column '{target}'; it has {list_titles(table.columns)}"
            )
    taken = {column.index for column in roles.values()}
    settled = {*chosen, *(role for family in (_LIVES, _STRESSES[:2]) if set(family) & set(roles) for role in family)}
    found: dict[str, list[Column]] = {}
    for column in table.columns:
        if column.index not in taken and (meaning := role_of(column)) and meaning not in settled:
            found.setdefault(meaning, []).append(column)
    for bare, amplitude in _BARE.items():
        rivals = _STRESSES if bare == "stress" else (amplitude, "strain_range")
        if (columns := found.pop(bare, [])) and not set(rivals) & {*found, *settled}:
            found[amplitude] = columns
    for role, columns in found.items():
        if len(columns) > 1 and role not in ("specimen", "material", "remark"):
            twins = columns[0].title == columns[1].title
            flags = " or ".join(column_flag(role, replace(c, title="") if twins else c) for c in columns)
            raise InputError(f"{table.path}: {list_titles(columns)} could each be {role}; choose with {flags}")
        roles[role] = columns[0]
    if not set(_LIVES) & set(roles):
        raise InputError(
            f"{table.path}: has no 'cycles' column among {list_titles(table.columns) or 'its untitled ones'}; name it "
            "with --column cycles=NAME, or write a header like specimen,stress_amplitude [MPa],cycles"
        )
    return roles


def _quantity(table: Table, roles: dict[str, Column], role: str) -> FloatArray:
    if (column := roles.get(role)) is None:
        return np.full(len(table.rows), np.nan)
    kind = KINDS.get(role)
    if kind and not column.unit and any(map(is_number, table.texts(column))):
        bare = table.numbers(replace(column, unit=kind.unit), kind)
        if kind is not Kind.STRAIN or np.nanmax(np.abs(bare)) > _MOST_UNSTATED_STRAIN:
            unit = kind.example.split()[1]
            raise InputError(
                f"{table.path}: column '{column.title}' has no unit; give it with {column_flag(role, column, unit)}, "
                f"or write the title like '{column.name} [{unit}]'"
            )
        return bare
    values = table.numbers(column, kind)
    if role.endswith(("amplitude", "range", "modulus")) and "plastic" not in role and (values < 0).any():
        raise table.error(int(np.argmax(values < 0)), column, "is below zero; give it without a sign")
    return values


def _first_known(*choices: FloatArray) -> FloatArray:
    values = choices[0]
    for choice in choices[1:]:
        values = np.where(np.isfinite(values), values, choice)
    return np.where(np.isfinite(values), values, np.nan)


def _loads(table: Table, roles: dict[str, Column]) -> dict[str, FloatArray]:
    """Amplitudes and means, from whichever of amplitude, range, mean, peak, valley and ratio a row has."""

    def get(role: str) -> FloatArray:
        return _quantity(table, roles, role)

    peak, valley, mean = get("stress_max"), get("stress_min"), get("mean_stress")
    amplitude = _first_known(get("stress_amplitude"), get("stress_range") / 2, (peak - valley) / 2, peak - mean)
    mean = _first_known(mean, peak - amplitude, valley + amplitude)
    if "ratio" in roles and np.isnan(amplitude + mean).any():
        ratio = get("ratio")
        with np.errstate(divide="ignore", invalid="ignore"):
            amplitude = _first_known(amplitude, peak * (1 - ratio) / 2)
            mean = _first_known(mean, amplitude * (1 + ratio) / (1 - ratio))
    if "stress_max" in roles and np.isnan(amplitude).all() and not np.isnan(peak).all():
        flag = column_flag("stress_amplitude", roles["stress_max"])
        raise InputError(
            f"{table.path}: a peak stress alone gives no amplitude; add a column of the ratio R, the mean or the "
            f"minimum, or fit the peak in its place with {flag}"
        )
    return {
        "stress_amplitude": amplitude,
        "mean_stress": mean,
        "strain_amplitude": _first_known(get("strain_amplitude"), get("strain_range") / 2),
        "plastic_strain_amplitude": _first_known(get("plastic_strain_amplitude"), get("plastic_strain_range") / 2),
        "modulus": get("modulus"),
    }


def _reasons_to_leave_out(table: Table, roles: dict[str, Column], names: list[str]) -> list[str | None]:
    stated = table.texts(roles["unfit"]) if "unfit" in roles else [""] * len(names)
    steps = Counter(name for name in names if name and "step" in roles)
    shear = [_quantity(table, roles, f"shear_{name}_amplitude") for name in ("stress", "strain")]
    axial = _quantity(table, roles, "stress_amplitude")
    twisted = np.where(np.isnan(shear[0]), shear[1] > 0, shear[0] > LEAST_TORSION * np.nan_to_num(axial))
    return [
        (None if is_missing(reason) else reason)
        or ("cycled at more than one load level" if steps[name] > 1 else None)
        or ("loaded in torsion" if in_torsion else None)
        for reason, name, in_torsion in zip(stated, names, twisted, strict=True)
    ]
