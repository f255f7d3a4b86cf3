"""The two-segment strain-life curve."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError, InsufficientData
from analysis.fits.outliers import find_outliers, outlier_warnings
from analysis.fits.power_law import power_law, regress_life, slope_warnings
from analysis.fits.regression import Regression
from analysis.fits.result import Exclusion, Fit
from analysis.fits.selection import Selection
from analysis.fits.walker import DEFAULT_N2, fit_walker, regress_walker, walker_tests
from analysis.laws import StrainLifeCurve, equivalent_life, walker_stress
from analysis.results import SpecimenResult


@dataclass(frozen=True)
class StrainLifeFit(Fit):
    curve: StrainLifeCurve


def plastic_fracture_strain(strength: float, strain: float, modulus: float) -> float:
    """From the true fracture strength (MPa) and strain of a tensile test (Dowling et al., Eq. 24)."""
    if strain <= strength / modulus:
        raise InputError("the true fracture strain is less than its elastic part; check it and the fracture strength")
    return strain - strength / modulus


def equivalent_lives(tests: Selection, gamma: float, b: float, b2: float, transition: float) -> FloatArray:
    """N*w of each test (Dowling et al., Eq. 19), with the exponent of its side of the transition."""
    amplitude, mean, life = (tests.column(name) for name in ("stress_amplitude", "mean_stress", "cycles"))
    return equivalent_life(life, (mean - amplitude) / (mean + amplitude), gamma, np.where(life > transition, b, b2))


def regress_short_lives(tests: Selection, gamma: float, n2: float) -> tuple[Selection, Regression]:
    """The tests with lives up to `n2`, and their line in Walker's equivalent stress (Dowling et al., Eq. 21)."""
    short = tests.only(lambda test: test.cycles <= n2, f"life over N2 = {n2:g} cycles")
    short.require(3, f"the short-life line needs {{}} failures with lives up to {n2:g} cycles")
    equivalent = walker_stress(short.column("stress_amplitude"), short.column("mean_stress"), gamma)
    return short, regress_life(equivalent, short.column("cycles"), "the short-life line")


def fit_strain_life(
    results: Iterable[SpecimenResult],
    modulus: float | None = None,
    n2: float = DEFAULT_N2,
    fracture_strength: float | None = None,
    fracture_strain: float | None = None,
) -> StrainLifeFit:
    """Walker's line above `n2` cycles, a second line below, and the plastic line (Dowling et al., Eqs. 19 to 26).

    The true fracture strength (MPa) and strain of a tensile test add a point at half a cycle to the plastic line.
    """
    results = tuple(results)
    walker, tests = fit_walker(results, n2), walker_tests(results)
    elastic_modulus = tests.modulus(modulus)
    b, gamma = walker.curve.b, walker.curve.gamma

    short, short_line = regress_short_lives(tests, gamma, n2)
    sigma_f2, b2 = power_law(short_line, "MPa")
    both_lines = regress_walker(tests, n2)[1].beside(short_line)
    try:
        transition = both_lines.derive(_log_transition_life, "cycles", log=True)
    except InsufficientData:
        raise InsufficientData("the two stress-life lines do not meet; try another split with --n2") from None

    plastic = tests.plastic(modulus)
    plastic.require(3, "the plastic line needs {} failures with a plastic strain amplitude of 0.00025 or more")
    strain = plastic.plastic_strains(modulus)
    life = equivalent_lives(plastic, gamma, b, b2.value, transition.value)
    warnings = walker.warnings + slope_warnings(short_line, "the short-life line")
    if fracture_strength and fracture_strain:
        strain = np.append(strain, plastic_fracture_strain(fracture_strength, fracture_strain, elastic_modulus))
        life = np.append(life, 0.5)
    else:
        warnings += ("Fitted with no fracture point: give --fracture-strength and --fracture-strain to add it.",)
    if not n2 / 10 <= transition.value <= n2 * 10:
        warnings += (f"The two lines meet at {transition.value:.3g} cycles, far from N2: the data may hold one line.",)
    plastic_line = regress_life(strain, life, "the plastic line")
    epsilon_f, c = power_law(plastic_line)

    fitted = {**walker.parameters, "sigma_f2": sigma_f2, "b2": b2, "epsilon_f": epsilon_f, "c": c}
    curve = StrainLifeCurve(elastic_modulus, **{name: estimate.value for name, estimate in fitted.items()})
    warnings += slope_warnings(plastic_line, "the plastic line")
    parameters = fitted | {"transition_life": transition}
    partly = plastic.excluded[len(tests.excluded) :]
    more = find_outliers(short.specimens, short_line.standardised, short_line.freedom)
    warnings += outlier_warnings(more) + plastic_line_notes(partly)
    outliers = (*(walker.outliers or ()), *more)
    return StrainLifeFit("strain-life", parameters, tests.specimens, tests.excluded, warnings, curve, outliers=outliers)


def _log_transition_life(m: FloatArray) -> float:
    """Eq. 22, from the coefficients of Walker's plane (three) and the short-life line (two)."""
    return float((m[4] / m[3] - m[2] / m[0]) / (1 / m[3] - 1 / m[0]) - np.log(2))


def plastic_line_notes(left_out: tuple[Exclusion, ...]) -> tuple[str, ...]:
    """Names the tests that count for the stress-life lines but not for the plastic one."""
    reasons = dict.fromkeys(exclusion.reason for exclusion in left_out)
    return tuple(
        f"Left out of the plastic line only ({reason}): "
        + ", ".join(exclusion.specimen for exclusion in left_out if exclusion.reason == reason)
        + "."
        for reason in reasons
    )
