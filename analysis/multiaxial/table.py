"""A user's table of axial-torsion tests or loads, with the headers of the shipped tables."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.multiaxial.history import Amplitudes, Elasticity
from analysis.multiaxial.loaded import LoadedTest, LoadStep
from analysis.multiaxial.specimens import Observation
from analysis.readers.columns import Column, words
from analysis.readers.layout import is_summary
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
    "phase": ("phase", "phase angle", "phase shift", "phase lag", "shear phase"),
    "frequency_ratio": ("frequency ratio",),
    "crack_angle": ("crack angle", "crack direction"),
    "path": ("path", "load path"),
    "net_diameter": ("net diameter",),
}
_UNREAD = ("stress", "stress_range", "stress_max", "stress_min", "ratio", "strain", "strain_range")
_SUMMARIES = ("total", "sum", "mean", "average")
_COUNTS = {"cycles", "life", "reversals"}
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
    if not _COUNTS & set(roles):
        table.require("cycles")
    tests = []
    for row, test in enumerate(_tests(table, roles, runout_at)):
        try:
            tests.append(replace(test.observation(elasticity), path=test.label))
        except InputError as error:
            raise _at(table, row, str(error)) from None
    return tests


def read_loaded_tests(path: str | Path, runout_at: float | None = None) -> list[LoadedTest]:
    """The rows of such a table, with their lives if it has any."""
    return _tests(*_open(path), runout_at)


def _tests(table: Table, roles: dict[str, Column], runout_at: float | None) -> list[LoadedTest]:
    names, count = _names(table, roles), len(table.rows)
    outcomes = read_outcomes(table, roles, runout_at) if _COUNTS & set(roles) else None
    if "step" in roles and len(set(names)) < count:
        raise InputError(f"{table.path}: has specimens with several steps, which have no single life; remove them")
    angles = _numbers(table, roles, "crack_angle", Kind.ANGLE).tolist()
    moduli = _numbers(table, roles, "modulus", Kind.STRESS).tolist()
    paths, materials, grooves, unfit = (
        table.texts(roles[role]) if role in roles else [""] * count
        for role in ("path", "material", "net_diameter", "unfit")
    )
    simulated = read_flags(table, roles["simulated"]) if "simulated" in roles else [False] * count
    tests = []
    for row, load in enumerate(_loads(table, roles)):
        if abs(angles[row]) > 180:
            raise _at(table, row, "the crack angle must be from -180° to 180°")
        test = LoadedTest(
            names[row],
            (LoadStep(load, float(outcomes[0][row]) if outcomes else 0.0),),
            status=outcomes[1][row] if outcomes else None,
            crack_angle=None if math.isnan(angles[row]) else angles[row],
            material=materials[row] or None,
            modulus=moduli[row] if moduli[row] > 0 else None,
            notched=bool(grooves[row]),
            simulated=bool(simulated[row]),
            label=paths[row],
            # An export says why the uniaxial fits leave a test out, and only some of the reasons hold here.
            unfit=None if unfit[row].startswith(("loaded in torsion", "notched")) else unfit[row] or None,
        )
        tests.append(test)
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
        if " ".join(words(name)) in _SUMMARIES or is_summary([name]):
            raise _at(table, row, f"'{name}' looks like a summary of the other rows; remove the row, or rename it")
    return table, roles


def _names(table: Table, roles: dict[str, Column]) -> list[str]:
    names = table.texts(roles["specimen"]) if "specimen" in roles else [""] * len(table.rows)
    return [name or f"row {row}" for row, name in enumerate(names, 1)]


def _numbers(table: Table, roles: dict[str, Column], role: str, kind: Kind | None) -> FloatArray:
    if (column := roles.get(role)) is None:
        return np.full(len(table.rows), np.nan)
    if kind is Kind.ANGLE and column.unit:
        column = replace(column, unit=column.unit.lower())
    return table.numbers(column, kind)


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
