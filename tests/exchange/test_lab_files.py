"""Files of real laboratories, against the answers that their sources state or that NumPy computes from them."""

import numpy as np
import pytest
from pytest import approx

from analysis.readers import read_results, read_table
from rig.store import Record
from rig.store.entries import Phase
from tests.exchange.fixtures import cycle_of, query
from tests.support import shared_data


def lab(name):
    return shared_data(f"labs/{name}")


def curve(db):
    with Record(db) as record:
        return record.loop("A", 1, Phase.TENSILE)


def columns_of(test):
    return {role: channel["column"] for role, channel in test["files"][0]["channels"].items()}


@pytest.mark.parametrize(
    ("name", "life", "peak", "valley", "inelastic"),
    [
        ("4164", 1939, 245.0, -243.4, 0.0030),
        ("41622", 813, 269.1, -275.3, 0.0069),
        ("B14", 1390, 130.5, -127.4, 0.0043),
    ],
)
def test_alloy_617(imported, rig, db, name, life, peak, valley, inelastic):
    test = imported(*lab("alloy617").glob(f"*_{name}.csv"), "--drop", "25 %")
    half = test["half_life"]
    assert (test["status"], test["control"], test["warnings"]) == ("failed", "strain", [])
    assert test["life"] == approx(life, rel=0.1)
    assert (half["stress_max"], half["stress_min"]) == approx((peak, valley), rel=0.02)
    assert 2 * half["plastic_strain_amplitude"] == approx(inelastic, rel=0.07)
    if name == "4164":
        assert cycle_of(db, 950)["energy"] == approx(1.243, rel=0.005)
    assert life / 2 < rig.json("reassess", "A", "--db", db, "--drop", "10 %")["life"] < test["life"]


def test_alloy_617_peaks_alone_with_a_first_softening_that_is_no_crack(imported):
    assert imported(lab("alloy617/HTM_A20_PeakStress_B14.csv"))["life"] > 1000


def test_metal_loops(imported, db):
    test = imported(lab("wavematrix/sample_data_2_1-10c.csv"), "--diameter", "5 mm")
    assert (test["cycles"], test["life"], test["status"]) == (10, None, "stopped")
    first, last = cycle_of(db, 1), cycle_of(db, 10)
    assert (first["stress_max"], first["stress_min"]) == approx((624.4, -642.2), abs=0.06)
    assert (last["stress_max"], last["stress_min"]) == approx((600.0, -601.9), abs=0.06)
    assert last["energy"] == approx(10.59, rel=0.002)


@pytest.mark.parametrize(("name", "last", "amplitude"), [("25-2", 46, 43.7), ("12-6", 2380, 25.6)])
def test_polymer_trends_to_fracture(imported, name, last, amplitude):
    test = imported(lab(f"wavematrix/{name}.csv"), "--modulus", "1902 MPa")
    assert (test["cycles"], test["status"], test["area"]) == (last, "failed", 65)
    assert test["life"] == approx(last, abs=1)
    assert test["half_life"]["stress_amplitude"] == approx(amplitude, rel=0.01)
    assert not any("plastic" in warning for warning in test["warnings"])


def test_a_relaxing_mean_stress(imported, rig, db):
    imported(lab("wavematrix/15-10.csv"))
    assert [cycle_of(db, n)["mean_stress"] for n in (2, 10, 100)] == approx([18.59, 15.96, 10.94], abs=0.006)
    assert -0.2 < rig.json("fit", "relaxation", db)["parameters"]["r"]["value"] < -0.05


def test_a_mistyped_width_is_pointed_at(imported):
    [warning] = [w for w in imported(lab("wavematrix/12-9.csv"), "--modulus", "1902 MPa")["warnings"] if "plastic" in w]
    assert "negative" in warning and "area, 15 mm² (3 × 5 mm)" in warning
    corrected = imported(lab("wavematrix/12-9.csv"), "--modulus", "1902 MPa", "--width", "13 mm", "--replace")
    assert corrected["area"] == 65 and not any("plastic" in warning for warning in corrected["warnings"])


def test_polymer_tensile_test(imported, db):
    test = imported(lab("wavematrix/M-10-D.csv"))
    assert (test["cycles"], test["life"], test["ultimate_strength"]) == (0, None, approx(49.25, abs=0.006))
    pull = curve(db)
    elastic = (pull.strain >= 0.0005) & (pull.strain <= 0.0025)
    assert np.polyfit(pull.strain[elastic], pull.stress[elastic], 1)[0] == approx(1980, rel=0.01)


def test_german_tracking_and_trends(imported, db):
    test = imported(*lab("wavematrix").glob("Test1.steps.*"))
    last = cycle_of(db, 1000)
    assert (last["force_max"], last["force_min"]) == approx((-0.9785e-3, -1.9929e-3), rel=1e-4)
    assert cycle_of(db, 1)["force_min"] == approx(-21.1375e-3, rel=1e-4), "the waveform's cycle 1, not the ramp's"
    assert (test["life"], last["strain_max"], len(query(db, "SELECT * FROM cycles"))) == (None, None, 28)


