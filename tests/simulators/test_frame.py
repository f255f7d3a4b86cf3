import numpy as np
import pytest

from analysis.loops import Signals, find_cycles
from analysis.materials import load_material
from drivers.protocols import AXIAL, Mode, Waveform
from simulators.frame import Frame, Mounting

MATERIAL = load_material("7075-T6511")


def cycled(amplitude, frequency, count, **mounting):
    frame = Frame(Mounting(MATERIAL, 50, 12.7, {Mode.FORCE: (-40, 40), Mode.STRAIN: (-0.03, 0.03)}, **mounting))
    frame.transfer(Mode.STRAIN)
    frame.cycle({AXIAL: Waveform("sine", amplitude, frame.feedback(Mode.STRAIN), frequency)}, count)
    position, force, strain, time = frame.advance(count * 200, 1 / (200 * frequency))
    return frame, find_cycles(Signals(time, force * 20, strain, position))


@pytest.mark.parametrize("amplitude", [0.004, 0.008, 0.012, 0.02])
def test_loop_tips_lie_on_the_cyclic_curve(amplitude):
    _, cycles = cycled(amplitude, 0.5, 5)
    assert cycles.stress_amplitude[1:] == pytest.approx(float(MATERIAL.cyclic_curve.stress(amplitude)), rel=0.003)


def test_amplitude_falls_short_by_lag_and_then_by_flow():
    def share(amplitude, frequency):
        return cycled(amplitude, frequency, 6)[1].strain_amplitude[-2] / amplitude

    assert share(0.002, 1) > 0.995
    assert share(0.002, 30) == pytest.approx(0.8, abs=0.02)
    assert share(0.02, 80) < 0.9 * share(0.002, 80)


def test_a_crack_softens_tension_closes_in_compression_and_parts_the_specimen():
    frame, cycles = cycled(0.01, 0.5, 400)
    assert frame.specimen["broken"]
    assert cycles.modulus_tension[-1] < 0.5 * MATERIAL.modulus
    assert cycles.modulus_compression[-1] == pytest.approx(MATERIAL.modulus, rel=0.01)
    assert cycles.stress_min[-1] == pytest.approx(cycles.stress_min[10], rel=0.01)


def test_scatter_is_seeded():
    factors = [
        Frame(Mounting(MATERIAL, 50, 12.7, scatter=0.1, seed=n)).specimen["life_factor"] for n in [0, *range(60)]
    ]
    assert factors[0] == factors[1]
    assert np.std(np.log10(factors)) == pytest.approx(0.1, abs=0.025)
