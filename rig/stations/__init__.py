"""Stations: the simulator, or the instruments that a station file names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from analysis.errors import InputError
from rig.plan import Plan
from rig.run import Station, simulated_station


@dataclass(frozen=True)
class Simulation:
    seed: int = 0
    scatter: float | None = None
    speed: float | None = None


@dataclass(frozen=True)
class Inspection:
    name: str
    description: str
    channels: dict[str, dict[str, float | None]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


@contextmanager
def open_stations(name: str, plans: Sequence[Plan], simulation: Simulation) -> Iterator[Callable[[Plan], Station]]:
    if name != "sim":
        raise InputError(f"--station: '{name}' is unknown; use sim")
    for plan in plans:
        simulated_station(plan).require_capable(plan)
    yield lambda plan: simulated_station(plan, simulation.seed, simulation.scatter, simulation.speed)


def inspect_station(name: str, plans: Sequence[Plan]) -> Inspection:
    with open_stations(name, plans, Simulation()):
        return Inspection(name, "the simulator, which needs no instruments")
