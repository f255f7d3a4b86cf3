"""Elastic stresses along the line that runs from a notch's root into the material."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError, InsufficientData, suggest
from analysis.multiaxial.history import Amplitudes, History, surface_tensors
from analysis.notch.groove import Groove

Mode = Literal["axial", "torsion"]
COMPONENTS = ("axial", "radial", "hoop", "shear")
_LEADING = {"axial": "axial", "torsion": "shear"}


@dataclass(frozen=True, eq=False)
class NotchField:
    """Stresses over the nominal stress, against `depth` below the root in mm. None where they are not known.

    `axial`, `radial` and `hoop` are those of the axial load, and `shear` that of torsion. The nominal stress of a
    solved `groove` is on the gross section.
    """

    depth: FloatArray
    axial: FloatArray | None = None
    radial: FloatArray | None = None
    hoop: FloatArray | None = None
    shear: FloatArray | None = None
    groove: Groove | None = None

    def __post_init__(self) -> None:
        for name in ("depth", *self.components):
            values = floats(getattr(self, name))
            if values.ndim != 1 or len(values) != np.size(self.depth) or not np.isfinite(values).all():
                raise InputError(f"the field needs one finite value of {name} at each depth")
            object.__setattr__(self, name, values)
        if len(self.depth) < 3 or self.depth[0] != 0 or (np.diff(self.depth) <= 0).any():
            raise InputError("the field needs three depths or more, which rise from 0 at the root")
        if self.axial is None and self.shear is None:
            raise InputError("the field needs the axial stress, the shear stress or both")
        for name in _LEADING.values():
            if name in self.components and self.components[name][0] <= 0:
                raise InputError(f"the {name} stress at the root must have the sign of its nominal stress")

    @property
    def components(self) -> dict[str, FloatArray]:
        """Those that are known, by name."""
        return {name: values for name in COMPONENTS if (values := getattr(self, name)) is not None}

    def at(self, component: str, depth: ArrayLike) -> FloatArray:
        """One of axial, radial, hoop and shear, by monotone cubic interpolation. It is never extrapolated."""
        depths = floats(depth)
        if not ((depths >= 0) & (depths <= self.depth[-1])).all():
            raise InsufficientData(f"the field is known only from the root to a depth of {self.depth[-1]:g} mm")
        return floats(self._curve(component)(depths))

    def kt(self, mode: Mode, *, net: bool = False) -> float:
        """K_t on the nominal stress, or with `net` on the net-section stress of a solved groove."""
        nominal = float(self.at(_leading(mode), 0))
        if not net:
            return nominal
        if self.groove is None:
            raise InsufficientData("a net-section K_t needs the groove's dimensions, which this field does not have")
        return nominal * (self.groove.net_diameter / self.groove.diameter) ** (2 if mode == "axial" else 3)

    def depth_of(self, mode: Mode, ratio: float) -> float | None:
        """The least depth at which the axial or the shear stress is `ratio` times the nominal; None if at none."""
        roots = self._curve(_leading(mode)).solve(ratio, extrapolate=False)
        return float(np.nanmin(roots)) if len(roots) and ratio <= self.kt(mode) else None

    def tensors(self, depth: float, stress: FloatArray, shear_stress: FloatArray) -> FloatArray:
        """The local stresses under these nominal ones, MPa: x is axial, y the hoop direction and z radial."""
        axial, hoop, radial = (
            stress * self.at(name, depth) if stress.any() and name in {"axial", *self.components} else 0 * stress
            for name in ("axial", "hoop", "radial")
        )
        shear = shear_stress * self.at("shear", depth) if shear_stress.any() else shear_stress
        return surface_tensors(axial, hoop, radial, shear)

    def history(self, depth: float, nominal: Amplitudes) -> History:
        """One cycle of stress at a depth."""
        channels = nominal.signals().channels
        return History(self.tensors(depth, channels["stress"], channels["shear_stress"]))

    def as_dict(self) -> dict[str, Any]:
        known = {name: values.tolist() for name, values in self.components.items()}
        return {"depth": self.depth.tolist()} | dict.fromkeys(COMPONENTS) | known

    @cached_property
    def _curves(self) -> dict[str, PchipInterpolator]:
        return {name: PchipInterpolator(self.depth, values) for name, values in self.components.items()}

    def _curve(self, component: str) -> PchipInterpolator:
        if component not in COMPONENTS:
            raise InputError(f"'{component}' is not a stress of the field; {suggest(component, COMPONENTS)}")
        if component not in self._curves:
            raise InsufficientData(f"the field has no {component} stress; add that column to its table")
        return self._curves[component]


def _leading(mode: str) -> str:
    if mode not in _LEADING:
        raise InputError(f"'{mode}' is not a mode of loading; {suggest(mode, _LEADING)}")
    return _LEADING[mode]
