import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import InsufficientData
from analysis.fits import fit_crack_growth, fit_walker
from analysis.laws import walker_stress
from analysis.materials import load_material
from analysis.notch.effective_stress import effective_stress, notch_cycle
from analysis.notch.neuber import neuber_stress
from analysis.results import SpecimenResult
from tests.support import shared_data

ALLOY = load_material("7075-T6511")
CURVES = ALLOY.monotonic_curve, ALLOY.cyclic_curve
DELTA_K, RATIO = np.tile([5.0, 8, 12], 3), np.repeat([0, 0.3, 0.6], 3)


def test_the_table_of_fig_9(rig):
    scores = rig.json("reproduce", "walker")["scores"]
    rows = {name: score for name, score in scores.items() if name.startswith("effective_stress")}
    assert len(rows) == scores["rows_within_1_ksi"]["ours"] == 17
    assert all(abs(score["ours"] - score["printed"]) <= 1 for score in rows.values())
    assert rows["effective_stress_70"]["ours"] == pytest.approx(np.sqrt(53 * 70))
    assert rows["effective_stress_148"]["ours"] == pytest.approx(np.sqrt(2) * 62)
    assert scores["interpolation_error"]["ours"] < 2.6
    assert "17 of 17" in rig("reproduce", "walker").stdout


def test_effective_stress_is_a_multiple_of_dowlings():
    assert effective_stress(300, 400, 0.425) == pytest.approx(300 * (4 / 3) ** 0.425)
    assert effective_stress(300, 400, 0.425) == pytest.approx(2**0.425 * walker_stress(200, 100, 0.425))


@pytest.mark.parametrize("m", [0.5, 0.425])
def test_m_is_the_same_from_cracks_and_from_lives(m):
    peak = DELTA_K / (1 - RATIO)
    effective = peak ** (1 - m) * DELTA_K**m
    assert vars(fit_crack_growth(DELTA_K, RATIO, 1e-10 * effective**3).law) == pytest.approx(
        {"C": 1e-10, "n": 3, "m": m}
    )
    rows = zip(1e11 / effective**5, 10 * DELTA_K, 20 * peak - 10 * DELTA_K, strict=True)
    assert fit_walker(SpecimenResult(str(n), n, "failed", a, mean) for n, a, mean in rows).curve.gamma == pytest.approx(
        m
    )


def test_real_crack_growth(rig):
    table = shared_data("labs/tables/aa7050-crack-growth.csv")
    fit = rig.json("fit", "crack-growth", table, "--min-rate", "1e-10 m/cycle", "--max-rate", "1e-5 mm/cycle")
    c, n, m = (estimate["value"] for estimate in fit["parameters"].values())
    assert (fit["used"], f"{c:.3e}", round(n, 3), round(m, 3)) == (45, "5.082e-11", 3.839, 0.808)


@pytest.mark.parametrize(
    ("header", "k_unit", "rate_unit"),
    [("ΔK (MPa√m),R,da/dN (MM/CYCLE)", 1, 1e-3), ("dK [ksi in^0.5],R,rate [in/cycle]", 1.098843, 0.0254)],
)
def test_growth_tables_in_other_units(rig, tmp_path, header, k_unit, rate_unit):
    table, rate = tmp_path / "growth.csv", 1e-10 * DELTA_K**3 * (1 - RATIO) ** -1.5
    rows = np.column_stack([DELTA_K / k_unit, RATIO, rate / rate_unit])
    np.savetxt(table, [*rows, (5, -1, 1e-8)], delimiter=",", header=header, comments="", encoding="utf-8")
    fit = rig.json("fit", "crack-growth", table)
    assert fit["parameters"]["C"]["value"] == pytest.approx(1e-10, rel=1e-5)
    assert fit["excluded"] == [{"specimen": "line 11", "reason": "stress ratio not from 0 to below 1"}]
    np.savetxt(table, rows, delimiter=",", header="dK,R,rate", comments="")
    assert "has no unit" in rig.error("fit", "crack-growth", table)


def test_one_stress_ratio_gives_no_m():
    with pytest.raises(InsufficientData, match="second stress ratio"):
        fit_crack_growth(DELTA_K, 0 * RATIO, 1e-10 * DELTA_K**3)


@given(st.floats(-5000, 5000))
def test_neubers_rule_holds_on_either_curve(elastic):
    for curve in CURVES:
        stress = neuber_stress(elastic, curve)
        assert stress * curve.strain(stress) == pytest.approx(elastic**2 / curve.E, rel=1e-9, abs=1e-200)


def test_the_three_cases_of_fig_8():
    first, cyclic = (float(neuber_stress(1200, curve)) for curve in CURVES)
    amplitude = np.array([1200, 300, (first + 1200) / 2])
    cycle = notch_cycle(amplitude, 1200 - amplitude, *CURVES)
    assert cycle.amplitude == pytest.approx([cyclic, 300, (first + cyclic) / 2])
    assert cycle.mean == pytest.approx([0, first - 300, 0])
    assert cycle.effective_stress(0.5)[:2] == pytest.approx([np.sqrt(2) * cyclic, np.sqrt(first * 600)])


@given(st.floats(1, 2000), st.floats(0, 2000))
def test_a_notch_never_passes_its_elastic_stress_and_mirrors_compression(amplitude, mean):
    pulled, pushed = notch_cycle(amplitude, mean, *CURVES), notch_cycle(amplitude, -mean, *CURVES)
    assert 0 < pulled.amplitude <= amplitude * (1 + 1e-9) and 0 <= pulled.mean <= mean + 1e-9
    assert (pushed.amplitude, pushed.mean) == (pulled.amplitude, -pulled.mean)
