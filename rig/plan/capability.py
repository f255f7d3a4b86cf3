"""Refuses a plan that needs more than a station has."""

from collections.abc import Mapping

from analysis.errors import InputError
from drivers.protocols import TORSION, Capabilities, Mode
from rig.plan.dry_run import StepOutline, dry_run
from rig.plan.model import Plan
from rig.plan.steps import CycleStep, ModulusStep, Step
from rig.plan.wording import level_text, span_text


def require_capable(plan: Plan, controller: Capabilities, sensors: Mapping[str, float], resolves: float) -> None:
    """`sensors` are the digitizer's full scales, and `resolves` is its highest frequency."""
    for number, (step, outline) in enumerate(zip(plan.steps, dry_run(plan).steps, strict=True), 1):
        if problem := _lacks_control(step, outline, controller) or _lacks_speed(step, outline, controller, resolves):
            raise InputError(f"{plan.source}: step {number} ({step.kind}): {problem}")
        if isinstance(step, ModulusStep) and Mode.STRAIN not in sensors:
            raise InputError(f"{plan.source}: step {number}: the station has no strain channel; remove this step")
    for mode, limits in plan.limits.items():
        if mode not in sensors:
            raise InputError(f"{plan.source}: limits, {mode}: the station has no such channel; wire it or remove this")
        if max(map(abs, limits)) >= sensors[mode]:
            raise InputError(
                f"{plan.source}: limits, {mode}: the sensor reads only to {level_text(sensors[mode], mode)}, "
                "so it would never show this limit; set the limit inside that"
            )


def _lacks_control(step: Step, outline: StepOutline, controller: Capabilities) -> str | None:
    switched = {Mode.FORCE: (0.0, 0.0)} if isinstance(step, CycleStep) and step.switch_to_force else {}
    for mode, (low, high) in {**switched, **outline.demands}.items():
        if mode in TORSION and not controller.ranges.keys() & TORSION:
            return "the controller has no second axis; torsion needs external-command, with spans for its channels"
        if (reach := controller.ranges.get(mode)) is None:
            return f"the station cannot control {mode}; give that channel's span, or change the mode"
        if mode is not Mode.POSITION and (low < reach[0] or high > reach[1]):
            return f"the controller can command only {span_text(reach, mode)}; ask for less"
    if isinstance(step, CycleStep) and step.shape not in controller.shapes:
        return f"the controller has no {step.shape} waveform; choose another"
    return None


def _lacks_speed(step: Step, outline: StepOutline, controller: Capabilities, resolves: float) -> str | None:
    switch = step.switch_to_force if isinstance(step, CycleStep) else None
    frequency = max(outline.frequency or 0, switch.frequency if switch else 0)
    if frequency <= (highest := min(controller.highest_frequency, resolves)):
        return None
    who = "digitizer resolves" if highest == resolves else "controller runs"
    return f"the {who} {highest:g} Hz at most, not {frequency:g} Hz; lower the frequency"
