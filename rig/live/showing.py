"""Runs a simulated test at a pace that a person can follow on the monitor."""

import time
from collections.abc import Callable
from pathlib import Path

from rig.live.publisher import publishing
from rig.plan import Plan
from rig.run import Outcome, run_test, simulated_station
from rig.store.entries import Entry, Event, Measured, Phase

# In cycles a second.
PREPARING, FIRST, FASTEST, CRACKING = 6.0, 2.0, 80.0, 10.0
_CYCLES_TO_QUICKEN = 5  # for each cycle a second that the pace gains


def show_test(
    plan: Plan, database: Path, mqtt: str, seed: int, scatter: float | None, say: Callable[[str], None]
) -> Outcome:
    def tell(entry: Entry) -> None:
        if isinstance(entry, Event):
            say(f"  {entry.message}")

    station = simulated_station(plan, seed, scatter)
    with publishing(mqtt, database, station.name, say) as publisher:
        return run_test(plan, station, database, listeners=[publisher, tell, _Pace()])


class _Pace:
    """A mean stress relaxes with the logarithm of the cycles, so the pace starts slow and quickens, until a crack.

    This listener may sleep only because the time of an in-process frame stands still meanwhile.
    """

    def __init__(self) -> None:
        self._cracked = False

    def __call__(self, entry: Entry) -> None:
        if isinstance(entry, Event) and entry.kind == "crack":
            self._cracked = entry.level == "alarm"
        elif isinstance(entry, Measured):
            pace = min(FIRST + int(entry.loops.cycles.cycle[-1]) / _CYCLES_TO_QUICKEN, FASTEST)
            pace = PREPARING if entry.phase is not Phase.LIFE else CRACKING if self._cracked else pace
            time.sleep(len(entry.loops) / pace)
