"""Walks through a plan with no hardware: what each step demands, what that should cause, and how long it takes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from analysis.errors import InputError
from drivers.protocols import Capabilities, Mode, Shape
from rig.plan.model import Plan
from rig.plan.steps import CycleStep, HoldStep, ModulusStep, PrestrainStep, RampStep, Step, TensileStep
from rig.plan.wording import level_text, span_text

PREPARATION_FREQUENCY = 0.25  # Hz, for modulus and prestrain cycles, unless the digitizer needs them slower
_LEAST_AMPLITUDE = 0.001  # of the span of the limits
Span = tuple[float, float]


@dataclass(frozen=True)
class StepOutline:
    """`demand` is in the unit of `mode`. `seconds` is the longest that the step can take; None if it has no end."""

    kind: str
    description: str
    seconds: float | None
    mode: Mode | None = None
    demand: Span = (0.0, 0.0)
    frequency: float | None = None
    shape: Shape = "sine"
    expected: Mapping[Mode, Span] = field(default_factory=dict)
    expected_life: float | None = None


@dataclass(frozen=True)
class DryRun:
    """`extremes` hold demands and estimates alike. `expected_seconds` allows for failure at the published life."""

    specimen: str
    steps: tuple[StepOutline, ...]
    extremes: Mapping[Mode, Span]
    longest_seconds: float | None
    expected_seconds: float | None
    warnings: tuple[str, ...]


def dry_run(plan: Plan) -> DryRun:
    """Raises InputError for a demand beyond the limits. An estimate beyond them is a warning."""
    outlines: list[StepOutline] = []
    warnings = []
    extremes: dict[Mode, Span] = {}
    rest: dict[Mode, float] = {}
    for index, step in enumerate(plan.steps):
        place = f"step {index + 1} ({step.kind})"
        if plan.skips(index):
            outlines.append(StepOutline(step.kind, "left out: the test's own amplitude is greater", 0))
            continue
        outline = _outline(plan, step, rest)
        if problem := _problem(plan, step, outline, last=index == len(plan.steps) - 1):
            raise InputError(f"{plan.source}: {place}: {problem}")
        outlines.append(outline := _with_estimates(plan, step, outline))
        for mode, (low, high) in outline.expected.items():
            extremes[mode] = min(extremes.get(mode, (0, 0))[0], low), max(extremes.get(mode, (0, 0))[1], high)
            if (limits := plan.limits.get(mode)) and not (limits[0] <= low and high <= limits[1]):
                warnings.append(
                    f"{place} should reach {span_text((low, high), mode)}, beyond the {mode} limits of "
                    f"{span_text(limits, mode)}, which would stop the test."
                )
    longest = sum(math.inf if outline.seconds is None else outline.seconds for outline in outlines)
    expected = sum(map(_expected_seconds, outlines))
    return DryRun(plan.specimen.id, tuple(outlines), extremes, _finite(longest), _finite(expected), tuple(warnings))


def require_capable(plan: Plan, controller: Capabilities, sensors: Mapping[str, float], resolves: float) -> None:
    """Refuse a plan that needs more than a station has. `resolves` is the digitizer's highest frequency."""
    for mode, limits in plan.limits.items():
        if mode not in sensors:
            raise InputError(f"{plan.source}: limits, {mode}: the station has no such channel; wire it or remove this")
        if max(map(abs, limits)) >= sensors[mode]:
            raise InputError(
                f"{plan.source}: limits, {mode}: the sensor reads only to {level_text(sensors[mode], mode)}, "
                "so it would never show this limit; set the limit inside that"
            )
    for number, (step, outline) in enumerate(zip(plan.steps, dry_run(plan).steps, strict=True), 1):
        place = f"{plan.source}: step {number} ({step.kind})"
        switch = step.switch_to_force if isinstance(step, CycleStep) else None
        if outline.mode is None:
            continue
        for mode in (outline.mode, Mode.FORCE if switch else outline.mode):
            if mode not in controller.ranges:
                raise InputError(f"{place}: the station cannot control {mode}; give that channel's span or change mode")
        if isinstance(step, ModulusStep) and Mode.STRAIN not in sensors:
            raise InputError(f"{place}: the station has no strain channel; wire one or remove this step")
        reach = controller.ranges[outline.mode]
        if outline.mode is not Mode.POSITION and (outline.demand[0] < reach[0] or outline.demand[1] > reach[1]):
            raise InputError(f"{place}: the controller can command only {span_text(reach, outline.mode)}; ask for less")
        frequency = max(outline.frequency or 0, switch.frequency if switch else 0)
        if frequency > (highest := min(controller.highest_frequency, resolves)):
            who = "digitizer resolves" if highest == resolves else "controller runs"
            raise InputError(f"{place}: the {who} {highest:g} Hz at most, not {frequency:g} Hz; lower the frequency")
        if outline.shape not in controller.shapes:
            raise InputError(f"{place}: the controller has no {outline.shape} waveform; choose another")


def _finite(seconds: float) -> float | None:
    return seconds if math.isfinite(seconds) else None


def _expected_seconds(outline: StepOutline) -> float:
    to_failure = outline.expected_life / outline.frequency if outline.expected_life and outline.frequency else math.inf
    return min(to_failure, math.inf if outline.seconds is None else outline.seconds)


