"""What a test has shown, once the frame is safe."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from analysis.loops.failure import Failure, FailureRule
from drivers.protocols import Mode
from rig.plan.steps import CycleStep, TensileStep
from rig.plan.wording import level_text
from rig.run.context import Context
from rig.run.cycling import Cycling
from rig.run.halt import Condition, Halt
from rig.run.outcome import Outcome
from rig.run.safe_state import SafeState
from rig.store.entries import Phase
from rig.store.writer import rule_columns

_SUDDEN = "No crack came first. If the specimen is whole, the force signal failed: mend it and use `rig resume`."
_TORN = "a limit reached with a growing crack"


@dataclass(frozen=True)
class _Verdict:
    status: str
    reason: str
    life: int | None = None
    rule: dict[str, Any] = field(default_factory=dict)


def second_opinion(context: Context, halt: Halt | None) -> Halt | None:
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


def conclude(context: Context, cycling: Cycling | None, halt: Halt | None, safe: SafeState) -> Outcome:
    """Record how a test ended whose steps had begun. `cycling` is its last step, if that was a cycle step."""
    for work in context.after_safe:
        work()
    causes = [cause for cause in (halt, safe.trouble) if cause]
    parted = any(cause.condition is Condition.BROKEN for cause in causes)
    verdict = _judge(context, cycling, halt, parted)
    _log_causes(context, causes)
    if verdict.status != "stopped":
        context.log(verdict.status, verdict.reason)
    if verdict.rule.get("rule_name") == "separation" and not context.bench.guards.cracked:
        context.log("separation", _SUDDEN, "warning")
    if safe.all_seen:
        context.mark(last=min(context.checkpoint.last, context.counts[Phase(context.checkpoint.phase)]))
    elif not safe.block_runs_on:
        context.mark(aborted=True)
    context.update(reason=verdict.reason, life=verdict.life, separated=parted, **verdict.rule)
    return _close(context, verdict, safe, fault=verdict.status == "stopped" or not all(map(_goes_with_failure, causes)))


def refuse(context: Context, status: str, halt: Halt, safe: SafeState) -> Outcome:
    """Record why a test did not begin, or was not resumed. It is left with `status`."""
    _log_causes(context, [cause for cause in (halt, safe.trouble) if cause])
    if context.bench.inherited_block and not safe.block_runs_on:
        context.mark(aborted=True)
    if status != "failed":
        context.update(reason=str(halt))
    return _close(context, _Verdict(status, str(halt)), safe, fault=True)


def _log_causes(context: Context, causes: list[Halt]) -> None:
    for cause in causes:
        context.log(cause.kind, str(cause), "warning" if cause.kind in ("stop", "separation") else "alarm")


def _close(context: Context, verdict: _Verdict, safe: SafeState, fault: bool) -> Outcome:
    context.log("safe", safe.description, "alarm" if safe.needs_a_person else "info")
    context.update(status=verdict.status)
    specimen, cycles, fault = context.plan.specimen.id, context.counts[Phase.LIFE], fault or safe.needs_a_person
    return Outcome(specimen, verdict.status, cycles, verdict.life, verdict.reason, safe.description, fault)


def _judge(context: Context, cycling: Cycling | None, halt: Halt | None, parted: bool) -> _Verdict:
    step, cycles = context.plan.steps[context.checkpoint.step], context.counts[Phase.LIFE]
    pulled = isinstance(step, TensileStep)
    if halt and halt.condition is Condition.SENSOR_LOST:
        return _Verdict("stopped", str(halt))
    at_limit = bool(halt and halt.kind == "limit")
    failure = cycling.failure if cycling else None
    # A rule met for too few cycles to be sure stands if the specimen then parts or runs into a limit.
    if not failure and halt and cycling and cycling.watch and (parted or at_limit):
        failure = cycling.watch.unconfirmed
    if not failure and parted and cycles and not pulled:
        failure = Failure(cycles, FailureRule("separation", context.plan.settings.failure.drop))
    if failure:
        reason = f"Failed at cycle {failure.life:,} by {failure.rule}."
        return _Verdict("failed", reason, failure.life, rule_columns(failure.rule))
    if at_limit and cycling and context.bench.guards.cracked:
        rule = {"failure_rule": _TORN, "rule_name": "limit", "rule_drop": None}
        return _Verdict("failed", f"Failed at cycle {cycles:,} by {_TORN}.", cycles, rule)
    if halt and not (parted and pulled):
        return _Verdict("stopped", str(halt))
    if isinstance(step, CycleStep) and step.runout:
        return _Verdict("runout", f"Ran out at {cycles:,} cycles.")
    return _Verdict("completed", "All steps are done.")
