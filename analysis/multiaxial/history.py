"""One cycle of stress and strain at a point, as tensors.

On a tube or a bar, x is the specimen's axis, y runs round it and z is normal to the surface.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import FloatArray, floats
from analysis.errors import InputError
from analysis.loops.cycles import Signals
from analysis.multiaxial.enclosing import enclosing_radius

Loading = Literal["axial", "torsion", "combined"]
MOST_SAMPLES = 100_000
_MOST_FREQUENCY_RATIO = 100
_MOST_STRESS = 1e5  # MPa; more than any solid bears, so a larger number is in another unit
_STRAY = 0.05  # of the load on one axis: what the other axes may carry in a test that counts as pure


@dataclass(frozen=True)
class Elasticity:
    """An isotropic solid: the modulus `E` in MPa, and Poisson's ratio."""

    E: float
    poisson: float

    def __post_init__(self) -> None:
        if not 0 < self.E < math.inf:
            raise InputError(f"the modulus must be above zero, not {self.E:g} MPa")
        if not 0 <= self.poisson <= 0.5:
            raise InputError(f"Poisson's ratio must be from 0 to 0.5, not {self.poisson:g}")

    @property
    def G(self) -> float:
        return self.E / (2 * (1 + self.poisson))

    def strain(self, stress: FloatArray) -> FloatArray:
        """Hooke's law, on tensors."""
        trace = np.trace(stress, axis1=-2, axis2=-1)[..., None, None]
        return floats(((1 + self.poisson) * stress - self.poisson * trace * np.eye(3)) / self.E)


@dataclass(frozen=True, kw_only=True)
class Amplitudes:
    """Sine waves on two axes, as a table of tests gives them. MPa; strains as fractions, shear the engineering one.

    Axial values follow sin(t) and shear values sin(frequency_ratio × t − phase), with the phase in degrees. A cycle is
    one of the slower axis. A strain amplitude of None stands for the elastic one.
    """

    stress: float = 0.0
    shear_stress: float = 0.0
    strain: float | None = None
    shear_strain: float | None = None
    mean_stress: float = 0.0
    mean_shear_stress: float = 0.0
    phase: float = 0.0
    frequency_ratio: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not math.isfinite(value):
                raise InputError(f"{name} must be a finite number, not {value}")
        for name in ("stress", "shear_stress", "strain", "shear_strain"):
            if (getattr(self, name) or 0) < 0:
                raise InputError(f"the {name} amplitude is negative; for opposed loads give a phase of 180°")
        waves = max(self.frequency_ratio, 1 / self.frequency_ratio) if self.frequency_ratio > 0 else math.inf
        if waves > _MOST_FREQUENCY_RATIO or abs(waves - round(waves)) > 0.005 * waves:
            raise InputError(
                f"a frequency ratio of {self.frequency_ratio:g} does not repeat in one cycle; "
                f"give a whole number up to {_MOST_FREQUENCY_RATIO}, or one over it"
            )

    def signals(self) -> Signals:
        """One cycle: 360 samples, or 90 to a wave of the faster axis if that is more."""
        axial_waves, shear_waves = max(round(1 / self.frequency_ratio), 1), max(round(self.frequency_ratio), 1)
        turn = np.linspace(0, 2 * np.pi, 90 * max(4, axial_waves, shear_waves), endpoint=False)
        axial, shear = np.sin(axial_waves * turn), np.sin(shear_waves * turn - np.radians(self.phase))
        return Signals(
            stress=self.mean_stress + self.stress * axial,
            strain=None if self.strain is None else self.strain * axial,
            shear_stress=self.mean_shear_stress + self.shear_stress * shear,
            shear_strain=None if self.shear_strain is None else self.shear_strain * shear,
        )


def equivalent_strain(strain: ArrayLike, shear_strain: ArrayLike) -> FloatArray:
    """From axial and engineering shear amplitudes (Zhao and Jiang, Eq. 3). It is for plotting, and gives no life."""
    return floats(np.hypot(floats(strain), floats(shear_strain) / np.sqrt(3)))


