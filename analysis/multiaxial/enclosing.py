"""The smallest sphere round a set of points, in any number of dimensions."""

import numpy as np
from scipy.optimize import nnls

from analysis.arrays import FloatArray, floats


def enclosing_radius(points: FloatArray) -> float:
    """Of the smallest sphere that holds every row. The farthest point joins a working set until none is outside."""
    if (size := float(np.ptp(points, axis=0).max())) == 0:
        return 0.0
    points = (points - points[0]) / size
    working, centre, squared_radius = [0], points[0], 0.0
    while True:
        squared = ((points - centre) ** 2).sum(axis=1)
        farthest = int(squared.argmax())
        if squared[farthest] <= squared_radius * (1 + 1e-10) or farthest in working:
            return size * float(np.sqrt(squared[farthest]))
        offset = _centre_through_origin(points[working] - points[farthest])
        centre, squared_radius = points[farthest] + offset, float(offset @ offset)
        working.append(farthest)


def _centre_through_origin(points: FloatArray) -> FloatArray:
    """The least c with 2 p·c ≥ p·p for each p: a least-distance problem, whose dual is non-negative least squares."""
    system = np.vstack([2 * points.T, (points**2).sum(axis=1)])
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target, maxiter=100 * len(points))[0] - target
    return floats(-residual[:-1] / residual[-1])
