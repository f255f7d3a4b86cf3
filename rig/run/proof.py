"""Before the test proper: the zeros, and a small movement that proves each channel's sign and scale."""

from collections.abc import Mapping

from drivers.protocols import AXIAL, Mode
from rig.plan.dry_run import dry_run
from rig.plan.model import Plan
from rig.plan.steps import ModulusStep
from rig.plan.wording import level_text
from rig.run.bench import Bench
from rig.run.halt import Condition, Halt
from rig.run.motion import Motion

# The movement ends at this stress (MPa) or this strain, whichever comes first.
_PROOF_STRESS, _PROOF_STRAIN = 25.0, 0.0005
_FIRST_STEP = {Mode.POSITION: 0.003, Mode.STRAIN: 0.00004, Mode.SHEAR_STRAIN: 0.00004}
_MOST_TRAVEL = {Mode.POSITION: 0.1, Mode.STRAIN: 0.0006, Mode.SHEAR_STRAIN: 0.0006}
_GREATEST_LOAD_ZERO = 0.02  # of full scale


class NoLoad(Halt):
    """The actuator moved, and the specimen took no load."""


def take_zeros(bench: Bench, stored: Mapping[str, float] | None = None) -> None:
    """Zero each channel at rest, or keep the `stored` zeros, and arm the guards."""
    samples = bench.record(0.5)
    zeros = {mode: stored[mode] if stored else float(values.mean()) for mode, values in samples.items()}
    for load in zeros.keys() & {Mode.FORCE, Mode.TORQUE}:
        if abs(zeros[load]) > _GREATEST_LOAD_ZERO * bench.sensors[load]:
            reading = level_text(zeros[load], load)
            raise Halt("zero", f"The {load} reads {reading} before the test. Unload the specimen or balance the cell.")
    bench.zeros = zeros
    # Commands are in the controller's own reading, which a digitizer's offset error does not share.
    readout = bench.call(bench.controller.feedback)
    bench.command_zeros = zeros | {m: zeros[m] + readout[m] - float(samples[m].mean()) for m in zeros if m in readout}
    readable = {mode: (-0.999 * size - zeros[mode], 0.999 * size - zeros[mode]) for mode, size in bench.sensors.items()}
    noise = {mode: max(float(values.std()), bench.sensors[mode] / 2**16) for mode, values in samples.items()}
    bench.guards.arm(noise, readable)


def prove(motion: Motion, plan: Plan, judge_modulus: bool = True) -> float | None:
    """Move a little in the present mode and come back. Returns the modulus seen, in MPa, if there is a strain."""
    bench, axis, mode, origin = motion.bench, motion.axis, motion.mode, motion.level
    before, readout = bench.levels(0.2), bench.call(bench.controller.feedback)
    load = _proof_load(bench, plan, axis.load, before[axis.load])
    low, high = motion.bounds(mode)
    most = min(_MOST_TRAVEL.get(mode, 1.2 * abs(load)), 0.9 * (high - origin if load > 0 else origin - low))
    travel = min(_FIRST_STEP.get(mode, abs(load) / 8), most)
    while True:
        commanded = travel if load > 0 else -travel
        motion.ramp(origin + commanded, 0.2, checked=False)
        change = {channel: level - before[channel] for channel, level in bench.levels(0.2).items() if channel in axis}
        seen = {channel: level - readout[channel] for channel, level in bench.call(bench.controller.feedback).items()}
        reached = max(
            abs(change[axis.load] / load),
            abs(seen.get(axis.load, 0) / load),
            abs(change.get(axis.strain, 0)) / _PROOF_STRAIN,
        )
        if reached >= 0.7 or travel >= most:
            break
        travel = min(travel / max(reached, 1 / 3), most)
    motion.ramp(origin, 0.2, checked=False)
    bench.wait(0.05)

    _judge(bench, mode, commanded, change, seen)
    motion.travel_per_load |= {channel: abs(value / change[axis.load]) for channel, value in change.items()}
    bench.guards.parting.watch(axis.load, bench.guards.noise[axis.load], motion.travel_per_load)
    bench.guards.expect(mode, origin, origin)
    motion.proven = True
    if axis.strain not in change:
        return None
    modulus = change[axis.load] / plan.load_per_stress(axis.load) / change[axis.strain]
    checked_later = axis == AXIAL and any(isinstance(step, ModulusStep) for step in plan.steps)
    if judge_modulus and plan.modulus and not checked_later:
        name, expected = ("modulus", plan.modulus) if axis == AXIAL else ("shear modulus", plan.modulus / 2.6)
        if not 0.7 < modulus / expected < 1.4:
            message = f"The first movement shows a {name} of {modulus:,.0f} MPa, not about {expected:,.0f} MPa."
            raise _failed(f"{message} Check the dimensions, the extensometer and each channel's full_scale.")
    return modulus


