"""The shear stress at the surface of a solid shaft that yields in torsion, by Nadai's formula."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError
from analysis.loops.cycles import Signals

_GRID = 401
_JITTER = 0.05  # of the strain range: how far a noisy branch may run backwards


def nadai_shear_stress(
    torque: ArrayLike, shear_strain: ArrayLike, diameter: float, smoothing: float = 0.0
) -> FloatArray:
    """τ = (3T + γ dT/dγ) / (2π r³) in MPa, along a monotonic curve or through the tips of stable loops.

    Torque is in N·m and the diameter in mm. The shear strain is the surface's, counted from the unloaded state. For
    noisy data, `smoothing` is the part of the strain range over which the slope is taken.
    """
    if not 0 < diameter < math.inf:
        raise InputError(f"the diameter must be above zero, not {diameter:g} mm")
    return _surface_stress(16_000 * floats(torque) / (math.pi * diameter**3), floats(shear_strain), smoothing)


def nadai_loop(loop: Signals, smoothing: float = 0.1) -> Signals:
    """One torsion loop of a solid shaft, with the surface's shear stress in place of the elastic 16T / (π d³).

    The formula is applied to each branch from its reversal. The mean stress stays the nominal one.
    """
    if loop.shear_stress is None or loop.shear_strain is None:
        raise InputError("Nadai's formula needs both the shear stress and the shear strain of the loop")
    nominal, strain = floats(loop.shear_stress), floats(loop.shear_strain)
    _require_curve(nominal, strain)
    top, bottom, count = int(strain.argmax()), int(strain.argmin()), len(strain)
    mean = (nominal[top] + nominal[bottom]) / 2
    surface = np.empty(count)
    for start, end in ((top, bottom), (bottom, top)):
        branch = (start + np.arange((end - start) % count + 1)) % count
        change = _surface_stress(nominal[branch] - nominal[start], strain[branch] - strain[start], smoothing)
        surface[branch] = mean + change - change[-1] / 2
    return replace(loop, shear_stress=surface)


def _surface_stress(nominal: FloatArray, strain: FloatArray, smoothing: float) -> FloatArray:
    _require_curve(nominal, strain)
    if not 0 <= smoothing <= 0.5:
        raise InputError(f"smoothing must be from 0 to 0.5 of the strain range, not {smoothing:g}")
    advance = strain * np.sign(strain[-1] - strain[0])
    if strain[-1] == strain[0] or (np.maximum.accumulate(advance) - advance).max() > _JITTER * np.ptp(strain):
        raise InputError("the shear strain turns back; give Nadai's formula one rising curve, or one loop")
    return (3 * nominal + strain * _slope(nominal, strain, smoothing)) / 4


def _slope(stress: FloatArray, strain: FloatArray, smoothing: float) -> FloatArray:
    levels, level = np.unique(strain, return_inverse=True)
    stresses = np.bincount(level, stress) / np.bincount(level)
    curve = PchipInterpolator(levels, stresses)
    if smoothing == 0:
        return floats(curve(strain, 1))
    from scipy.signal import savgol_filter

    grid = np.linspace(levels[0], levels[-1], _GRID)
    window = max(round(smoothing * _GRID) | 1, 5)
    return floats(np.interp(strain, grid, savgol_filter(curve(grid), window, 2, deriv=1, delta=grid[1] - grid[0])))


def _require_curve(stress: FloatArray, strain: FloatArray) -> None:
    if stress.ndim != 1 or stress.shape != strain.shape or not np.isfinite([stress, strain]).all():
        raise InputError("Nadai's formula needs one finite torque for each shear strain")
    if len(np.unique(strain)) < 3:
        raise InputError("Nadai's formula needs three different shear strains or more on each branch")
