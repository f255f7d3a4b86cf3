"""The steps that count no cycles towards life."""

import numpy as np

from analysis.errors import InsufficientData
from analysis.loops.cycles import Signals
from analysis.loops.tensile import tensile_properties
from drivers.protocols import Mode, Waveform
from rig.plan.dry_run import PREPARATION_FREQUENCY
from rig.plan.steps import HoldStep, ModulusStep, PrestrainStep, RampStep, TensileStep
from rig.run.bench import REST_RATE
from rig.run.blocks import Blocks
from rig.run.context import Context
from rig.run.halt import Halt
from rig.store.entries import Phase, Trace

_TENSILE_POINTS = 20_000


def check_modulus(context: Context, step: ModulusStep) -> None:
    context.engage(Mode.FORCE)
    frequency = _prepare_cycles(context, step.frequency)
    blocks = Blocks(context, Phase.MODULUS)
    amplitude = step.stress * context.plan.load_per_stress(Mode.FORCE)
    blocks.run({Mode.FORCE: Waveform("sine", amplitude, 0, frequency)}, step.cycles)
    blocks.close()
    measured = float(np.median(blocks.latest.stress_amplitude / blocks.latest.strain_amplitude))
    expected = context.plan.modulus or measured
    context.modulus = measured
    context.update(modulus=measured)
    message = (
        f"The modulus is {measured:,.0f} MPa, {measured / expected - 1:+.1%} from the expected {expected:,.0f} MPa."
    )
    if abs(measured / expected - 1) > step.tolerance:
        area = context.plan.specimen.area
        raise Halt(
            "modulus",
            f"{message} Either the area is {area * measured / expected:.4g} mm² and not {area:.4g} mm² (check the "
            f"dimensions), or the extensometer reads {expected / measured:.2f} times the strain (check its seating, "
            "gauge length and calibration).",
        )
    context.log("modulus", message)


def prestrain(context: Context, step: PrestrainStep, done: int = 0) -> None:
    """`done` of its cycles ran before an interruption."""
    context.engage(Mode.STRAIN)
    frequency = _prepare_cycles(context, step.frequency)
    blocks = Blocks(context, Phase.PRESTRAIN)
    for amplitude, mean in step.loops()[done:]:
        blocks.run({Mode.STRAIN: Waveform("sine", amplitude, mean, frequency)}, 1)
    blocks.close()
    context.motion.ramp(0, 0.2)
    context.update(prestrained=True)


def ramp(context: Context, step: RampStep) -> None:
    mode, factor = context.plan.to_mode(step.control)
    context.engage(mode)
    context.bench.sample_at(REST_RATE)
    context.motion.ramp(step.to * factor, max(step.seconds(context.motion.level / factor), 0.05))


def hold(context: Context, step: HoldStep) -> None:
    context.bench.sample_at(REST_RATE)
    context.bench.wait(step.duration)


def pull(context: Context, step: TensileStep) -> None:
    """Whatever ends the pull, the curve so far is kept."""
    context.engage(Mode.STRAIN)
    bench, end = context.bench, context.plan.tensile_end(step)
    seconds = abs(end - context.motion.level) / step.rate
    bench.sample_at(min(_TENSILE_POINTS / seconds, 2000))
    parts: list[Signals] = []
    bench.sink = parts.append
    try:
        context.motion.ramp(end, seconds)
    finally:
        bench.sink = None
        context.after_safe.append(lambda: _keep_tensile_curve(context, parts))


def _keep_tensile_curve(context: Context, parts: list[Signals]) -> None:
    if not parts:
        return
    curve = Signals.join(parts)
    assert curve.stress is not None and curve.strain is not None
    context.emit(Trace(curve, Phase.TENSILE))
    try:
        found = tensile_properties(curve.stress, curve.strain)
    except InsufficientData as error:
        return context.log("tensile", f"No properties: {error}.", "warning")
    strengths = {"yield_strength": found.yield_strength, "ultimate_strength": found.ultimate_strength}
    context.update(modulus=found.modulus, **strengths)
    words = (f"{name.replace('_', ' ')} {f'{v:.0f} MPa' if v else 'not reached'}" for name, v in strengths.items())
    return context.log("tensile", f"Modulus {found.modulus:,.0f} MPa, {', '.join(words)}.")


def _prepare_cycles(context: Context, frequency: float | None) -> float:
    frequency = frequency or min(PREPARATION_FREQUENCY, context.bench.station.digitizer.highest_frequency())
    context.bench.sample_at(frequency * context.plan.settings.record.points_per_cycle)
    return frequency
