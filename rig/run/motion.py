"""Mode transfers and ramps, each followed until the frame has arrived. Levels are zeroed."""

from drivers.protocols import Mode
from rig.plan.wording import level_text
from rig.run.bench import Bench
from rig.run.halt import Condition, Halt

_SETTLING = 3.0  # s that a channel may take to arrive after its ramp has ended


class Motion:
    """`level` is the command at rest. `travel_per_force` holds each channel's elastic change for 1 kN, once proven."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.level = 0.0
        self.travel_per_force: dict[Mode, float] = {}

    @property
    def mode(self) -> Mode:
        assert self.bench.mode is not None, "transfer first"
        return self.bench.mode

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

        bench.guards.expect(None if at_once else Mode.FORCE, levels[Mode.FORCE], levels[Mode.FORCE])
        bench.mode = mode
        bench.call(lambda: bench.controller.transfer(mode, present, (low + zero, high + zero)))
        bench.catch_up()
        if at_once and not bench.blind:
            self.level = bench.latest[mode]

    def ramp(self, target: float, seconds: float, *, checked: bool = True) -> None:
        """Unless `checked`, the channel need not follow: the caller judges what it did."""
        bench, mode, start = self.bench, self.mode, self.level
        bench.guards.expect(mode if checked else None, min(start, target), max(start, target))
        self.level = target
        bench.call(lambda: bench.controller.ramp(target + bench.command_zeros[mode], seconds))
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
        bench.guards.expect(mode if checked else None, target, target)

    def unload(self) -> float:
        """Ramp the present mode until the measured force is zero. Returns the force that is left."""
        mode, tolerance = self.mode, self.bench.guards.tolerance(Mode.FORCE)
        if mode is Mode.FORCE:
            self.ramp(0.0, 1.0)
            return self.bench.levels()[Mode.FORCE]
        low, high = self.bounds(mode)
        force = self.bench.levels()[Mode.FORCE]
        for attempt in range(12):
            if abs(force) <= tolerance / 2 or mode not in self.travel_per_force:
                break
            # The first step is cautious: it shows whether the force answers at all.
            step = -force * self.travel_per_force[mode] * (0.9 if attempt else 0.3)
            self.ramp(min(max(self.level + step, low), high), 0.5)
            before, force = force, self.bench.levels()[Mode.FORCE]
            if abs(force) > 0.95 * abs(before):
                break
        if abs(force) > 2 * tolerance:
            message = f"The force stays at {level_text(force, 'force')} and cannot be brought to zero."
            raise Halt("feedback", message, Condition.SENSOR_LOST)
        return force
