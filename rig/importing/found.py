"""The cycles that files hold, and how those of several files join into one test."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import BoolArray, FloatArray, IntArray
from analysis.errors import InputError
from analysis.loops.cycles import Cycles, Signals

MOST_CYCLES = 20_000_000
# Of the range. A machine catches peaks at its full rate, and may number a stored loop one off.
_SAME_FORM_TOLERANCE, _OTHER_FORM_TOLERANCE = 0.005, 0.1


@dataclass
class Found:
    """`values` has those columns of Cycles that were measured, and perhaps "step". Cycle numbers rise.

    `tail` holds the samples after the last whole cycle, or the whole curve of a record without cycles.
    """

    name: str
    is_peaks: bool
    cycle: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    values: dict[str, FloatArray] = field(default_factory=dict)
    loops: dict[int, Signals] = field(default_factory=dict)
    tail: Signals | None = None

    def keep(self, index: IntArray | BoolArray) -> None:
        if index.dtype == bool and index.all():
            return
        self.cycle = self.cycle[index]
        for name in self.values:
            self.values[name] = self.values[name][index]

    def as_cycles(self) -> Cycles:
        return Cycles.of(self.cycle, **{name: values for name, values in self.values.items() if name != "step"})


def check_count(name: str, count: int) -> None:
    if count > MOST_CYCLES:
        raise InputError(f"{name}: logs more than the limit of {MOST_CYCLES:,} cycles; export every tenth cycle")


def outside_ramps(cycle: IntArray, step: FloatArray) -> BoolArray:
    """A ramp or a hold is a step that never gets past one cycle number, beside steps that do."""
    runs = np.cumsum(np.diff(step, prepend=step[:1]) != 0)
    cyclic = np.bincount(runs, np.diff(cycle, prepend=cycle[:1]) * (np.diff(runs, prepend=-1) == 0) != 0) > 0
    return cyclic[runs] if cyclic.any() else np.ones(len(cycle), bool)


def best_of_each(cycle: IntArray, merit: FloatArray) -> IntArray:
    """In order of cycle, the index of the row with the greatest merit; the first of equals."""
    order = np.lexsort((-merit, cycle))
    return np.compress(np.diff(cycle[order], prepend=-1) != 0, order)


def join(parts: Sequence[Found]) -> Found:
    """Peaks come from the files of peaks, and the rest from the loops. Among equals the longer record leads."""
    cyclic = sorted((part for part in parts if len(part.cycle)), key=lambda part: (part.is_peaks, len(part.cycle)))
    if len(cyclic) < 2:
        return cyclic[0] if cyclic else max(parts, key=lambda part: len(part.tail or ()))
    for place, part in enumerate(cyclic):
        for other in cyclic[:place]:
            _check_agreement(other, part)
    joined = Found(cyclic[-1].name, False, np.unique(np.concatenate([part.cycle for part in cyclic])))
    for part in cyclic:
        rows = np.searchsorted(joined.cycle, part.cycle)
        for name, values in part.values.items():
            known = np.isfinite(values)
            joined.values.setdefault(name, np.full(len(joined.cycle), np.nan))[rows[known]] = values[known]
        joined.loops |= part.loops
        if part.cycle[-1] == joined.cycle[-1]:
            joined.tail = part.tail or joined.tail
    return joined


def _check_agreement(one: Found, other: Found) -> None:
    shared, here, there = np.intersect1d(one.cycle, other.cycle, return_indices=True)
    load = next((name for name in ("stress", "force") if all(f"{name}_max" in p.values for p in (one, other))), None)
    if load is None:
        return
    mine, theirs = (
        [part.values[f"{load}_{tip}"][rows] for tip in ("max", "min")] for part, rows in ((one, here), (other, there))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        apart = np.maximum(np.abs(mine[0] - theirs[0]), np.abs(mine[1] - theirs[1])) / (theirs[0] - theirs[1])
    apart = apart[np.isfinite(apart)]
    tolerance = _SAME_FORM_TOLERANCE if one.is_peaks and other.is_peaks else _OTHER_FORM_TOLERANCE
    if len(apart) > 1 and np.median(apart) > tolerance:
        raise InputError(
            f"{one.name} and {other.name} both hold cycles {shared[0]:,} to {shared[-1]:,}, with loads that differ by "
            f"{100 * np.median(apart):.2g} % of the range. Check that they are of one specimen and in the right units; "
            "if the count began again in one, renumber it"
        )