def test_spanish_mts_793_in_kgf(imported, db):
    imported(lab("mts/sampledatafiletype1.dat"))
    with Record(db) as record:
        assert {n: len(record.loop("A", n)) for n in record.loop_cycles("A")} == dict.fromkeys(
            range(100, 1001, 100), 51
        )
    last = cycle_of(db, 1000)
    assert np.divide([last["force_max"], last["force_min"]], 9.80665e-3) == approx([-6.194, -61.142], abs=0.001)
    assert last["stress_max"] is None


def test_testsuite_text(imported, db):
    test = imported(lab("mts/testsuite-timed.txt"))
    assert (test["files"][0]["rows"], test["cycles"], len(curve(db))) == (699, 0, 699)
    assert b"C:\\" not in db.read_bytes()


def test_testsuite_xml_of_noise_has_no_cycles(imported):
    test = imported(lab("mts/data.xml"), "--diameter", "14 mm", "--wall", "1 mm", "--gauge-length", "12 mm")
    [file] = test["files"]
    assert (file["rows"], len(file["channels"]) + len(file["unused"]), test["cycles"]) == (293, 9, 0)
    assert test["ultimate_strength"] is None


def test_bluehill(imported):
    english = imported(lab("bluehill/en_tensile_RawData_1.csv"))
    assert english["ultimate_strength"] == approx(188.438, abs=0.001)
    assert english["modulus"] == approx(
        178_383, rel=0.1
    )  # the file's own; this metal yields at a third of its strength
    polish = imported(lab("bluehill/pl_tensile_RawData_1.csv"), specimen="B")
    assert (columns_of(polish)["force"], columns_of(polish)["strain"]) == ("Obciążenie", "Odkształcenie 1")
    assert (polish["area"], polish["gauge_length"]) == approx((6.66 * 2.46, 10))


def test_steel_without_time_or_counter(imported, refused, db):
    assert '--column "stress=Sigma_true:MPa"' in refused(lab("other/example_1.csv"))
    test = imported(lab("other/example_1.csv"), "--column", "stress=Sigma_true:MPa")
    [(low, high, work)] = query(db, "SELECT min(stress_min), max(stress_max), sum(energy) FROM cycles")
    assert (test["cycles"], test["control"]) == (11, "strain")
    assert (low, high) == approx((-501.9, 497.4), abs=0.05)
    # The total work of 324.66 MJ/m³ includes a last quarter cycle, which closes no loop.
    strain, stress = np.loadtxt(lab("other/example_1.csv"), delimiter=",", skiprows=1).T
    with Record(db) as record:
        end = 1 + sum(len(record.loop("A", n)) - 1 for n in record.loop_cycles("A"))
    assert work + np.trapezoid(stress[end - 1 :], strain[end - 1 :]) == approx(324.66, rel=0.005)


def test_force_control_with_unstated_units(imported, refused, db):
    flags = ["--column", "force=Machine_Load:kN", "--column", "position=Machine_Displacement:mm"]
    assert '--column "force=Machine_Load:kN"' in refused(lab("other/measure_006.csv"))
    test = imported(lab("other/measure_006.csv"), *flags, "--area", "70 mm2", "--gauge-length", "160 mm")
    assert cycle_of(db, 51)["energy"] == approx(0.09751, rel=0.001)
    assert test["control"] == "force" and 465 <= test["life"] <= 474


def test_zwick_catman_and_tdms_layouts(imported, refused):
    assert "First Channel" in refused(lab("other/raw1.tdms"))
    tdms = imported(lab("other/raw1.tdms"), "--column", "force=First Channel:10 kN/V")
    assert tdms["files"][0]["channels"]["time"]["high"] == approx(1999 * 2e-5)
    zwick = imported(lab("other/DX56_D_FZ2_WR00_43.TXT"), specimen="B")
    assert (zwick["area"], zwick["gauge_length"]) == approx((20.04 * 1.55, 80))
    assert (columns_of(zwick)["force"], columns_of(zwick)["extension"]) == ("Standardkraft", "Standardweg")
    catman = imported(lab("other/DD11_7_1.ASC"), specimen="C")
    assert (catman["files"][0]["rows"], columns_of(catman)["force"]) == (1290, "Kraft [N]")


def test_tables():
    panel = read_results(lab("tables/LaminatePanel.csv"))
    assert (len(panel), sum(test.status == "runout" for test in panel), panel[0].cycles) == (125, 10, 34_200)
    plain = read_results(lab("tables/fatigue-data-plain.csv"), runout_at=1e7)
    assert (len(plain), sum(test.status == "runout" for test in plain)) == (30, 8)
    loads = read_results(lab("tables/test-data.csv"), ["stress_amplitude=load:MPa"], 1e7)
    assert (loads[0].stress_amplitude, sum(test.status == "runout" for test in loads)) == (450, 18)
    first = read_results(lab("tables/reliability-example.csv"))[0]
    assert (first.strain_amplitude, first.stress_amplitude, first.cycles) == (0.02, 650, 200)
    growth = read_table(lab("tables/aa7050-crack-growth.csv"))
    assert (len(growth.rows), growth.require("delta K").unit) == (126, "MPa m^0.5")
    assert growth.numbers(growth.require("growth rate"))[0] == 1e-12
