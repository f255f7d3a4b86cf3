"""Tests that lie further from a fit than its scatter explains. They are flagged, and stay in the fit."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr

from analysis.arrays import FloatArray

_FALSE_ALARMS = 0.05  # the share of sound campaigns in which any test is flagged


def find_outliers(specimens: Sequence[str], standardised: FloatArray, freedom: float) -> tuple[str, ...]:
    """Each residual is judged against the scatter of the others, by Student's t with Bonferroni's correction."""
    if freedom < 3:
        return ()
    deleted = np.abs(standardised) * np.sqrt((freedom - 1) / np.maximum(freedom - standardised**2, 1e-12))
    chance = 2 * len(specimens) * stdtr(freedom - 1, -deleted)
    return tuple(specimen for specimen, p in zip(specimens, chance, strict=True) if p < _FALSE_ALARMS)


def outlier_warnings(outliers: Sequence[str]) -> tuple[str, ...]:
    if not outliers:
        return ()
    return (f"Outliers, kept in the fit: {', '.join(outliers)}. If you find a cause, leave one out with --exclude.",)
