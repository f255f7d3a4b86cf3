"""A stress-depth table from the user's own solver."""

import math
import re
from pathlib import Path

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.notch.field import COMPONENTS, NotchField
from analysis.readers.columns import Column, list_titles, words
from analysis.readers.numbers import is_number
from analysis.readers.table import Table, read_table
from analysis.units import Kind

_NAMES = {
    "depth": "(depth|distance)(( from| below)( the)?( notch)? (root|tip))?|(path )?length",
    "axial": "axial|longitudinal|z|zz",
    "radial": "radial|r|rr",
    "hoop": "hoop|circumferential|tangential|theta|θ|θθ",
    "shear": "(torsion |torsional )?shear|torsion|tau",
}
_ASIDES = {"stress", "sigma"}
_RATIOS = {"ratio", "factor", "normalised", "normalized"}
_ROOT = 1e-6  # of the greatest depth: a first depth as small is a solver's rounding


def read_field(
    path: str | Path, nominal_stress: float | None = None, nominal_shear_stress: float | None = None
) -> NotchField:
    """The field in a CSV, TSV or Excel table of `depth` and any of `axial`, `radial`, `hoop` and `shear`.

    Columns in a unit of stress are divided by the nominal stresses, MPa, that the solver applied. A column titled
    like `axial ratio` is over the nominal stress already. Rows may be in any order.
    """
    table = read_table(path, lambda column: _role(column) is not None)
    columns = _columns(table)
    depth = _filled(table, columns["depth"], Kind.LENGTH)
    if len(depth) and (depth < -_ROOT * depth.max()).any():
        raise table.error(int(depth.argmin()), columns["depth"], "is negative; measure from the root into the material")
    # A solver lists a node once for each element that meets it.
    depths, level = np.unique(np.where(depth > _ROOT * depth.max(initial=0), depth, 0), return_inverse=True)
    stresses = {}
    for name in COMPONENTS:
        if column := columns.get(name):
            nominal = (nominal_shear_stress, "shear stress") if name == "shear" else (nominal_stress, "stress")
            ratios = _ratios(table, column, *nominal)
            stresses[name] = np.bincount(level, ratios) / np.bincount(level)
            if (off := np.abs(ratios - stresses[name][level]) > 0.05 * np.abs(ratios).max(initial=0)).any():
                cure = "differs from another row of the same depth; give one line of one load case"
                raise table.error(int(np.flatnonzero(off)[-1]), column, cure)
    if "shear" in stresses and len(depths):
        stresses["shear"] *= np.sign(stresses["shear"][0])  # its sign is only the solver's choice of axes
    try:
        return NotchField(depths, groove=None, **stresses)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def _role(column: Column) -> str | None:
    name = " ".join(word for word in words(column.name) if word not in _ASIDES | _RATIOS)
    role = next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
    is_coordinate = name in ("r", "z", "theta", "θ") and not _ASIDES & set(words(column.name))
    return None if is_coordinate else role


def _columns(table: Table) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for column in table.columns:
        if (role := _role(column)) and columns.setdefault(role, column) != column:
            both = list_titles([columns[role], column])
            raise InputError(f"{table.path}: {both} could each be the {role} column; remove or rename one")
    if "depth" not in columns or not {"axial", "shear"} & set(columns):
        raise InputError(
            f"{table.path}: needs a depth, and an axial or a shear stress, but has "
            f"{list_titles(table.columns) or 'no header'}; "
            "write a header like depth [mm],axial [MPa],radial [MPa],hoop [MPa],shear [MPa]"
        )
    return columns


def _filled(table: Table, column: Column, kind: Kind | None) -> FloatArray:
    values = table.numbers(column, kind)
    if np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), column, "is empty; fill it in, or remove the row")
    return values


def _ratios(table: Table, column: Column, nominal: float | None, what: str) -> FloatArray:
    if column.unit is None and _RATIOS & set(words(column.name)):
        return _filled(table, column, None)
    if column.unit is None and any(map(is_number, table.texts(column))):
        cure = f"title it '{column.name} [MPa]', or '{column.name} ratio' if it is over the nominal stress"
        raise InputError(f"{table.path}: column '{column.title}' has no unit; {cure}")
    stresses = _filled(table, column, Kind.STRESS)
    if not nominal or not math.isfinite(nominal):
        raise InputError(f"{table.path}: column '{column.title}' needs the nominal {what} that the solver applied")
    return stresses / nominal
