"""A simulated servo-hydraulic frame that holds one specimen."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import FloatArray
from analysis.materials import Material
from drivers.protocols import Mode, Waveform
from simulators import servo
from simulators.specimen import new_specimen

CHANNELS = {Mode.POSITION: servo.POSITION, Mode.FORCE: servo.FORCE, Mode.STRAIN: servo.STRAIN}
_SENSOR_SIZES = {
    Mode.POSITION: (50, 100, 250),
    Mode.FORCE: (1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500),
    Mode.STRAIN: (0.02, 0.05, 0.1, 0.25, 0.5, 1),
}
_BANDWIDTH = 40.0  # Hz
_TOP_SPEED = 150.0  # mm/s, set by the valve's flow
_LOAD_TRAIN_STRETCH = 0.4  # mm at the load cell's full scale
# Fractions of full scale.
_NOISE = {Mode.POSITION: 4e-6, Mode.FORCE: 8e-5, Mode.STRAIN: 4e-5}
_RESOLUTION = {Mode.POSITION: 2**-19, Mode.FORCE: 2**-15, Mode.STRAIN: 2**-15}
_ZERO_OFFSET = 1e-3


@dataclass(frozen=True)
class Mounting:
    """The specimen in the grips, in mm and mm². `limits` choose the sizes of the sensors.

    `scatter` is the standard deviation of log10 life. `strain_gain` is what the extensometer reads of a true strain.
    """

    material: Material
    area: float
    gauge_length: float
    limits: Mapping[Mode, tuple[float, float]] = field(default_factory=dict)
    scatter: float = 0.0
    seed: int = 0
    strain_gain: float = 1.0


class Frame:
    """Levels are as the sensors read them, in mm, kN and strain. It starts at rest in position control."""

    def __init__(self, mounting: Mounting) -> None:
        self.mounting = mounting
        random = np.random.default_rng(mounting.seed)
        self._specimens = new_specimen(mounting.material, 10 ** (mounting.scatter * random.standard_normal()))
        self._servos = np.zeros(1, servo.SERVO)
        self._noise = random.standard_normal(200_006)
        self.specimen, self.state = self._specimens[0], self._servos[0]
        self.full_scales = {mode: _sensor_size(mode, mounting.limits.get(mode, (0, 0))) for mode in Mode}
        f = self.state
        f["lag"], f["top_speed"], f["powered"] = 1 / (2 * math.pi * _BANDWIDTH), _TOP_SPEED, 1
        f["area"], f["length"] = mounting.area, 2.5 * mounting.gauge_length
        f["compliance"] = _LOAD_TRAIN_STRETCH / max(self.full_scales[Mode.FORCE], 100)
        f["gain"] = 1, 1, mounting.strain_gain
        f["trip_low"] = f["alert_low"] = -np.inf
        f["trip_high"] = f["alert_high"] = np.inf
        for mode, channel in CHANNELS.items():
            size = f["full_scale"][channel] = self.full_scales[mode]
            f["noise"][channel], f["resolution"][channel] = _NOISE[mode] * size, _RESOLUTION[mode] * size
            f["offset"][channel] = _ZERO_OFFSET * size * random.uniform(-1, 1)
        self.transfer(Mode.POSITION)

    @property
    def mode(self) -> Mode:
        return list(CHANNELS)[int(self.state["mode"])]

    @property
    def moving(self) -> bool:
        return bool(self.state["motion"] != servo.HOLD)

    @property
    def cycling(self) -> bool:
        return bool(self.state["motion"] in (servo.SINE, servo.TRIANGLE))

    @property
    def powered(self) -> bool:
        return bool(self.state["powered"])

    @property
    def cycles_elapsed(self) -> float:
        """Of the block that runs or has just ended."""
        return float(self.state["elapsed"] * self.state["frequency"])

    def feedback(self, mode: Mode) -> float:
        """What the servo sees of a channel."""
        f, channel = self.state, CHANNELS[mode]
        return float(f["actual"][channel] * f["gain"][channel] + f["offset"][channel])

    def sense(self, mode: Mode) -> float:
        """One noisy reading."""
        return self.feedback(mode) + float(self.state["noise"][CHANNELS[mode]] * self._noise[self.state["noise_at"]])

    def transfer(self, mode: Mode) -> None:
        self.state["mode"] = CHANNELS[mode]
        self.jump(self.feedback(mode))

    def jump(self, level: float) -> None:
        """Stop, and step the command to a level."""
        self.state["motion"], self.state["command"] = servo.HOLD, level

    def ramp(self, target: float, seconds: float) -> None:
        self._begin(servo.RAMP, float(self.state["command"]), seconds)
        self.state["target"] = target

    def cycle(self, waveform: Waveform, count: float) -> None:
        self._begin(
            servo.SINE if waveform.shape == "sine" else servo.TRIANGLE, waveform.mean, count / waveform.frequency
        )
        self.state["amplitude"], self.state["frequency"] = waveform.amplitude, waveform.frequency

    def finish_cycle(self) -> None:
        """End the block after the present cycle."""
        self.state["duration"] = math.ceil(self.cycles_elapsed) / self.state["frequency"]

    def stop(self) -> None:
        self.state["motion"] = servo.HOLD

    def power(self, on: bool) -> None:
        """Power comes back in position control, where the actuator stands."""
        self.state["powered"], self.state["tripped"] = on, 0
        self.transfer(Mode.POSITION if on else self.mode)

    def set_levels(self, kind: str, mode: Mode, low: float, high: float) -> None:
        """Beyond "trip" levels the power goes off. Beyond "alert" levels `advance` returns at once."""
        self.state[f"{kind}_low"][CHANNELS[mode]], self.state[f"{kind}_high"][CHANNELS[mode]] = low, high

    def advance(self, steps: int, dt: float) -> FloatArray:
        """Rows of position, force, strain and time. Fewer steps if a motion ends or something notable happens."""
        readings = np.empty((4, steps))
        return readings[:, : servo.run_steps(self._servos, self._specimens, self._noise, dt, readings)]

    def _begin(self, motion: int, origin: float, seconds: float) -> None:
        f = self.state
        f["motion"] = motion if self.powered else servo.HOLD
        f["origin"], f["elapsed"], f["duration"] = origin, 0, max(seconds, 1e-9)


def _sensor_size(mode: Mode, limits: tuple[float, float]) -> float:
    needed = 1.1 * max(map(abs, limits))
    return next((size for size in _SENSOR_SIZES[mode] if size >= needed), needed)
