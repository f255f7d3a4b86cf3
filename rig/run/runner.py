"""One test from its first sample to the safe state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from analysis.errors import InputError
from analysis.loops.failure import Failure, FailureRule, FailureWatch
from drivers.protocols import ConsoleTask, Mode
from rig.plan.dry_run import dry_run
from rig.plan.model import Plan
from rig.plan.steps import CycleStep, HoldStep, ModulusStep, PrestrainStep, RampStep, TensileStep
from rig.run import steps
from rig.run.bench import REST_RATE
from rig.run.context import Context
from rig.run.cycling import Cycling
from rig.run.halt import Condition, Halt
from rig.run.outcome import Outcome, with_unwritten
from rig.run.proof import prove, take_zeros
from rig.run.recorder import Recorder
from rig.run.requests import Requests
from rig.run.safe_state import make_safe
from rig.run.station import Station
from rig.run.warm_up import warm_up
from rig.store.entries import Listener, Phase
from rig.store.owner import this_process
from rig.store.record import Record
from rig.store.writer import rule_columns


@dataclass
class Start:
    """Where the steps begin. A resumed test has prestrain cycles behind it, or a failure watch with its history."""

    step: int = 0
    prestrain_done: int = 0
    watch: FailureWatch | None = field(default=None, repr=False)


def require_new(plans: Sequence[Plan], database: str | Path) -> None:
    """Raises InputError if the database holds one of these specimens already."""
    if not (Path(database).is_file() and Path(database).stat().st_size):
        return
    with Record(database) as record:
        taken = set(record.specimens())
    for plan in plans:
        if plan.specimen.id in taken:
            raise InputError(
                f"{plan.source}: specimen, id: '{plan.specimen.id}' is already in {database}; "
                "choose another id, or use `rig resume` to carry on that test"
            )


def run_test(
    plan: Plan,
    station: Station,
    database: str | Path,
    requests: Requests | None = None,
    listeners: Sequence[Listener] = (),
) -> Outcome:
    """Run a plan and record it. InputError means that nothing moved; every other end is in the outcome.

    Listeners are called between blocks of samples, so they must return at once.
    """
    station.require_capable(plan)
    require_new([plan], database)
    specimen = plan.specimen
    columns = {
        "specimen": specimen.id,
        "material": plan.material.name,
        "status": "running",
        "prestrained": False,
        "simulated": station.simulated,
        "area": specimen.area,
        "gauge_length": specimen.gauge_length,
        "station_name": station.name,
        "plan": plan.table,
        "material_constants": plan.material_table,
        "station": station.settings,
        "owner": this_process(),
        **rule_columns(plan.settings.failure.as_rule()),
    }
    recorder = Recorder.for_new_test(Path(database), columns, plan.settings.record.loops == "all")
    return Run(Context(plan, station, recorder, requests or Requests(), listeners)).to_the_end(begin_afresh)


def make_ready(context: Context) -> None:
    """Close the interlock, have the operator switch on, and start the samples."""
    bench, station = context.bench, context.bench.station
    if station.clock:
        warm_up()
    if station.interlock:
        station.interlock.permit()
    bench.sample_at(REST_RATE)
    if operator := station.operator:
        task = ConsoleTask("ready", "Reset any interlock, switch the actuator on, and stand clear of the frame.")
        if station.interlock or not bench.capabilities.transfers_mode:
            bench.call(lambda: operator.perform(task))


def take_control(context: Context, step: int = 0) -> float | None:
    """The first movement, in position control where there is one. Returns the modulus that it showed."""
    bench = context.bench
    modes = [Mode.POSITION, *(outline.mode for outline in dry_run(context.plan).steps[step:]), Mode.FORCE]
    mode = next(mode for mode in modes if mode and mode in bench.capabilities.ranges and mode in bench.sensors)
    context.motion.transfer(mode)
    return prove(context.motion, context.plan)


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


class Run:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._cycling: Cycling | None = None

    def to_the_end(self, begin: Callable[[Context], Start]) -> Outcome:
        """However the steps end, the frame is made safe first and the record closed after."""
        context, halt = self._context, None
        try:
            self._run_steps(begin(context))
        except Halt as error:
            halt = error
        except KeyboardInterrupt:
            halt = Halt("stop", "Stopped by Ctrl-C.")
        except BaseException as error:
            halt = Halt("error", f"An unexpected error: {error!r}")
        safe = make_safe(context.motion, halt.condition if halt else Condition.INTACT)
        context.bench.dispatcher.close()
        try:
            outcome = self._conclude(halt, safe.trouble, safe.description)
        finally:
            unwritten = context.recorder.close()
        return with_unwritten(outcome, unwritten, context.recorder.trouble)

    def _run_steps(self, start: Start) -> None:
        context, plan = self._context, self._context.plan
        outlines = dry_run(plan).steps
        for index in range(start.step, len(plan.steps)):
            step, resumed = plan.steps[index], index == start.step
            context.rest_while_held()
            if not resumed:
                context.mark(step=index, first=0, last=0, started=False)
            context.log("step", f"Step {index + 1}, {step.kind}: {outlines[index].description}.")
            self._cycling = None
            match step:
                case ModulusStep():
                    steps.check_modulus(context, step)
                case PrestrainStep() if not plan.skips(index):
                    steps.prestrain(context, step, start.prestrain_done if resumed else 0)
                case RampStep():
                    steps.ramp(context, step)
                case HoldStep():
                    steps.hold(context, step)
                case TensileStep():
                    steps.pull(context, step)
                case CycleStep():
                    self._cycling = Cycling(context, step, index + 1, start.watch if resumed else None)
                    self._cycling.run()
                    if self._cycling.failure:
                        return

    def _conclude(self, halt: Halt | None, trouble: Halt | None, safe_state: str) -> Outcome:
        context = self._context
        for work in context.after_safe:
            work()
        step, cycles = context.plan.steps[context.checkpoint.step], context.counts[Phase.LIFE]
        parted = any(cause and cause.condition is Condition.BROKEN for cause in (halt, trouble))
        failure = self._failure(halt, parted)
        life = failure.life if failure else None
        if failure:
            status, reason = "failed", f"Failed at cycle {failure.life:,} by {failure.rule}."
            context.update(life=failure.life, **rule_columns(failure.rule))
        elif halt and halt.kind == "limit" and self._cycling and context.bench.guards.cracked:
            life, rule = cycles, "a limit reached with a growing crack"
            status, reason = "failed", f"Failed at cycle {life:,} by {rule}."
            context.update(life=life, failure_rule=rule, rule_name="limit", rule_drop=None)
        elif halt and not (parted and isinstance(step, TensileStep)):
            status, reason = "stopped", str(halt)
        elif isinstance(step, CycleStep) and step.runout:
            status, reason = "runout", f"Ran out at {cycles:,} cycles."
        else:
            status, reason = "completed", "All steps are done."
        causes = [cause for cause in (halt, trouble) if cause]
        for cause in causes:
            context.log(cause.kind, str(cause), "warning" if cause.kind in ("stop", "separation") else "alarm")
        if status != "stopped":
            context.log(status, reason)
        context.log("safe", safe_state)
        context.update(status=status, reason=reason, separated=parted)
        fault = status == "stopped" or any(cause.kind not in ("separation", "limit") for cause in causes)
        return Outcome(context.plan.specimen.id, status, cycles, life, reason, safe_state, fault)

    def _failure(self, halt: Halt | None, parted: bool) -> Failure | None:
        """A rule met for too few cycles to be sure stands if the specimen then parts or runs into a limit."""
        cycling, cycles = self._cycling, self._context.counts[Phase.LIFE]
        if cycling and cycling.failure:
            return cycling.failure
        if halt and cycling and cycling.watch and (parted or halt.kind == "limit") and cycling.watch.unconfirmed:
            return cycling.watch.unconfirmed
        in_tension = isinstance(self._context.plan.steps[self._context.checkpoint.step], TensileStep)
        if parted and cycles and not in_tension:
            return Failure(cycles, FailureRule("separation", self._context.plan.settings.failure.drop))
        return None
