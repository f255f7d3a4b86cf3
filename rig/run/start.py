"""From a frame at rest to a frame under control."""

from dataclasses import dataclass, field

from analysis.loops.both_axes import BothAxesWatch
from drivers.protocols import AXIAL, ConsoleTask, InstrumentError, Mode
from rig.plan.dry_run import dry_run
from rig.run.bench import REST_RATE
from rig.run.context import Context
from rig.run.halt import Halt
from rig.run.proof import prove, take_zeros
from rig.run.warm_up import warm_up


@dataclass
class Start:
    """Where the steps begin. A resumed test has prestrain cycles behind it, or a failure watch with its history."""

    step: int = 0
    prestrain_done: int = 0
    watch: BothAxesWatch | None = field(default=None, repr=False)


def make_ready(context: Context, always_ask: bool = False) -> None:
    """Close the interlock, have the operator switch on, and start the samples."""
    bench, station = context.bench, context.bench.station
    if station.clock:
        warm_up()
    if station.interlock:
        try:
            station.interlock.permit()
        except InstrumentError as error:
            raise Halt("digitizer", f"The interlock line cannot be closed: {error}") from None
    bench.sample_at(REST_RATE)
    if operator := station.operator:
        task = ConsoleTask("ready", "Reset any interlock, switch the actuator on, and stand clear of the frame.")
        if always_ask or station.interlock or not bench.capabilities.transfers_mode:
            bench.call(lambda: operator.perform(task))


def take_control(context: Context, step: int = 0, judge_modulus: bool = True) -> None:
    """The first movement, in position control where there is one."""
    bench = context.bench
    later = [mode for outline in dry_run(context.plan).steps[step:] for mode in outline.demands if mode in AXIAL]
    usable = bench.capabilities.ranges.keys() & bench.sensors.keys()
    mode = next(mode for mode in (Mode.POSITION, *later, *AXIAL) if mode in usable)
    context.motion.transfer(mode)
    prove(context.motion, context.plan, judge_modulus)


def begin_afresh(context: Context) -> Start:
    bench = context.bench
    context.log("start", f"Test of {context.plan.specimen.id} on station {bench.station.name}.")
    make_ready(context)
    if bench.call(bench.controller.status).moving:
        raise Halt("frame", "The frame is already moving. Stop it at the console first.")
    take_zeros(bench)
    context.update(zeros={mode.value: zero for mode, zero in bench.zeros.items()})
    take_control(context)
    context.log("proof", "A small movement has proven the sign and scale of each channel.")
    return Start()