@dataclass(frozen=True, eq=False)
class History:
    """Symmetric tensors of shape (samples, 3, 3): stress in MPa, and strain with half the engineering shear.

    Without `strain`, only a stress-based criterion applies. `warnings` say what was assumed, and reach the prediction.
    """

    stress: FloatArray
    strain: FloatArray | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "stress", _tensors(self.stress, "stress", _MOST_STRESS, "in MPa"))
        if self.strain is not None:
            object.__setattr__(self, "strain", _tensors(self.strain, "strain", 1, "as a fraction"))
            if len(self.strain) != len(self.stress):
                raise InputError(f"the history has {len(self.stress)} stresses but {len(self.strain)} strains")

    @classmethod
    def elastic(cls, stress: ArrayLike, elasticity: Elasticity) -> Self:
        """Stress tensors, with the strains of Hooke's law."""
        checked = cls(floats(stress)).stress
        return cls(checked, elasticity.strain(checked))

    @classmethod
    def from_amplitudes(cls, amplitudes: Amplitudes, elasticity: Elasticity | None = None) -> Self:
        return cls.from_signals(amplitudes.signals(), elasticity)

    @classmethod
    def from_signals(cls, signals: Signals, elasticity: Elasticity | None = None) -> Self:
        """The surface of a tube or bar over one cycle of the slower axis. Without `elasticity` it has no strains.

        An axis with no channel is unloaded, and one with no strain is elastic. The lateral strain is that of Zhao and
        Jiang's Eq. 6, sample by sample.
        """
        channels = _channels(signals)
        zero = np.zeros(len(next(iter(channels.values()))))
        stress, shear = channels.get("stress", zero), channels.get("shear_stress", zero)
        if elasticity is None:
            return cls(surface_tensors(stress, zero, zero, shear))
        elastic = stress / elasticity.E
        strain, shear_strain = channels.get("strain", elastic), channels.get("shear_strain", shear / elasticity.G)
        lateral = -elasticity.poisson * elastic - 0.5 * (strain - elastic)
        warnings = tuple(
            f"No {name.replace('_', ' ')} was given, so it is taken as elastic."
            for name, load in (("strain", stress), ("shear_strain", shear))
            if name not in channels and np.ptp(load) > 0
        )
        strains = surface_tensors(strain, lateral, lateral, shear_strain / 2)
        return cls(surface_tensors(stress, zero, zero, shear), strains, warnings)

    def rotated(self, rotation: ArrayLike) -> Self:
        """The same history with the material turned by a rotation matrix: a plane's normal n becomes rotation @ n."""
        turn = floats(rotation)
        if turn.shape != (3, 3) or not np.allclose(turn @ turn.T, np.eye(3), atol=1e-6):
            raise InputError("a rotation must be an orthogonal 3 × 3 matrix")
        strain = None if self.strain is None else turn @ self.strain @ turn.T
        return replace(self, stress=turn @ self.stress @ turn.T, strain=strain)

    @cached_property
    def equivalent_stress(self) -> float:
        """The radius of the smallest sphere round the deviatoric path, MPa (Zhao and Jiang, Eq. 9)."""
        deviator = self.stress - np.trace(self.stress, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
        return math.sqrt(1.5) * enclosing_radius(deviator.reshape(-1, 9))

    @cached_property
    def loading(self) -> Loading:
        """Axial or torsion if every other stress, static ones included, is under 5 % of that one."""
        xx, yy, zz, xy, yz, zx = np.abs(components(self.stress)).max(axis=1)
        if max(yy, zz, xy, yz, zx) <= _STRAY * xx:
            return "axial"
        return "torsion" if max(xx, yy, zz, yz, zx) <= _STRAY * xy else "combined"

    @cached_property
    def fully_reversed(self) -> bool:
        """Whether no mean stress is over a tenth of the greatest amplitude."""
        high, low = self.stress.max(axis=0), self.stress.min(axis=0)
        return bool(np.abs(high + low).max() <= 0.1 * (high - low).max())


def surface_tensors(xx: FloatArray, yy: FloatArray, zz: FloatArray, xy: FloatArray) -> FloatArray:
    tensors = np.zeros((len(xx), 3, 3))
    tensors[:, 0, 0], tensors[:, 1, 1], tensors[:, 2, 2] = xx, yy, zz
    tensors[:, 0, 1] = tensors[:, 1, 0] = xy
    return tensors


def components(tensors: FloatArray) -> FloatArray:
    """A row each for xx, yy, zz, xy, yz and zx."""
    return np.ascontiguousarray(tensors[:, (0, 1, 2, 0, 1, 2), (0, 1, 2, 1, 2, 0)].T)


def _channels(signals: Signals) -> dict[str, FloatArray]:
    """The stresses and strains that were measured. A channel that is NaN throughout was not."""
    given = {name: floats(values) for name, values in signals.channels.items() if name.endswith(("stress", "strain"))}
    channels = {name: values for name, values in given.items() if not np.isnan(values).all()}
    for strain, stress in (("strain", "stress"), ("shear_strain", "shear_stress")):
        if strain in channels and stress not in channels:
            raise InputError(f"the history has {strain} but no {stress}; every criterion needs the stress")
    if not channels:
        raise InputError("the history has no samples of stress or shear_stress")
    if len({values.shape for values in channels.values()}) > 1 or next(iter(channels.values())).ndim != 1:
        raise InputError("the channels of a history must be rows of equal length")
    return channels


def _tensors(values: ArrayLike, name: str, most: float, unit: str) -> FloatArray:
    tensors = floats(values)
    if tensors.shape[1:] != (3, 3):
        raise InputError(f"{name} must have the shape (samples, 3, 3), not {tensors.shape}")
    if not 2 <= len(tensors) <= MOST_SAMPLES:
        raise InputError(f"a history needs from 2 to {MOST_SAMPLES:,} samples, not {len(tensors):,}; give one cycle")
    if not (finite := np.isfinite(tensors).all(axis=(1, 2))).all():
        raise InputError(f"{name} is not a finite number at sample {finite.argmin()}; give a cycle with no gaps")
    if (largest := np.abs(tensors).max()) > most:
        raise InputError(f"{name} reaches {largest:g}, which no specimen bears; give it {unit}")
    mirrored = tensors.transpose(0, 2, 1)
    if np.abs(tensors - mirrored).max() > 1e-6 * largest:
        raise InputError(f"the {name} tensors are not symmetric; give each shear on both sides of the diagonal")
    return floats((tensors + mirrored) / 2)
