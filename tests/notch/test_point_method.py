import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.errors import InputError, InsufficientData
from analysis.multiaxial import Amplitudes, predict, wohler_curve
from analysis.notch import CriticalDistance, NoSolution, NotchField, calibrate_distance, point_method, reproduce_sa, sa

L_TAU = sa.PRINTED_DISTANCES["l_tau"]
SHALLOW = NotchField([0, 0.1, 0.3], [15.8, 5.8, 3.3], shear=[11.2, 6.1, 3.8])


@pytest.fixture(scope="module")
def results():
    return reproduce_sa()


@pytest.mark.parametrize(("name", "at_a_million"), [("l_sigma", 0.192), ("l_tau", 0.434)])
def test_the_distances_are_within_3_percent_of_equations_3_and_4(results, name, at_a_million):
    ours, printed = results.distances[name], sa.PRINTED_DISTANCES[name]
    assert (ours.lives[0], ours.lives[-1]) == (1e4, 1e7)
    assert ours.at(ours.lives) == pytest.approx(printed.at(ours.lives), rel=0.03)
    assert ours.distances == pytest.approx(printed.at(ours.lives), rel=0.03)
    assert ours.at(1e6) == pytest.approx(at_a_million, abs=0.001)


def test_the_scores_are_the_independently_computed_ones(results):
    scores = json.loads(json.dumps(results.as_dict(), allow_nan=False))["scores"]
    assert [scores[name]["ours"] for name in ("l_tau_within_4", "l_tau_within_2", "l_sigma_within_4")] == [15, 13, 2]
    for name, score in scores.items():
        if name.startswith("endurance"):
            assert round(score["ours"]) == score["printed"]
    assert (scores["kf_axial"]["ours"], scores["kf_torsion"]["ours"]) == pytest.approx((4.1, 2.7), abs=0.07)


@pytest.mark.parametrize("name", ["l_sigma", "l_tau"])
def test_the_papers_distances_give_nearly_its_estimates(results, name):
    for test in sa.notched_tests():
        ours = point_method(results.field, test.nominal, sa.CRITERION, sa.PRINTED_DISTANCES[name])
        assert 0.82 < ours.life / test.printed[name] < 1.03


def test_l_tau_returns_the_notched_torsion_curve(results):
    nominal = Amplitudes(shear_stress=float(sa.NOTCHED["torsion"].stress(3e5)))
    found = point_method(results.field, nominal, sa.CRITERION, results.distances["l_tau"])
    assert (found.life, found.warnings) == (pytest.approx(3e5, rel=0.02), ())


@settings(max_examples=12)
@given(st.floats(0, 30), st.floats(10, 40))
def test_a_scan_of_all_planes_at_the_solution_gives_the_same_life(results, stress, shear):
    nominal = Amplitudes(stress=stress, shear_stress=shear)
    found = point_method(results.field, nominal, sa.CRITERION, L_TAU)
    assert found.distance == pytest.approx(L_TAU.at(found.life))
    scanned = predict(results.field.history(found.distance, nominal), sa.CRITERION, "all", step=6)
    assert scanned.life == pytest.approx(found.life, rel=2e-3)


def test_a_mean_stress_shortens_the_life_and_a_phase_changes_it(results):
    nominal = Amplitudes(stress=16, shear_stress=32)
    plain, pulled, shifted = (
        point_method(results.field, load, sa.CRITERION, L_TAU)
        for load in (nominal, replace(nominal, mean_stress=10), replace(nominal, phase=90))
    )
    assert pulled.life < plain.life and pulled.rho > plain.rho
    assert shifted.life == pytest.approx(sa.CRITERION.life(shifted.shear_stress_amplitude, shifted.rho), rel=1e-3)
    assert shifted.rho > 1.1 * plain.rho


def test_what_was_extrapolated_or_assumed_is_said():
    distance = calibrate_distance(SHALLOW, "axial", sa.PLAIN["axial"], sa.NOTCHED["axial"])
    found = point_method(SHALLOW, Amplitudes(stress=15), sa.CRITERION, distance)
    assert found.life == pytest.approx(sa.NOTCHED["axial"].life(15), rel=0.01)
    for words, warning in zip(("calibrated", "no radial", "no hoop"), found.as_dict()["warnings"], strict=True):
        assert words in warning


@pytest.mark.parametrize(
    ("shear", "distance", "message"),
    [
        (900, L_TAU, "the load is too high$"),
        (0.1, CriticalDistance(0.2), "no failure is found$"),
        (20, L_TAU, "beyond the field's 0.3 mm; give a deeper field"),
        (20, CriticalDistance(0.5), "at every life"),
        (130, CriticalDistance(0.01, 3), "diverges"),
    ],
)
def test_an_iteration_with_no_solution_says_why(shear, distance, message):
    with pytest.raises(NoSolution, match=message):
        point_method(SHALLOW, Amplitudes(shear_stress=shear), sa.CRITERION, distance)


@pytest.mark.parametrize(("strength", "message"), [(20, "K_t only 15.8"), (700, "give a deeper field")])
def test_curves_that_the_field_cannot_explain_are_refused(strength, message):
    with pytest.raises(InsufficientData, match=message):
        calibrate_distance(SHALLOW, "axial", sa.PLAIN["axial"], wohler_curve(strength, -0.131))


def test_no_load_and_no_distance_are_refused():
    with pytest.raises(InputError, match="amplitude above zero"):
        point_method(SHALLOW, Amplitudes(mean_stress=10), sa.CRITERION, L_TAU)
    with pytest.raises(InputError, match="A above zero"):
        CriticalDistance(np.nan)
