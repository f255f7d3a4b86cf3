"""A user's table of axial-torsion tests or loads, with the headers of the shipped tables."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.multiaxial.history import Amplitudes, Elasticity, History
from analysis.multiaxial.specimens import Observation
from analysis.readers.columns import Column, words
from analysis.readers.outcomes import read_flags, read_outcomes
from analysis.readers.result_columns import role_of
from analysis.readers.table import Table, read_table
from analysis.units import Kind

MOST_ROWS = 5000
_LOADS = {  # by field of Amplitudes: the column and its kind
    "stress": ("stress_amplitude", Kind.STRESS),
    "shear_stress": ("shear_stress_amplitude", Kind.STRESS),
    "strain": ("strain_amplitude", Kind.STRAIN),
    "shear_strain": ("shear_strain_amplitude", Kind.STRAIN),
    "mean_stress": ("mean_stress", Kind.STRESS),
    "mean_shear_stress": ("mean_shear_stress", Kind.STRESS),
    "phase": ("phase", Kind.ANGLE),
    "frequency_ratio": ("frequency_ratio", None),
}
_NAMES = {
    "mean_shear_stress": ("mean shear stress", "shear mean stress", "mean shear", "tau m", "tau mean"),
    "shear_stress_amplitude": ("tau a", "tau amplitude"),
    "shear_strain_amplitude": ("gamma a", "gamma amplitude"),
    "phase": ("phase", "phase angle", "phase shift", "phase lag"),
    "frequency_ratio": ("frequency ratio",),
    "crack_angle": ("crack angle", "crack direction"),
    "path": ("path", "load path"),
}
_UNREAD = ("stress", "stress_range", "stress_max", "stress_min", "ratio", "strain", "strain_range")
_SUMMARIES = ("total", "sum", "mean", "average")
_REPEATABLE = ("specimen", "material", "remark")


def read_amplitudes(path: str | Path) -> list[tuple[str, Amplitudes]]:
    """The name and the load of each row of a CSV, TSV or Excel table. It needs no lives."""
    table, roles = _open(path)
    return list(zip(_names(table, roles), _loads(table, roles), strict=True))


def read_observations(
    path: str | Path, elasticity: Elasticity | None = None, runout_at: float | None = None
) -> list[Observation]:
    """The tests of such a table, which has `cycles` too. A test that stopped unbroken is a runout."""
    table, roles = _open(path)
    if not {"cycles", "life", "reversals"} & set(roles):
        table.require("cycles")
    cycles, statuses = read_outcomes(table, roles, runout_at)
    names, count = _names(table, roles), len(table.rows)
    if "step" in roles and len(set(names)) < count:
        raise InputError(f"{table.path}: has specimens with several steps, which have no single life; remove them")
    angles = _numbers(table, roles, "crack_angle", Kind.ANGLE).tolist()
    paths = table.texts(roles["path"]) if "path" in roles else [""] * count
    simulated = read_flags(table, roles["simulated"]) if "simulated" in roles else [False] * count
    tests = []
    for row, load in enumerate(_loads(table, roles)):
        angle, runout = None if math.isnan(angles[row]) else angles[row], statuses[row] != "failed"
        try:
            history = History.from_amplitudes(load, elasticity)
            tests.append(
                Observation(names[row], history, float(cycles[row]), runout, angle, paths[row], bool(simulated[row]))
            )
        except InputError as error:
            raise _at(table, row, str(error)) from None
    return tests


def _role(column: Column) -> str | None:
    name = " ".join(words(column.name))
    return next((role for role, names in _NAMES.items() if name in names), None) or role_of(column)


def _open(path: str | Path) -> tuple[Table, dict[str, Column]]:
    table = read_table(path, lambda column: _role(column) is not None)
    roles: dict[str, Column] = {}
    for column in table.columns:
        if (role := _role(column)) and roles.setdefault(role, column) != column and role not in _REPEATABLE:
            both = f"'{roles[role].title}' and '{column.title}'"
            raise InputError(f"{table.path}: {both} could each be {role}; remove or rename one")
    for role in _UNREAD:
        needed = {"strain_amplitude"} if role.startswith("strain") else {"stress_amplitude", "mean_stress"}
        if role in roles and (missing := needed - set(roles)):
            cure = f"give {' and '.join(sorted(missing))}"
            raise InputError(f"{table.path}: column '{roles[role].title}' is not read here; {cure}")
    if not {"stress_amplitude", "shear_stress_amplitude"} & set(roles):
        table.require("stress_amplitude")
    if not 0 < len(table.rows) <= MOST_ROWS:
        raise InputError(f"{table.path}: has {len(table.rows):,} rows of values; give from 1 to {MOST_ROWS:,}")
    for row, name in enumerate(_names(table, roles)):
        if " ".join(words(name)) in _SUMMARIES:
            raise _at(table, row, f"'{name}' looks like a summary of the other rows; remove the row, or rename it")
    return table, roles


def _names(table: Table, roles: dict[str, Column]) -> list[str]:
    names = table.texts(roles["specimen"]) if "specimen" in roles else [""] * len(table.rows)
    return [name or f"row {row}" for row, name in enumerate(names, 1)]


def _numbers(table: Table, roles: dict[str, Column], role: str, kind: Kind | None) -> FloatArray:
    return table.numbers(roles[role], kind) if role in roles else np.full(len(table.rows), np.nan)


def _loads(table: Table, roles: dict[str, Column]) -> Iterator[Amplitudes]:
    columns = {name: _numbers(table, roles, role, kind).tolist() for name, (role, kind) in _LOADS.items()}
    for row in range(len(table.rows)):
        given = {name: values[row] for name, values in columns.items() if not math.isnan(values[row])}
        for strain, stress in (("strain", "stress"), ("shear_strain", "shear_stress")):
            if given.get(strain) and stress not in given:
                raise _at(table, row, f"has a {strain}_amplitude but no {stress}_amplitude; add it")
        if not (given.get("stress") or given.get("shear_stress")):
            raise _at(table, row, "has no stress amplitude on either axis; add one, or remove the row")
        try:
            yield Amplitudes(**given)
        except InputError as error:
            raise _at(table, row, str(error)) from None


def _at(table: Table, row: int, message: str) -> InputError:
    return InputError(f"{table.path}: line {table.lines[row]}: {message}")
