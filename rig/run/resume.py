"""Carries on a test after a crash, a power cut or a stop."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.loops.both_axes import BothAxesWatch
from analysis.loops.cycles import Cycles
from drivers.protocols import Mode
from rig.plan.dry_run import PREPARATION_FREQUENCY
from rig.plan.loading import plan_from_tables
from rig.plan.model import Plan
from rig.plan.steps import HoldStep, PrestrainStep, RampStep, TensileStep
from rig.run.context import Checkpoint, Context
from rig.run.halt import Condition, Halt
from rig.run.outcome import Outcome
from rig.run.proof import NoLoad, prove, take_zeros
from rig.run.recorder import Recorder
from rig.run.requests import Requests
from rig.run.runner import Run
from rig.run.start import Start, begin_afresh, make_ready, take_control
from rig.run.station import Station
from rig.store.database import connect
from rig.store.entries import Listener, Phase, Stage
from rig.store.owner import this_process
from rig.store.reassess import watch_for
from rig.store.record import Record

_ZERO_TOLERANCE = 0.0003  # strain
_STIFFNESS_TOLERANCE = 0.15


@dataclass(frozen=True)
class Interrupted:
    """What the record knows of a test that can be resumed. `latest` are its last few cycles of each phase."""

    plan: Plan
    test: dict[str, Any]
    checkpoint: Checkpoint
    stages: list[Stage]
    latest: dict[Phase, Cycles]
    watch: BothAxesWatch | None


def find_interrupted(specimen: str, database: str | Path) -> Interrupted:
    """Raises InputError unless the test can be resumed."""
    with Record(database) as record:
        test, place = record.test(specimen), f"{database}: '{specimen}'"
        # A sudden separation may have been a dead signal, and the checks will refuse a specimen that is broken.
        doubtful = test["status"] == "failed" and test["rule_name"] == "separation" and not test["crack_onset"]
        if not test["plan"] or not (doubtful or test["status"] in ("interrupted", "stopped")):
            state = test["status"] if test["plan"] else "imported"
            raise InputError(f"{place} is {state}; only an interrupted or stopped test can be resumed")
        plan = plan_from_tables(test["plan"], test["material_constants"], place)
        checkpoint, stages = Checkpoint(**test["checkpoint"] or {}), record.stages(specimen)
        if isinstance(plan.steps[checkpoint.step], TensileStep):
            raise InputError(f"{place} was in its tensile test, which cannot be resumed; test a new specimen")
        latest = {phase: record.cycles(specimen, phase=phase)[-5:] for phase in (Phase.MODULUS, Phase.PRESTRAIN)}
        latest[Phase.LIFE], watch = Cycles.of([]), None
        if stages:
            watch = watch_for(stages[-1], plan.settings.failure.as_rule())
            for cycles in record.cycle_blocks(specimen, stages[-1].first_cycle):
                watch.feed(cycles)
                latest[Phase.LIFE] = Cycles.join([latest[Phase.LIFE], cycles])[-5:]
    return Interrupted(plan, test, checkpoint, stages, latest, watch)


def resume_test(
    specimen: str,
    station: Station,
    database: str | Path,
    requests: Requests | None = None,
    listeners: Sequence[Listener] = (),
) -> Outcome:
    """Like `run_test`. If the checks refuse the specimen, the test keeps its status and the outcome says why."""
    past = find_interrupted(specimen, database)
    if station.name != past.test["station_name"] or station.simulated != past.test["simulated"] or not station.clock:
        raise InputError(
            f"{database}: '{specimen}' ran on station '{past.test['station_name']}', whose zeros it keeps; resume it "
            "there. A specimen of the in-process simulator ends with its process"
        )
    station.require_capable(past.plan)
    path, all_loops = Path(database), past.plan.settings.record.loops == "all"
    recorder = Recorder(path, connect(path, write=True), past.test["id"], all_loops)
    context = Context(past.plan, station, recorder, requests or Requests(), listeners)
    context.checkpoint, context.stages, context.modulus = past.checkpoint, past.stages, past.test["modulus"]
    context.counts |= {phase: int(cycles.cycle[-1]) for phase, cycles in past.latest.items() if len(cycles)}
    context.counts[Phase.LIFE] = past.test["cycles"]
    away = (datetime.now(UTC) - datetime.fromisoformat(past.test["updated"])).total_seconds()
    recorded_until = max((float(cycles.time[-1]) for cycles in past.latest.values() if len(cycles)), default=0.0)
    context.bench.time = recorded_until + max(away, 0) * station.clock.time_scale
    context.update(status="running", owner=this_process())
    context.log("resume", f"Resuming, after {away:,.0f} s.", "warning")
    untouched = not past.test["zeros"] or not (past.checkpoint.step or past.checkpoint.last)
    begin = begin_afresh if untouched else _Resumption(context, past).begin
    return Run(context, status_if_refused=past.test["status"]).to_the_end(begin)


class _Resumption:
    def __init__(self, context: Context, past: Interrupted) -> None:
        self._context, self._past = context, past
        self._recorded = context.counts[Phase.LIFE]
        self._doubt = 0

    def begin(self, context: Context) -> Start:
        bench, past = context.bench, self._past
        bench.inherited_block = True
        make_ready(context, always_ask=True)
        self._wait_for_the_block()
        bench.inherited_block = False
        self._account_for_the_block()
        take_zeros(bench, past.test["zeros"])
        try:
            levels = bench.levels(0.2)
            self._check_stiffness()
        except Halt as halt:
            if isinstance(halt, NoLoad):
                most = context.counts[Phase.LIFE] + self._doubt
                message = (
                    f"The specimen carries no load: it broke meanwhile, between cycles {self._recorded:,} and {most:,}."
                )
                raise Halt("refused", message, Condition.BROKEN) from None
            if halt.kind == "limit" and bench.mode is None:
                raise Halt("refused", f"{halt} The specimen broke meanwhile, or a sensor was moved.") from None
            raise
        self._check_zeros(levels)
        context.log("resume", "The zeros and the stiffness are as they were.")
        context.update(life=None, reason=None, separated=False)
        return self._start()

    def _wait_for_the_block(self) -> None:
        """The frame may still be running the last block that it was given."""
        bench, stages = self._context.bench, self._past.stages
        frequency = stages[-1].frequency if stages and self._past.checkpoint.phase == Phase.LIFE else None
        period = 1 / (frequency or min(PREPARATION_FREQUENCY, bench.station.digitizer.highest_frequency()))
        bench.sample_at(100 / period)
        deadline = bench.time + bench.station.block_seconds + 4 * period + 5 + bench.slack
        while not bench.at_rest and bench.status_time < deadline:
            bench.watch(0)
        if not (bench.at_rest and bench.wait_for_rest(period, bench.watch)):
            raise Halt("refused", "The counter did not stop the last block, so the count of cycles is unknown.")

    def _account_for_the_block(self) -> None:
        """Cycles that ran unrecorded leave a gap in the numbers. The log says if it is unknown whether they ran."""
        context, order = self._context, self._past.checkpoint
        phase = Phase(order.phase)
        recorded = max(context.counts[phase], order.first - 1)
        done, size = recorded, order.last - order.first + 1
        if recorded < order.last:
            counter = context.bench.call(context.bench.controller.cycles_done)
            started = order.started or recorded >= order.first
            if counter is None:
                done, self._doubt = order.last if started and not order.aborted else recorded, order.last - recorded
            elif started and counter and order.first - 1 + counter >= recorded:
                done = order.first - 1 + counter
            elif started or counter == size:
                self._doubt = order.last - recorded  # the counter was reset, or may be the previous block's
            name = "cycles" if phase is Phase.LIFE else f"{phase.name.lower()} cycles"
            message = f"{done - recorded:,} {name} after {recorded:,} ran unrecorded, and are counted."
            if self._doubt:
                message += f" The count is uncertain: from 0 to {self._doubt:,} may have run."
            context.log("unrecorded", message, "warning")
        context.counts[phase] = done
        if phase is Phase.LIFE:
            context.update(cycles=done, uncertain_cycles=self._past.test["uncertain_cycles"] + self._doubt)
            self._doubt -= min(self._doubt, done - recorded)
        context.mark(
            first=done + 1 if order.last else 0,
            last=done if order.last else 0,
            started=False,
            aborted=False,
            durably=True,
        )

    def _check_stiffness(self) -> None:
        """A broken specimen is as stiff as a whole one while its faces press together, so it is unloaded and pulled."""
        context, motion = self._context, self._context.motion
        take_control(context, context.checkpoint.step, judge_modulus=False)
        if self._past.stages and (twisted := self._past.stages[-1].torsion_control):
            context.engage(Mode(twisted))
            context.unload_torsion()
        motion.unload()
        modulus = prove(motion, context.plan, judge_modulus=False)
        latest = self._past.latest[Phase.LIFE].modulus_tension
        usable = len(latest) and np.isfinite(latest).all() and not self._past.stages[-1].torsion_control
        before = float(np.median(latest)) if usable else context.modulus
        if modulus and before and modulus < before / 5:  # no more than the faces letting go
            raise NoLoad("proof", "The specimen takes no load.")
        if modulus and before and abs(modulus / before - 1) > _STIFFNESS_TOLERANCE:
            cause = "a crack has grown" if modulus < before else "the extensometer or a scale has changed"
            raise Halt("refused", f"The modulus is {modulus:,.0f} MPa and was {before:,.0f} MPa: {cause} meanwhile.")

    def _check_zeros(self, levels: dict[Mode, float]) -> None:
        """Loaded or not, the inelastic strain must be one that the last loop had. A shifted zero moves it."""
        context, latest = self._context, self._past.latest[Phase.LIFE]
        in_its_step = bool(self._past.stages) and self._past.stages[-1].step == context.checkpoint.step + 1
        if not (in_its_step and len(latest) and context.modulus and Mode.STRAIN in levels):
            return
        modulus = context.modulus
        inelastic = levels[Mode.STRAIN] - levels[Mode.FORCE] * 1000 / context.plan.specimen.area / modulus
        tips = np.concatenate(
            [latest.strain_max - latest.stress_max / modulus, latest.strain_min - latest.stress_min / modulus]
        )
        if self._past.stages[-1].torsion_control:  # then stress and strain do not peak together
            tips = np.concatenate(
                [latest.strain_max - latest.stress_min / modulus, latest.strain_min - latest.stress_max / modulus]
            )
        # The mean stress relaxes on through cycles that ran unrecorded: by this much at most.
        relaxed = 1 - (self._recorded / max(context.counts[Phase.LIFE] + self._doubt, 1)) ** 0.5
        tolerance = _ZERO_TOLERANCE + relaxed * abs(float(latest.mean_stress[-1])) / modulus
        if (shift := max(tips.min() - inelastic, inelastic - tips.max())) > tolerance:
            raise Halt(
                "refused",
                f"Force and strain disagree with the last recorded loop by {100 * shift:.3f} % of strain. A zero has "
                "shifted, or the extensometer was moved: set them back at the console.",
            )

    def _start(self) -> Start:
        context, plan = self._context, self._context.plan
        index = context.checkpoint.step
        # The checks have unloaded the specimen, so a hold needs its ramp again.
        while (
            index and isinstance(plan.steps[index], HoldStep) and isinstance(plan.steps[index - 1], RampStep | HoldStep)
        ):
            index -= 1
        earlier = [
            step for i, step in enumerate(plan.steps[:index]) if isinstance(step, PrestrainStep) and not plan.skips(i)
        ]
        done = context.counts[Phase.PRESTRAIN] - sum(len(step.loops()) for step in earlier)
        return Start(index, max(done, 0), self._past.watch)
