"""A history resolved on material planes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import FloatArray
from analysis.compiled import kernel, vector_kernel
from analysis.multiaxial.history import History, components

_DIRECTIONS = 36  # in half a turn of a plane; even, so that each has one at a right angle
_STRAIGHT = 1e-14  # of the history's variance: a shear path that is thinner is a line
_MAGNITUDE = 2**63 - 1  # every bit of a float but its sign
_Vector = tuple[float, float, float]
_Weights = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, eq=False)
class PlaneValues:
    """An entry per plane, in MPa and as fractions. Shear strain is the engineering one.

    `shear_stress_amplitude` is half the diagonal of the maximum rectangular hull. `shear_strain_range` and
    `shear_product` (Δτ Δγ) are each the greatest along any one direction of the plane.
    """

    normal_stress_max: FloatArray
    normal_strain_range: FloatArray
    shear_stress_amplitude: FloatArray
    shear_strain_range: FloatArray
    shear_product: FloatArray
    equivalent_stress: float


class Resolver:
    """Gives the values of one history on planes with these unit normals, a row each."""

    def __init__(self, history: History) -> None:
        self._stress = components(history.stress)
        self._strain = np.zeros_like(self._stress) if history.strain is None else components(history.strain)
        self._spread = _spread(self._stress) + _spread(self._strain)
        self._rounding = 1e-12 * float(np.abs(self._stress).max())
        self._equivalent_stress = history.equivalent_stress

    def __call__(self, normals: FloatArray) -> PlaneValues:
        rows = _resolve(self._stress, self._strain, self._spread, np.ascontiguousarray(normals), self._rounding)
        return PlaneValues(rows[0], rows[1], rows[2], rows[3], rows[4], self._equivalent_stress)


def _spread(series: FloatArray) -> FloatArray:
    """The covariance of the components, scaled by a sum that no rotation changes."""
    centred = series - series.mean(axis=1, keepdims=True)
    covariance: FloatArray = centred @ centred.T
    return covariance / (float(covariance.diagonal() @ (1, 1, 1, 2, 2, 2)) or 1.0)


@kernel
def _resolve(
    stress: FloatArray, strain: FloatArray, spread: FloatArray, normals: FloatArray, rounding: float
) -> FloatArray:
    rows = np.empty((5, len(normals)))
    ranges = np.empty((3, _DIRECTIONS))
    for plane in range(len(normals)):
        normal = (normals[plane, 0], normals[plane, 1], normals[plane, 2])
        across = _weights(normal, normal)
        peak = _extent(stress, across)[1]
        rows[0, plane] = peak if abs(peak) > rounding else 0.0
        rows[1, plane] = _range(strain, across)
        major, minor, thickness = _shear_axes(normal, spread)
        if thickness < _STRAIGHT:
            tau, gamma = _range(stress, major), 2 * _range(strain, major)
            rows[2, plane], rows[3, plane], rows[4, plane] = tau / 2, gamma, tau * gamma
        else:
            rows[2, plane], rows[3, plane], rows[4, plane] = _curved_shear(stress, strain, major, minor, ranges)
    return rows


@kernel
def _shear_axes(normal: _Vector, spread: FloatArray) -> tuple[_Weights, _Weights, float]:
    """The shear along the path's principal axes, which turn with the history, and the variance along the lesser."""
    x, y, z = normal
    flat = math.hypot(x, y)
    u = (-y / flat, x / flat, 0.0) if flat > 1e-9 else (1.0, 0.0, 0.0)
    first, second = _weights(normal, u), _weights(normal, (-z * u[1], z * u[0], x * u[1] - y * u[0]))
    a = b = both = 0.0
    for i in range(6):
        for j in range(6):
            a += first[i] * spread[i, j] * first[j]
            b += second[i] * spread[i, j] * second[j]
            both += first[i] * spread[i, j] * second[j]
    angle = math.atan2(2 * both, a - b) / 2
    thickness = (a + b) / 2 - math.hypot((a - b) / 2, both)
    return _turned(first, second, angle), _turned(first, second, angle + math.pi / 2), thickness


@kernel
def _curved_shear(
    stress: FloatArray, strain: FloatArray, major: _Weights, minor: _Weights, work: FloatArray
) -> tuple[float, float, float]:
    """The hull's half diagonal, Δγ and Δτ Δγ: each the best of a fan of directions and of one more at its crest."""
    hull, gamma, product = work[0], work[1], work[2]
    for k in range(_DIRECTIONS):
        along = _turned(major, minor, k * math.pi / _DIRECTIONS)
        hull[k], gamma[k] = _range(stress, along), 2 * _range(strain, along)
        product[k] = hull[k] * gamma[k]
    for k in range(_DIRECTIONS // 2):
        hull[k] = hull[k + _DIRECTIONS // 2] = math.hypot(hull[k], hull[k + _DIRECTIONS // 2])
    angle = _crest(hull)
    length = _range(stress, _turned(major, minor, angle))
    width = _range(stress, _turned(major, minor, angle + math.pi / 2))
    along = _turned(major, minor, _crest(product))
    return (
        max(hull.max(), math.hypot(length, width)) / 2,
        max(gamma.max(), 2 * _range(strain, _turned(major, minor, _crest(gamma)))),
        max(product.max(), 2 * _range(stress, along) * _range(strain, along)),
    )


@kernel
def _crest(values: FloatArray) -> float:
    """The direction, in radians, of the top of a parabola through the greatest value and its neighbours."""
    k = int(values.argmax())
    before, after = values[k - 1], values[(k + 1) % len(values)]
    bend = before - 2 * values[k] + after
    return float((k + ((before - after) / (2 * bend) if bend < 0 else 0.0)) * math.pi / len(values))


@kernel
def _weights(n: _Vector, d: _Vector) -> _Weights:
    """What each component of a tensor T is multiplied by in d·T·n."""
    xy, yz, zx = n[0] * d[1] + n[1] * d[0], n[1] * d[2] + n[2] * d[1], n[2] * d[0] + n[0] * d[2]
    return n[0] * d[0], n[1] * d[1], n[2] * d[2], xy, yz, zx


@kernel
def _turned(a: _Weights, b: _Weights, angle: float) -> _Weights:
    c, s = math.cos(angle), math.sin(angle)
    return (
        c * a[0] + s * b[0],
        c * a[1] + s * b[1],
        c * a[2] + s * b[2],
        c * a[3] + s * b[3],
        c * a[4] + s * b[4],
        c * a[5] + s * b[5],
    )


@vector_kernel
def _extent(series: FloatArray, w: _Weights) -> tuple[float, float]:
    """The least and greatest weighted sum. They are compared as integers, which Numba turns into vector code."""
    low, high = _MAGNITUDE, -_MAGNITUDE
    for t in range(series.shape[1]):
        value = w[0] * series[0, t] + w[1] * series[1, t] + w[2] * series[2, t]
        value += w[3] * series[3, t] + w[4] * series[4, t] + w[5] * series[5, t]
        key = _ordered(np.float64(value).view(np.int64))
        low, high = min(low, key), max(high, key)
    return np.int64(_ordered(low)).view(np.float64), np.int64(_ordered(high)).view(np.float64)


@vector_kernel
def _ordered(bits: Any) -> Any:
    """The bits of a float as an integer that sorts as the float does, and back again."""
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@vector_kernel
def _range(series: FloatArray, w: _Weights) -> float:
    low, high = _extent(series, w)
    return high - low
