"""Cuts a stream of samples into cycles by a machine's own counter. The answer does not depend on the blocks."""

import numpy as np

from analysis.arrays import IntArray
from analysis.loops.cycles import Cycles, Loops, Signals
from analysis.loops.measure import measure_loops

_NONE = np.empty(0, np.int64)


class CounterCutter:
    """A cycle is a run of samples with one cycle number and one step, since a ramp shares its neighbour's number."""

    def __init__(self) -> None:
        self._held: list[Signals] = []
        self._count = 0  # of the held samples
        self._open: tuple[int, int] | None = None  # their cycle and step

    def limit_remainder(self, most: int) -> None:
        """Thin out the samples of the open cycle once they are more than `most`, as in a long hold."""
        if self._count > most:
            self._held = [Signals.join(self._held).thinned(most // 10)]
            self._count = len(self._held[0])

    def feed(self, samples: Signals, cycle: IntArray, step: IntArray) -> tuple[Loops, IntArray]:
        """The cycles that these samples complete, and their steps."""
        if not len(samples):
            return _nothing()
        before = self._open or (int(cycle[0]), int(step[0]))
        starts = np.flatnonzero((np.diff(cycle, prepend=before[0]) != 0) | (np.diff(step, prepend=before[1]) != 0))
        self._held.append(samples)
        self._open = int(cycle[-1]), int(step[-1])
        if not len(starts):
            self._count += len(samples)
            return _nothing()
        joined, ends = Signals.join(self._held), starts + self._count
        self._held, self._count = [joined[ends[-1] :]], len(joined) - int(ends[-1])
        numbers, steps = np.append(before[0], cycle[starts[:-1]]), np.append(before[1], step[starts[:-1]])
        return measure_loops(joined, np.append(0, ends[:-1]), ends - 1, numbers), steps

    def finish(self) -> tuple[Loops, IntArray]:
        """The last cycle, which may be partial."""
        if self._open is None:
            return _nothing()
        (cycle, step), joined = self._open, Signals.join(self._held)
        self._held, self._count, self._open = [], 0, None
        return measure_loops(joined, np.array([0]), np.array([len(joined) - 1]), np.array([cycle])), np.array([step])


def _nothing() -> tuple[Loops, IntArray]:
    return Loops(Cycles.of([]), Signals(), _NONE, _NONE), _NONE
