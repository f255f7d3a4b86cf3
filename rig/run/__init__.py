"""Runs a plan on a station."""

from rig.run.outcome import Outcome
from rig.run.requests import Requests
from rig.run.resume import resume_test
from rig.run.runner import run_test
from rig.run.station import Station, simulated_station

__all__ = ["Outcome", "Requests", "Station", "resume_test", "run_test", "simulated_station"]
