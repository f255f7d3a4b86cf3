"""The elastic field of a grooved round bar, by axisymmetric quadratic elements.

The net section is a plane of symmetry in tension and of antisymmetry in torsion. The far end is moved or turned as a
whole, and the stresses are divided by the gross stress of the reaction.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import bmat
from scipy.sparse.linalg import splu

from analysis.arrays import BoolArray, FloatArray, floats
from analysis.errors import InputError
from analysis.notch.field import COMPONENTS, NotchField
from analysis.notch.groove import Groove

DENSITY = 16
_CORNERS = floats([[0, 1, 0], [0, 0, 1]]), np.ones(3)


@dataclass(frozen=True)
class Refinement:
    """One mesh of a convergence study.

    `change` is the greatest difference from the previous mesh's field at any depth, over K_t. The first has none.
    """

    density: float
    elements: int
    field: NotchField
    change: float | None


def solve_groove(groove: Groove, poisson: float, density: float = DENSITY) -> NotchField:
    """Stresses below the root, over the gross-section stress. `density` is the elements to one root radius."""
    return _solve(groove, poisson, density)[0]


def mesh_convergence(
    groove: Groove, poisson: float, densities: Iterable[float] = (4, 8, DENSITY)
) -> tuple[Refinement, ...]:
    """The field on each of these meshes, and how much it changed from the one before."""
    study: list[Refinement] = []
    for density in densities:
        field, elements = _solve(groove, poisson, density)
        study.append(Refinement(density, elements, field, _change(study[-1].field, field) if study else None))
    return tuple(study)


def _change(coarse: NotchField, fine: NotchField) -> float:
    return max(
        float(np.abs(coarse.at(name, fine.depth) - fine.at(name, fine.depth)).max())
        / fine.kt("torsion" if name == "shear" else "axial")
        for name in COMPONENTS
    )


def _solve(groove: Groove, poisson: float, density: float) -> tuple[NotchField, int]:
    if not 0 <= poisson <= 0.45:
        raise InputError(f"Poisson's ratio must be from 0 to 0.45 for these elements, not {poisson:g}")
    if not 3 <= density <= 48:
        raise InputError(f"the mesh density must be from 3 to 48, not {density:g}")
    section = _Section(groove, density)
    axial, radial, hoop = _tension(section, poisson)
    depth = groove.net_diameter / 2 - section.radius[section.net]
    return NotchField(depth, axial, radial, hoop, _torsion(section), groove), section.mesh.nelements


class _Section:
    """The mesh with its scalar basis. `net` lists the corner nodes of the net section, from the root inwards."""

    def __init__(self, groove: Groove, density: float) -> None:
        from skfem import Basis, ElementTriP2

        from analysis.notch.mesh import groove_mesh

        self.outer = groove.diameter / 2
        self.mesh = groove_mesh(groove, density)
        self._basis = Basis(self.mesh, ElementTriP2(), intorder=5)
        self._corners = Basis(self.mesh, ElementTriP2(), quadrature=_CORNERS)
        self.radius, position = floats(self._basis.doflocs)
        rounding = 1e-10 * self.outer
        self.on_axis, self.on_net = self.radius < rounding, position < rounding
        self.on_end = position > position.max() - rounding
        net = np.flatnonzero(self.on_net[: self.mesh.nvertices])
        self.net = net[np.argsort(-self.radius[net])]
        self.radius[self.net[[0, -1]]] = groove.net_diameter / 2, 0

    def matrix(self, integrand: Any) -> Any:
        """Of `integrand(u, v, r)`, over the section."""
        from skfem import BilinearForm

        return BilinearForm(lambda u, v, w: integrand(u, v, w.x[0])).assemble(self._basis)

    def slope(self, values: FloatArray, axis: int) -> FloatArray:
        """A derivative at the nodes of `net`: the mean over the elements that meet at each."""
        nodes = self.mesh.t.T.ravel()
        slopes = self._corners.interpolate(values).grad[axis].ravel()
        return floats((np.bincount(nodes, slopes) / np.bincount(nodes))[self.net])


def _tension(section: _Section, poisson: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Axial, radial and hoop stress. The shear modulus is 1, since ratios of stresses do not depend on it."""
    lame = 2 * poisson / (1 - 2 * poisson)

    def radial_radial(u: Any, v: Any, r: Any) -> Any:
        swelling = lame * (u.grad[0] + u / r) * (v.grad[0] + v / r)
        return r * (swelling + 2 * u.grad[0] * v.grad[0] + 2 * u * v / r**2 + u.grad[1] * v.grad[1])

    coupling = section.matrix(lambda w, v, r: lame * w.grad[1] * (r * v.grad[0] + v) + r * w.grad[0] * v.grad[1])
    axial_axial = section.matrix(lambda w, v, r: r * ((lame + 2) * w.grad[1] * v.grad[1] + w.grad[0] * v.grad[0]))
    stiffness = bmat([[section.matrix(radial_radial), coupling], [coupling.T, axial_axial]], format="csr")
    held = np.concatenate([section.on_axis, section.on_net])
    motion, force = _move(stiffness, held, np.concatenate([np.zeros_like(section.on_end), section.on_end]))
    outward, lengthwise = np.split(motion / (force / (section.outer**2 / 2)), 2)
    axial, radial, radius = section.slope(lengthwise, 1), section.slope(outward, 0), section.radius[section.net]
    hoop = np.divide(outward[section.net], radius, out=radial.copy(), where=radius > 0)
    # The root is a free surface, which gives its radial strain better than a one-sided slope does.
    radial[0] = -lame * (axial[0] + hoop[0]) / (lame + 2)
    pressure = lame * (axial + radial + hoop)
    return pressure + 2 * axial, (pressure + 2 * radial).round(12) + 0.0, pressure + 2 * hoop


def _torsion(section: _Section) -> FloatArray:
    """The shear stress on the net section, from the angle through which each ring turns."""
    stiffness = section.matrix(lambda u, v, r: r**3 * (u.grad[0] * v.grad[0] + u.grad[1] * v.grad[1]))
    turn, torque = _move(stiffness, section.on_net, section.on_end)
    return floats(section.radius[section.net] * section.slope(turn, 1) / (torque / (section.outer**3 / 4)))


def _move(stiffness: Any, held: BoolArray, moved: BoolArray) -> tuple[FloatArray, float]:
    """The motion when the `moved` unknowns are 1 and the `held` ones 0, and the reaction on a radian of the bar."""
    motion, free = floats(moved), ~(held | moved)
    factors = splu(
        stiffness[free][:, free].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    motion[free] = factors.solve(-(stiffness @ motion)[free])
    return motion, float((stiffness @ motion)[moved].sum())
