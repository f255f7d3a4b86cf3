"""Walker's effective stress, in a plain specimen and at a notch that yields. Stresses in MPa."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.laws import CyclicCurve, walker_stress
from analysis.notch.neuber import neuber_stress


def effective_stress(stress_max: ArrayLike, stress_range: ArrayLike, m: float) -> FloatArray:
    """S_max^(1 − m) ΔS^m (Walker, Eq. 3): the peak of a cycle from zero that does the same damage.

    It is 2^m times the equivalent amplitude of Dowling et al., and zero where the peak is not tensile.
    """
    amplitude = floats(stress_range) / 2
    return floats(2**m * walker_stress(amplitude, floats(stress_max) - amplitude, m))


@dataclass(frozen=True)
class NotchCycle:
    """The stable cycle at the root of a notch."""

    amplitude: FloatArray
    mean: FloatArray

    def effective_stress(self, m: float) -> FloatArray:
        return effective_stress(self.mean + self.amplitude, 2 * self.amplitude, m)


def notch_cycle(amplitude: ArrayLike, mean: ArrayLike, monotonic: CyclicCurve, cyclic: CyclicCurve) -> NotchCycle:
    """The three cases of Walker's Fig. 8. `amplitude` and `mean` are K_f times the nominal stresses."""
    extreme = floats(amplitude) + np.abs(floats(mean))
    return settled_cycle(amplitude, mean, neuber_stress(extreme, monotonic), neuber_stress(extreme, cyclic))


def settled_cycle(amplitude: ArrayLike, mean: ArrayLike, first: ArrayLike, reversed_peak: ArrayLike) -> NotchCycle:
    """The same, from Neuber's stress at the cycle's extreme on the monotonic (`first`) and on the cyclic curve.

    A range up to twice `first` is elastic and hangs from it (8b). A fully reversed cycle follows the cyclic curve (8a).
    Between the two the mean is zero and the peak is interpolated (8c). A compressive mean is the mirror image.
    """
    amplitude, mean, first = floats(amplitude), floats(mean), floats(first)
    extreme = amplitude + np.abs(mean)
    share = np.where(mean == 0, 1, (amplitude - first) / np.maximum(extreme - first, 1e-12))
    elastic = (amplitude <= first) & (mean != 0)
    local = np.where(elastic, amplitude, first + np.clip(share, 0, 1) * (floats(reversed_peak) - first))
    return NotchCycle(local, np.where(elastic, np.sign(mean) * (first - amplitude), 0))
