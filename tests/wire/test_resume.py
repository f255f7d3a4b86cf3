import pytest

from benchmarks.kills import kill_and_resume
from benchmarks.wire import Served
from rig.run import Requests, resume_test, run_test
from rig.stations import open_station
from rig.store import Record
from rig.store.entries import Measured
from tests.support import Simulated, cycle, make_plan


@pytest.mark.parametrize(("make", "at_cycle"), [("instron", 100.5), ("mts", 70.2), ("instron", 9.5)])
def test_a_killed_run_resumes_with_no_cycle_counted_twice(tmp_path, make, at_cycle):
    trial = kill_and_resume(make, tmp_path, at_cycle)
    assert trial.intact and trial.status_after_kill == "interrupted" and trial.resumed
    assert trial.counted <= trial.really_ran <= trial.counted + trial.uncertain


def stopped_then_resumed(tmp_path, make, *meanwhile, at_cycle=40, **tables):
    plan, requests = make_plan(cycle("0.8 %", frequency="4 Hz", mean="0.5 %"), **tables), Requests()

    def stop_at_the_cycle(entry):
        if isinstance(entry, Measured) and entry.loops.cycles.cycle[-1] >= at_cycle:
            requests.stop()

    with Served(make, plan, tmp_path, 50) as served:
        with open_station(served.station) as station:
            assert run_test(plan, station, served.database, requests, [stop_at_the_cycle]).status == "stopped"
        for action in meanwhile:
            served.console(action) if isinstance(action, str) else action(served.server.machine.frame.specimen)
        with open_station(served.station) as station:
            return resume_test(plan.specimen.id, station, served.database), served.console(), plan


def part(specimen):
    specimen["contact_strain"], specimen["broken"] = specimen["strain"], 1


def test_a_test_resumed_after_a_power_cut_has_the_life_of_an_unbroken_one(rig, tmp_path):
    # The correction settles anywhere within 0.1 % of the amplitude, which alone moves the life by 1 %.
    # So does the part of a loop that a stop leaves, so this one comes at the end of a block.
    outcome, state, plan = stopped_then_resumed(
        tmp_path, "mts", "fault power-cut", at_cycle=31, correction={"enabled": False}
    )
    whole = Simulated(plan, tmp_path / "whole.db")
    assert outcome.life == pytest.approx(whole.outcome.life, rel=0.01), outcome
    assert state["greatest_jump"] < 0.001
    with Record(tmp_path / "lab.db") as record:
        times = record.cycles(plan.specimen.id).time
        mean_stress = record.summary(plan.specimen.id)["half_life"]["mean_stress"]
    assert mean_stress == pytest.approx(whole.summary["half_life"]["mean_stress"], abs=1)
    assert all(times[1:] > times[:-1])
    assert "is failed; only" in rig.error("resume", plan.specimen.id, "--station", "sim", "--db", tmp_path / "lab.db")


@pytest.mark.parametrize(
    ("make", "meanwhile", "reason"),
    [
        ("instron", part, "broke meanwhile"),
        ("mts", part, "broke meanwhile"),
        ("instron", lambda specimen: specimen.__setitem__("crack", 0.3), "a crack has grown"),
        ("instron", "fault drift strain 0.003", "A zero has shifted"),
    ],
)
def test_a_changed_specimen_is_refused(tmp_path, make, meanwhile, reason):
    outcome, state, _ = stopped_then_resumed(tmp_path, make, "transfer position", meanwhile)
    assert (outcome.status, outcome.fault, outcome.life) == ("stopped", True, None) and reason in outcome.reason
    assert not state["moving"] and state["cycles"] < outcome.cycles + 1.5
