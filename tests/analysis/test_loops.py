import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.loops import CycleDetector, Cycles, FailureRule, FailureWatch, Signals, find_cycles, find_failure
from analysis.loops.separation import SeparationWatch

E, POINTS = 70000.0, 100


def record(cycles=1000, mean=0.0, softening=0.0, crack_from=950, noise=2.0, seed=0):
    """Elastic-plastic loops at ±1 % strain. A crack takes 1 % of the tensile stress with each cycle."""
    random = np.random.default_rng(seed)
    count = np.arange(cycles * POINTS + 1) / POINTS
    strain = 0.01 * np.sin(2 * np.pi * count)
    falling = np.cos(2 * np.pi * count) < 0
    from_tip = np.where(falling, 0.01 - strain, strain + 0.01)
    branch = np.minimum(E * from_tip, 800 + 5000 * (from_tip - 800 / E))
    tip = branch.max() / 2
    stress = np.where(falling, tip - branch, branch - tip) * (1 - softening * (1 - np.exp(-count / 40)))
    stress += mean * (np.floor(count) + 1) ** -0.3
    stress = np.where(stress > 0, stress * (1 - 0.01 * np.maximum(count - crack_from, 0)), stress)
    return Signals(count, stress + random.normal(0, noise, len(count)), strain + random.normal(0, 1e-5, len(count)))


def life(signals, **rule):
    failure = find_failure(find_cycles(signals), FailureRule(**rule))
    return failure and failure.life


def test_loop_values_match_the_closed_forms():
    cycles = find_cycles(record(20, noise=0.3))
    tip, plastic = (800 + 5000 * (0.02 - 800 / E)) / 2, (0.02 - 800 / E) * (1 - 5000 / E)
    assert cycles.cycle.tolist() == list(range(1, 21))
    assert cycles.stress_amplitude == pytest.approx(tip, rel=0.003)
    assert cycles.plastic_strain_amplitude(E) == pytest.approx(plastic / 2, rel=0.01)
    assert cycles.loop_width == pytest.approx(plastic, rel=0.01)
    assert cycles.energy[1:] == pytest.approx(800 * plastic, rel=0.01)
    assert cycles.modulus_tension == pytest.approx(E, rel=0.02)
    assert cycles.modulus_compression == pytest.approx(E, rel=0.02)


def test_the_modulus_is_found_in_noise():
    assert find_cycles(record(20)).modulus() == pytest.approx(E, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("drop", [0.05, 0.1])
@pytest.mark.parametrize("nuisance", [{}, {"mean": 300}, {"softening": 0.35}, {"mean": 300, "softening": 0.35}])
def test_relaxation_and_softening_are_not_failure(nuisance, drop, seed):
    assert 950 < life(record(seed=seed, **nuisance), drop=drop) <= 953 + 100 * drop
    assert life(record(crack_from=2000, seed=seed, **nuisance), drop=drop) is None


@pytest.mark.parametrize("channel", ["stress", "strain"])
@pytest.mark.parametrize("sample", [25, 225, 340, 50_025, 50_037, 50_075])
def test_a_spike_changes_neither_life_nor_peaks(channel, sample):
    clean, spiked = record(), record()
    getattr(spiked, channel)[sample] *= 1.6
    assert life(spiked) == life(clean)
    assert find_cycles(spiked).stress_max == pytest.approx(find_cycles(clean).stress_max, abs=10)


def test_a_pause_and_the_small_cycles_after_it_are_not_failure():
    whole = record()
    for values in (whole.stress, whole.strain):
        values[40_000:40_800] *= 0.7
    pause = whole[np.full(5000, 40_000)]
    assert 950 < life(Signals.join([whole[:40_000], pause, whole[40_000:]])) < 965


@pytest.mark.parametrize(
    ("name", "cycle"), [("peak", 960), ("amplitude", 970), ("modulus-ratio", 960), ("stiffness", 970)]
)
def test_each_rule_ends_where_its_value_is_down_by_a_tenth(name, cycle):
    assert life(record(noise=0.3), name=name) == pytest.approx(cycle, abs=3)


def test_the_default_rule_suits_the_test():
    def chosen(mean, control):
        watch = FailureWatch(FailureRule(), control)
        watch.feed(Cycles.of([1, 2, 3], stress_max=[mean + 200] * 3, stress_min=[mean - 200] * 3))
        return watch.rule.name

    assert [chosen(0, "strain"), chosen(-180, "strain"), chosen(-300, "strain")] == ["peak", "amplitude", "amplitude"]
    assert chosen(0, "force") == "stiffness"


def test_a_slow_crack_does_not_drag_the_trend_down():
    cycle = np.arange(1, 10_001)
    peak = 400 * (1 - 0.3 * (np.maximum(cycle - 7000, 0) / 3000) ** 2)
    failure = find_failure(Cycles.of(cycle, stress_max=peak, stress_min=np.full(10_000, -400)))
    assert failure.life == pytest.approx(7000 + 3000 / np.sqrt(3), rel=0.01)


SHORT = record(60, mean=300, crack_from=40)


def through_blocks(cuts):
    detector, watch, parts, failure = CycleDetector("strain", 0.005), FailureWatch(FailureRule(), "strain"), [], None
    for start, end in zip([0, *cuts], [*cuts, len(SHORT)], strict=True):
        parts.append(detector.feed(SHORT[start:end]).cycles)
        failure = watch.feed(parts[-1])
    return vars(Cycles.join(parts)), failure


@settings(max_examples=60)
@given(st.lists(st.integers(0, len(SHORT)), max_size=40).map(sorted))
def test_cutting_a_record_anywhere_changes_nothing(cuts):
    np.testing.assert_equal(through_blocks(cuts), through_blocks([]))


def test_cutting_at_every_sample_changes_nothing():
    assert through_blocks([])[1].life == pytest.approx(50, abs=3)
    np.testing.assert_equal(through_blocks(range(len(SHORT))), through_blocks([]))


def test_separation_is_seen_at_once_and_unloading_is_not_separation():
    loops = record(20)
    assert not SeparationWatch(10, 1 / E).feed(loops.stress, loops.strain)
    loops.stress[1020:] = 0
    watch = SeparationWatch(10, 1 / E)
    assert not watch.feed(loops.stress[:1022], loops.strain[:1022])
    assert watch.feed(loops.stress[1022:1023], loops.strain[1022:1023])


def test_the_default_gate_does_not_fall_into_step_with_the_period():
    strain = np.sin(np.arange(2_000_001) * np.pi / 10) + np.random.default_rng(0).normal(0, 0.02, 2_000_001)
    assert len(find_cycles(Signals(strain=strain))) == 100_000