def _outline(plan: Plan, step: Step, rest: dict[Mode, float]) -> StepOutline:
    """`rest` holds the level at which each mode was left, and is brought up to date."""
    match step:
        case HoldStep():
            return StepOutline(step.kind, f"for {step.duration:g} s", step.duration)
        case ModulusStep():
            force = step.stress * plan.specimen.area / 1000
            seconds = step.cycles / (step.frequency or PREPARATION_FREQUENCY)
            text = f"{step.cycles} cycles at ±{level_text(step.stress, 'stress')}"
            rest.clear()
            return StepOutline(step.kind, text, seconds, Mode.FORCE, (-force, force), step.frequency)
        case PrestrainStep():
            seconds = len(step.loops()) / (step.frequency or PREPARATION_FREQUENCY)
            text = f"{step.cycles} cycles at ±{level_text(step.amplitude, 'strain')}, {step.shrinking_cycles} shrinking"
            rest.clear()
            return StepOutline(step.kind, text, seconds, Mode.STRAIN, (-step.amplitude, step.amplitude), step.frequency)
        case RampStep():
            mode, factor = plan.to_mode(step.control)
            seconds, rest[mode] = step.seconds(rest.get(mode, 0) / factor), step.to * factor
            text = f"{step.control} to {level_text(step.to, step.control)}"
            return StepOutline(step.kind, text, seconds, mode, (rest[mode], rest[mode]))
        case TensileStep():
            end = plan.tensile_end(step)
            text = f"at {step.rate:g} 1/s to {level_text(end, 'strain')} or separation"
            return StepOutline(step.kind, text, end / step.rate, Mode.STRAIN, (0, end))
        case CycleStep():
            mode, factor = plan.to_mode(step.control)
            rest[mode], count = step.mean_level * factor, step.cycles or step.runout
            demand = rest[mode] - step.amplitude * factor, rest[mode] + step.amplitude * factor
            until = f"{count:,} cycles" if step.cycles else "to failure" + (f" or {count:,} cycles" if count else "")
            text = (
                f"{step.control} {level_text(step.mean_level, step.control)} ± "
                f"{level_text(step.amplitude, step.control)}, {step.shape} at {step.hertz:.4g} Hz, {until}"
            )
            if step.switch_to_force:
                text += f"; force control at {step.switch_to_force.frequency:g} Hz once elastic"
            seconds_or_none = count / step.hertz if count else None
            return StepOutline(step.kind, text, seconds_or_none, mode, demand, step.hertz, step.shape)


def _problem(plan: Plan, step: Step, outline: StepOutline, last: bool) -> str | None:
    if (mode := outline.mode) is None:
        return None
    if (limits := plan.limits.get(mode)) is None:
        return f"controls {mode}, which has no limits; add '{mode}' under [limits]"
    low, high = outline.demand
    if low <= limits[0] or high >= limits[1]:
        return (
            f"demands {level_text(low if low <= limits[0] else high, mode)}, at or beyond the {mode} limits of "
            f"{span_text(limits, mode)}; ask for less or widen [limits]"
        )
    if not isinstance(step, RampStep) and (high - low) / 2 < _LEAST_AMPLITUDE * (limits[1] - limits[0]):
        return (
            f"demands only {span_text(outline.demand, mode)}, which noise would hide; check the unit or narrow [limits]"
        )
    if isinstance(step, ModulusStep):
        if plan.modulus is None:
            return (
                f"has no modulus to expect of '{plan.material.name}'; name a shipped material or a material file, "
                'or add one like modulus = "70 GPa" under [specimen]'
            )
        if (strength := plan.material.tensile.yield_strength) and step.stress > 0.8 * strength:
            return f"{step.stress:g} MPa may yield the specimen; stay under {0.8 * strength:.0f} MPa"
    if not last and (isinstance(step, TensileStep) or (isinstance(step, CycleStep) and step.cycles is None)):
        return "ends the test, but other steps follow; make it the last, or give a cycle step 'cycles'"
    return None


def _with_estimates(plan: Plan, step: Step, outline: StepOutline) -> StepOutline:
    """The other channel by the cyclic curve and Masing's rule, and the life by the strain-life curve."""
    if outline.mode is None:
        return outline
    expected, life = {outline.mode: outline.demand}, None
    curve, to_force = plan.material.cyclic_curve, plan.specimen.area / 1000
    if curve and outline.mode is not Mode.POSITION:
        by_strain = outline.mode is Mode.STRAIN
        given = outline.demand if by_strain else (outline.demand[0] / to_force, outline.demand[1] / to_force)
        if not by_strain and max(map(abs, given)) > curve.H:
            return replace(outline, expected=expected | {Mode.STRAIN: (-1.0, 1.0)})
        respond = curve.stress if by_strain else curve.strain
        tip, other = sorted(given, key=abs, reverse=True)
        first = float(respond(tip))
        second = 0.0 if isinstance(step, TensileStep) else first + 2 * float(respond((other - tip) / 2))
        caused = min(first, second), max(first, second)
        strain, stress = (given, caused) if by_strain else (caused, given)
        expected = {Mode.STRAIN: strain, Mode.FORCE: (stress[0] * to_force, stress[1] * to_force)}
        if isinstance(step, CycleStep) and (life_curve := plan.material.strain_life_curve) and stress[1] > 0:
            life = _finite(float(life_curve.life((strain[1] - strain[0]) / 2, stress[0] / stress[1])))
    return replace(outline, expected=expected, expected_life=life)
