import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.laws import CyclicCurve, WalkerCurve
from analysis.materials import load_material

DERIVED = {
    "7075-T6511": (567, 2316, 0.00752, 0.00648, [45728, 7514, 242, 30], [-0.0153, -0.151, -0.407]),
    "7249-T76511": (544, 2739, 0.00742, 0.00637, [38705, 7768, 298, 38], [-0.0226, -0.154, -0.350]),
}


@pytest.mark.parametrize("name", DERIVED)
def test_constants_derived_from_dowlings_tables(name):
    cyclic_yield, transition_life, transition_strain, relaxation_transition, lives, exponents = DERIVED[name]
    material = load_material(name)
    curve, law = material.strain_life_curve, material.relaxation_law
    assert round(material.cyclic_curve.yield_strength) == cyclic_yield
    assert round(curve.transition_life) == transition_life
    assert round(curve.transition_strain, 5) == transition_strain
    assert round(law.transition_strain, 5) == relaxation_transition
    assert curve.life([0.004, 0.004, 0.01, 0.02], [-1, 0, -1, -1]).round().tolist() == lives
    assert [float(f"{r:.3g}") for r in law.exponent([0.005, 0.007, 0.008])] == exponents


@given(st.floats(-0.2, 0.2), st.floats(0.01, 0.4))
def test_the_cyclic_curve_runs_both_ways(strain, n):
    curve = CyclicCurve(70000, 700, n)
    assert curve.strain(curve.stress(strain)) == pytest.approx(strain, rel=1e-9, abs=1e-200)


@given(st.floats(1, 1e9))
def test_the_strain_life_curve_runs_both_ways(life):
    curve = load_material("7075-T6511").strain_life_curve
    assert curve.life(curve.strain(life)) == pytest.approx(life, rel=1e-8)


def test_a_peak_that_is_not_tensile_does_no_damage():
    assert np.isinf(WalkerCurve(2780, -0.2, 0.5).life(100, -100))
    assert np.isinf(load_material("7075-T6511").strain_life_curve.life(0.003, ratio=3))
