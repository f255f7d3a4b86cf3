import codecs

import pytest

from rig.plan import dry_run, load_plans
from tests.support import EXAMPLES, PRESTRAIN, cycle, make_plan

PLAN = (EXAMPLES / "relaxation.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("amplitude =", "amplitdue =", "step 3, cycle: unknown key 'amplitdue'; did you mean 'amplitude'?"),
        ("[failure]", "[failur]", "did you mean 'failure'?"),
        ('"0.7 %"', "0.007", "step 3, cycle, amplitude: '0.007' has no unit"),
        ('"7.62 mm"', '"7.62 kN"', "specimen, diameter: 'kN' is not a unit of length"),
        ('"0.7 %"', '"300 MPa"', "amplitude: 'MPa' is not a unit of strain"),
        ('"0.7 %"', '"2.7 %"', "step 3 (cycle): demands 3.2 %, at or beyond the strain limits"),
        ('"0.7 %"', '"0.0007 %"', "noise would hide"),
        ('"150 MPa"', '"500 MPa"', "step 1 (modulus): 500 MPa may yield"),
        ('"prestrain"', '"prestrian"', "step 2: unknown kind 'prestrian'; did you mean 'prestrain'?"),
        ('mean = "0.5 %"', 'mean = "0.5 %"\nratio = 0', "has both 'mean' and 'ratio'"),
        ('frequency = "0.5 Hz"', "", "needs 'frequency' or 'rate'"),
        ('"0.5 Hz"', '"500 Hz"', "200 Hz at most"),
        ('"0.5 Hz"', "0.5 Hz", "line 26"),
        ('"round"', '"flat"', "a flat specimen has width and thickness"),
        ('strain = ["-3 %", "3 %"]', "", "add 'strain' under [limits]"),
        ('["-35 kN", "35 kN"]', '["35 kN", "-35 kN"]', "limits, force: should be a limit below zero"),
        ('"7075-T6511"', '"unobtainium"', "has no modulus to expect"),
        ('"7075-T6511"', '"missing.toml"', "missing.toml: cannot be read"),
        ('drop = "10 %"', 'drop = "0.1 %"', "failure: a drop of 0.1 % is out of range"),
        ("[failure]", '[[step]]\nkind = "prestrain"\n[failure]', "ends the test, but other steps follow"),
        ("[failure]", f"x = {'[' * 5000}{']' * 5000}\n[failure]", "nested more than"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_plan_is_refused_before_anything_is_written(rig, tmp_path, old, new, message):
    (plan := tmp_path / "plan.toml").write_text(PLAN.replace(old, new))
    error = rig.error("run", plan, "--station", "sim", "--db", tmp_path / "lab.db")
    assert message in error and str(tmp_path) in error
    assert list(tmp_path.iterdir()) == [plan]


def test_a_specimen_in_the_database_is_never_overwritten(rig, tmp_path):
    (plan := tmp_path / "plan.toml").write_text(PLAN.replace("runout = 1000000", "cycles = 5"))
    rig(*(command := ("run", plan, "--station", "sim", "--db", tmp_path / "lab.db")))
    before = (tmp_path / "lab.db").read_bytes()
    assert "specimen, id: '7075-012' is already in" in rig.error(*command)
    assert (tmp_path / "lab.db").read_bytes() == before


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "utf-16-be"), (b"", "cp1252")]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_plan_reads_the_same_however_it_was_saved(tmp_path, mark, encoding, line_end):
    text = PLAN.replace("7075-012", "Prüfling ±1").replace("\n", line_end)
    (path := tmp_path / "plan.toml").write_bytes(mark + text.encode(encoding))
    [plan], [clean] = load_plans(path), load_plans(EXAMPLES / "relaxation.toml")
    assert (plan.specimen.id, plan.steps) == ("Prüfling ±1", clean.steps)


def test_areas():
    areas = [
        load_plans(EXAMPLES / f"{name}.toml")[0].specimen.area for name in ("relaxation", "force-control", "tensile")
    ]
    assert areas == pytest.approx([45.604, 40, 49.480], abs=0.001)


def test_a_campaign_changes_its_defaults(tmp_path):
    tests = '[[test]]\nid = "A"\n[[test]]\nid = "B"\nprestrain = false\ncycle = {ratio = 0, rate = "0.014 1/s"}'
    (path := tmp_path / "campaign.toml").write_text(PLAN + tests)
    first, second = load_plans(path)
    assert (first.specimen.id, len(first.steps), first.steps[-1].mean_level) == ("A", 3, 0.005)
    assert (len(second.steps), second.steps[-1].mean_level, second.steps[-1].shape) == (2, 0.007, "triangle")
    assert second.steps[-1].hertz == pytest.approx(0.5)


def test_a_fault_in_a_later_test_stops_the_campaign_before_the_first(rig, tmp_path):
    (path := tmp_path / "c.toml").write_text(PLAN + '[[test]]\nid = "A"\n[[test]]\nid = "A"')
    assert "test 2: id: 'A' names an earlier test" in rig.error("run", path, "--station", "sim", "--db", tmp_path / "x")
    assert not (tmp_path / "x").exists()


def test_the_dry_run_gives_steps_extremes_and_duration(rig):
    text = rig("check", EXAMPLES / "relaxation.toml", "--station", "sim").stdout
    assert "5 cycles at ±1.2 %" in text and "-26.23 kN to 26.23 kN" in text and "at most 23.1 days" in text
    [test] = rig.json("check", EXAMPLES / "relaxation.toml", "--station", "sim")["tests"]
    assert test["longest_seconds"] == 12 + 60 + 2e6


def test_an_estimate_beyond_the_limits_is_a_warning():
    [warning] = dry_run(make_plan(PRESTRAIN, cycle("0.3 %"), limits={"force": ["-20 kN", "20 kN"]})).warnings
    assert "step 1 (prestrain) should reach -26.23 kN to 26.23 kN" in warning


def test_a_stress_beyond_the_strength_is_a_warning():
    [warning] = dry_run(make_plan(cycle("330 MPa", "stress", ratio=0.1))).warnings
    assert "demands 733 MPa, and the material's ultimate strength is 611 MPa" in warning
