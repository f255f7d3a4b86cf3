"""Regression of log life by maximum likelihood, with runouts as censored data, and its small-sample intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, log_ndtr, nctdtrit, ndtri, ndtri_exp, stdtrit

from analysis.arrays import BoolArray, FloatArray, floats
from analysis.errors import InsufficientData
from analysis.fits.regression import Regression
from analysis.fits.result import Estimate

Distribution = Literal["lognormal", "weibull"]
_WORTH = {"lognormal": 1.0, "weibull": np.pi**2 / 12}  # of one failure in fixing the scale; a coefficient costs one
_LEAST_SCALE = 1e-9
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def standard_quantile(distribution: Distribution, normal_score: ArrayLike) -> FloatArray:
    """The standardised log life that is as likely to be reached as this value of a standard normal variable."""
    score = floats(normal_score)
    return score if distribution == "lognormal" else floats(np.log(-log_ndtr(-score)))


@dataclass(frozen=True)
class CensoredRegression:
    """ln N = row · coefficients + scale × error. `covariance` is of the coefficients and then the scale.

    Maximum likelihood understates the scatter of few tests. `count` is the number of uncensored normal lives that would
    fix the scale as well, and the intervals are those of least squares with that many: exact for lognormal lives with
    no runout, and close otherwise.
    """

    distribution: Distribution
    coefficients: FloatArray
    scale: float
    covariance: FloatArray
    log_likelihood: float

    @property
    def count(self) -> float:
        return float(self.scale**2 / (2 * self.covariance[-1, -1]))

    @property
    def freedom(self) -> float:
        return max(self.count - _WORTH[self.distribution] * len(self.coefficients), 1.0)

    @property
    def _widening(self) -> float:
        return float(np.sqrt(max(self.count / self.freedom, 1)))

    @property
    def median(self) -> Regression:
        """The coefficients of the median life, whose intercept must be the last."""
        change = np.eye(len(self.covariance))[:-1]
        change[-1, -1] = standard_quantile(self.distribution, 0)
        values = change @ np.append(self.coefficients, self.scale)
        return Regression(values, change @ self.covariance @ change.T * self._widening**2, self.freedom)

    def scale_estimate(self, factor: float = 1) -> Estimate:
        low, high = self.scale * self._widening * np.sqrt(self.freedom / chdtri(self.freedom, [0.025, 0.975]))
        return Estimate(self.scale * factor, float(min(low, self.scale)) * factor, float(high) * factor)

    def quantile(self, rows: FloatArray, survival: float) -> FloatArray:
        return floats(rows @ self.coefficients + self.scale * standard_quantile(self.distribution, -ndtri(survival)))

    def lower_bound(self, rows: FloatArray, survival: float, confidence: float) -> FloatArray:
        """The tolerance bound on ln N, by the noncentral t of the part of the line that is independent of the scale."""
        share = rows @ self.covariance[:-1, -1] / self.covariance[-1, -1]
        error = np.sqrt(np.maximum(self.leverage(rows) - share**2 / (2 * self.count), 1e-12))
        reach = share + standard_quantile(self.distribution, -ndtri(survival))
        factor = error * nctdtrit(self.freedom, -reach / error, confidence)
        return floats(rows @ self.coefficients - self.scale * (share + self._widening * factor))

    def prediction(self, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Bounds on ln N that hold one more specimen 95 % of the time."""
        t = float(stdtrit(self.freedom, 0.975)) * self._widening
        low, middle, high = standard_quantile(self.distribution, [-t, 0, t])
        centre, of_line = self.quantile(rows, 0.5), t * np.sqrt(self.leverage(rows))
        below, above = np.hypot(low - middle, of_line), np.hypot(high - middle, of_line)
        return centre - self.scale * below, centre + self.scale * above

    def leverage(self, rows: FloatArray) -> FloatArray:
        """The variance of the line at these rows, over the square of the scale."""
        return floats(np.einsum("...i,ij,...j->...", rows, self.covariance[:-1, :-1], rows) / self.scale**2)

    def standardised(self, rows: FloatArray, log_life: FloatArray, failed: BoolArray) -> FloatArray:
        """Residuals as standard normal values. A runout short of the line has none."""
        z = (log_life - rows @ self.coefficients) / self.scale
        if self.distribution == "weibull":
            z = -ndtri_exp(-np.exp(np.clip(z, -500, 500)))
        z = z / self._widening / np.sqrt(np.maximum(1 - np.where(failed, self.leverage(rows), 0), 0.05))
        return floats(np.where(failed, z, np.maximum(z, 0)))