def _proof_load(bench: Bench, plan: Plan, channel: Mode, present: float) -> float:
    """Towards zero from a load, which is elastic; else in tension, unless the limits leave no room there."""
    low, high = bench.guards.limits[channel]
    greatest = max(map(abs, dry_run(plan).extremes.get(channel, (low, high)))) or high
    size = max(min(_PROOF_STRESS * plan.load_per_stress(channel), greatest / 2), 20 * bench.guards.noise[channel])
    if abs(present) > 2 * size:
        return -size if present > 0 else size
    return min(size, high / 3) if high >= min(size, -low) else -min(size, -low / 3)


def _judge(
    bench: Bench, mode: Mode, commanded: float, change: Mapping[Mode, float], seen: Mapping[Mode, float]
) -> None:
    """`change` is by the digitizer, and `seen` by the controller's own read-out."""
    noise, direction, (_, load, strain) = bench.guards.noise, 1 if commanded > 0 else -1, mode.axis
    if all(abs(value) < 4 * noise[channel] for channel, value in change.items()):
        raise _failed("Nothing moved. Check that the actuator is on, and that the console follows this computer.")
    if abs(change[load]) < 4 * noise[load] and abs(seen.get(load, 0)) < 10 * noise[load]:
        message = f"The {mode} was moved by {level_text(commanded, mode)} and the {load} did not answer."
        raise NoLoad("proof", f"{message} Check the grips, the hydraulics and the load cell.", Condition.SENSOR_LOST)
    for channel, value in change.items():
        if value * direction < -2 * noise[channel]:
            raise _failed(f"The {channel} has the wrong sign. Swap its wires, or the sign of its full_scale.")
        if channel is strain and value * direction < 2 * noise[channel]:
            raise _failed(f"The {strain} did not answer a load. Check that the extensometer is on and its pin is out.")
        if channel in seen and abs(value - seen[channel]) > 0.05 * abs(seen[channel]) + 5 * noise[channel]:
            raise _failed(
                f"The {channel} changed by {level_text(value, channel)}, but by {level_text(seen[channel], channel)} "
                "on the controller. Correct that channel's full_scale in the station file."
            )
    if abs(change[mode] - commanded) > 0.1 * abs(commanded) + 2 * noise[mode]:
        raise _failed(
            f"The {mode} moved by {level_text(change[mode], mode)} for a command of {level_text(commanded, mode)}. "
            f"Check that the console is in {mode} control, and the channel's span and full_scale."
        )
    if not bench.capabilities.transfers_mode:
        _require_distinct_spans(bench, mode, change)


def _require_distinct_spans(bench: Bench, mode: Mode, change: Mapping[Mode, float]) -> None:
    """One voltage must load the specimen differently in each mode, or the movement proves nothing."""
    share = {m: change[m] / (high - low) for m, (low, high) in bench.capabilities.ranges.items() if m in change}
    for other in share:
        if other is not mode and abs(share[other] / share[mode] - 1) < 0.12:
            raise _failed(
                f"The spans of {mode} and {other} load this specimen alike, so no movement can show which is in "
                "control. Change one by a third, at the console and in the station file."
            )


def _failed(message: str) -> Halt:
    return Halt("proof", message, Condition.SENSOR_LOST)
