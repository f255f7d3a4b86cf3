"""Follows a per-cycle value and finds where it falls below its own trend.

Relaxation and softening slow down as they go, so they stay above a straight line drawn through earlier cycles. A crack
speeds up, and falls below it. The line passes through the medians of two windows, from 50 to 65 % and from 65 to 80 %
of the cycles so far, and never rises. History is kept in bins 1 % wide, so memory does not grow with the test.
"""

from typing import Any

import numpy as np

from analysis.arrays import FloatArray, IntArray
from analysis.compiled import kernel

CONFIRMING_CYCLES = 3
_ONSET_DROP = 0.02
_BINS = 3000  # enough for 1e14 cycles
_FEWEST_BINS = 4
_WELL_FOUNDED = 100  # cycles
_NOISE_ALLOWANCE = 5.0
_LEVEL_TOLERANCE = 0.04
_CYCLES_TO_A_NEW_LEVEL = 50
# Rows of the history.
_CYCLE, _VALUE, _WITNESS, _LEVEL = range(4)
_STATE = np.dtype(
    [(name, np.int64) for name in ("origin", "bins", "in_bin", "bin_end", "off_level")]
    + [(name, np.int64) for name in ("sagging", "onset", "below", "first_below")]
    + [("reference", np.float64), ("noise", np.float64), ("centre", np.float64, 4), ("slope", np.float64, 4)]
)


class TrendWatch:
    """Carries the trend from block to block."""

    def __init__(self, drop: float) -> None:
        self._drop = drop
        self._state = np.zeros(1, _STATE)
        self._history = np.zeros((4, _BINS))

    def feed(self, cycle: IntArray, value: FloatArray, witness: FloatArray, level: FloatArray) -> None:
        """A drop in `value` counts if `witness` falls too, and only while the imposed `level` is the usual one."""
        rows = np.column_stack([cycle.astype(np.float64), value, witness, level])
        _follow(self._state, self._history, rows, self._drop)

    @property
    def reference(self) -> float | None:
        """The trend's value at the latest cycle."""
        return float(self._state[0]["reference"]) or None

    @property
    def onset(self) -> int | None:
        """The cycle since which the value has sagged below the trend."""
        return int(self._state[0]["onset"]) if self._state[0]["sagging"] >= CONFIRMING_CYCLES else None

    @property
    def first_below(self) -> int | None:
        """The cycle since which the value has been down by the whole drop."""
        return int(self._state[0]["first_below"]) if self._state[0]["below"] else None

    @property
    def confirmed(self) -> bool:
        return bool(self._state[0]["below"] >= CONFIRMING_CYCLES)


@kernel
def _median(values: FloatArray) -> float:
    """By insertion, which compiles in a fraction of the time of NumPy's and is as fast on a few dozen values."""
    ordered = values.copy()
    for i in range(1, len(ordered)):
        while i > 0 and ordered[i - 1] > ordered[i]:
            ordered[i - 1], ordered[i] = ordered[i], ordered[i - 1]
            i -= 1
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


@kernel
def _refit(s: Any, history: FloatArray, age: float) -> None:
    end = s.bins
    while end > _FEWEST_BINS and history[_CYCLE, end - 1] > 0.8 * age:
        end -= 1
    middle = end - 2
    while middle > 2 and history[_CYCLE, middle - 1] > 0.65 * age:
        middle -= 1
    start = middle - 2
    while start > 0 and history[_CYCLE, start - 1] > 0.5 * age:
        start -= 1
    for row in range(4):
        s.centre[row] = _median(history[row, middle:end])
        s.slope[row] = s.centre[row] - _median(history[row, start:middle])
    for row in (_VALUE, _WITNESS):
        s.slope[row] = min(s.slope[row] / s.slope[_CYCLE], 0.0)
    # A line through few noisy cycles may well lie too high, so it is lowered by what noise could add.
    values = history[_VALUE, max(0, s.bins - 30) : s.bins]
    roughness = np.empty(len(values) - 2)
    for i in range(len(roughness)):
        roughness[i] = abs(values[i] - 2 * values[i + 1] + values[i + 2])
    scatter = _median(roughness)
    s.centre[_VALUE] -= _NOISE_ALLOWANCE * scatter / (end - middle)
    s.noise = 0.6 * scatter * np.sqrt(max(1.0, age // 100))  # of one cycle


@kernel
def _remember(s: Any, history: FloatArray, row: FloatArray, age: int) -> None:
    if s.in_bin and age >= s.bin_end and s.bins < _BINS - 1:
        s.bins += 1
        s.in_bin = 0
        # Once the value sags, a well-founded line stays put for a while, or it would follow a slow crack down.
        stays = s.sagging >= CONFIRMING_CYCLES and s.onset - s.origin > _WELL_FOUNDED and age < 2 * (s.onset - s.origin)
        if s.bins >= _FEWEST_BINS and not stays:
            _refit(s, history, float(age))
    if not s.in_bin:
        s.bin_end = age + max(1, age // 100)
    s.in_bin += 1
    for i in range(4):
        history[i, s.bins] += ((age if i == _CYCLE else row[i]) - history[i, s.bins]) / s.in_bin


@kernel
def _follow(states: Any, history: FloatArray, rows: FloatArray, drop: float) -> None:
    s = states[0]
    for k in range(len(rows)):
        row = rows[k]
        cycle = int(row[_CYCLE])
        if s.below >= CONFIRMING_CYCLES:
            return
        if not np.isfinite(row[_VALUE] + row[_WITNESS] + row[_LEVEL]):
            continue
        if s.bins >= _FEWEST_BINS and abs(row[_LEVEL] / s.centre[_LEVEL] - 1) > _LEVEL_TOLERANCE:
            s.off_level += 1
            if s.off_level < min(_CYCLES_TO_A_NEW_LEVEL, s.bins):
                continue
            s.bins = s.in_bin = s.sagging = s.below = 0
        s.off_level = 0
        if s.bins == 0 and s.in_bin == 0:
            s.origin = cycle - 1
        age = cycle - s.origin
        _remember(s, history, row, age)
        if s.bins < _FEWEST_BINS:
            continue
        since = age - s.centre[_CYCLE]
        s.reference = s.centre[_VALUE] + s.slope[_VALUE] * since
        witness = s.centre[_WITNESS] + s.slope[_WITNESS] * since
        fall = 1 - row[_VALUE] / s.reference if s.reference > 0 else 0.0
        if not row[_WITNESS] < witness * (1 - min(fall, drop) / 5):
            fall = 0.0
        sag = min(max(min(_ONSET_DROP, drop / 2), 3 * s.noise / abs(s.reference)), drop)
        s.sagging = s.sagging + 1 if fall >= sag else 0
        s.below = s.below + 1 if fall >= drop else 0
        if s.sagging == 1:
            s.onset = cycle
        if s.below == 1:
            s.first_below = cycle
