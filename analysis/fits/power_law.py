"""A power law between a load and life: load = coefficient × (2N)^exponent (Dowling et al., Eq. 5)."""

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InsufficientData
from analysis.fits.regression import Regression, regress
from analysis.fits.result import Estimate
from analysis.fits.selection import require_levels


def regress_life(load: FloatArray, life: FloatArray, what: str) -> Regression:
    """Log reversals on log load. `what` names the line in a refusal."""
    require_levels(load, f"{what} needs tests at a second load level")
    return require_falling(regress(np.log(2 * life), np.log(load)), what)


def require_falling(line: Regression, what: str) -> Regression:
    if line.coefficients[0] > -1e-6:
        raise InsufficientData(f"life does not fall as the load rises, so {what} needs tests over a wider range")
    return line


def power_law(line: Regression, unit: str = "") -> tuple[Estimate, Estimate]:
    """Coefficient and exponent, from a regression of log reversals whose first column is log load."""
    return line.derive(lambda m: -m[-1] / m[0], unit, log=True), line.derive(lambda m: 1 / m[0])


def slope_warnings(line: Regression, what: str) -> tuple[str, ...]:
    if line.derive(lambda m: m[0]).high < 0:
        return ()
    return (f"The slope of {what} cannot be told from zero, so its intervals are too narrow: add tests.",)
