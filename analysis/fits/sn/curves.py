"""S-N curves that know their scatter, and the design curves that follow. Amplitudes in MPa, lives in cycles."""

from dataclasses import asdict, dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError
from analysis.fits.result import Fit, Table, finite
from analysis.fits.sn.likelihood import CensoredRegression
from analysis.fits.sn.series import Series
from analysis.roots import bisect

_MOST_DESIGN_ROWS = 12


class ScatterCurve(Protocol):
    def life(self, stress: ArrayLike, survival: float = 0.5) -> FloatArray:
        """The life that this share of specimens outlasts, by the best estimate."""

    def design_life(self, stress: ArrayLike, survival: float, confidence: float) -> FloatArray:
        """The life that at least this share outlasts, with this one-sided confidence."""

    def life_interval(self, stress: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The lives between which one more specimen fails, 95 % of the time."""


def check_shares(**shares: float) -> None:
    for name, share in shares.items():
        if not 1e-6 <= share <= 1 - 1e-6:
            raise InputError(f"the {name} must lie between 0.0001 % and 99.9999 %, not at {100 * share:g} %")


def line_rows(stress: ArrayLike, knee: float | None = None) -> FloatArray:
    """The regressors of a straight line, or of two that meet at `knee`.

    With a knee they are a step, which is the effect of moving it, the rise above it, the fall below it, and 1.
    """
    x = np.log(np.maximum(floats(stress), 1e-300) / (knee or 1))
    columns = [x] if knee is None else [floats(x > 0), np.maximum(x, 0), np.minimum(x, 0)]
    return np.stack([*columns, np.ones_like(x)], axis=-1)


def _lives(logarithm: FloatArray) -> FloatArray:
    with np.errstate(over="ignore"):
        return floats(np.exp(logarithm))


@dataclass(frozen=True)
class LineCurve:
    """Log life falls along one straight line in log stress, or along two that meet at the stress `knee`."""

    regression: CensoredRegression
    knee: float | None = None

    def life(self, stress: ArrayLike, survival: float = 0.5) -> FloatArray:
        check_shares(survival=survival)
        return _lives(self.regression.quantile(line_rows(stress, self.knee), survival))

    def design_life(self, stress: ArrayLike, survival: float, confidence: float) -> FloatArray:
        check_shares(survival=survival, confidence=confidence)
        return _lives(self.regression.lower_bound(line_rows(stress, self.knee), survival, confidence))

    def life_interval(self, stress: ArrayLike) -> tuple[FloatArray, FloatArray]:
        low, high = self.regression.prediction(line_rows(stress, self.knee))
        return _lives(low), _lives(high)


@dataclass(frozen=True)
class DesignPoint:
    """At a stress amplitude, the median and the design life. Infinite means below the fatigue limit."""

    stress: float
    median_life: float
    design_life: float


@dataclass(frozen=True)
class DesignStrength:
    """At a life, the median and the design stress amplitude. NaN means far outside the tested stresses."""

    life: float
    median_stress: float
    design_stress: float


@dataclass(frozen=True)
class Design:
    survival: float
    confidence: float
    lives: tuple[DesignPoint, ...]
    strengths: tuple[DesignStrength, ...]

    @property
    def title(self) -> str:
        return f"{100 * self.survival:g} % survival with {100 * self.confidence:g} % confidence"

    def as_dict(self) -> dict[str, Any]:
        document = asdict(self)
        for key in ("lives", "strengths"):
            document[key] = [{name: finite(value) for name, value in row.items()} for row in document[key]]
        return document

    def tables(self) -> tuple[Table, ...]:
        lives = [(row.stress, row.median_life, row.design_life) for row in self.lives]
        strengths = [(row.life, row.median_stress, row.design_stress) for row in self.strengths]
        return (
            Table(f"Lives for {self.title}", ("Amplitude, MPa", "Median life", "Design life"), lives),
            Table(f"Strengths for {self.title}", ("Life, cycles", "Median, MPa", "Design, MPa"), strengths),
        )


@dataclass(frozen=True)
class SNFit(Fit):
    """`log_likelihood` is on the density of ln N, and `constants` counts what was fitted to reach it."""

    curve: ScatterCurve
    series: Series = field(repr=False)
    log_likelihood: float
    constants: int

    def as_dict(self) -> dict[str, Any]:
        runouts = int((~self.series.failed).sum())
        more = {"condition": self.series.condition, "runouts": runouts, "log_likelihood": self.log_likelihood}
        return super().as_dict() | more

    def tables(self) -> tuple[Table, ...]:
        failures = int(self.series.failed.sum())
        row = (self.series.condition, failures, self.used - failures, self.log_likelihood)
        return (Table("Tests", ("Condition", "Failures", "Runouts", "Log-likelihood"), [row]),)

    def design(self, survival: float = 0.9, confidence: float = 0.95) -> Design:
        """The design curve at the tested stress levels, and at each power of ten among the tested lives."""
        series, curve = self.series, self.curve
        stress = np.bincount(series.levels, series.stress) / np.bincount(series.levels)
        if len(stress) > _MOST_DESIGN_ROWS:
            stress = np.linspace(stress[0], stress[-1], _MOST_DESIGN_ROWS)
        lives = zip(stress, curve.life(stress), curve.design_life(stress, survival, confidence), strict=True)
        decades = np.log10([series.cycles.min(), series.cycles.max()]).round()
        life = 10 ** np.arange(decades[0], decades[1] + 1)
        low, high = np.full_like(life, series.stress.min() / 4), series.stress.max() * 2
        found = [
            bisect(lambda trial: curve.life(trial) < life, low, high, 20),
            bisect(lambda trial: curve.design_life(trial, survival, confidence) < life, low, high, 20),
        ]
        strengths = zip(
            life, *(np.where((s > 1.001 * low) & (s < 0.999 * high), s, np.nan) for s in found), strict=True
        )
        return Design(
            survival,
            confidence,
            tuple(DesignPoint(*map(float, row)) for row in lives),
            tuple(DesignStrength(*map(float, row)) for row in strengths),
        )
