import pytest

from rig.plan import load_plans
from rig.plan.loading import plan_from_tables
from tests.support import EXAMPLES, Simulated

GROOVE = ("--diameter", "15 mm", "--net-diameter", "10 mm", "--root-radius", "0.1 mm", "--poisson", 0.33)
PLAIN = ("--plain-axial", "775.8 MPa,-0.131", "--plain-torsion", "1298.36 MPa,-0.187")


def test_a_groove_and_notched_tests_give_the_papers_distance_and_life(rig, tmp_path):
    rows = "\n".join(f"{259.72 * life**-0.155},{life}" for life in (10**4, 10**5, 10**6, 10**7))
    (tests := tmp_path / "notched.csv").write_text(f"shear_stress_amplitude [MPa],cycles\n{rows}")
    load = ("--stress", "11 MPa", "--shear-stress", "22 MPa")
    found = rig.json("notch", *GROOVE, *PLAIN, "--notched-torsion", tests, *load)
    assert (found["axial"]["kt"], found["torsion"]["kf"]) == pytest.approx((15.87, 2.63), rel=0.01)
    assert found["distances"]["l_tau"]["A"] == pytest.approx(0.1784, rel=0.03)
    assert found["lives"]["l_tau"]["life"] == pytest.approx(4.28e6, rel=0.25)


def test_a_users_field_and_a_load_with_no_solution(rig, tmp_path):
    (field := tmp_path / "field.csv").write_text("depth [mm],axial [MPa]\n0,500\n0.2,300\n1,120")
    flags = ("notch", "--field", field, "--field-stress", "100 MPa", *PLAIN, "--l-sigma", "0.2 mm")
    found = rig.json(*flags, "--stress", "50 MPa")
    assert found["axial"]["kt"] == 5 and found["lives"]["l_sigma"]["life"] == pytest.approx(
        (150 / 775.8) ** (-1 / 0.131)
    )
    assert "the load is too high" in rig(*flags, "--stress", "900 MPa").stdout
    assert "gives only 1,000 cycles" in rig(*flags, "--stress", "50 MPa", "--notched-axial", "500 MPa,-0.333333").stdout
    assert "a life needs" in rig.error(*flags[:5], "--stress", "50 MPa")
    assert "is not A and b" in rig.error(*flags, "--notched-axial", "200,-0.1")


def test_a_recorded_groove(rig, tmp_path):
    [example] = load_plans(EXAMPLES / "notched.toml")
    table = example.table | {"step": [example.table["step"][0] | {"runout": 60}]}
    db = Simulated(plan_from_tables(table, example.material_table, "plan"), tmp_path / "lab.db").database
    found = rig.json("notch", db, "--specimen", "groove-1", *PLAIN, "--l-tau", "0.1784 mm,0.06359")
    groove = {"diameter": 15, "net_diameter": 10, "root_radius": 0.1, "angle": 60}
    assert found["groove"] == rig.json("show", "groove-1", "--db", db)["groove"] == groove
    assert found["load"]["shear_stress"] == pytest.approx(38, rel=0.02) and 1e4 < found["lives"]["l_tau"]["life"] < 1e6
    assert "rig notch" in rig.error("planes", db)
    files = rig.json("report", db, "--out", tmp_path / "report.html", "--figures", tmp_path)["figures"]
    assert any("notch-field" in name for name in files)


@pytest.mark.parametrize(("paper", "figures"), [("sa", 3), ("zhao-jiang", 5)])
def test_the_reports_of_the_shipped_tables(rig, tmp_path, paper, figures):
    found = rig.json("reproduce", paper, "--out", tmp_path / "paper.html", "--figures", tmp_path / "figures")
    assert len(found["figures"]) == (tmp_path / "paper.html").read_text(encoding="utf-8").count("<figure>") == figures
    assert all("SIMULATED" not in path.read_text(encoding="utf-8") for path in (tmp_path / "figures").iterdir())
