"""One test from its first sample to the safe state."""

from collections.abc import Callable, Sequence
from pathlib import Path

from analysis.errors import InputError
from rig.plan.dry_run import dry_run
from rig.plan.model import Plan
from rig.plan.steps import CycleStep, HoldStep, ModulusStep, PrestrainStep, RampStep, TensileStep
from rig.run import steps
from rig.run.context import Context
from rig.run.cycling import Cycling
from rig.run.halt import Halt
from rig.run.outcome import Outcome, with_unwritten
from rig.run.recorder import Recorder
from rig.run.requests import Requests
from rig.run.safe_state import make_safe
from rig.run.start import Start, begin_afresh
from rig.run.station import Station
from rig.run.verdict import conclude, refuse, second_opinion
from rig.store.entries import Listener
from rig.store.owner import this_process
from rig.store.record import Record
from rig.store.writer import rule_columns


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
        halt = second_opinion(context, halt)
        context.bench.dispatcher.close()
        try:
            if halt and not self._begun:
                outcome = refuse(context, self._status_if_refused, halt, safe)
            else:
                outcome = conclude(context, self._cycling, halt, safe)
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
