"""Real time through the wire simulators, at 50 Hz and 200 points a cycle, with a broker, a monitor and a browser.

A station of each make runs at once: first cycling steadily, then for half as long being tripped over and over.
"""

import gc
import multiprocessing
import random
import sqlite3
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.monitor import monitor
from benchmarks.wire import Served
from rig.live import publishing
from rig.plan import Plan
from rig.run import Requests, run_test
from rig.run.warm_up import warm_up
from rig.stations import open_station
from simulators.wire.server import Make
from tests.live.support import CHROMIUM, MOSQUITTO, Mosquitto, launch_chromium
from tests.support import cycle, make_plan

HERTZ, POINTS = 50, 200
FIRST_STOP_ACTIONS = ("C200,0", "ABOR", "dout 0")


def _plan(name: str, step: dict[str, Any]) -> Plan:
    limits = {"force": ["-8 kN", "8 kN"]}
    return make_plan(step, specimen={"id": name}, limits=limits, record={"points_per_cycle": POINTS})


def _runner(station_file: Path, database: Path, url: str, name: str, pipe: Any) -> None:
    """Runs each plan that it is sent, in a process apart from the instruments."""
    with open_station(station_file) as station, publishing(url, database, name, print) as listener:
        while order := pipe.recv():
            requests = Requests()
            (timer := threading.Timer(order[2], requests.stop)).start()
            outcome = run_test(_plan(*order[:2]), station, database, requests, [listener])
            timer.cancel()
            pipe.send(outcome)


def station(make: Make, tripped: bool, url: str, seconds: float) -> dict[str, Any]:
    gc.freeze()  # the instruments must not pause either
    name, context = f"{make}-{'trips' if tripped else 'steady'}", multiprocessing.get_context("spawn")
    steady = cycle("60 MPa", "stress", f"{HERTZ} Hz")
    with (
        tempfile.TemporaryDirectory() as folder,
        Served(
            make, _plan("first", steady), Path(folder), 1, edit=lambda t: t.replace(f"simulated-{make}", name)
        ) as served,
    ):
        ours, theirs = context.Pipe()
        (runner := context.Process(target=_runner, args=(served.station, served.database, url, name, theirs))).start()
        try:
            return _trip(served, ours, seconds) if tripped else _soak(served, ours, steady, seconds)
        finally:
            ours.send(None)
            runner.join()


def _soak(served: Served, pipe: Any, step: dict[str, Any], seconds: float) -> dict[str, Any]:
    pipe.send(("steady", step, seconds))
    outcome, state = pipe.recv(), served.console()
    with closing(sqlite3.connect(served.database)) as connection:
        # A lost sample would shorten a cycle, or shift every later word into the wrong channel.
        times = np.array(connection.execute("SELECT time FROM cycles").fetchall()).ravel()
    short = int(np.sum(np.diff(times) < (POINTS - 3) / POINTS / HERTZ))
    return {"ran": int(state["cycles"]), "recorded": len(times), "short": short, "state": state, "end": outcome.reason}


def _trip(served: Served, pipe: Any, seconds: float) -> dict[str, Any]:
    """The clock starts before the fault is sent, and stops when the instrument has the command."""
    stops: list[float] = []
    for port in served.server.ports.values():

        def timed(lines: Any = port.lines) -> list[str]:
            received = lines()
            stops.extend(time.perf_counter() for line in received if line in FIRST_STOP_ACTIONS)
            return received

        port.lines = timed
    chance, delays, end = random.Random(0), {False: [], True: []}, time.monotonic() + seconds
    # A modulus step starts with a long block. A gain of 1000 puts all but one sample in a thousand beyond the limit.
    step = {"kind": "modulus", "stress": "100 MPa", "frequency": f"{HERTZ} Hz", "cycles": 100}
    while time.monotonic() < end:
        number, before = len(delays[False]) + len(delays[True]), served.console()["cycles"]
        pipe.send((f"trip {number}", step, 60))
        served.wait_until(lambda state, before=before: state["cycles"] > before + 5)
        with closing(sqlite3.connect(served.database, timeout=20)) as disk:
            if stalled := bool(number % 2):
                disk.execute("BEGIN IMMEDIATE")
            time.sleep(chance.uniform(0.3, 0.8))
            stops.clear()
            struck = time.perf_counter()
            served.console("fault scale force 1000")
            while not stops:
                time.sleep(0.005)
            delays[stalled].append(1000 * (stops[0] - struck))
        served.console("clear")
        if "beyond its limits" not in (outcome := pipe.recv()).reason:
            raise RuntimeError(outcome)
        served.console("mount")
    return {"delays": delays}


def main(minutes: float = 10) -> None:
    if not (CHROMIUM and MOSQUITTO):
        print("The live benchmark needs chromium and mosquitto.")
        return
    warm_up()
    kinds = [(make, tripped) for tripped in (False, True) for make in ("instron", "mts")]
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as broker,
        monitor("--mqtt", broker.url) as (url, _),
        sync_playwright() as playwright,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
    ):
        launch_chromium(playwright).new_page().goto(url)
        futures = [pool.submit(station, *kind, broker.url, (30 if kind[1] else 60) * minutes) for kind in kinds]
        for (make, tripped), result in zip(kinds, (future.result() for future in futures), strict=True):
            if not tripped:
                print(
                    f"{make}: {result['recorded']:,} of {result['ran']:,} cycles recorded, {result['short']} short of "
                    f"samples, {result['state']['overflows']} overflows (target: no sample lost). {result['end']}"
                )
                continue
            for stalled, delays in result["delays"].items():
                median, most = np.percentile(delays, [50, 99])
                print(
                    f"{make}, disk {'stalled' if stalled else 'free'}: {len(delays)} trips, to the first stop action "
                    f"median {median:.0f} ms, 99th percentile {most:.0f} ms (target: 50 ms)"
                )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
