"""The shape of a round bar with a circumferential groove."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError


@dataclass(frozen=True)
class Groove:
    """Lengths in mm. `angle` is between the two flanks, in degrees: 0 makes a U.

    The root is an arc, and the straight flanks are tangent to it. An arc that reaches the bar's surface has no flanks.
    """

    diameter: float
    net_diameter: float
    root_radius: float
    angle: float = 60.0

    def __post_init__(self) -> None:
        if not 0 < self.diameter < math.inf:
            raise InputError(f"the bar's diameter must be above zero, not {self.diameter:g} mm")
        if not 0.05 * self.diameter <= self.net_diameter <= 0.999 * self.diameter:
            raise InputError(
                f"the net diameter must be from 5 % to 99.9 % of the bar's {self.diameter:g} mm, "
                f"not {self.net_diameter:g} mm"
            )
        least, most = 1e-4 * self.diameter, 20 * self.net_diameter
        if not least <= self.root_radius <= most:
            raise InputError(f"the root radius must be from {least:g} to {most:g} mm here, not {self.root_radius:g} mm")
        if not 0 <= self.angle <= 170:
            raise InputError(f"the angle between the flanks must be from 0° to 170°, not {self.angle:g}°")

    @property
    def depth(self) -> float:
        return (self.diameter - self.net_diameter) / 2

    @property
    def arc_length(self) -> float:
        """Along the profile, from the root to where the arc meets a flank or the surface."""
        to_surface = math.acos(max(1 - self.depth / self.root_radius, 0))
        return self.root_radius * min(math.radians(90 - self.angle / 2), to_surface)

    @property
    def profile_length(self) -> float:
        """From the root to the bar's surface."""
        turn = self.arc_length / self.root_radius
        return self.arc_length + max(self.depth - self.root_radius * (1 - math.cos(turn)), 0) / math.sin(turn)

    def profile(self, distance: FloatArray) -> FloatArray:
        """Rows of (radius, axial position) at these distances along the profile from the root."""
        turn = np.minimum(distance, self.arc_length) / self.root_radius
        flank = np.maximum(distance - self.arc_length, 0)
        radius = self.net_diameter / 2 + self.root_radius * (1 - np.cos(turn)) + flank * np.sin(turn)
        return floats(np.column_stack([radius, self.root_radius * np.sin(turn) + flank * np.cos(turn)]))
