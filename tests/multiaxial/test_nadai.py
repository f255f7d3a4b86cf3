import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import InputError
from analysis.loops.cycles import Signals
from analysis.multiaxial import nadai_loop, nadai_shear_stress


def shear_stress(strain):
    return 300 * np.tanh(strain * 27_500 / 300)


def nominal(strain):
    """16T / (π d³) of a shaft of that material, by integrating over its radius."""
    radius = (np.arange(2000) + 0.5) / 2000
    return 4 * (shear_stress(np.outer(strain, radius)) * radius**2).mean(axis=1)


@given(st.floats(0.05, 1), st.floats(3, 30))
def test_a_power_law_gives_the_closed_form(n, diameter):
    strain = np.linspace(0.01, 0.1, 200)
    stress = 400 * strain**n
    torque = 2 * np.pi * (diameter / 2) ** 3 * stress / (3 + n) / 1000
    assert nadai_shear_stress(torque, strain, diameter) == pytest.approx(stress, rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_smoothing_recovers_the_curve_from_noisy_torque(sign):
    strain = sign * np.linspace(0, 0.04, 2000)
    torque = (nominal(strain) + np.random.default_rng(0).normal(0, 0.5, 2000)) * np.pi * 12**3 / 16_000
    assert nadai_shear_stress(torque, strain, 12, smoothing=0.1) == pytest.approx(shear_stress(strain), abs=6)


@pytest.mark.parametrize("start", [0, 1, 4])
def test_a_loop_gives_the_surface_loop_wherever_it_starts(start):
    turn = np.roll(np.linspace(0, 2 * np.pi, 200, endpoint=False), 31 * start)
    strain, rising = 0.02 * np.sin(turn), np.where(np.cos(turn) > 0, 1, -1)

    def masing(curve):
        return rising * (2 * curve((0.02 + rising * strain) / 2) - curve(np.array([0.02])))

    loop = nadai_loop(Signals(shear_stress=masing(nominal), shear_strain=strain))
    assert loop.shear_stress == pytest.approx(masing(shear_stress), abs=1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: nadai_shear_stress([1, 2, 3, 2], [1, 2, 3, 2], 10), "turns back"),
        (lambda: nadai_shear_stress([1, 2], [1, 2], 10), "three different"),
        (lambda: nadai_shear_stress([1, 2, np.nan], [1, 2, 3], 10), "finite torque"),
        (lambda: nadai_shear_stress([1, 2, 3], [1, 2, 3], 0), "diameter"),
        (lambda: nadai_loop(Signals(shear_stress=np.ones(5))), "both"),
    ],
)
def test_what_is_no_torsion_curve_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
