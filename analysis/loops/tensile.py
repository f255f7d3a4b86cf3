"""Modulus and strengths from a tensile test."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import floats
from analysis.errors import InsufficientData


@dataclass(frozen=True)
class TensileProperties:
    """Engineering values in MPa. A strength is None if the test ended before reaching it."""

    modulus: float
    yield_strength: float | None
    ultimate_strength: float | None


def tensile_properties(stress: ArrayLike, strain: ArrayLike) -> TensileProperties:
    """The modulus from 10 to 40 % of the greatest stress, the 0.2 % offset yield strength, and the greatest stress."""
    stress, strain = floats(stress), floats(strain)
    too_short = InsufficientData("the tensile test has too few samples on its elastic line; sample faster")
    if len(stress) < 5:
        raise too_short
    smooth = np.median([stress[:-2], stress[1:-1], stress[2:]], axis=0)
    top = int(np.argmax(smooth)) + 1
    greatest = float(smooth.max())
    elastic = np.flatnonzero((stress[:top] >= 0.1 * greatest) & (stress[:top] <= 0.4 * greatest))
    if len(elastic) < 3 or np.ptp(strain[elastic]) == 0:
        raise too_short
    compliance, origin = np.polyfit(stress[elastic], strain[elastic], 1)
    plastic = strain - origin - stress * compliance
    yielded = np.flatnonzero((plastic >= 0.002) & (np.arange(len(stress)) > elastic[-1]) & (stress > 0.2 * greatest))
    yield_strength = None
    if len(yielded):
        around = slice(yielded[0] - 1, yielded[0] + 1)
        yield_strength = float(np.interp(0.002, plastic[around], stress[around]))
    passed_maximum = stress[-1] < 0.98 * greatest
    return TensileProperties(float(1 / compliance), yield_strength, greatest if passed_maximum else None)
