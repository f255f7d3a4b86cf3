"""The time step of a frame: command generator, servo with lag and finite flow, load train and sensors."""

from typing import Any

import numpy as np

from analysis.arrays import FloatArray
from analysis.compiled import kernel
from simulators.specimen import strain_by

POSITION, FORCE, STRAIN = range(3)
HOLD, RAMP, SINE, TRIANGLE = range(4)

SERVO = np.dtype(
    [(name, np.float64) for name in ("time", "cycles", "lag", "top_speed", "area", "length", "compliance")]
    + [(name, np.float64) for name in ("command", "origin", "target", "amplitude", "elapsed", "duration", "frequency")]
    + [(name, np.float64, 3) for name in ("actual", "offset", "gain", "noise", "resolution", "full_scale")]
    + [(name, np.float64, 3) for name in ("lowest", "highest", "trip_low", "trip_high", "alert_low", "alert_high")]
    + [(name, np.int64) for name in ("mode", "motion", "powered", "tripped", "noise_at")]
)


@kernel
def _advance_command(f: Any, dt: float) -> None:
    dt = min(dt, f.duration - f.elapsed)
    f.elapsed = f.elapsed + dt if f.elapsed + dt < f.duration - 1e-12 else f.duration
    f.cycles += dt * f.frequency if f.motion != RAMP else 0.0
    turn = f.elapsed * f.frequency
    turn -= np.floor(turn)
    if f.motion == RAMP:
        f.command = f.origin + (f.target - f.origin) * f.elapsed / f.duration
    elif f.motion == SINE:
        f.command = f.origin + f.amplitude * np.sin(2 * np.pi * turn)
    else:
        f.command = f.origin + f.amplitude * (4 * turn - 4 if turn > 0.75 else 1 - abs(4 * turn - 1))
    if f.elapsed >= f.duration:
        f.motion = HOLD


@kernel
def _strain_step(f: Any, s: Any, response: float, dt: float) -> float:
    """The strain by which the servo closes a share of its error in this step."""
    error = f.command - (f.actual[f.mode] * f.gain[f.mode] + f.offset[f.mode]) if f.powered else -f.actual[FORCE]
    mode = f.mode if f.powered else FORCE  # without oil pressure the load bleeds away
    stiffness = max(s.tangent_up if error > 0 else s.tangent_down, 0.002 * s.modulus) * f.area / 1000
    travel = f.length + stiffness * f.compliance
    step = response * error / (1.0 if mode == STRAIN else stiffness if mode == FORCE else travel)
    most = f.top_speed * dt / travel
    return float(min(max(step, -most), most))


@kernel
def run_steps(servos: Any, specimens: Any, noise: FloatArray, dt: float, readings: FloatArray) -> int:
    """Fill the columns of `readings` (position, force, strain, time), and return how many.

    Returns early once a motion ends, the specimen parts or a channel crosses an alert level.
    """
    f, s = servos[0], specimens[0]
    response = 1 - np.exp(-dt / f.lag)
    for n in range(readings.shape[1]):
        moving, broken = f.motion != HOLD, s.broken
        if moving:
            _advance_command(f, dt)
        strain_by(s, _strain_step(f, s, response, dt))
        if s.broken != broken:
            s.strain += f.actual[FORCE] * f.compliance / f.length  # the load train springs back
        notable = s.broken != broken or (moving and f.motion == HOLD)

        f.actual[FORCE] = s.stress * f.area / 1000
        f.actual[STRAIN] = s.strain
        f.actual[POSITION] = s.strain * f.length + f.actual[FORCE] * f.compliance
        f.time += dt
        at = f.noise_at = f.noise_at + 3 if f.noise_at + 6 <= len(noise) else (f.noise_at + 1) % 3
        for channel in range(3):
            actual = f.actual[channel]
            f.lowest[channel], f.highest[channel] = min(f.lowest[channel], actual), max(f.highest[channel], actual)
            sensed = actual * f.gain[channel] + f.offset[channel] + f.noise[channel] * noise[at + channel]
            sensed = min(max(sensed, -f.full_scale[channel]), f.full_scale[channel])
            readings[channel, n] = np.rint(sensed / f.resolution[channel]) * f.resolution[channel]
            notable |= not f.alert_low[channel] <= sensed - f.offset[channel] <= f.alert_high[channel]
            if f.powered and not f.trip_low[channel] <= sensed <= f.trip_high[channel]:
                f.powered, f.tripped, f.motion = 0, channel + 1, HOLD
        readings[3, n] = f.time
        if notable:
            return n + 1
    return int(readings.shape[1])
