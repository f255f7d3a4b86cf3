"""Brings the frame to the safe state that suits the specimen's condition and the controller."""

from contextlib import suppress
from dataclasses import dataclass

from drivers.protocols import InstrumentError, Mode
from rig.plan.wording import level_text
from rig.run.halt import Condition, Halt
from rig.run.motion import Motion

_USE_THE_CONSOLE = "Stop the frame at its console."


@dataclass(frozen=True)
class SafeState:
    """`trouble` is what kept the frame from the state that was meant."""

    description: str
    trouble: Halt | None = None


def make_safe(motion: Motion, condition: Condition) -> SafeState:
    """Never raises. The operator's requests are no longer heard."""
    bench = motion.bench
    bench.chores = None
    bench.dispatcher.interrupt()
    if bench.mode is None:
        return SafeState("Nothing was moved.")
    trouble = None
    if condition is Condition.INTACT:
        try:
            return SafeState(_unload(motion))
        except Halt as halt:
            trouble = halt
        except Exception as error:
            trouble = Halt("error", f"Unloading failed: {error!r}")
        condition = Condition.SENSOR_LOST if trouble.condition is Condition.INTACT else trouble.condition
        bench.dispatcher.interrupt()
    return SafeState(_freeze(motion, condition), trouble)


def _unload(motion: Motion) -> str:
    bench = motion.bench
    stop = bench.dispatcher.submit(bench.controller.stop)
    # Until the stop takes hold the frame may overshoot, so only a break is heeded.
    limits, bench.guards.limits = bench.guards.limits, {}
    bench.guards.expect(None)
    try:
        bench.call(stop.result)
        if bench.blind:
            bench.sample_at(bench.rate, again=True)
        bench.catch_up()
    except Halt as halt:
        if halt.kind != "digitizer":
            raise
        bench.call(stop.result)
    finally:
        bench.guards.limits, bench.sink = limits, None
    if not bench.blind:
        bench.guards.widen(bench.latest)

    if bench.capabilities.transfers_mode:
        motion.transfer(Mode.FORCE, bench.levels()[Mode.FORCE] if bench.blind else bench.latest[Mode.FORCE])
        return f"Unloaded to {level_text(round(motion.unload(), 3), 'force')} and holding in force control."
    if bench.blind:
        raise Halt("digitizer", "With no samples the specimen cannot be unloaded.", Condition.SENSOR_LOST)
    motion.level = bench.levels()[motion.mode]
    return (
        f"Unloaded to {level_text(round(motion.unload(), 3), 'force')} and holding in {motion.mode} control. Stop the "
        "external command at the console before you touch the specimen or the extensometer."
    )


def _freeze(motion: Motion, condition: Condition) -> str:
    """With a broken specimen, a lost sensor or a lost link, nothing can be ramped."""
    bench = motion.bench
    bench.sink = None
    # An actuator that is off cannot move, and one in position control needs no specimen.
    harmless = condition is Condition.UNPOWERED or (condition is Condition.BROKEN and bench.mode is Mode.POSITION)
    by_line = condition is Condition.LINK_LOST or not (bench.capabilities.transfers_mode or harmless)
    opened = by_line and _open_interlock(motion)
    stopped = _attempt(motion, "stop")
    if opened:
        return "The interlock line is open."
    if condition is Condition.LINK_LOST and not stopped:
        return f"The frame cycles until its block ends, then rests at the mean. {_USE_THE_CONSOLE}"
    if bench.capabilities.transfers_mode:
        if _attempt(motion, "hold position"):
            return "Holding in position control." if condition is not Condition.UNPOWERED else "The frame is stopped."
        if _attempt(motion, "actuator off"):
            return "The actuator is off."
    elif harmless and stopped:
        return "The command is stopped."
    if _open_interlock(motion):
        return "The interlock line is open."
    return f"{'The command is stopped, but the' if stopped else 'The'} frame could not be made safe. {_USE_THE_CONSOLE}"


def _attempt(motion: Motion, action: str) -> bool:
    """Waits with no guard: nothing that one could find would change what is done."""
    bench, controller = motion.bench, motion.bench.controller
    level = bench.latest.get(Mode.POSITION, 0) + bench.zeros.get(Mode.POSITION, 0)
    calls = {
        "stop": controller.stop,
        "hold position": lambda: controller.transfer(Mode.POSITION, level, (level, level)),
        "actuator off": controller.actuator_off,
    }
    with suppress(Exception):
        bench.dispatcher.submit(calls[action]).result()
        return True
    return False


def _open_interlock(motion: Motion) -> bool:
    if interlock := motion.bench.station.interlock:
        with suppress(InstrumentError):
            interlock.trip()
            return True
    return False
