"""Runs a fatigue test and keeps its record: see `rig.plan`, `rig.run` and `rig.store`."""

__version__ = "0.1.0"
