"""Checks on every sample. Levels are zeroed, in kN, mm and strain."""

from collections.abc import Mapping

import numpy as np

from analysis.arrays import FloatArray
from analysis.loops.separation import SeparationWatch
from drivers.protocols import Mode
from rig.plan.model import Plan
from rig.plan.wording import level_text, span_text
from rig.run.halt import Condition, Halt

Span = tuple[float, float]
Channels = Mapping[Mode, FloatArray]
_USUAL_LIMITS = {Mode.POSITION: (-1.0, 1.0), Mode.STRAIN: (-0.02, 0.02)}
_DEPARTING_SAMPLES = 3
_FROZEN_SAMPLES = 25


class Guards:
    def __init__(self, plan: Plan) -> None:
        self.limits = plan.limits
        self.spans = _USUAL_LIMITS | plan.limits
        self.noise = dict.fromkeys(Mode, 0.0)
        self.cracked = False
        self._to_stress = 1000 / plan.specimen.area
        self._expected: tuple[Mode, Span] | None = None
        self._departed = 0
        self._still: dict[Mode, tuple[float, int, dict[Mode, float]]] = {}
        self._parting: dict[Mode, SeparationWatch] = {}
        self.armed = False

    def arm(self, noise: Mapping[Mode, float], readable: Mapping[Mode, Span]) -> None:
        """Begin to check. A sensor at the end of what it can read counts as beyond its limit."""
        self.noise |= noise
        self.limits = {m: (max(lo, readable[m][0]), min(hi, readable[m][1])) for m, (lo, hi) in self.limits.items()}
        self.armed = True

    def watch_for_parting(self, travel_per_force: Mapping[Mode, float]) -> None:
        """Needs channels whose signs are proven, and their elastic change for 1 kN."""
        floor = max(10 * self.noise[Mode.FORCE], 0.01 * self.limits[Mode.FORCE][1]) * self._to_stress
        # A break lets the actuator come back by less than three quarters of its elastic travel; a slip, by all.
        shares = {Mode.STRAIN: 1, Mode.POSITION: 3}
        self._parting = {
            mode: SeparationWatch(floor, share * travel_per_force[mode] / self._to_stress)
            for mode, share in shares.items()
            if mode in travel_per_force
        }

    def tolerance(self, mode: Mode) -> float:
        """A difference of level that is neither noise nor of any consequence."""
        low, high = self.spans[mode]
        return max(0.002 * (high - low), 4 * self.noise[mode])

    def expect(self, mode: Mode | None, low: float = 0, high: float = 0) -> None:
        """The controlled channel should stay about between these levels. None expects nothing."""
        self._expected, self._departed = None, 0
        if mode is not None:
            margin = 0.1 * (high - low) + 0.04 * max(abs(low), abs(high)) + 3 * self.tolerance(mode)
            self._expected = mode, (low - margin, high + margin)

    def widen(self, levels: Mapping[Mode, float]) -> None:
        """Let a channel that is beyond its limit come back: only going further out counts now."""
        for mode, (low, high) in self.limits.items():
            margin = 0.05 * (high - low)
            self.limits[mode] = min(low, levels[mode] - margin), max(high, levels[mode] + margin)

    def check(self, channels: Channels, control: Mode | None) -> Halt | None:
        if not self.armed:
            return None
        spans = {mode: (float(values.min()), float(values.max())) for mode, values in channels.items()}
        return (
            self._parted(channels, control)
            or self._beyond_limits(spans)
            or self._departing(channels, spans)
            or self._frozen(channels, spans)
        )

    def _parted(self, channels: Channels, control: Mode | None) -> Halt | None:
        stress = channels[Mode.FORCE] * self._to_stress
        verdicts = [watch.feed(stress, channels[mode]) for mode, watch in self._parting.items()]
        if not verdicts or not verdicts[0]:
            return None
        if control is Mode.STRAIN and not verdicts[-1] and not self.cracked:
            message = "The load vanished as the actuator drew back, but the strain held: the extensometer has slipped."
            return Halt("feedback", message, Condition.SENSOR_LOST)
        return Halt("separation", "The specimen has parted.", Condition.BROKEN)

    def _beyond_limits(self, spans: Mapping[Mode, Span]) -> Halt | None:
        for mode, (low, high) in spans.items():
            if not np.isfinite(low + high):
                return Halt("feedback", f"The {mode} feedback is not a number.", Condition.SENSOR_LOST)
            if (limits := self.limits.get(mode)) and (low < limits[0] or high > limits[1]):
                reached = level_text(low if low < limits[0] else high, mode)
                return Halt("limit", f"The {mode} reached {reached}, beyond its limits of {span_text(limits, mode)}.")
        return None

    def _departing(self, channels: Channels, spans: Mapping[Mode, Span]) -> Halt | None:
        if self._expected is None:
            return None
        mode, (low, high) = self._expected
        if low <= spans[mode][0] and spans[mode][1] <= high:
            self._departed = 0
            return None
        inside = np.flatnonzero((low <= channels[mode]) & (channels[mode] <= high))
        runs = np.diff(inside, prepend=-1 - self._departed, append=len(channels[mode])) - 1
        self._departed = int(runs[-1])
        if runs.max() < _DEPARTING_SAMPLES:
            return None
        reached = level_text(spans[mode][0] if spans[mode][0] < low else spans[mode][1], mode)
        message = f"The {mode} left its demand: it reached {reached}, outside {span_text((low, high), mode)}."
        return Halt("feedback", message, Condition.SENSOR_LOST)

    def _frozen(self, channels: Channels, spans: Mapping[Mode, Span]) -> Halt | None:
        """Force or strain has not changed by one count, while the other has moved a long way."""
        for mode, other in ((Mode.FORCE, Mode.STRAIN), (Mode.STRAIN, Mode.FORCE), (Mode.FORCE, Mode.POSITION)):
            if mode not in spans or other not in spans or (other is Mode.POSITION and Mode.STRAIN in spans):
                continue
            value, count, then = self._still.get(mode, (np.nan, 0, {}))
            if not spans[mode][0] == spans[mode][1] == value:
                self._still[mode] = float(channels[mode][-1]), 1, {m: float(v[-1]) for m, v in channels.items()}
                continue
            self._still[mode] = value, (count := count + len(channels[mode])), then
            moved = max(abs(level - then[other]) for level in spans[other])
            if count >= _FROZEN_SAMPLES and moved > 5 * self.tolerance(other):
                message = f"The {mode} feedback has frozen at {level_text(value, mode)} while the {other} moves."
                return Halt("feedback", message, Condition.SENSOR_LOST)
        return None
