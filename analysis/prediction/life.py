"""The life under one constant load, and the loads that give one life."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError, InsufficientData
from analysis.fits.result import finite
from analysis.prediction.model import LifeModel, Loading
from analysis.roots import bisect

_TRIAL_LOG_LIVES = np.linspace(-5, 60, 1301)
_MOST_STRESS = 1e5


@dataclass(frozen=True)
class LifePrediction:
    """A median life in cycles, and bounds that hold 95 % of specimens; they are NaN where no scatter is known.

    `outcome` is "fails", "no damage" (an infinite life) or "breaks at once" (none). The stresses, in MPa, are those at
    half life where the crack starts, and NaN if unknown.
    """

    model: str
    equation: str | None
    origin: str
    outcome: str
    life: float
    low: float
    high: float
    interval: str | None
    design_life: float
    stress_amplitude: float
    mean_stress: float
    initial_mean_stress: float
    strain_amplitude: float
    equivalent_stress: float
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """The document that `rig predict --json` prints, with null for what is infinite or unknown."""
        return {name: finite(value) if isinstance(value, float) else value for name, value in asdict(self).items()}


def outcome_of(life: float) -> str:
    return "no damage" if life == np.inf else "breaks at once" if life == 0 else "fails"


def predict_life(
    model: LifeModel,
    *,
    stress: float | None = None,
    strain: float | None = None,
    mean_stress: float | None = None,
    mean_strain: float | None = None,
    ratio: float | None = None,
    kf: float = 1,
    relaxation: bool = False,
    design: tuple[float, float] | None = None,
) -> LifePrediction:
    """The life at a `stress` (MPa) or `strain` amplitude, with one of a mean stress, a mean strain and a stress ratio.

    With `kf` the stresses are nominal. `relaxation` lets the mean decay by Landgraf's law to its value at half life.
    `design` is a survival and a confidence, as fractions.
    """
    first = _first_cycle(model, stress, strain, mean_stress, mean_strain, ratio, kf)
    if relaxation and strain is None and kf == 1:
        raise InputError("a mean stress relaxes only where the strain is held; give a strain, or a notch factor")
    loading = _relaxed(model, first) if relaxation else first
    life = model.life(loading)
    low, high = model.scatter.interval(model, loading, life) if model.scatter else floats([[np.nan], [np.nan]])
    equivalent = model.equivalent_stress(loading)
    nominal_mean = first.mean[0] if stress is None else _mean(stress, mean_stress, ratio)
    if nominal_mean + (stress or 0) >= (model.ultimate_strength or np.inf):
        life = low = high = np.zeros(1)
    design_life = np.nan
    if design:
        if model.sn_curve is None:
            raise InputError(f"the {model.name} model has no design curve; fit an S-N model, such as basquin or s-n")
        design_life = (
            float(model.sn_curve.design_life(equivalent, *design)[0]) if life[0] and equivalent[0] else life[0]
        )
    warnings = [*model.warnings, *_remarks(model, loading, life)]
    if stress is not None:
        warnings += nominal_warnings(model, stress + abs(nominal_mean), kf)
    return LifePrediction(
        model.name,
        model.equation_name,
        model.origin,
        outcome_of(life[0]),
        life=float(life[0]),
        low=float(low[0]),
        high=float(high[0]),
        interval=model.scatter.basis if model.scatter else None,
        design_life=float(design_life),
        stress_amplitude=float(loading.stress[0]),
        mean_stress=float(loading.mean[0]),
        initial_mean_stress=float(first.mean[0]),
        strain_amplitude=float(loading.strain[0]),
        equivalent_stress=float(equivalent[0]),
        warnings=tuple(warnings),
    )


def constant_life(model: LifeModel, life: float, mean: ArrayLike, kf: float = 1) -> FloatArray:
    """The nominal stress amplitude that gives `life` at each nominal `mean`, in MPa (Walker's Fig. 10).

    The peak is held to the ultimate strength, and the amplitude is NaN where the mean alone reaches that.
    """
    if not 1 <= life <= 1e15:
        raise InputError(f"the life must be from 1 to 1e15 cycles, not {life:g}")
    mean = floats(mean)
    ends = np.full_like(mean, np.log(1e-3)), np.log(_MOST_STRESS)
    amplitude = np.exp(bisect(lambda x: model.life(model.under_stress(np.exp(x), mean, kf)) < life, *ends, 36))
    amplitude = np.minimum(amplitude, (model.ultimate_strength or np.inf) - mean)
    return np.where((amplitude > 1.01e-3) & (amplitude < 0.99 * _MOST_STRESS), amplitude, np.nan)


def diagram_means(model: LifeModel, steps: int) -> FloatArray:
    """Round mean stresses for a constant-life diagram, from some compression to near the strength or the tests' end."""
    if model.equation is None:
        return np.zeros(1)
    top = model.ultimate_strength or model.tested.get("mean stress", (0, 0))[1]
    top = top if 20 < top < np.inf else model.tested.get("stress amplitude", (0, 300))[1]
    rough = 1.3 * top / steps
    step = min(size for size in 10 ** np.floor(np.log10(rough)) * floats([1, 2, 2.5, 5, 10]) if size >= 0.8 * rough)
    return floats(step * np.arange(-np.floor(0.3 * top / step), np.ceil(top / step)))


def nominal_warnings(model: LifeModel, extreme: float, kf: float) -> list[str]:
    """What is doubtful about a nominal stress that reaches this size."""
    warnings = []
    if model.ultimate_strength and extreme >= model.ultimate_strength:
        warnings.append(f"The stress reaches the ultimate strength of {model.ultimate_strength:g} MPa: expect no life.")
    if kf > 1 and model.cyclic is None:
        warnings.append("Without a cyclic curve the notch is taken to stay elastic.")
    elif kf > 1 and model.cyclic and extreme > model.cyclic.yield_strength:
        warnings.append("The nominal stress is beyond yield, where this form of Neuber's rule does not hold.")
    return warnings


def _mean(amplitude: float, mean_stress: float | None, ratio: float | None) -> float:
    return (mean_stress or 0.0) if ratio is None else amplitude * (1 + ratio) / (1 - ratio)


def _first_cycle(
    model: LifeModel,
    stress: float | None,
    strain: float | None,
    mean_stress: float | None,
    mean_strain: float | None,
    ratio: float | None,
    kf: float,
) -> Loading:
    means = [value for value in (mean_stress, mean_strain, ratio) if value is not None]
    if (stress is None) == (strain is None) or len(means) > 1:
        raise InputError("give a stress or a strain amplitude, and at most one of a mean and a stress ratio")
    if ratio == 1 or not all(abs(value) < _MOST_STRESS for value in means):
        raise InputError("the mean must be a stress or strain that a metal can bear, and the stress ratio other than 1")
    if stress is not None:
        if not 0 < stress < _MOST_STRESS:
            raise InputError(f"the stress amplitude must lie between 0 and {_MOST_STRESS:g} MPa, not at {stress:g}")
        if mean_strain is not None:
            raise InputError("a stress amplitude goes with a mean stress, not a mean strain")
        return model.under_stress([stress], _mean(stress, mean_stress, ratio), kf)
    if strain is None or not 0 < strain < 1:
        raise InputError("the strain amplitude must lie between 0 and 100 %")
    if kf != 1:
        raise InputError("a notch factor applies to a nominal stress; give a stress, or the notch's own strain")
    loading = model.under_strain([strain], mean_strain or 0)
    if mean_stress or ratio not in (None, -1):
        amplitude = model.cyclic_curve("a mean stress at a given strain").stress([strain])
        return replace(loading, mean=floats([_mean(float(amplitude[0]), mean_stress, ratio)]))
    return loading


def _relaxed(model: LifeModel, first: Loading) -> Loading:
    """The cycle at half of the shortest life that agrees with its own mean stress, as the fits take the tests."""
    law = model.relaxation
    if law is None or np.isnan(first.strain[0]):
        raise InsufficientData(
            "relaxation needs Landgraf's constants and a cyclic curve; add strain-controlled tests with a mean strain, "
            "or name a --material that has them"
        )

    def at(log_life: FloatArray) -> Loading:
        mean = law.mean_stress(first.mean[0], first.strain[0], np.maximum(np.exp(log_life) / 2, 1))
        return Loading(np.full_like(mean, first.stress[0]), mean, np.full_like(mean, first.strain[0]))

    spent = np.flatnonzero(model.life(at(_TRIAL_LOG_LIVES)) <= np.exp(_TRIAL_LOG_LIVES))
    if not len(spent) or spent[0] == 0:
        return first
    ends = _TRIAL_LOG_LIVES[spent[:1] - 1], _TRIAL_LOG_LIVES[spent[:1]]
    return at(bisect(lambda x: model.life(at(x)) <= np.exp(x), *ends, 30))


def _remarks(model: LifeModel, loading: Loading, life: FloatArray) -> list[str]:
    if life[0] == 0:
        return ["The stress reaches the strength, so the specimen breaks at once."]
    remarks = [f"The curve holds for {model.condition}."] if model.condition else []
    if loading.stress[0] + loading.mean[0] <= 0:
        if life[0] == np.inf:
            return ["The peak stress is not tensile, so this equation gives no damage. Real parts can still crack."]
        remarks.append("The peak stress is not tensile, which this equation was not made for.")
    elif life[0] == np.inf:
        remarks.append("The load is below the median fatigue limit. Weaker specimens can still fail.")
    elif life[0] < 1:
        remarks.append("The life is under one cycle: the load is beyond the curve.")
    for name, (outside, tested) in model.outside_tests(loading, life).items():
        if outside[0]:
            remarks.append(f"The {name} is outside the tested range, {tested}.")
    return remarks
