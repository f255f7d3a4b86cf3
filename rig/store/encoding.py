"""Cycles and loops as they lie on disk."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from analysis.arrays import FloatArray
from analysis.loops.cycles import Cycles, Signals

# A stored integer is the value times this. The views divide by the same numbers.
_SCALES = {
    "time": 1e4,
    "stress": 1e5,
    "strain": 1e9,
    "position": 1e6,
    "energy": 1e7,
    "loop": 1e9,
    "modulus": 1e1,
}
CYCLE_SCALES = {field.name: _SCALES[field.name.removeprefix("shear_").split("_")[0]] for field in fields(Cycles)[1:]}
MOST_LOOP_POINTS = 2000
# A channel's place here is its number in a stored loop: add only at the end.
_LOOP_CHANNELS = ("time", "stress", "strain", "position", "shear_stress", "shear_strain")
_CHANNEL_HEAD = struct.Struct("<Bdd")
_LEVELS = 65535


def scaled_columns(cycles: Cycles) -> dict[str, FloatArray]:
    """The measured columns as whole numbers. SQLite stores these as integers, and NaN as NULL."""
    scaled = {name: np.rint(getattr(cycles, name) * scale) for name, scale in CYCLE_SCALES.items()}
    return {name: np.where(np.isinf(v), np.nan, v) for name, v in scaled.items() if not np.isnan(v).all()}


def cycles_from_rows(rows: Sequence[Sequence[float | None]]) -> Cycles:
    """From rows of `cycle` and the columns of CYCLE_SCALES."""
    table = np.array(rows, dtype=np.float64).reshape(-1, len(CYCLE_SCALES) + 1).T
    return Cycles.of(table[0], **{name: table[i] / scale for i, (name, scale) in enumerate(CYCLE_SCALES.items(), 1)})


def encode_loop(samples: Signals, most_points: int = MOST_LOOP_POINTS) -> bytes:
    """Each channel in 65,535 steps of its own range, as second differences, deflated. The manual has the layout."""
    if len(samples) > most_points:
        tips = [find(values) for values in samples.channels.values() for find in (np.argmax, np.argmin)]
        samples = samples[np.union1d(np.linspace(0, len(samples) - 1, most_points).astype(np.int64), tips)]
    channels = {name: values for name, values in samples.channels.items() if np.isfinite(values).all()}
    table = np.array(list(channels.values())).reshape(len(channels), len(samples))
    lows = table.min(axis=1)
    steps = (table.max(axis=1) - lows) / _LEVELS
    levels = np.rint((table - lows[:, None]) / np.where(steps > 0, steps, 1)[:, None]).astype("<u2")
    for _ in range(2):
        levels[:, 1:] = levels[:, 1:] - levels[:, :-1]
    heads = map(_CHANNEL_HEAD.pack, map(_LOOP_CHANNELS.index, channels), lows, steps)
    planes = levels.view(np.uint8).reshape(-1, 2).T
    return bytes([len(channels)]) + b"".join(heads) + zlib.compress(planes.tobytes(), 3)


def decode_loop(blob: bytes) -> Signals:
    end = 1 + blob[0] * _CHANNEL_HEAD.size
    planes = np.frombuffer(zlib.decompress(blob[end:]), np.uint8).reshape(2, blob[0], -1 if blob[0] else 0)
    differences = planes[0] + 256 * planes[1].astype(np.int64)
    levels = differences.cumsum(axis=1).cumsum(axis=1) % 65536
    heads = _CHANNEL_HEAD.iter_unpack(blob[1:end])
    return Signals(**{_LOOP_CHANNELS[i]: low + step * row for (i, low, step), row in zip(heads, levels, strict=True)})
