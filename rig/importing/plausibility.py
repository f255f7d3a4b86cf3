"""Values that no test gives unless an area, a unit or a column is wrong."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from analysis.loops.cycles import Cycles
from analysis.readers.columns import column_flag
from analysis.readers.machines.geometry import Geometry
from rig.importing.spool import Spool
from rig.importing.stages import controlled_tips
from rig.store.entries import Stage

_MOST_STRESS = 4000  # MPa
_MOST_MODULUS = 700_000  # MPa
_MODULUS_TOLERANCE = 0.2
_NEGATIVE_PLASTIC = 0.05  # of the strain amplitude
_MOST_STRAIN_AMPLITUDE, _MOST_ELASTIC_STRAIN = 0.1, 0.05
_LEVEL_TOLERANCE = 0.15


def doubts_of_values(
    test: Mapping[str, Any], spools: Sequence[Spool], geometry: Geometry, measured: float | None, expected: float | None
) -> Iterator[str]:
    """`test` is its row in the record. `measured` and `expected` are moduli in MPa."""
    area = f"the area, {geometry.describe_section()}," if geometry.section else "the unit of stress"
    stress, strain = test["stress_amplitude"], test["strain_amplitude"]
    highest = max(abs(test[name] or 0) for name in ("stress_max", "stress_min", "ultimate_strength"))
    if highest > _MOST_STRESS:
        yield f"A stress of {highest:,.0f} MPa is beyond any metal. Check {area} and the unit of force."
    modulus = expected or measured
    if modulus and stress and strain and (plastic := strain - stress / modulus) < -_NEGATIVE_PLASTIC * strain:
        yield (
            f"The plastic strain amplitude at half life is negative, {100 * plastic:.3g} %: {stress:.4g} MPa is "
            f"more than E = {modulus:,.0f} MPa allows at a strain of {100 * strain:.3g} %. Check {area} and then "
            "the modulus."
        )
    secant = stress / strain if stress and strain else None
    if measured and expected and abs(measured / expected - 1) > _MODULUS_TOLERANCE:
        yield (
            f"The record shows a modulus of {measured:,.0f} MPa, far from the expected {expected:,.0f} MPa. Check "
            f"{area} the gauge length and the unit of strain."
        )
    elif (stiffness := measured or secant) and stiffness > _MOST_MODULUS:
        yield f"A modulus of {stiffness:,.0f} MPa is beyond any metal. Check {area} and the unit of strain."
    stiffness = measured or secant
    too_soft = bool(stiffness and highest / stiffness > _MOST_ELASTIC_STRAIN and highest > 100)
    too_soft |= bool(expected and stiffness and stiffness < expected / 30)
    if too_soft or (strain or 0) > _MOST_STRAIN_AMPLITUDE:
        channels = [c for spool in spools for c in spool.channels.values() if c.quantity == "strain" and c.factor == 1]
        if flags := " ".join(dict.fromkeys(column_flag(c.role, c.column, "%") for c in channels)):
            yield f"The strains are too large for a metal, as if percent were read as a fraction. If so, add {flags}."


def doubts_of_levels(cycles: Cycles, stages: Sequence[Stage], test: Mapping[str, Any]) -> Iterator[str]:
    """Whether the half-life values stand for the whole test."""
    half, life = test["half_life_cycle"], test["life"] or test["cycles"]
    if len(stages) > 1:
        yield f"The test has {len(stages)} load levels, so the fits of constant amplitude leave it out."
    else:
        peak, valley = controlled_tips(cycles[: np.searchsorted(cycles.cycle, life, "right")], stages[0].control)
        if len(peak) >= 20:
            low, high = np.percentile(peak - valley, [10, 90])
            if high - low > _LEVEL_TOLERANCE * high:
                yield (
                    f"The range of {stages[0].control} varies by {100 * (high - low) / high:.0f} %, so the half-life "
                    "values may not stand for the test. If something else was controlled, say so with --control."
                )
    if half and life > 10 and not life / 4 <= half <= 3 * life / 4:
        yield f"No cycle near half life is logged; the half-life values are those of cycle {half:,}."