def regress_censored(
    rows: FloatArray, log_life: FloatArray, failed: BoolArray, distribution: Distribution = "lognormal", held: int = 0
) -> CensoredRegression:
    """The failures alone must determine the coefficients. The first `held` stay zero, but count in the covariance."""
    start = np.zeros(rows.shape[1])
    start[held:] = np.linalg.lstsq(rows[failed, held:], log_life[failed])[0]
    residual = log_life - rows @ start
    unit = float(np.sqrt(np.sum(np.where(failed, residual, np.maximum(residual, 0)) ** 2) / failed.sum()))
    if unit < _LEAST_SCALE:
        covariance = np.eye(len(start) + 1) / (2 * failed.sum())
        covariance[:-1, :-1] = np.linalg.pinv(rows[failed].T @ rows[failed])
        exact = float(-failed.sum() * (np.log(_LEAST_SCALE) + _LOG_ROOT_TWO_PI))
        return CensoredRegression(distribution, start, _LEAST_SCALE, covariance * _LEAST_SCALE**2, exact)
    point, value, hessian = _climb(np.column_stack([-rows, residual / unit]), failed, distribution, held)
    shift, scale = point[:-1] / point[-1], 1 / point[-1]
    jacobian = unit * scale * np.eye(len(point))
    jacobian[:, -1] = -unit * scale * np.append(shift, scale)
    covariance = jacobian @ np.linalg.inv(-hessian) @ jacobian.T
    log_likelihood = float(value - failed.sum() * np.log(unit))
    return CensoredRegression(distribution, start + unit * shift, float(unit * scale), covariance, log_likelihood)


def _climb(
    columns: FloatArray, failed: BoolArray, distribution: Distribution, held: int
) -> tuple[FloatArray, float, FloatArray]:
    """Newton's method in coefficients / scale and 1 / scale, in which the log-likelihood is concave."""
    failures = failed.sum()

    def evaluate(point: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        value, slope, curvature = _terms(columns @ point, failed, distribution)
        gradient, hessian = slope @ columns, (columns.T * curvature) @ columns
        gradient[-1] += failures / point[-1]
        hessian[-1, -1] -= failures / point[-1] ** 2
        return float(value.sum() + failures * np.log(point[-1])), gradient, hessian

    point = np.append(np.zeros(columns.shape[1] - 1), 1.0)
    with np.errstate(all="ignore"):
        value, gradient, hessian = evaluate(point)
        for _ in range(200):
            step = np.append(np.zeros(held), np.linalg.solve(-hessian[held:, held:], gradient[held:]))
            if step @ gradient < 1e-14:
                return point, value, hessian
            while not (trial := evaluate(point + step))[0] >= value - 1e-11 and np.abs(step).max() > 1e-14:
                step = step / 2
            point, (value, gradient, hessian) = point + step, trial
    raise InsufficientData("the likelihood of these lives has no maximum; add failures over a wider range of stress")


def _terms(z: FloatArray, failed: BoolArray, distribution: Distribution) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each test's log density or log survival at its standardised life, with two derivatives."""
    if distribution == "weibull":
        hazard = np.exp(z)
        return np.where(failed, z, 0) - hazard, failed - hazard, -hazard
    density, survival = -z * z / 2 - _LOG_ROOT_TWO_PI, log_ndtr(-z)
    hazard = np.exp(density - survival)
    return (
        np.where(failed, density, survival),
        -np.where(failed, z, hazard),
        -np.where(failed, 1, hazard * (hazard - z)),
    )
