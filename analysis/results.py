"""The outcome of one test, as the fits see it."""

from dataclasses import dataclass

LEAST_TORSION = 0.05  # of the axial stress amplitude: with more shear, a test is not uniaxial


@dataclass(frozen=True)
class SpecimenResult:
    """Half-life values in MPa and as fractions; None where unknown.

    `cycles` is the life if `status` is "failed", and otherwise the cycles that were run. `unfit` is a reason for every
    fit to leave the test out.
    """

    specimen: str
    cycles: float
    status: str = "failed"
    stress_amplitude: float | None = None
    mean_stress: float | None = None
    strain_amplitude: float | None = None
    plastic_strain_amplitude: float | None = None
    modulus: float | None = None
    material: str | None = None
    prestrained: bool | None = None
    simulated: bool = False
    unfit: str | None = None

    def plastic_strain(self, modulus: float | None = None) -> float | None:
        """Plastic amplitude by Eq. 2 of Dowling et al. with `modulus`; else as stated; else with the test's modulus."""
        if modulus is None and self.plastic_strain_amplitude is not None:
            return self.plastic_strain_amplitude
        modulus = modulus or self.modulus
        if modulus is None or self.strain_amplitude is None or self.stress_amplitude is None:
            return self.plastic_strain_amplitude
        return self.strain_amplitude - self.stress_amplitude / modulus
