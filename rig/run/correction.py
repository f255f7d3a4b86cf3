"""Corrects the command between blocks, until peak and valley meet the demand."""

from dataclasses import replace

from drivers.protocols import Waveform
from rig.plan.model import CorrectionSettings

# Fractions of the demanded amplitude.
_DEAD_BAND, _SETTLED, _MOST_OVERDRIVE = 0.001, 0.01, 0.35
_APPROACH = 0.9  # of a shortfall is made up at a time, so that the demand is met from below


class Correction:
    """`bounds` are the levels that no command may pass."""

    def __init__(self, demand: Waveform, settings: CorrectionSettings, bounds: tuple[float, float]) -> None:
        self._demand, self._settings, self._bounds = demand, settings, bounds
        start = settings.start if settings.enabled else 1.0
        # How far the command reaches up and down from the demanded mean.
        self._reach = [start * demand.amplitude] * 2
        self._command_mean = demand.mean
        self.settled = not settings.enabled
        self.error = 0.0

    @property
    def command(self) -> Waveform:
        demand, mean = self._demand, self._command_mean
        amplitude = min(sum(self._reach) / 2, self._bounds[1] - mean, mean - self._bounds[0])
        return replace(demand, amplitude=amplitude, mean=mean)

    def observe(self, peak: float, valley: float) -> None:
        """Take a step from what the last block reached."""
        demand = self._demand
        shortfalls = demand.amplitude - (peak - demand.mean), demand.amplitude - (demand.mean - valley)
        self.error = max(map(abs, shortfalls)) / demand.amplitude
        if not self._settings.enabled:
            return
        before, most = self.command, self._settings.step * demand.amplitude
        for side, shortfall in enumerate(shortfalls):
            if abs(shortfall) > _DEAD_BAND * demand.amplitude:
                step = min(max(shortfall * (_APPROACH if shortfall > 0 else 1), -most), most)
                self._reach[side] = min(self._reach[side] + step, (1 + _MOST_OVERDRIVE) * demand.amplitude)
        # Moving the mean costs a ramp, so noise must not do it.
        mean = demand.mean + (self._reach[0] - self._reach[1]) / 2
        if abs(mean - self._command_mean) > 2 * _DEAD_BAND * demand.amplitude:
            self._command_mean = mean
        self.settled = self.error <= _SETTLED or self.command == before
