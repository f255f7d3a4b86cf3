"""Roots of many monotone equations at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import BoolArray, FloatArray, floats


def bisect(is_past: Callable[[FloatArray], BoolArray], low: ArrayLike, high: ArrayLike, steps: int = 48) -> FloatArray:
    """Where `is_past` turns true on the way from `low` to `high`; the nearer end if it never turns."""
    low, high = floats(low), floats(high)
    for _ in range(steps):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return floats((low + high) / 2)
