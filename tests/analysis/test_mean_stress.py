"""The mean-stress equations, the plain strain-life curve, the split at N2, and true values at fracture."""

from dataclasses import replace

import numpy as np
import pytest

from analysis import InputError, InsufficientData
from analysis.fits import fit_life_split, fit_mean_stress
from analysis.laws import equivalent_life
from analysis.loops.tensile import Neck, breaking_stress, true_fracture
from analysis.materials import load_material
from analysis.mean_stress import InterceptEquation, WalkerEquation, life_factor
from analysis.readers import read_results
from analysis.results import SpecimenResult
from tests.support import ZHAO, Simulated, make_plan, shared_data


def test_the_equations_on_real_tests():
    fit = fit_mean_stress(read_results(ZHAO)[:112], ultimate_strength=561)
    assert [(entry.name, round(entry.stress_deviation, 3), entry.count) for entry in fit.ranking] == [
        ("walker", 0.100, 69),
        ("swt", 0.124, 36),
        ("morrow-intercept", 0.298, 36),
        ("goodman", 0.424, 36),
    ]
    assert (round(fit.parameters["sigma_f"].value, 1), round(fit.parameters["b"].value, 5)) == (2330.8, -0.19181)
    assert "--fracture-strength" in fit.warnings[0]


def test_a_mean_beyond_the_strength_and_a_compressive_peak_are_stated(rig):
    fit = rig.json("fit", "mean-stress", ZHAO, "--ultimate-strength", "450 MPa", "--fracture-strength", "701 MPa")
    assert len(fit["ranking"]) == 5 and fit["ranking"][-1] == {"equation": "goodman", "s_z": None, "tests": 54}
    assert "reaches its strength" in fit["warnings"][0]
    assert {"specimen": "90-72", "reason": "peak stress is not tensile"} in fit["excluded"]
    assert InterceptEquation(600).stress(100, [-600, 300, 600, 700]).tolist() == [50, 200, np.inf, np.inf]
    assert WalkerEquation().stress(100, [-150, -100, 300]).tolist() == [0, 0, 200]


def test_equation_17_is_equation_19_for_walker():
    assert life_factor(WalkerEquation(0.4), 200, 200, -0.2) == pytest.approx(1 / equivalent_life(1, 0, 0.4, -0.2))


def test_the_ranking_needs_both_kinds_of_test():
    tests = read_results(ZHAO)
    with pytest.raises(InsufficientData, match="with a mean stress"):
        fit_mean_stress(test for test in tests if abs(test.mean_stress) < 5)
    with pytest.raises(InsufficientData, match="fully reversed"):
        fit_mean_stress(test for test in tests if test.mean_stress > 100)


def test_coffin_manson_in_both_directions(rig):
    def rounded(*command, digits=(1, 4, 4, 4)):
        fit = rig.json("fit", *command, shared_data("labs/tables/reliability-example.csv"), "--modulus", "216 GPa")
        return [round(estimate["value"], n) for estimate, n in zip(fit["parameters"].values(), digits, strict=False)]

    assert rounded("coffin-manson") == [1110.6, -0.0903, 0.2380, -0.4507]
    assert rounded("coffin-manson", "--dependent", "amplitude") == [1097.4, -0.0890, 0.2366, -0.4501]
    assert rounded("cyclic", digits=(1, 4)) == [1462.5, 0.1981]


def test_the_split_is_found_at_the_knee(rig):
    curve, tests = load_material("7075-T6511").strain_life_curve, []
    for number, life in enumerate(np.geomspace(30, 1e6, 25)):
        share = number % 3 * (life > 4000)  # the mean over the amplitude
        amplitude = float(curve.stress(life)) / (1 + share) ** (1 - curve.gamma)
        tests.append(SpecimenResult(str(number), life, "failed", amplitude, share * amplitude))
    split = fit_life_split(tests)
    assert all((test.cycles > split) == (test.cycles > curve.transition_life) for test in tests)
    with pytest.raises(InsufficientData, match="second stress ratio"):
        fit_life_split(replace(test, mean_stress=0) for test in tests)
    fit = rig.json("fit", "strain-life", ZHAO, "--n2", "fit", "--modulus", "71.7 GPa")
    assert 0.5 <= fit["parameters"]["transition_life"]["value"] / fit["n2"] <= 2
    assert "--n2" in rig.error("fit", "walker", ZHAO, "--n2", "soon")


def test_true_values_at_fracture():
    area = np.pi * 25
    plain, necked = true_fracture(500, area, Neck(8)), true_fracture(500, area, Neck(8, 4))
    assert vars(plain) == pytest.approx({"strength": 500 / 0.64, "strain": -np.log(0.64), "reduction_of_area": 0.36})
    assert necked.strength == pytest.approx(plain.strength / (3 * np.log(1.5)))
    assert breaking_stress([0, 300, 600, 590, 575, 560, 20, 0]) == 560
    with pytest.raises(InputError, match="does not fit"):
        true_fracture(500, area, Neck(11))


def test_a_recorded_tensile_test_and_its_neck(rig, tmp_path):
    database = tmp_path / "lab.db"
    plan = make_plan({"kind": "tensile", "rate": "0.005 1/s"}, limits={"strain": ["-1 %", "20 %"]})
    Simulated(plan, database)
    assert "--neck-diameter" in rig.json("fit", "tensile", database)["warnings"][-1]
    found = rig.json("fit", "tensile", database, "--neck-diameter", "6.845 mm", "--neck-radius", "60 mm")["parameters"]
    assert found["fracture_strain"]["value"] == pytest.approx(0.214, abs=0.001)
    assert found["fracture_strength"]["value"] == pytest.approx(701, rel=0.05)
    report = tmp_path / "report.html"
    rig("report", database, "--out", report, "--neck-diameter", "6.845 mm")
    assert "Reduction of area" in report.read_text(encoding="utf-8")


def test_the_checks_on_dowling(rig):
    scores = rig.json("reproduce", "dowling")["scores"]
    printed = [score for score in scores.values() if score["printed"] is not None]
    assert len(printed) == 10 and all(score["ours"] == pytest.approx(score["printed"], rel=0.003) for score in printed)
    assert round(scores["life_0.004_from_zero_7249"]["ours"]) == 7768
    assert (round(scores["tests_short_sigma_f"]["ours"], 1), round(scores["tests_short_b"]["ours"], 5)) == (
        768.4,
        -0.06307,
    )
    assert "did you mean 'dowling'" in rig.error("reproduce", "dowlin")
