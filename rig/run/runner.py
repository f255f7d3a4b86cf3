"""One test from its first sample to the safe state."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from analysis.errors import InputError
from analysis.loops.failure import Failure, FailureRule
from drivers.protocols import Mode
from rig.plan.dry_run import dry_run
from rig.plan.model import Plan
from rig.plan.steps import CycleStep, HoldStep, ModulusStep, PrestrainStep, RampStep, TensileStep
from rig.plan.wording import level_text
from rig.run import steps
from rig.run.context import Context
from rig.run.cycling import Cycling
from rig.run.halt import Condition, Halt
from rig.run.outcome import Outcome, with_unwritten
from rig.run.recorder import Recorder
from rig.run.requests import Requests
from rig.run.safe_state import SafeState, make_safe
from rig.run.start import Start, begin_afresh
from rig.run.station import Station
from rig.store.entries import Listener, Phase
from rig.store.owner import this_process
from rig.store.record import Record
from rig.store.writer import rule_columns

_SUDDEN = "No crack came first. If the specimen is whole, the force signal failed: mend it and use `rig resume`."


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
        "torque_per_stress": specimen.torque_per_stress or None,
        "station_name": station.name,
        "plan": plan.table,
        "material_constants": plan.material_table,
        "station": station.settings,
        "owner": this_process(),
        **rule_columns(plan.settings.failure.as_rule()),
    }
    recorder = Recorder.for_new_test(Path(database), columns, plan.settings.record.loops == "all")
    return Run(Context(plan, station, recorder, requests or Requests(), listeners)).to_the_end(begin_afresh)


def _second_opinion(context: Context, halt: Halt | None) -> Halt | None:
    """A load signal that dies looks like a break. The controller's own reading, if it has one, tells them apart."""
    bench = context.bench
    if halt and halt.kind == "separation":
        with suppress(Exception):
            force = bench.dispatcher.submit(bench.controller.feedback).result()[Mode.FORCE]
            if force - bench.command_zeros[Mode.FORCE] > 5 * bench.guards.tolerance(Mode.FORCE):
                message = f"The force signal has vanished, but the controller still reads {level_text(force, 'force')}."
                return Halt("feedback", message, Condition.SENSOR_LOST)
    return halt


def _goes_with_failure(halt: Halt) -> bool:
    """A failing specimen may well part, or run into a limit of the plan or of the console."""
    return halt.kind in ("separation", "limit") or halt.condition is Condition.UNPOWERED


class Run:
    """`status_if_refused` is what a test that ends before its first step is left as."""

    def __init__(self, context: Context, status_if_refused: str = "stopped") -> None:
        self._context, self._status_if_refused = context, status_if_refused
        self._begun = False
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
        safe = make_safe(context.bench, context.motions, halt)
        halt = _second_opinion(context, halt)
        context.bench.dispatcher.close()
        try:
            outcome = self._conclude(halt, safe)
        finally:
            unwritten = context.recorder.close()
        return with_unwritten(outcome, unwritten, context.recorder.trouble)

    def _run_steps(self, start: Start) -> None:
        context, plan = self._context, self._context.plan
        outlines, self._begun = dry_run(plan).steps, True
        for index in range(start.step, len(plan.steps)):
            step, resumed = plan.steps[index], index == start.step
            context.rest_while_held()
            if not resumed:
                context.mark(step=index, first=0, last=0, started=False)
            context.log("step", f"Step {index + 1}, {step.kind}: {outlines[index].description}.")
            self._cycling = None
            if not (isinstance(step, HoldStep) or (isinstance(step, CycleStep) and step.torsion)):
                context.unload_torsion()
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

    def _conclude(self, halt: Halt | None, safe: SafeState) -> Outcome:
        context, trouble = self._context, safe.trouble
        for work in context.after_safe:
            work()
        step, cycles = context.plan.steps[context.checkpoint.step], context.counts[Phase.LIFE]
        parted = self._begun and any(cause and cause.condition is Condition.BROKEN for cause in (halt, trouble))
        failure = self._failure(halt, parted) if self._begun else None
        life = failure.life if failure else None
        if not self._begun:
            status, reason = self._status_if_refused, str(halt)
        elif failure:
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
        done = self._begun and status != "stopped"
        if done:
            context.log(status, reason)
        if self._begun and safe.all_seen:
            context.mark(last=min(context.checkpoint.last, context.counts[Phase(context.checkpoint.phase)]))
        elif (self._begun or context.bench.inherited_block) and not safe.block_runs_on:
            context.mark(aborted=True)
        if failure and failure.rule.name == "separation" and not context.bench.guards.cracked:
            context.log("separation", _SUDDEN, "warning")
        context.log("safe", safe.description, "alarm" if safe.needs_a_person else "info")
        context.update(
            status=status, **{"reason": reason, "separated": parted} if self._begun or status != "failed" else {}
        )
        fault = not done or any(not _goes_with_failure(cause) for cause in causes)
        return Outcome(
            context.plan.specimen.id, status, cycles, life, reason, safe.description, fault or safe.needs_a_person
        )

    def _failure(self, halt: Halt | None, parted: bool) -> Failure | None:
        """A rule met for too few cycles to be sure stands if the specimen then parts or runs into a limit."""
        cycling, cycles = self._cycling, self._context.counts[Phase.LIFE]
        if halt and halt.condition is Condition.SENSOR_LOST:
            return None
        if cycling and cycling.failure:
            return cycling.failure
        if halt and cycling and cycling.watch and (parted or halt.kind == "limit") and cycling.watch.unconfirmed:
            return cycling.watch.unconfirmed
        in_tension = isinstance(self._context.plan.steps[self._context.checkpoint.step], TensileStep)
        if parted and cycles and not in_tension:
            return Failure(cycles, FailureRule("separation", self._context.plan.settings.failure.drop))
        return None
