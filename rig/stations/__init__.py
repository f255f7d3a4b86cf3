"""Stations: the simulator, or the instruments that a station file names."""

from rig.stations.inspection import Inspection, inspect_station
from rig.stations.opening import Simulation, Site, open_site, open_station

__all__ = ["Inspection", "Simulation", "Site", "inspect_station", "open_site", "open_station"]
