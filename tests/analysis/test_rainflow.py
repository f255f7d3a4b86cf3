from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import InputError
from analysis.loops.rainflow import RainflowCounter, count_rainflow

EXAMPLE = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def in_blocks(history, cuts):
    counter = RainflowCounter()
    for block in np.split(np.array(history, dtype=float), sorted(cuts)):
        counter.feed(block)
        counter.count()
    return counter.count()


def by_range_and_mean(count):
    cycles = Counter()
    for size, mean, share in zip(count.ranges, count.means, count.counts, strict=True):
        cycles[size, mean] += share
    return cycles


def three_point_count(history):
    """The standard's own procedure, with its moving starting point."""
    points = [value for value, _ in groupby(history)]
    turns = [
        b for n, b in enumerate(points) if n in (0, len(points) - 1) or (b - points[n - 1]) * (points[n + 1] - b) < 0
    ]
    cycles, stack = Counter(), []
    for turn in turns:
        stack.append(turn)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= abs(stack[-2] - stack[-3]):
            from_start = len(stack) == 3
            cycles[abs(stack[-2] - stack[-3]), (stack[-2] + stack[-3]) / 2] += 0.5 if from_start else 1
            del stack[-3 : -2 if from_start else -1]
    for a, b in pairwise(stack):
        cycles[abs(a - b), (a + b) / 2] += 0.5
    return cycles


def test_the_standards_example_wherever_it_is_cut():
    for choice in range(2**8):
        cuts = [place + 1 for place in range(8) if choice >> place & 1]
        assert in_blocks(EXAMPLE, cuts).by_range() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@given(st.lists(st.integers(-6, 6), max_size=60), st.lists(st.integers(0, 60), max_size=6))
def test_any_history_counts_as_by_the_standard(history, cuts):
    assert by_range_and_mean(in_blocks(history, cuts)) == three_point_count(history)


def test_a_long_history_and_one_that_never_closes():
    noise = np.random.default_rng(0).integers(-99, 99, 20_000).tolist()
    assert by_range_and_mean(count_rainflow(noise)) == three_point_count(noise)
    shrinking = [*(np.arange(9000, 0, -1) * np.resize([1, -1], 9000)).tolist(), 20_000]
    assert by_range_and_mean(in_blocks(shrinking, [5, 8999])) == three_point_count(shrinking)


def test_a_gap_is_refused():
    with pytest.raises(InputError, match="finite"):
        count_rainflow([1, np.nan, 2])
