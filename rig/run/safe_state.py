"""Brings the frame to the safe state that suits the specimen's condition and the controller."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from drivers.protocols import AXIAL, TORSION, Axis, Mode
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


def make_safe(bench: Bench, motions: Mapping[Axis, Motion], condition: Condition) -> SafeState:
    """Never raises. The operator's requests are no longer heard."""
    bench.chores = None
    bench.dispatcher.interrupt()
    if bench.mode is None:
        return SafeState("Nothing was moved.")
    trouble, was_blind = None, bench.blind
    if condition is Condition.INTACT:
        try:
            return SafeState(_unload(bench, motions), all_seen=not was_blind)
        except Halt as halt:
            trouble = halt
        except BaseException as error:
            trouble = Halt("error", f"Unloading failed: {error!r}")
        condition = Condition.SENSOR_LOST if trouble.condition is Condition.INTACT else trouble.condition
        bench.dispatcher.interrupt()
    if condition is Condition.SENSOR_LOST:
        bench.sink = None
    return replace(_freeze(bench, condition), trouble=trouble)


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
    stop = bench.dispatcher.submit(controller.stop)
    # An actuator that is off cannot move, and one in position control needs no specimen.
    unpowered = condition is Condition.UNPOWERED
    harmless = unpowered or (condition is Condition.BROKEN and list(bench.modes.values()) == [Mode.POSITION])
    if (condition is Condition.LINK_LOST or not (transfers or harmless)) and _open_interlock(bench):
        return SafeState("The interlock line is open.")
    if condition is Condition.LINK_LOST and not _succeeds(bench, stop):
        return _wait_out_the_block(bench)
    if transfers:
        if _tried(bench, lambda: _hold_strokes(bench)) and _succeeds(bench, stop):
            return SafeState("The frame is stopped." if unpowered else "Holding in position control.")
        if _tried(bench, controller.actuator_off):
            return SafeState("The actuator is off.")
    elif harmless and _succeeds(bench, stop):
        return SafeState("The command is stopped.")
    if _open_interlock(bench):
        return SafeState("The interlock line is open.")
    stopped = _succeeds(bench, stop)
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
    return _succeeds(bench, bench.dispatcher.submit(action))


def _succeeds(bench: Bench, future: Future[None]) -> bool:
    """Samples are recorded meanwhile, unguarded."""
    bench.guards.armed = False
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
