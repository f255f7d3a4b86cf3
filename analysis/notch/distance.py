"""The critical distance against life, and the fatigue notch factor (Sá et al., Eq. 2, Fig. 2 and Table 2)."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError, InsufficientData
from analysis.laws import BasquinCurve
from analysis.multiaxial.wohler import require_falling_curve
from analysis.notch.field import Mode, NotchField

ENDURANCE_LIFE = 5e8
_POINTS = 31


@dataclass(frozen=True)
class CriticalDistance:
    """L = A N^b: the depth below the root itself, in mm, at which the point method takes the stress.

    A calibrated one keeps the `lives` and `distances` that it was fitted to.
    """

    A: float
    b: float = 0.0
    lives: tuple[float, ...] = field(default=(), repr=False)
    distances: tuple[float, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not (0 < self.A < math.inf and abs(self.b) <= 3):
            raise InputError(f"L = A N^b needs A above zero and b from -3 to 3, not {self.A:g} mm and {self.b:g}")

    def at(self, life: ArrayLike) -> FloatArray:
        return floats(self.A * floats(life) ** self.b)

    def as_dict(self) -> dict[str, Any]:
        return {"A": self.A, "b": self.b, "lives": list(self.lives), "distances": list(self.distances)}


def fatigue_notch_factor(plain: BasquinCurve, notched: BasquinCurve, life: float = ENDURANCE_LIFE) -> float:
    """K_f: the plain strength over the notched specimen's nominal strength, at a life in cycles."""
    require_falling_curve(plain, "plain")
    require_falling_curve(notched, "notched")
    if not 0 < life < math.inf:
        raise InputError(f"K_f needs a life above zero, not {life:g}")
    return float(plain.stress(life) / notched.stress(life))


def calibrate_distance(
    field: NotchField, mode: Mode, plain: BasquinCurve, notched: BasquinCurve, lives: tuple[float, float] = (1e4, 1e7)
) -> CriticalDistance:
    """L_σ (axial) or L_τ (torsion), from fully reversed curves over this range of lives.

    At each life, L is the depth at which the notched specimen's stress equals the plain strength. The notched curve
    and the field must be on the same nominal stress.
    """
    if not 1 <= lives[0] < lives[1] < math.inf:
        raise InputError(f"the range of lives must rise from one cycle or more, not {lives[0]:g} to {lives[1]:g}")
    trials = np.geomspace(*lives, _POINTS).tolist()
    distances = [_distance(field, mode, fatigue_notch_factor(plain, notched, life), life) for life in trials]
    b, log_a = np.polyfit(np.log(trials), np.log(distances), 1)
    return CriticalDistance(math.exp(log_a), float(b), tuple(trials), tuple(distances))


def _distance(field: NotchField, mode: Mode, kf: float, life: float) -> float:
    if depth := field.depth_of(mode, kf):
        return depth
    refusal = f"there is no {mode} critical distance at {life:.3g} cycles: K_f is {kf:.3g}"
    if kf >= field.kt(mode):
        raise InsufficientData(
            f"{refusal}, and K_t only {field.kt(mode):.3g}; "
            "check that the notched curve and the field are on the same nominal stress, or narrow the range of lives"
        )
    raise InsufficientData(
        f"{refusal}, and the field stays above that to its end at {field.depth[-1]:g} mm; "
        "give a deeper field, or narrow the range of lives"
    )
