"""Linear least squares, and intervals for constants derived from its coefficients."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from analysis.arrays import FloatArray, floats
from analysis.fits.result import Estimate

_ROUNDING = 0.005**2  # the variance of a logarithm that rounding alone explains


@dataclass(frozen=True)
class Regression:
    """`standardised` holds each residual over its own standard error."""

    coefficients: FloatArray
    covariance: FloatArray
    freedom: float
    standardised: FloatArray = field(default_factory=lambda: np.empty(0), repr=False)

    def derive(self, function: Callable[[FloatArray], float], unit: str = "", *, log: bool = False) -> Estimate:
        """A function of the coefficients, by the delta method and Student's t. With `log` it gives a logarithm."""
        steps = np.diag(1e-6 * np.abs(self.coefficients) + 1e-12)
        with np.errstate(all="ignore"):
            rises = [function(self.coefficients + step) - function(self.coefficients - step) for step in steps]
            gradient = floats(rises) / (2 * steps.diagonal())
            half = float(stdtrit(self.freedom, 0.975)) * float(np.sqrt(np.abs(gradient @ self.covariance @ gradient)))
            values = function(self.coefficients) + floats([0, -half, half])
            value, low, high = map(float, np.exp(values) if log else values)
        return Estimate(value, low, high, unit)

    def beside(self, other: Self) -> Self:
        """The coefficients of two independent regressions in a row, with the fewer degrees of freedom."""
        corner = np.zeros((len(self.coefficients), len(other.coefficients)))
        covariance = np.block([[self.covariance, corner], [corner.T, other.covariance]])
        coefficients = np.concatenate([self.coefficients, other.coefficients])
        return type(self)(coefficients, covariance, min(self.freedom, other.freedom))


def regress(y: ArrayLike, *columns: ArrayLike, intercept: bool = True) -> Regression:
    """Coefficients of the columns, then the intercept. Needs independent columns and more rows than coefficients."""
    y = floats(y)
    design = np.column_stack([*map(floats, columns), *([np.ones(len(y))] if intercept else [])])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ y
    freedom = len(y) - design.shape[1]
    residual = y - design @ coefficients
    variance = residual @ residual / freedom
    own_variance = variance * (1 - np.einsum("ij,ji->i", design, inverse))
    standardised = residual / np.sqrt(np.maximum(own_variance, _ROUNDING))
    return Regression(coefficients, inverse @ inverse.T * variance, freedom, standardised)
