"""Notched life by the point method and the Modified Wöhler Curve Method (Sá et al., Fig. 3)."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from analysis.arrays import floats
from analysis.errors import InputError, InsufficientData
from analysis.multiaxial.history import Amplitudes
from analysis.multiaxial.prediction import predict
from analysis.multiaxial.wohler import ModifiedWohler
from analysis.notch.distance import CriticalDistance
from analysis.notch.field import NotchField

_LIVES = (1.0, 1e12)


class NoSolution(InsufficientData):
    """No life equals the one that is estimated at its own critical distance. The message says why."""


@dataclass(frozen=True)
class NotchLife:
    """The `life` in cycles, its critical `distance` in mm, and τ_a (MPa) and ρ on the critical plane there."""

    life: float
    distance: float
    shear_stress_amplitude: float
    rho: float
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"warnings": list(self.warnings)}


def point_method(
    field: NotchField, nominal: Amplitudes, criterion: ModifiedWohler, distance: CriticalDistance
) -> NotchLife:
    """The shortest life N that the criterion gives at the depth L(N), under these nominal stresses.

    Raises `NoSolution` if there is none from 1 to 1e12 cycles with L inside the field.
    """
    if nominal.stress == nominal.shear_stress == 0:
        raise InputError("the point method needs a stress amplitude or a shear stress amplitude above zero")
    critical = cache(lambda depth: _critical_plane(field, depth, nominal, criterion))

    def depth(log_life: float) -> float:
        return min(float(distance.at(10**log_life)), float(field.depth[-1]))

    def excess(log_life: float) -> float:
        """The decades by which the estimate at L(N) outlasts N."""
        return math.log10(np.clip(criterion.life(*critical(depth(log_life))), 1e-300, 1e300)) - log_life

    log_life = _first_root(excess, *_log_lives(field, distance), float(field.depth[-1]))
    life, (shear, rho) = 10**log_life, critical(depth(log_life))
    warnings = list(criterion.cautions(shear, rho))
    if distance.lives and not distance.lives[0] <= life <= distance.lives[-1]:
        span = f"{distance.lives[0]:.3g} to {distance.lives[-1]:.3g}"
        warnings.append(f"The life is outside the {span} cycles over which the distance was calibrated.")
    if nominal.stress or nominal.mean_stress:
        missing = (name for name in ("radial", "hoop") if name not in field.components)
        warnings += (f"The field has no {name} stress, so it is taken as zero." for name in missing)
    return NotchLife(life, depth(log_life), shear, rho, tuple(warnings))


def _critical_plane(
    field: NotchField, depth: float, nominal: Amplitudes, criterion: ModifiedWohler
) -> tuple[float, float]:
    """τ_a and ρ. A proportional, fully reversed load needs no scan: they follow from the principal stresses."""
    in_step = nominal.frequency_ratio == 1 and nominal.phase % 180 == 0
    if nominal.mean_stress or nominal.mean_shear_stress or not (in_step or 0 in (nominal.stress, nominal.shear_stress)):
        found = predict(field.history(depth, nominal), criterion, "all", step=6)
        return found.parameter, found.details["rho"]
    peak = field.tensors(depth, floats([nominal.stress]), floats([nominal.shear_stress]))[0]
    least, _, greatest = np.linalg.eigvalsh(peak).tolist()
    return (greatest - least) / 2, abs(greatest + least) / (greatest - least) if greatest > least else 0.0


def _log_lives(field: NotchField, distance: CriticalDistance) -> tuple[float, float]:
    """The range of log10 N over which L lies inside the field."""
    low, high = map(math.log10, _LIVES)
    room = math.log10(field.depth[-1] / distance.A)
    if distance.b > 0:
        high = min(high, room / distance.b)
    elif distance.b < 0:
        low = max(low, room / distance.b)
    if low >= high or (distance.b == 0 and room < 0):
        raise NoSolution(
            f"the point method has no solution: the critical distance lies beyond the field's {field.depth[-1]:g} mm "
            "at every life; give a deeper field"
        )
    return low, high


def _first_root(excess: Callable[[float], float], low: float, high: float, deepest: float) -> float:
    """Where the estimate first falls to the trial life. A crossing upwards repels the iteration, and is passed over."""
    outlasted = None
    for trial in np.linspace(low, high, math.ceil(2 * (high - low)) + 1).tolist():
        if excess(trial) > 0:
            outlasted = trial
        elif outlasted is not None:
            return float(brentq(excess, outlasted, trial, xtol=1e-6))
    span = f"from {10**low:.3g} to {10**high:.3g} cycles"
    if outlasted is None:
        cut, why = low > 0, f"at every trial life {span} the estimate is shorter, so the load is too high"
    elif excess(low) > 0:
        cut, why = 10**high < _LIVES[1], f"at every trial life {span} the estimate is longer, so no failure is found"
    else:
        cut, why = False, "L grows so fast with life that the iteration diverges; check the critical distance"
    beyond = f". At other lives L lies beyond the field's {deepest:g} mm; give a deeper field" if cut else ""
    raise NoSolution(f"the point method has no solution: {why}{beyond}")
