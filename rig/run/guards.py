"""Checks on every sample. Levels are zeroed, in kN, mm and strain."""

from collections.abc import Mapping

import numpy as np

from analysis.arrays import FloatArray
from drivers.protocols import Axis, Mode
from rig.plan.model import Plan
from rig.plan.wording import level_text, span_text
from rig.run.halt import Condition, Halt
from rig.run.parting import Parting

Span = tuple[float, float]
Channels = Mapping[Mode, FloatArray]
_USUAL_LIMITS = {Mode.POSITION: (-1.0, 1.0), Mode.STRAIN: (-0.02, 0.02), Mode.SHEAR_STRAIN: (-0.02, 0.02)}
_DEPARTING_SAMPLES = 3
_NOISE_BAND = 6  # standard deviations
_MOVE_TOGETHER = (
    (Mode.FORCE, Mode.STRAIN),
    (Mode.STRAIN, Mode.FORCE),
    (Mode.FORCE, Mode.POSITION),
    (Mode.TORQUE, Mode.SHEAR_STRAIN),
    (Mode.SHEAR_STRAIN, Mode.TORQUE),
)


class Guards:
    def __init__(self, plan: Plan) -> None:
        self.limits = plan.limits
        self.spans = _USUAL_LIMITS | plan.limits
        self.noise = dict.fromkeys(Mode, 0.0)
        self.cracked = False
        self.parting = Parting(plan)
        self._expected: dict[Axis, tuple[Mode, Span]] = {}
        self._departed: dict[Axis, int] = {}
        self._still: dict[Mode, tuple[float, FloatArray]] = {}
        self.armed = False

    def arm(self, noise: Mapping[Mode, float], readable: Mapping[Mode, Span]) -> None:
        """Begin to check. A sensor at the end of what it can read counts as beyond its limit."""
        self.noise |= noise
        self.limits = {m: (max(lo, readable[m][0]), min(hi, readable[m][1])) for m, (lo, hi) in self.limits.items()}
        self.armed = True

    def tolerance(self, mode: Mode) -> float:
        """A difference of level that is neither noise nor of any consequence."""
        low, high = self.spans[mode]
        return max(0.002 * (high - low), 4 * self.noise[mode])

    def expect(self, mode: Mode, low: float, high: float) -> None:
        """This channel should stay about between these levels. It replaces what was expected of its axis."""
        margin = 0.1 * (high - low) + 0.04 * max(abs(low), abs(high)) + 3 * self.tolerance(mode)
        self._expected[mode.axis], self._departed[mode.axis] = (mode, (low - margin, high + margin)), 0

    def expect_nothing(self, *axes: Axis) -> None:
        for axis in axes:
            self._expected.pop(axis, None)

    def widen(self, levels: Mapping[Mode, float]) -> None:
        """Let a channel that is beyond its limit come back: only going further out counts now."""
        for mode, (low, high) in self.limits.items():
            margin = 0.05 * (high - low)
            self.limits[mode] = min(low, levels[mode] - margin), max(high, levels[mode] + margin)

    def check(self, times: FloatArray, channels: Channels, control: Mode | None) -> Halt | None:
        if not self.armed:
            return None
        spans = {mode: (float(values.min()), float(values.max())) for mode, values in channels.items()}
        return (
            self.parting.check(times, channels, may_slip=control is Mode.STRAIN and not self.cracked)
            or self._beyond_limits(spans)
            or next(filter(None, (self._departing(channels, spans, *each) for each in self._expected.values())), None)
            or self._frozen(channels, spans)
        )

    def _beyond_limits(self, spans: Mapping[Mode, Span]) -> Halt | None:
        for mode, (low, high) in spans.items():
            if not np.isfinite(low + high):
                return Halt("feedback", f"The {mode} feedback is not a number.", Condition.SENSOR_LOST)
            if (limits := self.limits.get(mode)) and (low < limits[0] or high > limits[1]):
                reached = level_text(low if low < limits[0] else high, mode)
                return Halt("limit", f"The {mode} reached {reached}, beyond its limits of {span_text(limits, mode)}.")
        return None

    def _departing(self, channels: Channels, spans: Mapping[Mode, Span], mode: Mode, expected: Span) -> Halt | None:
        low, high = expected
        if low <= spans[mode][0] and spans[mode][1] <= high:
            self._departed[mode.axis] = 0
            return None
        inside = np.flatnonzero((low <= channels[mode]) & (channels[mode] <= high))
        runs = np.diff(inside, prepend=-1 - self._departed[mode.axis], append=len(channels[mode])) - 1
        self._departed[mode.axis] = int(runs[-1])
        if runs.max() < _DEPARTING_SAMPLES:
            return None
        reached = level_text(spans[mode][0] if spans[mode][0] < low else spans[mode][1], mode)
        message = f"The {mode} left its demand: it reached {reached}, outside {span_text((low, high), mode)}."
        return Halt("feedback", message, Condition.SENSOR_LOST)

    def _frozen(self, channels: Channels, spans: Mapping[Mode, Span]) -> Halt | None:
        """A strain keeps within its noise while the load moves far; or a load, while the strain goes far and back.

        A yielding specimen may hold its load one way, but it always unloads elastically.
        """
        for mode, other in _MOVE_TOGETHER:
            if mode not in spans or other not in spans or (other is Mode.POSITION and Mode.STRAIN in spans):
                continue
            band, moving = _NOISE_BAND * self.noise[mode], channels[other]
            level, before = self._still.get(mode, (np.inf, moving[:0]))
            if max(abs(tip - level) for tip in spans[mode]) > band:
                self._still[mode] = float(channels[mode][-1]), moving[-1:]
                continue
            path = np.concatenate([before, moving])
            self._still[mode] = level, path[np.unique([0, path.argmin(), path.argmax(), len(path) - 1])]
            rise, fall = (path - np.minimum.accumulate(path)).max(), (np.maximum.accumulate(path) - path).max()
            # With no load at all it is the specimen that has parted, for all that can be seen here.
            is_load = mode is mode.axis.load
            moved = (min(rise, fall) if abs(level) > 5 * self.tolerance(mode) else 0) if is_load else max(rise, fall)
            # A load that vanishes at a peak also moves while the strain stands still.
            if moved > (5 if is_load else 25) * self.tolerance(other) and not self.parting.confirming:
                message = f"The {mode} feedback has frozen at {level_text(level, mode)} while the {other} moves."
                return Halt("feedback", message, Condition.SENSOR_LOST)
        return None
