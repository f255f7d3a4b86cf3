"""Neuber's rule for the stress and strain at a notch."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.laws import CyclicCurve, solve_power_sum


def neuber_stress(elastic_stress: ArrayLike, curve: CyclicCurve) -> FloatArray:
    """The notch stress at which stress × strain = (K_f S)² / E on a monotonic or cyclic curve (Walker, Eqs. 5 to 7).

    `elastic_stress` is K_f S, in MPa. The notch strain is `curve.strain` of the result.
    """
    elastic = floats(elastic_stress)
    product = np.maximum(elastic**2 / (curve.E * curve.H), 1e-300)
    return floats(np.sign(elastic) * curve.H * solve_power_sum(product, curve.H / curve.E, 2, 1, 1 + 1 / curve.n))
