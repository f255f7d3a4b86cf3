"""One cycle of a stress tensor, from a table with a row per instant."""

import re
from pathlib import Path

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.multiaxial.history import Elasticity, History
from analysis.readers.columns import Column, list_titles, words
from analysis.readers.table import Table, read_table
from analysis.units import Kind

_PLACES = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "yz": (1, 2), "xz": (0, 2)}
_SYMBOLS = {
    "stress": "s|sig|sigma|stress|t|tau|shearstress",
    "strain": "e|eps|epsilon|strain|le|shearstrain",
    "gamma": "g|gamma",
}
_AXES = str.maketrans("123", "xyz")


def read_history(path: str | Path, elasticity: Elasticity | None = None) -> History:
    """The columns are `sxx`, `syy`, `szz`, `sxy`, `syz` and `sxz`, or as `sigma_x`, `tau_xy` and `S11`, with units.

    Strains are `exx`, `eyy`, `ezz` and the engineering `gamma_xy`, `gamma_yz` and `gamma_xz`. Without any, they are
    those of `elasticity`. An absent stress is zero, with a warning.
    """
    table = read_table(path, lambda column: _role(column) is not None)
    columns = _columns(table)
    stress = _tensors(table, columns, "stress", Kind.STRESS)
    absent = [f"s{name}" for name in _PLACES if ("stress", name) not in columns]
    warnings = [f"The table has no {', '.join(absent)}: taken as zero."] if absent else []
    strain = None
    if any(kind != "stress" for kind, _ in columns):
        needed = [("strain", name) for name in _PLACES if name[0] == name[1]]
        needed += [("gamma", name) for name, (i, j) in _PLACES.items() if i != j and stress[:, i, j].any()]
        if missing := [f"{'e' if kind == 'strain' else 'gamma_'}{n}" for kind, n in needed if (kind, n) not in columns]:
            raise InputError(f"{table.path}: has strains, but no {', '.join(missing)}; give all of them, or none")
        strain = _tensors(table, columns, "strain", Kind.STRAIN) + _tensors(table, columns, "gamma", Kind.STRAIN) / 2
    elif elasticity:
        strain = elasticity.strain(stress)
        warnings.append("The table has no strains, so they are taken as elastic.")
    try:
        return History(stress, strain, tuple(warnings))
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def _role(column: Column) -> tuple[str, str] | None:
    for kind, symbols in _SYMBOLS.items():
        if match := re.fullmatch(f"(?:s?(?:{symbols}))([xyz]{{1,2}}|[123]{{2}})", "".join(words(column.name))):
            return kind, "".join(sorted((2 * match[1].translate(_AXES))[:2]))
    return None


def _columns(table: Table) -> dict[tuple[str, str], Column]:
    columns: dict[tuple[str, str], Column] = {}
    for column in table.columns:
        if (role := _role(column)) is None:
            continue
        kind, name = role
        if columns.setdefault(role, column) != column:
            raise InputError(f"{table.path}: {list_titles([columns[role], column])} are one component; remove one")
        if kind != "stress" and (kind == "gamma") == (name[0] == name[1]):
            raise InputError(
                f"{table.path}: column '{column.title}' is ambiguous; "
                "title normal strains like exx, and engineering shear strains like gamma_xy"
            )
    if not any(kind == "stress" for kind, _ in columns):
        raise InputError(
            f"{table.path}: needs stress components, but has {list_titles(table.columns) or 'no header'}; "
            "write a header like sxx [MPa],syy [MPa],szz [MPa],sxy [MPa],syz [MPa],sxz [MPa]"
        )
    return columns


def _tensors(table: Table, columns: dict[tuple[str, str], Column], role: str, kind: Kind) -> FloatArray:
    tensors = np.zeros((len(table.rows), 3, 3))
    for name, (i, j) in _PLACES.items():
        if column := columns.get((role, name)):
            values = table.numbers(column, kind)
            if np.isnan(values).any():
                raise table.error(int(np.isnan(values).argmax()), column, "is empty; fill it in, or remove the row")
            tensors[:, i, j] = tensors[:, j, i] = values
    return tensors
