"""Rainflow counting, with the counts of ASTM E1049."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.compiled import kernel
from analysis.errors import InputError

_CHUNK = 4096  # samples whose reversals are found at once, so that they stay in the cache


@dataclass(frozen=True)
class RainflowCount:
    """`closed` has a row of two turning values for each whole cycle. Each range of `residue` is half a cycle.

    `ranges`, `means` and `counts` list the whole cycles and then the halves, in the unit of the history.
    """

    closed: FloatArray
    residue: FloatArray

    @property
    def ranges(self) -> FloatArray:
        return floats(np.abs(np.concatenate([self.closed[:, 1] - self.closed[:, 0], np.diff(self.residue)])))

    @property
    def means(self) -> FloatArray:
        return np.concatenate([self.closed[:, 0] + self.closed[:, 1], self.residue[:-1] + self.residue[1:]]) / 2

    @property
    def counts(self) -> FloatArray:
        return np.repeat([1, 0.5], [len(self.closed), max(len(self.residue) - 1, 0)])

    def by_range(self) -> dict[float, float]:
        """The cycles counted at each range, from the smallest."""
        ranges, which = np.unique(self.ranges, return_inverse=True)
        return dict(zip(ranges.tolist(), np.bincount(which, self.counts).tolist(), strict=True))


class RainflowCounter:
    """Counts a history block by block. The answer does not depend on where the blocks are cut."""

    def __init__(self) -> None:
        self._closed: list[FloatArray] = []
        self._stack, self._height = np.empty(0), 0  # the reversals that are still open
        self._last, self._direction = np.nan, 0

    def feed(self, samples: ArrayLike) -> None:
        samples = np.ascontiguousarray(floats(samples))
        if samples.ndim != 1 or not np.isfinite(samples).all():
            raise InputError("a load history must be one column of finite numbers; fill its gaps or cut them out")
        if not len(samples):
            return
        if np.isnan(self._last):
            self._last = float(samples[0])
        if len(self._stack) < (most := self._height + len(samples)):
            stack = np.empty(most + self._height)
            stack[: self._height] = self._stack[: self._height]
            self._stack = stack
        closed = np.empty((most // 2, 2))
        self._height, found, self._direction = _count(
            samples, self._last, self._direction, self._stack, self._height, closed, np.empty(_CHUNK)
        )
        self._last = float(samples[-1])
        if found:
            closed.resize((found, 2), refcheck=False)
            self._closed.append(closed)

    def count(self) -> RainflowCount:
        """The count of the history so far, as if it ended here. More blocks may follow."""
        stack, closed = np.append(self._stack[: self._height], 0.0), np.empty((self._height // 2 + 1, 2))
        height, found = _close(floats([self._last]), int(self._direction != 0), stack, self._height, closed, 0)
        parts = [*self._closed, closed[:found]] if found or not self._closed else self._closed
        return RainflowCount(parts[0] if len(parts) == 1 else np.concatenate(parts), stack[:height])


def count_rainflow(history: ArrayLike) -> RainflowCount:
    """The cycles of a whole history, given as samples or as its turning points."""
    counter = RainflowCounter()
    counter.feed(history)
    return counter.count()


@kernel
def _count(
    samples: FloatArray,
    last: float,
    direction: int,
    stack: FloatArray,
    height: int,
    closed: FloatArray,
    turns: FloatArray,
) -> tuple[int, int, int]:
    found = 0
    for start in range(0, len(samples), _CHUNK):
        count = 0
        for sample in samples[start : start + _CHUNK]:
            # Free of branches, which noise would make unpredictable.
            move = int(sample > last) - int(sample < last)
            turns[count] = last
            count += int(move != 0) & int(move != direction)
            direction = move if move else direction
            last = sample
        height, found = _close(turns, count, stack, height, closed, found)
    return height, found, direction


@kernel
def _close(
    turns: FloatArray, count: int, stack: FloatArray, height: int, closed: FloatArray, found: int
) -> tuple[int, int]:
    """The four-point rule: a range that lies within both of its neighbours is a whole cycle."""
    for turn in turns[:count]:
        while height >= 3:
            first, second = stack[height - 2], stack[height - 1]
            if abs(second - first) > min(abs(first - stack[height - 3]), abs(turn - second)):
                break
            closed[found, 0], closed[found, 1] = first, second
            found += 1
            height -= 2
        stack[height] = turn
        height += 1
    return height, found
