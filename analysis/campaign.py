"""A set of tests of one material, with whatever else is known of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from analysis.errors import InsufficientData
from analysis.fits import Fit, fit_cyclic, fit_relaxation, fit_strain_life, fit_walker
from analysis.fits.relaxation import DEFAULT_SPLIT, RelaxationFit
from analysis.fits.walker import DEFAULT_N2
from analysis.loops.cycles import Cycles, Signals
from analysis.materials import Material
from analysis.results import SpecimenResult


class Recordings(Protocol):
    """The cycles and loops behind the results, as a database holds them."""

    def summary(self, specimen: str) -> dict[str, Any]: ...
    def sampled_cycles(self, specimen: str) -> Cycles: ...
    def relaxation_cycles(self, specimen: str) -> Cycles: ...
    def loop_cycles(self, specimen: str) -> list[int]: ...
    def loop(self, specimen: str, cycle: int) -> Signals: ...


@dataclass(frozen=True)
class Campaign:
    """`material` holds published constants, of which the fits take only the tensile properties.

    `modulus` and the fracture values (MPa, and a fraction) override what the tests and the material say.
    """

    name: str
    results: Sequence[SpecimenResult]
    material: Material | None = None
    recordings: Recordings | None = None
    modulus: float | None = None
    fracture_strength: float | None = None
    fracture_strain: float | None = None
    n2: float = DEFAULT_N2
    split: float = DEFAULT_SPLIT

    @property
    def simulated(self) -> bool:
        return any(test.simulated for test in self.results)

    @property
    def modulus_to_fit_with(self) -> float | None:
        """None lets each test use the one that it measured."""
        measured = any(test.modulus for test in self.results)
        return self.modulus or (self.material.modulus if self.material and not measured else None)


def _strain_life(campaign: Campaign) -> Fit:
    tensile = campaign.material.tensile if campaign.material else None
    strength = campaign.fracture_strength or (tensile.fracture_strength if tensile else None)
    strain = campaign.fracture_strain or (tensile.fracture_strain if tensile else None)
    return fit_strain_life(campaign.results, campaign.modulus_to_fit_with, campaign.n2, strength, strain)


def _relaxation(campaign: Campaign) -> RelaxationFit:
    if campaign.recordings is None:
        raise InsufficientData("the relaxation fit needs each test's cycles, which a table lacks; give it a database")
    return fit_relaxation(campaign.results, campaign.recordings.relaxation_cycles, campaign.split)


MODELS: dict[str, Callable[[Campaign], Fit]] = {
    "cyclic": lambda campaign: fit_cyclic(campaign.results, campaign.modulus_to_fit_with),
    "walker": lambda campaign: fit_walker(campaign.results, campaign.n2),
    "strain-life": _strain_life,
    "relaxation": _relaxation,
}
