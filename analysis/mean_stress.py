"""The mean-stress equations of Dowling et al. (Eqs. 9 to 12), and their place in a life curve (16, 17). MPa, cycles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError, InsufficientData, suggest
from analysis.laws import walker_stress

TITLES = {
    "goodman": "Goodman",
    "morrow-fracture": "Morrow, true fracture strength",
    "morrow-intercept": "Morrow, σ′f",
    "swt": "Smith-Watson-Topper",
    "walker": "Walker",
}
_NEEDS = {
    "goodman": "the ultimate strength; give --ultimate-strength",
    "morrow-fracture": "the true fracture strength; give --fracture-strength",
    "morrow-intercept": "a stress-life line that has a sigma_f; choose another model or equation",
    "walker": "gamma, which takes failures at two stress ratios; add tests or choose another equation",
}


class MeanStressEquation(Protocol):
    def stress(self, amplitude: ArrayLike, mean: ArrayLike) -> FloatArray:
        """The equivalent fully reversed amplitude (Eq. 7)."""


@dataclass(frozen=True)
class InterceptEquation:
    """Goodman's equation (Eq. 9) with the ultimate strength; Morrow's (10) with the fracture strength or sigma_f."""

    strength: float

    def stress(self, amplitude: ArrayLike, mean: ArrayLike) -> FloatArray:
        """Infinite where the mean reaches the strength: the specimen breaks at once."""
        room = 1 - floats(mean) / self.strength
        return floats(np.where(room > 0, floats(amplitude) / np.where(room > 0, room, 1), np.inf))


@dataclass(frozen=True)
class WalkerEquation:
    """Walker's equation (Eq. 12). The default gamma makes it that of Smith, Watson and Topper (Eq. 11)."""

    gamma: float = 0.5

    def stress(self, amplitude: ArrayLike, mean: ArrayLike) -> FloatArray:
        """Zero where the peak is not tensile: no damage is done."""
        return walker_stress(amplitude, mean, self.gamma)


def named_equation(name: str, constants: Mapping[str, float | None]) -> MeanStressEquation:
    """One of `TITLES`. `constants` holds the one constant of each equation, by the equation's name."""
    if name not in TITLES:
        raise InputError(f"unknown mean-stress equation '{name}'; {suggest(name, TITLES)}")
    if name == "swt":
        return WalkerEquation()
    if (constant := constants.get(name)) is None:
        raise InsufficientData(f"the equation '{name}' needs {_NEEDS[name]}")
    return WalkerEquation(constant) if name == "walker" else InterceptEquation(constant)


def life_factor(equation: MeanStressEquation, amplitude: ArrayLike, mean: ArrayLike, b: ArrayLike) -> FloatArray:
    """N_f / N*: the life at this mean stress over that at none, on a line of exponent b (Eqs. 16b and 17)."""
    with np.errstate(divide="ignore", over="ignore"):
        return floats((equation.stress(amplitude, mean) / floats(amplitude)) ** (1 / floats(b)))
