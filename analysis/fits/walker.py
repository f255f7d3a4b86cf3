"""Walker's mean-stress equation, fitted together with the stress-life line."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InsufficientData
from analysis.fits.outliers import find_outliers, outlier_warnings
from analysis.fits.power_law import power_law, require_falling, slope_warnings
from analysis.fits.regression import Regression, regress
from analysis.fits.result import Fit, Table
from analysis.fits.selection import Selection
from analysis.laws import WalkerCurve, walker_stress
from analysis.results import SpecimenResult

DEFAULT_N2 = 2000.0
_LEAST_RATIO_SPREAD = 0.1  # in ln((1 - R) / 2); R = -1 and R = -0.8 just differ
_LEAST_LEVEL_SPREAD = 0.01


@dataclass(frozen=True)
class WalkerFit(Fit):
    """`stress_deviation` is s_z (Dowling et al., Eq. 28)."""

    curve: WalkerCurve
    stress_deviation: float

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"s_z": self.stress_deviation}

    def tables(self) -> tuple[Table, ...]:
        return (Table("Scatter about the line", ("Measure", "Value"), [("s_z", self.stress_deviation)]),)


def stress_deviation(equivalent_stress: FloatArray, stress_on_line: FloatArray) -> float:
    """s_z (Dowling et al., Eqs. 27 and 28)."""
    z = equivalent_stress / stress_on_line - 1
    return float(np.sqrt(z @ z / (len(z) - 1)))


def walker_tests(results: Iterable[SpecimenResult]) -> Selection:
    """The failures for which Walker's equation is defined."""
    tests = Selection.of(results).prestrained().failures().with_stress()
    return tests.only(
        lambda test: (test.stress_amplitude or 0) + (test.mean_stress or 0) > 0, "peak stress is not tensile"
    )


def regress_walker(tests: Selection, n2: float) -> tuple[Selection, Regression]:
    """The tests with lives over `n2`, and the coefficients m1, m2 and d of Eqs. 13 and 14 in natural logarithms."""
    tests = tests.only(lambda test: test.cycles > n2, f"life not over N2 = {n2:g} cycles")
    tests.require(4, f"the Walker fit needs {{}} failures with lives over {n2:g} cycles, at two stress ratios or more")
    amplitude = tests.column("stress_amplitude")
    log_peak = np.log(amplitude + tests.column("mean_stress"))
    log_ratio = np.log(amplitude) - log_peak
    if np.ptp(log_ratio) < _LEAST_RATIO_SPREAD:
        raise InsufficientData("the Walker fit needs a second stress ratio; add tests with another mean stress")
    if np.ptp(log_peak - regress(log_peak, log_ratio).coefficients[0] * log_ratio) < _LEAST_LEVEL_SPREAD:
        raise InsufficientData("the Walker fit needs a second stress level at one of its stress ratios; add tests")
    return tests, require_falling(regress(np.log(2 * tests.column("cycles")), log_peak, log_ratio), "the Walker fit")


def fit_walker(results: Iterable[SpecimenResult], n2: float = DEFAULT_N2) -> WalkerFit:
    """sigma_f (MPa), b and gamma from failures with lives over `n2` cycles (Dowling et al., Eqs. 12 to 14 and 20).

    gamma is the m of Walker's own paper (his Eq. 3), found from lives.
    """
    tests, plane = regress_walker(walker_tests(results), n2)
    sigma_f, b = power_law(plane, "MPa")
    gamma = plane.derive(lambda m: m[1] / m[0])
    curve = WalkerCurve(sigma_f.value, b.value, gamma.value)
    warnings = tests.warnings + slope_warnings(plane, "the Walker fit")
    if not 0 <= gamma.value <= 1:
        warnings += ("gamma lies outside 0 to 1, which is not physical: check the mean stresses.",)
    equivalent = walker_stress(tests.column("stress_amplitude"), tests.column("mean_stress"), curve.gamma)
    s_z = stress_deviation(equivalent, curve.stress(tests.column("cycles")))
    parameters = {"sigma_f": sigma_f, "b": b, "gamma": gamma}
    outliers = find_outliers(tests.specimens, plane.standardised, plane.freedom)
    warnings += outlier_warnings(outliers)
    return WalkerFit("walker", parameters, tests.specimens, tests.excluded, warnings, curve, s_z, outliers=outliers)
