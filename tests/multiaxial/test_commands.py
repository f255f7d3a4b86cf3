"""`rig crack`, `rig planes`, the multiaxial fits and their report, as a user runs them."""

import base64
import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.multiaxial import Amplitudes, History, predict, read_history, zhao_jiang
from rig.plan import load_plans
from rig.plan.loading import plan_from_tables
from tests.support import EXAMPLES, ZHAO, Simulated, cycle

TUBES = ZHAO.with_name("zhao2008_axial_torsion.csv")
ALLOY = ("--material", "7075-T651")
TWIST = {"kind": "cycle", "frequency": "0.5 Hz", "torsion": {"control": "strain", "amplitude": "2 %"}}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    database = tmp_path_factory.mktemp("planes") / "lab.db"
    [example] = load_plans(EXAMPLES / "axial-torsion.toml")
    tube = example.table["specimen"]
    bar = {name: value for name, value in tube.items() if name != "wall"} | {"shape": "round", "diameter": "12 mm"}
    for specimen, steps in (
        (tube, example.table["step"]),
        (bar | {"id": "bar"}, [TWIST]),
        (tube | {"id": "steps"}, [cycle("1 %", cycles=200), cycle("1.3 %")]),
    ):
        table = example.table | {"specimen": specimen, "step": steps, "simulation": {"scatter": 0}}
        Simulated(plan_from_tables(table, example.material_table, "plan"), database)
    return database


@pytest.fixture
def db(recorded, tmp_path):
    return shutil.copy(recorded, tmp_path / "lab.db")


def test_a_tubes_recorded_loops_give_a_plane_and_a_life(rig, db):
    found, shown = rig.json("planes", db, "--specimen", "tube-1"), rig.json("show", "tube-1", "--db", db)
    [result] = found["results"]
    assert found["calibration"]["material"] == "7075-T651" and "Simulated" in found["warnings"][-1]
    assert result["life"] == pytest.approx(shown["life"], rel=0.1) and abs(result["critical_planes"][0]["angle"]) < 5
    assert result["loop_cycle"] == shown["half_life"]["loop_cycle"]
    assert shown["half_life"]["shear_phase"] == pytest.approx(90, abs=2)
    assert shown["half_life"]["shear_strain_amplitude"] == pytest.approx(0.013, rel=0.01)


def test_steps_get_a_damage_sum_and_a_solid_bar_nadais_stress(rig, db):
    tube, bar, steps = rig.json("planes", db)["results"]
    assert steps["damage_sum"]["total"] == pytest.approx(1, abs=0.1)
    assert [step["cycles"] for step in steps["damage_sum"]["steps"]] == [200, steps["cycles"] - 200]
    assert 0.75 < bar["nadai_shear_stress"] / bar["shear_stress_amplitude"] < 0.9 and not tube["nadai_shear_stress"]
    assert "damage sum" in rig("planes", db).stdout


def test_another_material_never_gets_the_shipped_calibration_silently(rig, db):
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("UPDATE tests SET material = 'steel'")
    assert "no shipped calibration for steel" in rig.error("planes", db)
    assert "no material is named" in rig.error("planes", "--stress", "300 MPa")
    assert "of 7075-T651, but the material is steel" in rig("planes", db, "--calibration", "7075-T651").stdout


def test_a_crack_angle_is_logged_shown_exported_and_reported(rig, db, tmp_path):
    rig("crack", "tube-1", "--db", db, "--angle", "40 deg")
    assert rig.json("crack", "tube-1", "--db", db, "--angle", "175 deg")["crack_angle"] == -5
    assert rig.json("show", "tube-1", "--db", db, "--events")["events"][-1]["message"].endswith("-5°; it was 40°.")
    assert "no unit" in rig.error("crack", "tube-1", "--db", db, "--angle", "40")
    rig("export", "--db", db, "--out", tmp_path / "results.csv")
    [tabulated] = rig.json("planes", tmp_path / "results.csv", "--specimen", "tube-1")["results"]
    assert (tabulated["crack_angle"], tabulated["path"]) == (-5, "90° out of phase")
    rig("report", db, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("-5° from the axis", "Damage sums", "crack directions", "measured phase", "Jiang&#39;s tables"):
        assert words in page
    assert all(b"SIMULATED DATA" in base64.b64decode(svg) for svg in re.findall('base64,([^"]+)', page))
    assert rig.json("crack", "tube-1", "--db", db, "--remove")["crack_angle"] is None


def test_flags_a_table_and_a_tensor_history_agree_with_the_library(rig, tmp_path):
    history = History.from_amplitudes(Amplitudes(stress=280, shear_stress=182, phase=90), zhao_jiang.ELASTICITY)
    life = predict(history, zhao_jiang.criterion("swt")).life
    (table := tmp_path / "loads.csv").write_text("sigma_a [MPa],tau_a [MPa],phase [deg]\n280,182,90")
    rows = "\n".join(f"{stress[0, 0]},{stress[0, 1]}" for stress in history.stress)
    (tensor := tmp_path / "tensor.csv").write_text(f"S33 [MPa],tau_yz [MPa]\n{rows}")
    flags = ("--stress", "280 MPa", "--shear-stress", "182 MPa", "--phase", "90 deg")
    for load in (flags, (table,), ("--history", tensor)):
        [result] = rig.json("planes", *load, *ALLOY, "--criterion", "swt")["results"]
        assert result["life"] == pytest.approx(life, rel=1e-3)


def test_a_users_fit_is_the_one_that_predicts(rig):
    flags = (*ALLOY, "--axial-transition", "393 MPa")
    fit = rig.json("fit", "modified-swt", TUBES, *flags)
    constant = {name: estimate["value"] for name, estimate in fit["parameters"].items()}
    assert (constant["a1"], constant["a2"]) == pytest.approx((0.862, 0.00125), rel=0.02) and fit["used"] == 16
    [result] = rig.json("planes", "--shear-stress", "200 MPa", "--calibration", TUBES, *flags)["results"]
    expected = constant["C"] / (result["parameter"] - constant["threshold"]) ** constant["xi"]
    assert result["life"] == pytest.approx(expected)
    assert "--axial-transition" in rig.error("fit", "modified-swt", TUBES, *ALLOY)
    assert rig.json("fit", "torsion", TUBES, *ALLOY)["parameters"]["kink_life"]["value"] == pytest.approx(3e5, rel=0.05)


def test_a_history_takes_engineering_shear_strain(tmp_path):
    path = tmp_path / "tensor.csv"
    path.write_text("τ_xy [MPa],exx [%],eyy [%],ezz [%],γ_xy [%]\n100,0,0,0,1\n-100,0,0,0,-1", encoding="utf-8")
    np.testing.assert_allclose(read_history(path).strain[:, 1, 0], [0.005, -0.005])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sxx,sxy\n1,2\n3,4", "has no unit"),
        ("sxx [MPa],S11 [MPa]\n1,2\n3,4", "are one component"),
        ("sxy [MPa],exy [%]\n1,2\n3,4", "is ambiguous"),
        ("sxx [MPa],exx [%]\n1,2\n3,4", "no eyy, ezz"),
        ("sxx [MPa],sxy [MPa]\n1,2\n3,", "line 3: .* is empty"),
        ("force [kN]\n1\n2", "needs stress components"),
        ("sxx [MPa]\n1", "from 2 to"),
    ],
)
def test_a_bad_history_is_refused(tmp_path, text, message):
    (path := tmp_path / "tensor.csv").write_text(text)
    with pytest.raises(InputError, match=rf"tensor\.csv: .*{message}"):
        read_history(path)
