"""Sees a specimen part, within a few samples: its load vanishes although it has not been unloaded."""

from typing import Any

import numpy as np

from analysis.arrays import FloatArray
from analysis.compiled import kernel

_CONFIRMING_SAMPLES = 3
_STATE = np.dtype([(name, np.float64) for name in ("previous", "peak", "stress", "travel", "slack")])


class SeparationWatch:
    """`floor` is the least stress, in MPa, that stands clear of noise. `compliance` is travel per MPa, or less."""

    def __init__(self, floor: float, compliance: float) -> None:
        self._floor, self.compliance = floor, compliance
        self._state = np.zeros(1, _STATE)

    @property
    def confirming(self) -> bool:
        """The load has just vanished, and the next samples will decide."""
        state = self._state[0]
        return bool(0 < state["slack"] < _CONFIRMING_SAMPLES and state["previous"] < state["peak"] / 10)

    def feed(self, stress: FloatArray, travel: FloatArray) -> bool:
        """Whether the specimen has parted. `travel` is strain, or position where there is none."""
        return _has_parted(self._state, stress, travel, self._floor, self.compliance)


@kernel
def _has_parted(states: Any, stress: FloatArray, travel: FloatArray, floor: float, compliance: float) -> bool:
    s = states[0]
    for i in range(len(stress)):
        if s.slack >= _CONFIRMING_SAMPLES:
            break
        carried = min(stress[i], s.previous)  # a spike is no load
        s.previous = stress[i]
        if carried > max(floor, s.peak / 2):
            s.peak, s.stress, s.travel, s.slack = max(s.peak, carried), carried, travel[i], 0
        elif s.peak > 0 and stress[i] < s.peak / 10:
            unloaded = s.travel - travel[i] > compliance * (s.stress - stress[i]) / 4
            if unloaded or stress[i] < -s.peak / 10:
                s.peak = s.slack = 0
            else:
                s.slack += 1
    return bool(s.slack >= _CONFIRMING_SAMPLES)
