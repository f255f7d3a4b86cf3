"""Each row of the manual's table of faults, on the simulated frame itself."""

import shutil
import signal
import sqlite3
import time
from contextlib import closing

import pytest

from benchmarks.wire import Served
from rig.plan import load_plans
from rig.run import run_test
from rig.stations import open_station
from rig.store import Record
from rig.store.entries import Measured, Phase
from tests.support import ROOT

PLAN = """
specimen = { id = "F", material = "7075-T6511", diameter = "7.62 mm", gauge_length = "12.7 mm" }
limits = { force = ["-35 kN", "35 kN"], strain = ["-3 %", "3 %"] }
step = [{ kind = "cycle", control = "strain", amplitude = "0.4 %", mean = "0.2 %", frequency = "1 Hz", cycles = 30 }]
"""
SPEED, AT_CYCLE = 25, 10


def table_of_faults():
    section = (ROOT / "docs" / "safety.md").read_text(encoding="utf-8").partition("## Faults")[2]
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in section.splitlines() if line[:2] == "| "]
    return [
        pytest.param(make, fault, command, state, logged, id=f"{make}-{fault}")
        for fault, command, *states, logged in rows[1:]
        for make, state in zip(("instron", "mts"), states, strict=True)
    ]


def edit_station(fault):
    def edit(text):
        text = text.replace("[interlock]\noutput = 0", "") if "no interlock" in fault else text
        return text.replace("address =", 'timeout = "1 s"\naddress =')

    return edit


def run_with_fault(served, plan, fault, command, monkeypatch):
    """Returns the cycles that had been measured when the fault struck."""
    if "from the start" in fault:
        served.console(command)
    seen = [0]
    with open_station(served.station) as station:

        def strike(entry):
            if isinstance(entry, Measured) and entry.phase is Phase.LIFE and seen[0] < AT_CYCLE:
                seen[0] = int(entry.loops.cycles.cycle[-1])
                if seen[0] < AT_CYCLE or "from the start" in fault:
                    return
                if command:
                    served.console(command + " 1.3" * ("late" in command))
                elif "software" in fault:
                    monkeypatch.setattr(station.controller, "cycle", lambda waveform, count: 1 / 0)
                elif "disk" in fault:
                    usage = shutil.disk_usage(served.database.parent)
                    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=1_000_000))

        run_test(plan, station, served.database, listeners=[strike])
    return seen[0]


def run_with_signal(served, path, fault):
    run = served.start("run", path, "--yes")
    served.wait_until(lambda state: state["cycles"] > AT_CYCLE + 0.2)
    for number in [signal.SIGINT] * 2 if "Ctrl-C" in fault else [signal.SIGTERM]:
        run.send_signal(number)
        time.sleep(0.02)
    output = run.communicate(timeout=60)[0]
    assert run.returncode == 1 and "Traceback" not in output
    return AT_CYCLE


@pytest.mark.parametrize(("make", "fault", "command", "expected", "logged"), table_of_faults())
def test_a_fault_ends_in_its_state(tmp_path, monkeypatch, make, fault, command, expected, logged):
    text = PLAN if expected == "carries on" else PLAN.replace("cycles = 30", "cycles = 2000")
    (path := tmp_path / "plan.toml").write_text(text)
    [plan] = load_plans(path)
    with Served(make, plan, tmp_path, SPEED, edit=edit_station(fault)) as served:
        if "limit of the plan" in fault:
            path.write_text(text.replace('"35 kN"]', '"17 kN"]'))
            [plan] = load_plans(path)
        if fault.startswith(("Ctrl-C", "SIGTERM")):
            measured = run_with_signal(served, path, fault)
        else:
            measured = run_with_fault(served, plan, fault, command, monkeypatch)
        settled = served.console()["time"] + 0.5
        while (state := served.console())["time"] < settled:
            time.sleep(0.01)

    with Record(served.database) as record, closing(sqlite3.connect(served.database)) as connection:
        test, events, cycles = record.test("F"), record.events("F"), record.cycles("F").cycle.tolist()
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    story = [event.message for event in events]
    assert cycles == list(range(1, len(cycles) + 1)) and len(cycles) >= measured, story
    assert not state["moving"], story
    for channel, (low, high) in {"force": (-35, 35), "strain": (-0.03, 0.03)}.items():
        assert low < state["lowest"][channel] and state["highest"][channel] < high
    assert test["status"] == (
        "completed" if expected == "carries on" else "failed" if "breaks" in fault else "stopped"
    ), story
    if expected != "carries on":
        assert any(event.kind in logged.split(", or ") and event.level != "info" for event in events), story

    if expected in ("carries on", "unloaded"):
        assert state["trips"] == [] and abs(state["actual"]["force"]) < 0.2, story
        assert state["mode"] == ("force" if make == "instron" else "strain")
        assert state.get("greatest_jump", 0) < 0.001 and not state.get("glitches")
    elif expected == "position":
        assert (state["trips"], state["mode"]) == ([], "position"), story
    elif expected == "interlock":
        assert (state["trips"], state["powered"]) == (["interlock"], False), story
    elif expected == "off":
        assert not state["powered"], story
    else:
        assert state["trips"] == [] and "Stop the frame at its console" in story[-1], story
        if expected == "block":
            assert state["cycles"] == pytest.approx(len(cycles)) and len(cycles) <= AT_CYCLE + 2 * 30
        else:
            assert expected == "stopped, for the operator"
