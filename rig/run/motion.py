"""Mode transfers and ramps, each followed until the frame has arrived. Levels are zeroed."""

from drivers.protocols import Axis, Mode
from rig.plan.wording import level_text
from rig.run.bench import Bench
from rig.run.halt import Condition, Halt

_SETTLING = 3.0  # s that a channel may take to arrive after its ramp has ended


class Motion:
    """Moves one axis. `level` is its command at rest.

    `travel_per_load` holds each channel's elastic change for 1 kN or 1 N·m, once that has been proven. `proven`
    says that a load path is known to exist, and that the present mode is known to be the one in control.
    """

    def __init__(self, bench: Bench, axis: Axis) -> None:
        self.bench, self.axis = bench, axis
        self.level = 0.0
        self.proven = False
        self.travel_per_load: dict[Mode, float] = {}

    @property
    def mode(self) -> Mode:
        return self.bench.modes[self.axis]

    def bounds(self, mode: Mode) -> tuple[float, float]:
        """What may be commanded: within the limits and within the controller's reach."""
        (low, high), zero = self.bench.capabilities.ranges[mode], self.bench.command_zeros[mode]
        limits = self.bench.guards.limits.get(mode, (low - zero, high - zero))
        return max(limits[0], low - zero), min(limits[1], high - zero)

    def transfer(self, mode: Mode, *, at_once: bool = False) -> None:
        """Take control of a channel where it stands. `at_once` does not wait to see the frame at rest."""
        bench = self.bench
        levels = bench.latest if at_once and not bench.blind else bench.levels()
        zero, (low, high) = bench.command_zeros[mode], self.bounds(mode)
        self.level = levels[mode]

        def present() -> float:
            self.level = bench.present(mode)  # the operator may have taken minutes
            return self.level + zero

        self._expect(not at_once, self.axis.load, levels[self.axis.load], levels[self.axis.load])
        bench.modes[self.axis] = mode
        self.proven &= bench.capabilities.transfers_mode
        bench.call(lambda: bench.controller.transfer(mode, present, (low + zero, high + zero)))
        bench.catch_up()
        if at_once and not bench.blind:
            self.level = bench.latest[mode]

    def ramp(self, target: float, seconds: float, *, checked: bool = True) -> None:
        """Unless `checked`, the channel need not follow: the caller judges what it did."""
        bench, mode, start = self.bench, self.mode, self.level
        self._expect(checked, mode, min(start, target), max(start, target))
        self.level = target
        bench.call(lambda: bench.controller.ramp(mode, target + bench.command_zeros[mode], seconds))
        deadline = bench.time + seconds + _SETTLING + bench.slack
        while not bench.at_rest:
            bench.watch(min(seconds, 1.0))
            if not bench.at_rest and bench.status_time > deadline:
                raise Halt("frame", "The controller did not finish a ramp.")
        bench.catch_up()
        deadline = bench.time + _SETTLING + bench.slack
        tolerance = bench.guards.tolerance(mode) + 0.04 * max(abs(target), abs(target - start))
        while checked and abs((level := bench.levels(0.02)[mode]) - target) > tolerance:
            if bench.time > deadline:
                message = f"The {mode} stands at {level_text(level, mode)}, not at {level_text(target, mode)}."
                raise Halt("feedback", f"{message} It does not follow its demand.", Condition.SENSOR_LOST)
        self._expect(checked, mode, target, target)

    def unload(self) -> float:
        """Ramp the present mode until the measured load is zero. Returns the load that is left."""
        mode, channel = self.mode, self.axis.load
        if mode is channel:
            self.ramp(0.0, 1.0)
            return self.bench.levels()[channel]
        (low, high), tolerance = self.bounds(mode), self.bench.guards.tolerance(channel)
        load = self.bench.levels()[channel]
        for attempt in range(12):
            if abs(load) <= tolerance / 2 or mode not in self.travel_per_load:
                break
            # The first step is cautious: it shows whether the load answers at all.
            step = -load * self.travel_per_load[mode] * (0.9 if attempt else 0.3)
            self.ramp(min(max(self.level + step, low), high), 0.5)
            before, load = load, self.bench.levels()[channel]
            if abs(load) > 0.95 * abs(before):
                break
        if abs(load) > 2 * tolerance:
            message = f"The {channel} stays at {level_text(load, channel)} and cannot be brought to zero."
            raise Halt("feedback", message, Condition.SENSOR_LOST)
        return load

    def _expect(self, checked: bool, mode: Mode, low: float, high: float) -> None:
        if checked:
            self.bench.guards.expect(mode, low, high)
        else:
            self.bench.guards.expect_nothing(self.axis)
