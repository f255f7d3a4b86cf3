"""Watches every sample for a specimen that has parted."""

from collections.abc import Mapping

import numpy as np

from analysis.arrays import FloatArray
from analysis.loops.separation import SeparationWatch
from drivers.protocols import AXIAL, TORSION, Mode
from rig.plan.model import Plan
from rig.run.halt import Condition, Halt

# A break lets the actuator come back by less than three quarters of its elastic travel; a slip, by all of it.
_TRAVEL_SHARES = {Mode.STRAIN: 1, Mode.POSITION: 3, Mode.SHEAR_STRAIN: 1}
_SLACK_TRAVEL = 60  # times the elastic travel of the least load that counts
_SLACK_SECONDS = 1.0
_UNLOADED = -1e9  # MPa


class Parting:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._watches: dict[tuple[Mode, int], SeparationWatch] = {}
        self._floors: dict[Mode, float] = {}
        self._slack_from: tuple[float, dict[Mode, float]] | None = None

    def watch(self, load: Mode, noise: float, travel_per_load: Mapping[Mode, float]) -> None:
        """Needs channels whose signs are proven, and their elastic change for a unit of load."""
        per_stress = self._plan.load_per_stress(load)
        self._floors[load] = floor = max(10 * noise, 0.01 * self._plan.limits[load][1]) / per_stress
        for mode in _TRAVEL_SHARES.keys() & travel_per_load.keys():
            for sign in (1,) if mode in AXIAL else (1, -1):
                compliance = _TRAVEL_SHARES[mode] * travel_per_load[mode] * per_stress
                self._watches[mode, sign] = SeparationWatch(floor, compliance)

    @property
    def confirming(self) -> bool:
        return any(watch.confirming for watch in self._watches.values())

    def _runs_slack(self, times: FloatArray, stress: FloatArray, channels: Mapping[Mode, FloatArray]) -> bool:
        """A specimen that cracked through in compression never takes a load to lose: the actuator just draws away."""
        floor, modes = self._floors[Mode.FORCE], [mode for mode, _ in self._watches]
        if abs(stress[-1]) >= floor:
            self._slack_from = None
            return False
        # Only the last moments count, or slow drift would add up to it.
        earlier = np.flatnonzero((np.abs(stress) >= floor) | (times < times[-1] - _SLACK_SECONDS))
        if len(earlier) or self._slack_from is None or self._slack_from[0] < times[-1] - _SLACK_SECONDS:
            start = earlier[-1] + 1 if len(earlier) else 0
            self._slack_from = float(times[start]), {mode: float(channels[mode][start]) for mode in modes}
        elastic = {mode: floor * self._watches[mode, 1].compliance / _TRAVEL_SHARES[mode] for mode in modes}
        drawn = [
            channels[mode][-1] - start > _SLACK_TRAVEL * elastic[mode] for mode, start in self._slack_from[1].items()
        ]
        return bool(drawn) and all(drawn)

    def check(self, times: FloatArray, channels: Mapping[Mode, FloatArray], may_slip: bool) -> Halt | None:
        """`may_slip` is true in strain control, until a crack has started."""
        stresses = {load: channels[load] / self._plan.load_per_stress(load) for load in self._floors}
        if len(stresses) == 2:
            # Yielding on one axis can take the load off the other, so each counts only while it carries the more.
            stresses = {
                load: np.where(
                    np.abs(stresses[other]) > np.maximum(np.abs(stresses[load]), floor), np.nan, stresses[load]
                )
                for (load, floor), other in zip(self._floors.items(), reversed(self._floors), strict=True)
            }
        parted: dict[Mode, bool] = {}
        for (mode, sign), watch in self._watches.items():
            stress, travel = stresses[mode.axis.load], channels[mode]
            if len(stresses) == 2:
                stress, travel = np.nan_to_num(sign * stress, nan=_UNLOADED), sign * travel
            parted[mode] = watch.feed(stress, travel) or parted.get(mode, False)
        slack = list(stresses) == [Mode.FORCE] and self._runs_slack(times, stresses[Mode.FORCE], channels)
        by_position = parted.get(Mode.POSITION)
        if not (parted.get(Mode.STRAIN, by_position) or parted.get(TORSION.strain) or slack):
            return None
        if may_slip and parted.get(Mode.STRAIN) and by_position is False:
            message = "The load vanished as the actuator drew back, but the strain held: the extensometer has slipped."
            return Halt("feedback", message, Condition.SENSOR_LOST)
        return Halt("separation", "The specimen has parted.", Condition.BROKEN)
