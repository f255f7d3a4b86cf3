"""Brings the frame to the safe state that suits the specimen's condition and the controller."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from drivers.protocols import AXIAL, TORSION, Axis, InstrumentError, Mode
from rig.plan.wording import level_text
from rig.run.bench import Bench
from rig.run.halt import Condition, Halt
from rig.run.motion import Motion

_USE_THE_CONSOLE = "Stop the frame at its console."


@dataclass(frozen=True)
class SafeState:
    """`trouble` is what kept the frame from the state that was meant. `all_seen`: every cycle was recorded."""

    description: str
    trouble: Halt | None = None
    needs_a_person: bool = False
    all_seen: bool = False
    block_runs_on: bool = False


def make_safe(bench: Bench, motions: Mapping[Axis, Motion], halt: Halt | None) -> SafeState:
    """Never raises. The operator's requests are no longer heard."""
    bench.chores = None
    bench.dispatcher.interrupt()
    if not bench.modes:
        return _stop_only(bench) if bench.inherited_block else SafeState("Nothing was moved.")
    condition, trouble, was_blind = halt.condition if halt else Condition.INTACT, None, bench.blind
    if condition is Condition.INTACT and not all(motions[axis].proven for axis in bench.modes):
        # In force control a frame with no specimen runs away, and a ramp in the wrong mode could overload one.
        if not bench.capabilities.transfers_mode and not (halt and halt.kind == "limit"):
            return _stop_only(bench)
        condition = Condition.SENSOR_LOST
    if condition is Condition.INTACT:
        try:
            return SafeState(_unload(bench, motions), all_seen=not was_blind)
        except Halt as error:
            trouble = error
        except BaseException as error:
            trouble = Halt("error", f"Unloading failed: {error!r}")
        condition = Condition.SENSOR_LOST if trouble.condition is Condition.INTACT else trouble.condition
        bench.dispatcher.interrupt()
    if condition is Condition.SENSOR_LOST:
        bench.sink = None
    return replace(_freeze(bench, condition), trouble=trouble)


def _stop_only(bench: Bench) -> SafeState:
    if _tried(bench, bench.controller.stop) and _tried(bench, partial(_confirm_rest, bench)):
        return SafeState("The command is stopped, but not unloaded: do that at the console.", needs_a_person=True)
    return _freeze(bench, Condition.LINK_LOST)


def _confirm_rest(bench: Bench) -> None:
    """Runs on the controller's thread, after a stop."""
    for _ in range(3):
        if not bench.controller.status().moving:
            return
        bench.controller.stop()
    raise InstrumentError("it does not stop")


def _unload(bench: Bench, motions: Mapping[Axis, Motion]) -> str:
    _stop(bench)
    bench.sink = None
    if not bench.blind:
        bench.guards.widen(bench.latest)
    elif not bench.capabilities.transfers_mode:
        raise Halt("digitizer", "With no samples the specimen cannot be unloaded.", Condition.SENSOR_LOST)
    loads: list[str] = []
    for motion in (motions[axis] for axis in (TORSION, AXIAL) if axis in bench.modes):
        if bench.capabilities.transfers_mode:
            motion.transfer(motion.axis.load, at_once=True)
        else:
            motion.level = bench.levels()[motion.mode]
        loads.insert(0, level_text(round(motion.unload(), 2), motion.axis.load))
    modes = " and ".join(mode.replace("_", " ") for mode in bench.modes.values())
    text = f"Unloaded to {' and '.join(loads)}, and holding in {modes} control."
    if bench.capabilities.transfers_mode:
        return text
    return f"{text} Stop the external command at the console before you touch the specimen or the extensometer."


def _stop(bench: Bench) -> None:
    """Until the stop takes hold the frame may overshoot, so the limits rest meanwhile. A break is still heeded."""
    stop = bench.dispatcher.submit(bench.controller.stop)
    limits, bench.guards.limits = bench.guards.limits, {}
    bench.guards.expect_nothing(AXIAL, TORSION)
    try:
        bench.call(stop.result)
        bench.call(partial(_confirm_rest, bench))
        if bench.blind:
            bench.sample_at(bench.rate, again=True)
            bench.sink = None  # a cycle must not be pieced together across the gap
            bench.record(0.02)
        bench.catch_up()
    except Halt as halt:
        if halt.kind != "digitizer":
            raise
        bench.call(stop.result)
    finally:
        bench.guards.limits = limits


def _freeze(bench: Bench, condition: Condition) -> SafeState:
    """With a broken specimen, a lost sensor or a lost link, nothing can be ramped."""
    controller, transfers = bench.controller, bench.capabilities.transfers_mode
    bench.dispatcher.submit(controller.stop)
    # An actuator that is off cannot move, and one in position control needs no specimen.
    unpowered = condition is Condition.UNPOWERED
    harmless = unpowered or (condition is Condition.BROKEN and list(bench.modes.values()) == [Mode.POSITION])
    if (condition is Condition.LINK_LOST or not (transfers or harmless)) and _open_interlock(bench):
        return SafeState("The interlock line is open.")
    rests = partial(_tried, bench, partial(_confirm_rest, bench))
    if condition is Condition.LINK_LOST and not rests():
        return _wait_out_the_block(bench)
    if transfers:
        if _tried(bench, lambda: _hold_strokes(bench)) and rests():
            return SafeState("The frame is stopped." if unpowered else "Holding in position control.")
        if _tried(bench, controller.actuator_off):
            return SafeState("The actuator is off.")
    elif harmless and rests():
        return SafeState("The command is stopped.")
    if _open_interlock(bench):
        return SafeState("The interlock line is open.")
    stopped = rests()
    text = f"{'The command is stopped, but the' if stopped else 'The'} frame could not be made safe. {_USE_THE_CONSOLE}"
    return SafeState(text, needs_a_person=True, block_runs_on=not stopped)


def _hold_strokes(bench: Bench) -> None:
    for axis in bench.modes:
        level = bench.latest.get(axis.stroke, 0) + bench.command_zeros.get(axis.stroke, 0)
        bench.controller.transfer(axis.stroke, partial(float, level), (level, level))


def _wait_out_the_block(bench: Bench) -> SafeState:
    """Nothing can be done for the frame, but its last cycles can still be recorded."""
    bench.guards.armed = False
    with suppress(Exception):
        if not bench.blind and bench.wait_for_rest(bench.period, bench.pump):
            text = f"The block has ended, and the frame rests under load. {_USE_THE_CONSOLE}"
            return SafeState(text, needs_a_person=True, all_seen=True)
    text = f"The frame may cycle until its block ends. {_USE_THE_CONSOLE}"
    return SafeState(text, needs_a_person=True, block_runs_on=True)


def _tried(bench: Bench, action: Callable[[], None]) -> bool:
    """Samples are recorded meanwhile, unguarded."""
    future, bench.guards.armed = bench.dispatcher.submit(action), False
    while not future.done():
        with suppress(BaseException):
            bench.pump(0)
    return future.exception() is None


def _open_interlock(bench: Bench) -> bool:
    if interlock := bench.station.interlock:
        with suppress(Exception):
            interlock.trip()
            return True
    return False
