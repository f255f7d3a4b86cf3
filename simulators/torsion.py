"""A specimen under axial and shear load at once.

Each spring of the uniaxial model becomes a vector in the plane of σ and √3 τ, and slides on a circle: von Mises'
condition, with kinematic hardening. `twist` is the strain that belongs to √3 τ.
"""

from typing import Any

import numpy as np

from analysis.compiled import kernel, vector_kernel
from simulators.specimen import CRACK_AT_PARTING, SPRINGS

ROOT_3 = 3**0.5


@kernel
def shear_strain(s: Any) -> float:
    """The engineering one, with the elastic part of the true shear modulus."""
    return float(ROOT_3 * s.twist + s.uncracked_shear * (1 / s.shear_modulus - 3 / s.modulus))


@vector_kernel
def strain_and_twist_by(s: Any, step: float, turn: float) -> None:
    s.strain += step
    s.twist += turn
    if s.broken:
        s.stress = min(0.0, s.modulus * (s.strain - s.contact_strain))
        return
    stress = shear = 0.0
    for i in range(SPRINGS):
        along, round_ = s.stretch[i] + step, s.wound[i] + turn
        held = s.slip[i] / max(np.sqrt(along * along + round_ * round_), s.slip[i])
        s.stretch[i], s.wound[i] = held * along, held * round_
        stress += s.stiffness[i] * s.stretch[i]
        shear += s.stiffness[i] * s.wound[i]
    s.uncracked_stress, s.uncracked_shear = stress, shear / ROOT_3
    s.stress, s.shear = stress * (1 - s.crack) if stress > 0 else stress, s.uncracked_shear * (1 - s.crack)
    opening = step * stress > 0 and stress > 0.8 * s.greatest_stress
    winding = turn * shear > 0 and abs(shear) > 0.8 * s.greatest_stress
    s.greatest_stress = max(s.greatest_stress, stress, abs(shear))
    if s.crack >= CRACK_AT_PARTING and (opening or winding):
        s.broken, s.stress, s.shear = 1, 0.0, 0.0
        s.contact_strain = s.strain - stress / s.modulus
