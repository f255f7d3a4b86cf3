"""A mesh of curved triangles over half of a grooved bar's meridian section, graded towards the root."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri, MeshTri2

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError
from analysis.notch.groove import Groove

_SHANK = 3.0  # bar radii beyond the groove, over which its disturbance dies away
_Size = Callable[[FloatArray], FloatArray]


def groove_mesh(groove: Groove, density: float) -> Any:
    """Coordinates are radius and axial position. An element is 1/density of the root's radius plus its distance."""
    outer, root = groove.diameter / 2, floats([groove.net_diameter / 2, 0])
    mouth = groove.profile(floats([groove.profile_length]))[0, 1]
    end = mouth + _SHANK * outer
    scale = min(groove.root_radius, root[0] / 2, mouth)

    def size(points: FloatArray) -> FloatArray:
        return floats(np.minimum(scale + np.hypot(*(points - root).T), 2 * outer) / density)

    arc, length = groove.arc_length, groove.profile_length
    along = _spaced(groove.profile, 0, arc, size)
    if length - arc > 0.05 * size(groove.profile(floats([arc])))[0]:
        along = np.append(along, _spaced(groove.profile, arc, length, size)[1:])
    along[-1] = length
    profile = groove.profile(along)
    profile[-1] = outer, mouth
    outline = np.vstack(
        [
            profile,
            _edge((outer, mouth), (outer, end), size)[1:],
            _edge((outer, end), (0, end), size)[1:],
            _edge((0, 0), (0, end), size)[-2::-1],
            _edge((root[0], 0), (0, 0), size)[-2:0:-1],
        ]
    )
    inner = _rings(root, math.hypot(outer, end), size)
    radius, position = inner.T
    surface = np.interp(position, profile[:, 1] + 1e-12 * along, profile[:, 0])
    inner = inner[(radius > 0) & (radius < surface) & (position < end)]
    inner = inner[KDTree(outline).query(inner)[0] > 0.75 * size(inner)]
    return _curved(_triangulate(outline, inner, len(profile)), groove, along)


def _spaced(path: Callable[[FloatArray], FloatArray], start: float, end: float, size: _Size) -> FloatArray:
    """Distances along a path that are one element apart."""
    fine = start + (end - start) * np.append(0, np.geomspace(1e-7, 1, 2000))
    count = np.append(0, np.cumsum(np.diff(fine) / size(path((fine[1:] + fine[:-1]) / 2))))
    return floats(np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, fine))


def _edge(start: tuple[float, float], end: tuple[float, float], size: _Size) -> FloatArray:
    length = math.dist(start, end)

    def path(distance: FloatArray) -> FloatArray:
        return floats(start) + np.outer(distance / length, np.subtract(end, start))

    points = path(_spaced(path, 0, length, size))
    points[-1] = end
    return points


def _rings(root: FloatArray, reach: float, size: _Size) -> FloatArray:
    """Points on half circles round the root."""
    rings, distance = [], 0.0
    while distance < reach:
        spacing = float(size(floats([[root[0], distance]]))[0])
        distance += 0.9 * spacing
        turn = np.linspace(0, np.pi, math.ceil(np.pi * distance / spacing) + 1)[1:-1]
        rings.append(root + distance * np.column_stack([np.cos(turn), np.sin(turn)]))
    return np.vstack(rings)


def _triangulate(outline: FloatArray, inner: FloatArray, on_profile: int) -> Any:
    """The groove is convex, so the triangles that fill it are those with every corner on the profile."""
    points = np.vstack([outline, inner])
    triangles = Delaunay(points - outline[0]).simplices
    triangles = triangles[triangles.max(axis=1) >= on_profile]
    mesh = MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))
    edges = {tuple(edge) for edge in np.sort(mesh.facets[:, mesh.boundary_facets()], axis=0).T.tolist()}
    if edges != {(0, len(outline) - 1), *((i, i + 1) for i in range(len(outline) - 1))}:
        raise InputError("this groove could not be meshed; try another density, or give a stress-depth table")
    return mesh


def _curved(mesh: Any, groove: Groove, along: FloatArray) -> Any:
    """Quadratic triangles, with the mid-side nodes of the profile moved onto it."""
    quadratic = MeshTri2.from_mesh(mesh)
    on_profile = np.flatnonzero(quadratic.facets.max(axis=0) < len(along))
    nodes = quadratic.doflocs.copy()
    middles = along[quadratic.facets[:, on_profile]].mean(axis=0)
    nodes[:, quadratic.dofs.facet_dofs[0, on_profile]] = groove.profile(middles).T
    return replace(quadratic, doflocs=nodes)
