import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.live.forecast import Forecaster, remaining_life
from rig.store import Record
from tests.support import Simulated, cycle, make_plan


def forecast_at(record, specimen, cycles, **changes):
    test = record.test(specimen) | {"status": "running", "cycles": cycles, "crack_onset": None} | changes
    return Forecaster(record, specimen).relaxation(test)["forecast"]


def test_early_cycles_foretell_the_life_and_the_mean_stress_of_a_specimen_with_no_scatter(finished):
    with Record(finished) as record:
        forecast, test = forecast_at(record, "A", 40), record.test("A")
        before_the_crack = record.cycles("A", int(0.9 * test["life"])).mean_stress[0]
    assert forecast["life"]["value"] == pytest.approx(test["life"], rel=0.05)
    assert forecast["life"]["high"] / forecast["life"]["low"] == pytest.approx(4, rel=0.01)
    assert forecast["remaining"]["value"] == forecast["life"]["value"] - 40
    assert forecast["mean_stress"]["low"] < before_the_crack < forecast["mean_stress"]["high"]
    assert forecast["mean_stress"]["value"] == pytest.approx(before_the_crack, rel=0.05)


def test_once_a_crack_grows_it_sets_the_forecast(finished):
    with Record(finished) as record:
        test = record.test("A")
        forecast = forecast_at(record, "A", (test["crack_onset"] + test["life"]) // 2, crack_onset=test["crack_onset"])
    assert forecast["basis"] == "crack" and forecast["mean_stress"] is None
    assert forecast["life"]["low"] < test["life"] <= forecast["life"]["high"] < 1.05 * test["life"]


def test_an_earlier_block_uses_up_life(tmp_path):
    run = Simulated(make_plan(cycle("0.9 %", cycles=150), cycle("0.8 %")), tmp_path / "lab.db")
    with Record(run.database) as record:
        assert forecast_at(record, run.name, 170)["life"]["value"] == pytest.approx(run.outcome.life, rel=0.05)


def test_nothing_is_foretold_of_a_cycle_with_no_tension(tmp_path):
    run = Simulated(make_plan(cycle("100 MPa", "stress", mean="-200 MPa", cycles=20)), tmp_path / "lab.db")
    with Record(run.database) as record:
        assert forecast_at(record, run.name, 20) is None


def test_the_band_is_that_of_the_specimens_which_last_so_long():
    lives = 1000 * 2 ** (np.random.default_rng(0).standard_normal(400_000) / 1.96)
    expected = np.quantile(lives[lives > 1200] - 1200, [0.5, 0.025, 0.975])
    assert remaining_life(1000, 1200) == pytest.approx(expected, rel=0.03)


@given(st.floats(0.1, 1e12), st.floats(0, 1e12))
def test_some_life_always_remains_within_its_band(life, used):
    value, low, high = remaining_life(life, used)
    assert 0 < low < value < high < np.inf
