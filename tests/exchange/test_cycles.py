"""Cycles, failure and doubts in imported records."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analysis.loops import CycleDetector, Cycles, Signals
from analysis.loops.counter import CounterCutter
from analysis.readers.machines import body
from rig.store import Record
from tests.exchange.fixtures import ENERGY, SECTION, cycle_of, peaks, plain, query, samples, table, wavematrix, write
from tests.support import MODULUS, Simulated, cycle, make_plan

SPARSE = [*range(1, 11), *range(20, 101, 10), *range(200, 1001, 100)]


def without(data, *names):
    return {name: values for name, values in data.items() if name not in names}


def numbers(db):
    return [row[0] for row in query(db, "SELECT cycle FROM cycles ORDER BY cycle")]


def said(test, words):
    return any(words in warning for warning in test["warnings"])


@given(st.lists(st.integers(0, 120), max_size=6))
def test_cutting_by_counter_does_not_depend_on_the_blocks(cuts):
    data = samples([1, 2, 7], points=40)
    signals, step = Signals(stress=data["force"], strain=data["strain"]), (np.arange(120) >= 9).astype(int)

    def cut(bounds):
        cutter, edges = CounterCutter(), [0, *sorted(bounds), 120]
        parts = [slice(start, end) for start, end in pairwise(edges)]
        found = [cutter.feed(signals[part], data["cycle"][part], step[part])[0].cycles for part in parts]
        return vars(Cycles.join([*found, cutter.finish()[0].cycles]))

    np.testing.assert_equal(cut(cuts), cut([]))
    assert cut(cuts)["cycle"].tolist() == [1, 1, 2, 7]


def test_a_long_hold_is_thinned_and_its_cycle_kept():
    wave = np.sin(np.linspace(0, 6 * np.pi, 301))
    stress = np.concatenate([wave[:126], np.ones(5000), wave[126:]])
    detector, found = CycleDetector("stress", 0.5), []
    for block in np.array_split(stress, 50):
        found.append(detector.feed(Signals(stress=block)).cycles)
        detector.limit_remainder(1000)
        assert len(detector.remainder()) <= 1000
    assert Cycles.join([*found, detector.finish().cycles]).stress_amplitude == approx([1, 1, 1])


@pytest.mark.parametrize("absent", [(), ("cycle",), ("cycle", "time"), ("cycle", "time", "strain")])
def test_a_crack_gives_one_life_whatever_was_logged(imported, tmp_path, monkeypatch, absent):
    monkeypatch.setattr(body, "_ROWS_PER_BLOCK", 777)
    test = imported(write(tmp_path, plain(without(samples(range(1, 331), 24, crack_from=300.5), *absent))), *SECTION)
    assert (test["cycles"], test["life"], test["half_life"]["loop_cycle"], test["warnings"]) == (330, 311, 155, [])


def test_sparse_logs_keep_the_machines_numbers_or_count_by_time(imported, db, tmp_path):
    imported(write(tmp_path, plain(samples(SPARSE))), *SECTION)
    assert numbers(db) == SPARSE
    test = imported(write(tmp_path, plain(without(samples(SPARSE), "cycle"))), *SECTION, "--replace")
    assert test["cycles"] == approx(1000, rel=0.03) and said(test, "estimated from the period")


@pytest.mark.parametrize(
    ("counter", "warning"),
    [
        (np.zeros(480), "does not count"),
        (np.arange(480), "does not count"),
        (np.arange(480) // 40 % 5 + 1, "falls back"),
    ],
)
def test_counters_that_do_not_work(imported, db, tmp_path, counter, warning):
    test = imported(write(tmp_path, plain(samples() | {"cycle": counter})), *SECTION)
    assert numbers(db) == list(range(1, 13)) and said(test, warning)


def test_cycles_from_zero_to_a_peak_with_noise_and_ratcheting(imported, db, tmp_path):
    rng, turns = np.random.default_rng(2), np.arange(30 * 50 + 1) / 50
    force = 4 * (1 - np.cos(2 * np.pi * turns))
    data = {"force": force + rng.normal(0, 0.03, len(turns)), "strain": force / 40 + turns / 10}
    test = imported(write(tmp_path, plain(data)), *SECTION)
    assert (test["cycles"], test["control"]) == (30, "force")


def test_peaks_and_valleys_alone_enclose_nothing(imported, db, tmp_path):
    data = {"force": np.tile([8.0, -8.0], 20), "strain": np.tile([0.4, -0.4], 20)}
    test = imported(write(tmp_path, plain(data)), *SECTION)
    assert test["cycles"] == 20 and test["half_life"]["stress_amplitude"] == 400
    assert (test["half_life"]["energy"], test["half_life"]["loop_cycle"]) == (None, None)


def test_trends_tracking_and_stop_join_in_any_order(imported, db, tmp_path):
    ramp, waves, stop = samples([1], 60), samples([1, 2, 3, 50, 100]), samples([99, 100, 101, 102])
    ramp["force"], ramp["time"] = np.linspace(0, 1, 60), ramp["time"] - 1
    tracking = wavematrix({name: np.append(ramp[name], waves[name]) for name in waves}, [1] * 60 + [2] * 200)
    files = [
        write(tmp_path, wavematrix({name: values[25:-25] for name, values in stop.items()}), "t.Stop.csv"),
        write(tmp_path, peaks([1, 2, 3, 25, 50, 100], 401), "t.trends.csv"),
        write(tmp_path, tracking, "t.tracking.csv"),
    ]
    for order in (files, files[::-1]):
        test = imported(*order, *SECTION, "--replace")
        assert numbers(db) == [1, 2, 3, 25, 50, 100, 101] and said(test, "partly logged in t.Stop.csv: cycle 99, 102")
        assert (cycle_of(db, 1)["stress_max"], cycle_of(db, 1)["energy"]) == (401, approx(ENERGY, rel=0.01))


def test_files_that_continue_one_another(imported, tmp_path):
    data = without(samples(), "cycle")
    parts = [{name: values[part] for name, values in data.items()} for part in (slice(150, None), slice(0, 170))]
    files = [write(tmp_path, plain(part), f"part{number}.txt") for number, part in enumerate(parts)]
    assert imported(*files, *SECTION)["cycles"] == 12


def test_files_of_two_specimens_do_not_join(refused, tmp_path):
    files = write(tmp_path, plain(), "a.csv"), write(tmp_path, peaks(range(1, 13), 250), "b.csv")
    assert "Check that they are of one specimen" in refused(*files, *SECTION)


def test_no_life_without_a_crack_or_the_users_word(imported, tmp_path):
    path = write(tmp_path, peaks(SPARSE, 400))
    for flags, status, life in [
        ((), "stopped", None),
        (("--failed",), "failed", 1000),
        (("--runout",), "runout", None),
    ]:
        test = imported(path, *flags, "--replace")
        assert (test["status"], test["life"], test["cycles"]) == (status, life, 1000)


@pytest.mark.parametrize(("last_strain", "life"), [(0.4, 50), (0.02, None)])
def test_a_lost_load_is_a_fracture_but_an_unloading_is_not(imported, tmp_path, last_strain, life):
    strain = np.append(np.full(49, 0.4), last_strain)
    text = peaks(range(1, 51), np.append(np.full(49, 400), 20), **{"Strain max (%)": strain, "Strain min (%)": -strain})
    assert imported(write(tmp_path, text))["life"] == life


@pytest.mark.parametrize(("ending", "life"), [([390, 385, 375, 355], 1000), ([400, 400, 400, 355], None)])
def test_one_low_last_cycle_counts_only_after_a_sag(imported, tmp_path, ending, life):
    more = {"Position max (mm)": 0.1, "Position min (mm)": -0.1}
    test = imported(write(tmp_path, peaks(range(10, 1001, 10), np.append(np.full(96, 400), ending), **more)))
    assert (test["life"], test["control"]) == (life, "position")


def test_steps_at_two_levels_are_left_out_of_fits(imported, db, tmp_path):
    step = np.repeat([1, 2, 3], 40)
    strain = np.where(step < 3, 0.4, 0.2)
    more = {"Step": step, "Strain max (%)": strain, "Strain min (%)": -strain}
    test = imported(write(tmp_path, peaks(range(1, 121), 1000 * strain, **more)))
    with Record(db) as record:
        assert [(stage.first_cycle, stage.amplitude) for stage in record.stages("A")] == [(1, 0.004), (81, 0.002)]
        assert test["life"] is None and record.results()[0].unfit == "cycled at more than one load level"


@pytest.mark.parametrize(
    "step", [cycle("0.7 %", mean="0.5 %"), cycle("380 MPa", "stress", "5 Hz", ratio=-1)], ids=["strain", "force"]
)
def test_a_simulated_test_comes_back_from_its_export(imported, rig, db, tmp_path, step):
    run = Simulated(make_plan(MODULUS, step), tmp_path / "run.db")
    rig("export", "cycles", "loops", "--db", run.database, "--out", tmp_path)
    test = imported(tmp_path / "cycles.csv", tmp_path / "loops.csv")
    assert (test["control"], test["life"], test["warnings"]) == (run.stages[0].control, run.summary["life"], [])
    for name in ("stress_max", "stress_min", "strain_amplitude", "energy"):
        assert test["half_life"][name] == approx(run.summary["half_life"][name], abs=1e-6)
    if test["control"] == "strain":
        exponents = [rig.json("fit", "relaxation", each)["parameters"]["r"]["value"] for each in (db, run.database)]
        assert exponents[0] == approx(exponents[1])


@pytest.mark.parametrize(
    ("title", "flags", "warning"),
    [
        ("Strain", SECTION, 'percent were read as a fraction. If so, add --column "strain=Strain:%"'),
        ("Strain (%)", ("--area", "2 mm^2"), "beyond any metal. Check the area, 2 mm²"),
        ("Strain (%)", (*SECTION, "--material", "7075-T6511"), "far from the expected 70,336 MPa"),
        ("Strain (%)", (*SECTION, "--modulus", "70 GPa"), "plastic strain amplitude at half life is negative"),
        ("Extensometer (mm)", SECTION, "needs --gauge-length"),
    ],
)
def test_the_implausible_is_warned_of_and_logged(imported, rig, db, tmp_path, title, flags, warning):
    data = samples()
    text = table(
        {"Force (kN)": data["force"], title: data["force"] / 80 if "material" in flags[-2] else data["strain"]}
    )
    assert said(imported(write(tmp_path, text), *flags), warning)
    assert any(warning in event["message"] for event in rig.json("show", "A", "--db", db, "--events")["events"])
