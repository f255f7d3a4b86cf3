import numpy as np
import pytest

from analysis.multiaxial import History, predict, zhao_jiang
from benchmarks.wire import Served
from drivers.protocols import TORSION, Mode
from rig.plan import load_plans
from rig.plan.loading import plan_from_tables
from rig.run import Requests, resume_test, run_test
from rig.stations import open_station
from rig.store import Record
from rig.store.entries import Measured
from tests.support import EXAMPLES, Simulated, cycle

TUBE = EXAMPLES / "axial-torsion.toml"


def tube(*steps, **tables):
    [example] = load_plans(TUBE)
    table = {**example.table, "simulation": {"scatter": 0}, **tables}
    return plan_from_tables(table | {"step": list(steps) or table["step"]}, example.material_table, "plan")


def twist(amplitude, control="strain", **keys):
    return {"control": control, "amplitude": amplitude, **keys}


def shear_only(torsion, **keys):
    return {"kind": "cycle", "frequency": "0.5 Hz", "torsion": torsion, **keys}


PATHS = {
    "torsion": (shear_only(twist("1.7 %")), None),
    "torsion by load": (shear_only(twist("270 MPa", "stress")), None),
    "static tension": (shear_only(twist("0.9 %"), control="stress", mean="200 MPa"), None),
    "static compression": (shear_only(twist("1.1 %"), control="stress", mean="-100 MPa"), None),
    "in phase": (cycle("0.64 %", torsion=twist("1.1 %")), 0),
    "out of phase": (cycle("0.85 %", torsion=twist("1.45 %", phase="90 deg")), 90),
    "out of phase by load": (cycle("400 MPa", "stress", torsion=twist("190 N*m", "torque", phase="90 deg")), 90),
    "ratio 2": (cycle("0.6 %", torsion=twist("1 %", frequency_ratio=2)), 0),
    "ratio 4": (cycle("0.6 %", torsion=twist("1 %", frequency_ratio=4, phase="30 deg")), 30),
}


@pytest.mark.parametrize("path", PATHS)
def test_each_path_runs_to_the_life_of_its_loops_and_ends_unloaded(tmp_path, path):
    step, phase = PATHS[path]
    test = Simulated(plan := tube(step), tmp_path / "lab.db")
    assert (test.outcome.status, test.outcome.fault) == ("failed", False), test.outcome
    with Record(test.database) as record:
        loop = record.loop(test.name, test.summary["half_life"]["loop_cycle"])
    predicted = predict(History.from_signals(loop, zhao_jiang.ELASTICITY), zhao_jiang.criterion())
    assert test.outcome.life == pytest.approx(predicted.life, rel=0.1)
    for mode, demand in plan.demands(plan.steps[0]).items():
        values = {Mode.FORCE: loop.stress, Mode.TORQUE: loop.shear_stress}.get(mode, getattr(loop, mode, None))
        values = values * (plan.load_per_stress(mode) if mode is mode.axis.load else 1)
        assert np.ptp(values) / 2 == pytest.approx(demand.amplitude, rel=0.01, abs=0 if demand.amplitude else 0.5)
    if phase is None:
        assert np.isnan(test.cycles.shear_phase).all()
    else:
        assert np.nanmedian(test.cycles.shear_phase) == pytest.approx(phase, abs=2)
    assert not test.frame.moving and abs(test.frame.specimen["shear"]) < 1 and abs(test.frame.specimen["stress"]) < 1


def test_the_elastic_shear_modulus_and_the_torque_of_a_tube(tmp_path):
    test = Simulated(plan := tube(shear_only(twist("0.4 %"), cycles=5)), tmp_path / "lab.db")
    assert test.cycles.shear_stress_max[2:] == pytest.approx(0.004 * 27450, rel=0.01)
    assert plan.specimen.torque_per_stress == pytest.approx(2 * np.pi * 9.25**2 * 1.5 / 1000)


