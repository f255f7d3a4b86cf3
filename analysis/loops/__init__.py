"""From samples to cycles, and from cycles to a life. One code path serves frames, simulators and files."""

from analysis.loops.cycles import Cycles, Signals
from analysis.loops.detector import CycleDetector, find_cycles
from analysis.loops.failure import Failure, FailureRule, FailureWatch, find_failure
from analysis.loops.tensile import TensileProperties, tensile_properties

__all__ = [
    "CycleDetector",
    "Cycles",
    "Failure",
    "FailureRule",
    "FailureWatch",
    "Signals",
    "TensileProperties",
    "find_cycles",
    "find_failure",
    "tensile_properties",
]
