"""Modulus and strengths from a tensile test, and its true values at fracture."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError, InsufficientData

_SUDDEN_DROP = 0.1  # of the greatest stress, from one sample to the next

_WINDOWS = ((0.1, 0.4), (0.1, 0.3), (0.05, 0.25), (0.05, 0.2), (0.02, 0.1))  # of the greatest stress


@dataclass(frozen=True)
class TensileProperties:
    """Engineering values in MPa. A strength is None if the test ended before reaching it."""

    modulus: float
    yield_strength: float | None
    ultimate_strength: float | None


def tensile_properties(stress: ArrayLike, strain: ArrayLike) -> TensileProperties:
    """The modulus, the 0.2 % offset yield strength, and the greatest stress.

    The modulus is taken from 10 to 40 % of the greatest stress, or lower where the curve has bent by then.
    """
    stress, strain = floats(stress), floats(strain)
    too_short = InsufficientData("the tensile test has too few samples on its elastic line; sample faster")
    if len(stress) < 5:
        raise too_short
    smooth = np.median([stress[:-2], stress[1:-1], stress[2:]], axis=0)
    top = int(np.argmax(smooth)) + 1
    greatest = float(smooth.max())
    if (line := _elastic_line(stress[:top], strain[:top], greatest)) is None:
        raise too_short
    compliance, origin, elastic_end = line
    plastic = strain - origin - stress * compliance
    yielded = np.flatnonzero((plastic >= 0.002) & (np.arange(len(stress)) > elastic_end) & (stress > 0.2 * greatest))
    yield_strength = None
    if len(yielded):
        around = slice(yielded[0] - 1, yielded[0] + 1)
        yield_strength = float(np.interp(0.002, plastic[around], stress[around]))
    passed_maximum = stress[-1] < 0.98 * greatest
    return TensileProperties(float(1 / compliance), yield_strength, greatest if passed_maximum else None)


def _elastic_line(stress: FloatArray, strain: FloatArray, greatest: float) -> tuple[float, float, int] | None:
    """Compliance, strain at zero stress and last sample of the line. A lower one must be straight, and steeper."""
    best = None
    for low, high in _WINDOWS:
        inside = np.flatnonzero((stress >= low * greatest) & (stress <= high * greatest))
        if len(inside) < (10 if best else 3) or np.ptp(strain[inside]) == 0 or np.ptp(stress[inside]) == 0:
            continue
        compliance, origin = np.polyfit(stress[inside], strain[inside], 1)
        straight = np.corrcoef(stress[inside], strain[inside])[0, 1] > 0.995
        if best is None or (straight and compliance < 0.97 * best[0]):
            best = float(compliance), float(origin), int(inside[-1])
    return best


@dataclass(frozen=True)
class Neck:
    """A broken specimen's least diameter, and the radius of its profile there if that was measured. In mm."""

    diameter: float
    radius: float | None = None

    def __post_init__(self) -> None:
        if not (self.diameter > 0 and (self.radius is None or self.radius > 0)):
            raise InputError("the diameter and the radius of a neck must be above zero")

    @property
    def bridgman_factor(self) -> float:
        """The flow stress over the mean axial stress in the neck, which hoop stress raises. 1 without a radius."""
        if self.radius is None:
            return 1.0
        sharpness = self.diameter / (4 * self.radius)
        return 1 / ((1 + 1 / sharpness) * math.log1p(sharpness))


@dataclass(frozen=True)
class TrueFracture:
    """`strength`, in MPa, has Bridgman's correction. The other two are fractions."""

    strength: float
    strain: float
    reduction_of_area: float


def true_fracture(breaking_stress: float, area: float, neck: Neck) -> TrueFracture:
    """From the engineering stress at fracture (MPa) and the original area (mm²) of a solid round specimen."""
    remaining = math.pi / 4 * neck.diameter**2 / area
    if not 0.01 < remaining < 1:
        original = math.sqrt(4 * area / math.pi)
        raise InputError(f"a neck of {neck.diameter:g} mm does not fit a specimen of {original:.4g} mm; measure again")
    return TrueFracture(neck.bridgman_factor * breaking_stress / remaining, -math.log(remaining), 1 - remaining)


def breaking_stress(stress: ArrayLike) -> float:
    """The engineering stress just before its sudden fall at fracture, or at the end of a record that has none."""
    stress = floats(stress)
    after = stress[np.argmax(stress) :]
    falls = np.flatnonzero(-np.diff(after) > _SUDDEN_DROP * after[0])
    return float(after[falls[0] if len(falls) else -1])
