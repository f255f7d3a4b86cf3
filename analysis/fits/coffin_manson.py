"""The plain strain-life curve, from fully reversed tests."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.fits.outliers import find_outliers, outlier_warnings
from analysis.fits.power_law import power_law, regress_life, slope_warnings
from analysis.fits.regression import regress
from analysis.fits.result import Estimate, Fit
from analysis.fits.selection import Selection
from analysis.fits.strain_life import plastic_line_notes
from analysis.laws import CoffinMansonCurve
from analysis.results import SpecimenResult

Dependent = Literal["life", "amplitude"]


@dataclass(frozen=True)
class CoffinMansonFit(Fit):
    curve: CoffinMansonCurve


@dataclass(frozen=True)
class _Line:
    coefficient: Estimate
    exponent: Estimate
    warnings: tuple[str, ...]
    outliers: tuple[str, ...]


def fit_coffin_manson(
    results: Iterable[SpecimenResult], modulus: float | None = None, dependent: Dependent = "life"
) -> CoffinMansonFit:
    """sigma_f (MPa), b, epsilon_f and c from fully reversed failures (Dowling et al., Eqs. 5 and 6).

    `dependent` is the variable whose logarithm is regressed. `modulus`, MPa, overrides the tests' own.
    """
    if dependent not in ("life", "amplitude"):
        raise InputError(f"the dependent variable is life or amplitude, not '{dependent}'")
    tests = Selection.of(results).prestrained().failures().with_stress().fully_reversed()
    tests.require(3, "the Coffin-Manson curve needs {} fully reversed failures")
    elastic_modulus = tests.modulus(modulus)
    yielded = tests.plastic(modulus)
    yielded.require(3, "the plastic line needs {} failures with a plastic strain amplitude of 0.00025 or more")
    elastic = _fit_line(tests, tests.column("stress_amplitude"), dependent, "the elastic line", "MPa")
    plastic = _fit_line(yielded, yielded.plastic_strains(modulus), dependent, "the plastic line", "")
    parameters = {
        "sigma_f": elastic.coefficient,
        "b": elastic.exponent,
        "epsilon_f": plastic.coefficient,
        "c": plastic.exponent,
    }
    curve = CoffinMansonCurve(elastic_modulus, **{name: estimate.value for name, estimate in parameters.items()})
    outliers = tuple(dict.fromkeys(elastic.outliers + plastic.outliers))
    warnings = tests.warnings + elastic.warnings + plastic.warnings + outlier_warnings(outliers)
    warnings += plastic_line_notes(yielded.excluded[len(tests.excluded) :])
    return CoffinMansonFit(
        "coffin-manson", parameters, tests.specimens, tests.excluded, warnings, curve, outliers=outliers
    )


def _fit_line(tests: Selection, load: FloatArray, dependent: Dependent, what: str, unit: str) -> _Line:
    line = regress_life(load, tests.column("cycles"), what)
    if dependent == "life":
        constants = power_law(line, unit)
    else:
        line = regress(np.log(load), np.log(2 * tests.column("cycles")))
        constants = line.derive(lambda m: m[1], unit, log=True), line.derive(lambda m: m[0])
    outliers = find_outliers(tests.specimens, line.standardised, line.freedom)
    return _Line(*constants, slope_warnings(line, what), outliers)
