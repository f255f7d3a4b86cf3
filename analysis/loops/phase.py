"""The phase between the axial and the shear wave of a cycle."""

import cmath

import numpy as np

from analysis.arrays import FloatArray, IntArray
from analysis.compiled import kernel

_MOST_WAVES = 8
_LEAST_SHARE = 0.02  # of the other axis' amplitude; a smaller wave is noise, and has no phase


@kernel
def shear_phases(axial: FloatArray, shear: FloatArray, first: IntArray, last: IntArray) -> FloatArray:
    """φ in degrees, over −180 and up to 180, where the axes follow sin(t) and sin(kt − φ). Samples are evenly timed.

    NaN for a cycle that holds a rest, as the first of a block does: its peak and valley are not half of it apart.
    """
    phases = np.full(len(first), np.nan)
    for i in range(len(first)):
        start, end = first[i], last[i]
        half_turn = abs(np.argmin(axial[start:end]) - np.argmax(axial[start:end])) if end > start else 0
        if half_turn < 4 or abs(2 * half_turn / (end - start) - 1) > 0.08:
            continue
        turn = np.exp(-2j * np.pi / (end - start))
        fundamental, strongest, waves = _component(axial[start:end], turn), 0j, 0
        for k in range(1, _MOST_WAVES + 1):
            component = _component(shear[start:end], turn**k)
            if abs(component) > abs(strongest):
                strongest, waves = component, k
            if abs(strongest) > 0.2 * (end - start) * (shear[start:end].max() - shear[start:end].min()):
                break
        if min(abs(fundamental), abs(strongest)) > _LEAST_SHARE * max(abs(fundamental), abs(strongest)):
            lag = waves * (cmath.phase(fundamental) + np.pi / 2) - cmath.phase(strongest) - np.pi / 2
            phases[i] = 180 - (180 - np.degrees(lag)) % 360
    return phases


@kernel
def _component(values: FloatArray, turn: complex) -> complex:
    total, phasor = 0j, 1 + 0j
    for value in values:
        total += value * phasor
        phasor *= turn
    return total
