"""The lives of a results table, and which of its tests were runouts."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.readers.columns import Column, column_flag, words
from analysis.readers.numbers import is_missing, is_number, parse_number
from analysis.readers.result_columns import cycles_per_unit
from analysis.readers.table import Table

_YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "*", "✓", "ja", "wahr", "oui", "vrai", "si", "sí"}
_NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "nein", "falsch", "non", "faux"}
_RUNOUT = (
    r"run[- _]?outs?|r/?o|(?:right[- _]?)?censored|suspen(?:ded|sion)|surviv\w+|unbroken|unfailed|dnf|durchl[aä]ufer"
    r"|(?:no|not|did not)[- _](?:fail|fractur|br[eo]|ruptur)\w*"
)
_FAILED = r"fail(?:ed|ure)?|fractured?|broken?|ruptured?|cracked|bruch|exact|uncensored"
_UNFINISHED = ("running", "completed", "stopped", "interrupted")
_MARKED_LIFE = re.compile(rf"(>=?|≥)?\s*(.*?\d[⁰¹²³⁴⁵⁶⁷⁸⁹]*)\s*(\+|\*|→|->|\(?(?:{_RUNOUT})\)?)?", re.IGNORECASE)
_CUT_OFF = re.compile(r"run[- _]?outs?(?: limit| life)?\W*(?:at|after)?\W*(\d[\d.,^e+x× ]*?)\s*(?:cycles)?\W*$", re.I)
_LEAST_CUT_OFF = 1e5


def read_flags(table: Table, column: Column) -> list[bool | None]:
    return [_flag(table, row, column, cell) for row, cell in enumerate(table.texts(column))]


def _flag(table: Table, row: int, column: Column, cell: str) -> bool | None:
    if cell.lower() in _YES | _NO:
        return cell.lower() in _YES
    if is_missing(cell):
        return None
    raise table.error(row, column, f"'{cell[:60]}' is not a flag; write 1 or 0")


def read_outcomes(table: Table, roles: dict[str, Column], runout_at: float | None) -> tuple[FloatArray, list[str]]:
    """Each test's cycles and status."""
    runout_at = runout_at or _stated_cut_off(table)
    cycles, marked = np.full(len(table.rows), np.nan), np.zeros(len(table.rows), bool)
    lives: list[str] = [role for role in ("life", "cycles", "reversals") if role in roles]
    for role in lives:
        values, marks = _lives(table, roles[role], role, runout_at)
        cycles, marked = np.where(np.isnan(cycles), values, cycles), marked | marks
    statuses: list[str | None] = ["runout" if mark else None for mark in marked]
    for role in ("status", "runout", "failed", "remark"):
        if column := roles.get(role):
            stated = [_status(table, row, column, role) for row in range(len(cycles))]
            if role == "failed" and "runout" not in stated and "failed" in stated and None in stated:
                raise table.error(stated.index(None), column, "is empty; write 1 for a failure and 0 for a runout")
            statuses = [first or second for first, second in zip(statuses, stated, strict=True)]
    for row in np.flatnonzero(~(cycles > 0)).tolist():
        if statuses[row] not in _UNFINISHED or cycles[row] != 0:
            raise table.error(row, roles[lives[-1]], "needs a number above zero; correct it, or remove the row")
    if runout_at:
        reached = cycles >= runout_at * (1 - 1e-12)
        statuses = ["runout" if at and s in (None, "failed") else s for at, s in zip(reached, statuses, strict=True)]
    elif not any(statuses) and not {"runout", "failed"} & set(roles):
        _refuse_hidden_runouts(table, cycles)
    return cycles, [status or "failed" for status in statuses]


def _lives(table: Table, column: Column, role: str, runout_at: float | None) -> tuple[FloatArray, list[bool]]:
    """The cycles, and which cells say that the test ran out, as `>1,063,477` does."""
    try:
        size = cycles_per_unit(column, role)
    except InputError as error:
        flag = column_flag("cycles", column, "cycles")
        raise InputError(f"{table.path}: column '{column.title}': {error}, as in {flag}") from None
    rows, marks, bare = [list(row) for row in table.rows], [], []
    for number, row in enumerate(rows):
        cell = row[column.index][:100]
        match = None if is_number(cell) else _MARKED_LIFE.fullmatch(cell)
        if match:
            row[column.index] = match[2]
        elif re.fullmatch(_RUNOUT, cell, re.IGNORECASE):
            if not runout_at:
                raise table.error(number, column, f"'{cell}' gives no count; state the cut-off with --runout-at N")
            row[column.index] = ""
            bare.append(number)
        marks.append(bool(match and (match[1] or match[3])))
    cycles = replace(table, rows=rows).numbers(column, whole=size <= 1) * size
    cycles[bare] = runout_at
    return (np.round(cycles, 6), marks)


def _status(table: Table, row: int, column: Column, role: str) -> str | None:
    cell = unicodedata.normalize("NFKC", table.rows[row][column.index][:200]).lower()
    if role == "remark":
        return "runout" if re.search(rf"(?<!no )(?<!not a )\b(?:{_RUNOUT})\b", cell) else None
    if re.fullmatch(rf"(?:{_RUNOUT}|right)(?:\W.*)?", cell):
        return "runout"
    if re.fullmatch(rf"(?:{_FAILED})(?:\W.*)?", cell):
        return "failed"
    if cell in _UNFINISHED:
        return cell
    if role == "status":
        if is_missing(cell):
            return None
        flags = f"{column_flag('runout', column)} or {column_flag('failed', column)}"
        cure = f"write failed or runout, say what a 1 means with {flags}, or ignore the column with --column status="
        raise table.error(row, column, f"'{cell}' does not say how the test ended; {cure}")
    if words(column.name)[:1] in (("censor",), ("censoring",)) and cell in ("f", "c"):
        return "failed" if cell == "f" else "runout"
    if (flag := _flag(table, row, column, cell)) is None:
        return None
    return "runout" if flag == (role == "runout") else "failed"


def _stated_cut_off(table: Table) -> float | None:
    """From a title row such as `Runout at 10,000,000 cycles`."""
    for row in table.preamble:
        if match := _CUT_OFF.search(" ".join(row)[:200]):
            counts = [parse_number(match[1], mark) or 0 for mark in ".,"]
            if max(counts) >= 1000:
                return max(counts)
    return None


def _refuse_hidden_runouts(table: Table, cycles: FloatArray) -> None:
    longest = float(cycles.max())
    count = int((cycles == longest).sum())
    if count > 1 and longest >= _LEAST_CUT_OFF and longest == float(f"{longest:.0e}"):
        raise InputError(
            f"{table.path}: {count} tests end at exactly {longest:,.0f} cycles, and none is marked as a runout. If "
            f"they ran out, add --runout-at {longest:.0f}; if they failed, give a greater cut-off"
        )
