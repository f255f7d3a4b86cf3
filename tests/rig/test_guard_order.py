"""Where two guards could answer, the cause must not depend on how the samples were cut into blocks."""

import numpy as np
import pytest

from drivers.protocols import Mode
from rig.run.guards import Guards
from tests.support import cycle, make_plan


def first_halt(forces, block):
    """In strain control, while the strain stands still."""
    guards = Guards(make_plan(cycle("0.1 %", mean="0.4 %")))
    guards.arm({Mode.FORCE: 0.01, Mode.STRAIN: 1e-6}, guards.spans)
    guards.parting.watch(Mode.FORCE, 0.01, {Mode.STRAIN: 3e-4})
    for start in range(0, len(forces), block):
        force = np.array(forces[start : start + block], dtype=float)
        channels = {Mode.FORCE: force, Mode.STRAIN: np.full(len(force), 0.005), Mode.POSITION: np.zeros(len(force))}
        if halt := guards.check((start + np.arange(len(force))) / 100, channels, Mode.STRAIN):
            return start, str(halt)
    return None


@pytest.mark.parametrize("block", [1, 2, 3, 7, 11, 30])
def test_a_load_that_vanishes_at_a_peak_is_no_frozen_strain(block):
    assert first_halt([15] * 20 + [0] * 10, block)[1] == "The specimen has parted."


@pytest.mark.parametrize(("forces", "sample"), [([15] * 20 + [5] * 10, 20), ([15] * 20 + [0] + [5] * 9, 21)])
def test_a_frozen_strain_waits_only_while_the_load_is_gone(forces, sample):
    assert first_halt(forces, 1) == (sample, "The strain feedback has frozen at 0.5 % while the force moves.")
