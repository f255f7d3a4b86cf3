"""Cycles and loops as they lie on disk."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import FloatArray
from analysis.compiled import kernel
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
    "force": 1e9,
    "phase": 1e3,
}
CYCLE_SCALES = {field.name: _SCALES[field.name.removeprefix("shear_").split("_")[0]] for field in fields(Cycles)[1:]}
MOST_LOOP_POINTS = 2000
# A channel's place here is its number in a stored loop: add only at the end.
_LOOP_CHANNELS = ("time", "stress", "strain", "position", "shear_stress", "shear_strain", "force")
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
    channels = samples.thinned(most_points).channels
    lows, steps, planes = _quantise(np.array(list(channels.values()), dtype=np.float64))
    heads = map(_CHANNEL_HEAD.pack, map(_LOOP_CHANNELS.index, channels), lows, steps)
    deflater = zlib.compressobj(1, wbits=9, memLevel=3, strategy=zlib.Z_RLE)  # small tables start four times faster
    return bytes([len(channels)]) + b"".join(heads) + deflater.compress(planes.tobytes()) + deflater.flush()


@kernel
def _quantise(table: FloatArray) -> tuple[FloatArray, FloatArray, NDArray[np.uint8]]:
    """Each row's least value and step, and the low and the high bytes of its second differences."""
    lows, steps, planes = np.empty(len(table)), np.empty(len(table)), np.zeros((2, *table.shape), np.uint8)
    for row in range(len(table)):
        lows[row] = table[row].min()
        steps[row] = (table[row].max() - lows[row]) / _LEVELS
        level = difference = 0
        for i in range(table.shape[1] if steps[row] > 0 else 0):
            second = round((table[row, i] - lows[row]) / steps[row]) - level - difference
            difference += second
            level += difference
            planes[0, row, i], planes[1, row, i] = second & 255, (second >> 8) & 255
    return lows, steps, planes


def decode_loop(blob: bytes) -> Signals:
    end = 1 + blob[0] * _CHANNEL_HEAD.size
    planes = np.frombuffer(zlib.decompress(blob[end:]), np.uint8).reshape(2, blob[0], -1)
    differences = planes[0] + 256 * planes[1].astype(np.int64)
    levels = differences.cumsum(axis=1).cumsum(axis=1) % 65536
    heads = _CHANNEL_HEAD.iter_unpack(blob[1:end])
    return Signals(**{_LOOP_CHANNELS[i]: low + step * row for (i, low, step), row in zip(heads, levels, strict=True)})
