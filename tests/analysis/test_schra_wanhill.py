from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from analysis import InsufficientData
from analysis.fits import fit_guidelines, fit_schra_wanhill
from analysis.results import SpecimenResult
from tests.support import shared_data

STRENGTH, LIMIT, MINIMUM = 520, 40, 50
# The paper's Eqs. 1 to 3, written out again: the amplitude at life n, with S_u = upper.
EQUATIONS = {
    "power": ((9000, 0.45), lambda n, upper: LIMIT + 9000 / n**0.45),
    "exponential": ((0.02, 3), lambda n, upper: LIMIT + (upper - LIMIT) * np.exp(-0.02 * np.log10(n) ** 3)),
    "arctangent": ((150, 0.55), lambda n, upper: upper - (upper - LIMIT) * 2 / np.pi * np.arctan(n**0.55 / 150)),
}


def at_constant_minimum(shape):
    def life(amplitude):
        upper = amplitude / (MINIMUM + 2 * amplitude) * STRENGTH
        return np.exp(brentq(lambda x: EQUATIONS[shape][1](np.exp(x), upper) - amplitude, 0, 40))

    return [SpecimenResult(str(s), life(s), "failed", s, MINIMUM + s) for s in (46, 52, 60, 75, 100, 130)]


def levels(*rows):
    """Each row is a stress and its lives; 1e7 is a runout."""
    return [
        SpecimenResult(f"{stress}-{n}", life, "failed" if life < 1e7 else "runout", stress, 0)
        for stress, *lives in rows
        for n, life in enumerate(lives)
    ]


@pytest.mark.parametrize("shape", EQUATIONS)
def test_each_curve_is_recovered_and_ranked_first(shape):
    tests = at_constant_minimum(shape)
    fit = fit_schra_wanhill(tests, STRENGTH)
    assert fit.curve.shape == shape and len(fit.ranking) == 3
    assert [e.value for e in fit.parameters.values()] == pytest.approx([LIMIT, *EQUATIONS[shape][0]], rel=1e-4)
    assert fit.curve.life(60, MINIMUM + 60) == pytest.approx(tests[2].cycles, rel=1e-4)
    assert np.isinf(fit.curve.life(LIMIT - 1)) and fit.curve.life(STRENGTH) == 0


def test_a_level_with_a_runout_counts_in_omega_squared_alone():
    tests = at_constant_minimum("power")
    more = [SpecimenResult("a", 1e7, "runout", 43, 93), SpecimenResult("b", 1e5, "failed", 43, 93)]
    fit = fit_schra_wanhill(tests + more, shape="power", fatigue_limit=LIMIT)
    assert (fit.curve.coefficient, fit.curve.exponent) == pytest.approx((9000, 0.45))
    misses = 43 - EQUATIONS["power"][1](np.array([1e7, 1e5]), None)
    assert fit.ranking[0].omega_squared == pytest.approx(misses @ misses / (8 - 2))
    assert fit.as_dict()["parameters"]["fatigue_limit"]["low"] is None


def test_real_tests(rig):
    laminate = shared_data("labs/tables/LaminatePanel.csv")
    fit = rig.json("fit", "schra-wanhill", laminate, "--ultimate-strength", "600 MPa")
    assert all(150 < entry["parameters"]["fatigue_limit"]["value"] < 270 for entry in fit["ranking"])
    assert "--ultimate-strength" in rig.error("fit", "schra-wanhill", laminate, "--curve", "arctangent")
    assert 260 < rig.json("fit", "guidelines", laminate)["parameters"]["fatigue_limit"]["value"] < 280


def test_three_of_five_failed_lower_the_limit_by_three():
    tests = levels((80, 1e4, 4e4), (60, 5e4, 2e5), (50, 2e5, 3e5, 4e5, 1e7, 1e7), (45, 1e7, 1e7))
    fit = fit_guidelines(tests)
    assert fit.parameters["fatigue_limit"].value == 47
    assert fit.curve.stress([2e4, 1e5, 1e7, 1e9]) == pytest.approx([80, 60, 47, 47])
    assert fit.curve.life(60) == pytest.approx(1e5) and np.isinf(fit.curve.life(47))


def test_the_limit_moves_two_at_most_for_a_smooth_curve():
    """The paper's example (a): 26 by the count, 28 for the long lives above it."""
    fit = fit_guidelines(levels((50, 1e5), (40, 5e5), (35, 3e6), (30, 1.5e6, 3e6, 5e6, 8e6, 1e7), (25, 1e7)))
    assert (fit.parameters["counted_limit"].value, fit.parameters["fatigue_limit"].value) == (26, 28)


def test_the_curve_falls_and_its_limit_is_above_an_unbroken_level():
    fit = fit_guidelines(levels((80, 1e4), (70, 9e4), (60, 8e4), (50, 2e5), (45, 1e7)))
    assert fit.parameters["fatigue_limit"].value == 46
    assert np.all(np.diff(fit.curve.stress(np.geomspace(1.01e4, 1e7, 300))) < 0)


def test_what_is_missing_is_named():
    tests = at_constant_minimum("power")
    with pytest.raises(InsufficientData, match="runout"):
        fit_guidelines(tests[1:])
    with pytest.raises(InsufficientData, match="guideline 2"):
        fit_guidelines(levels((80, 1e4), (70, 9e4), (60, 1e7), (50, 2e5)))
    with pytest.raises(InsufficientData, match="only runouts"):
        fit_schra_wanhill([replace(test, status="runout") for test in tests])
    with pytest.raises(InsufficientData, match="3 stress levels"):
        fit_schra_wanhill(levels((80, 1e4, 2e4), (70, 9e4, 8e4)))