@pytest.mark.parametrize("path", ["torsion", "out of phase"])
def test_a_tube_that_parts_is_held_on_both_axes(tmp_path, path):
    test = Simulated(tube(PATHS[path][0], failure={"rule": "separation"}), tmp_path / "lab.db")
    assert test.summary["failure_rule"] == "separation" and test.frame.specimen["broken"]
    assert (test.frame.mode, test.frame.mode_of(TORSION)) == (Mode.POSITION, Mode.ANGLE)


def test_a_crack_grown_in_compression_shows_in_the_second_step(tmp_path):
    first = cycle("1.5 %", mean="-1.6 %", cycles=10**6)
    whole = Simulated(tube(first, limits={"force": ["-70 kN", "70 kN"], "strain": ["-4 %", "4 %"]}), tmp_path / "a.db")
    assert whole.outcome.status == "failed"
    [example] = load_plans(EXAMPLES / "two-step.toml")
    steps = [example.table["step"][0] | {"cycles": 300}, example.table["step"][1] | {"runout": 300}]
    plan = plan_from_tables({**example.table, "step": steps}, example.material_table, "plan")

    def nearly_spent(test):
        test.frame.specimen["damage"] = 1.08

    assert Simulated(plan, tmp_path / "b.db").outcome.status == "runout"
    spent = Simulated(plan, tmp_path / "c.db", prepare=nearly_spent).outcome
    assert spent.status == "failed" and 300 <= spent.life < 305, spent


def test_an_out_of_phase_tube_through_the_mts_simulator(tmp_path):
    plan, requests = tube(cycle("0.75 %", frequency="1 Hz", torsion=twist("1.3 %", phase="90 deg"))), Requests()

    def stop_at_cycle_60(entry):
        if isinstance(entry, Measured) and entry.loops.cycles.cycle[-1] >= 60:
            requests.stop()

    with Served("mts", plan, tmp_path, 60) as served:
        with open_station(served.station) as station:
            assert run_test(plan, station, served.database, requests, [stop_at_cycle_60]).status == "stopped"
        with open_station(served.station) as station:
            outcome = resume_test(plan.specimen.id, station, served.database)
        state = served.console()
    assert (outcome.status, outcome.fault) == ("failed", False), outcome
    assert outcome.life == pytest.approx(Simulated(plan, tmp_path / "in-process.db").outcome.life, rel=0.05)
    with Record(served.database) as record:
        phases = record.cycles(plan.specimen.id, last=outcome.life).shear_phase
    assert np.isfinite(phases).mean() > 0.8 and np.nanmax(np.abs(phases - 90)) < 2
    assert state["greatest_jump"] < 0.001 and state["greatest_step"] < 0.005 and state["trips"] == []
    assert abs(state["actual"]["torque"]) < 3 and abs(state["actual"]["force"]) < 0.5


def test_a_controller_with_one_axis_refuses_torsion(rig, tmp_path):
    with Served("instron", tube(), tmp_path, 20) as served:
        assert "no second axis" in rig.error("run", TUBE, "--station", served.station, "--db", served.database, "--yes")
    assert not served.database.exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('torque = ["-350 N*m", "350 N*m"]', "", "add 'torque' under [limits]"),
        ('"1.3 %"', '"3.3 %"', "beyond the shear_strain limits"),
        ('"90 deg"', "90", "torsion, phase: '90' has no unit"),
        ('"7075-T651"', '"7075-T6511"', "knows torsion only of 7075-T651"),
        ('wall = "1.5 mm"', 'wall = "1.5 mm"\ngroove = {net_diameter = "9 mm", root_radius = "1 mm"}', "only a round"),
    ],
)
def test_a_faulty_torsion_plan_is_refused(rig, tmp_path, old, new, message):
    (plan := tmp_path / "plan.toml").write_text(TUBE.read_text().replace(old, new))
    assert message in rig.error("check", plan)
