"""Cycles from samples: by the machine's counter where that works, and else by the detector that live tests use."""

from dataclasses import replace

import numpy as np

from analysis.arrays import BoolArray, FloatArray, IntArray
from analysis.errors import InputError
from analysis.loops.counter import CounterCutter
from analysis.loops.cycles import Loops, Signals
from analysis.loops.detector import CycleDetector
from analysis.loops.measure import measure_loops
from rig.importing.chain import Chain, Rhythm
from rig.importing.collector import Collector, without_gaps
from rig.importing.conversion import Term, to_signals
from rig.importing.found import Found, best_of_each, outside_ramps
from rig.importing.spool import Block

_MOST_HELD = 1_000_000  # samples of one cycle
_CURVE_POINTS = 50_000
_WHOLE = 0.75  # of its neighbour's samples: with fewer, the first or the last cycle is partial


def cycles_of_samples(chain: Chain, terms: dict[str, Term], warnings: list[str]) -> Found:
    rhythm, counted = chain.rhythm(terms), chain.changes("cycle") + 1
    if counted > 1 and chain.rows >= 1.9 * (counted - 1) and rhythm.cycles <= 4 * counted + 3:
        if rhythm.cycles > 1.5 * counted + 3:
            warnings.append(
                f"The counter marks {counted:,} cycles where the signals show {rhythm.cycles:,}. It is followed; to "
                "count from the signals, add --column cycle=."
            )
        return _by_counter(chain, terms, warnings)
    if rhythm.cycles > 1 and (counter := chain.spools[0].channels.get("cycle")):
        warnings.append(f"Column '{counter.column.title}' does not count the cycles, so they are found in the signals.")
    found = _by_detector(chain, terms, rhythm, warnings) if rhythm.cycles or _is_one_loop(chain, terms) else None
    if found is None or not len(found.cycle):
        parts = [to_signals(block, terms) for block in _thinned(chain)]
        found = Found(str(chain), False, tail=without_gaps(Signals.join(parts)))
    return found


def _is_one_loop(chain: Chain, terms: dict[str, Term]) -> bool:
    """A single loop ends just before the detector would close it."""
    return chain.rows < _CURVE_POINTS and any(chain.stands_clear(term.source) for term in terms.values())


def _thinned(chain: Chain) -> list[Block]:
    blocks = []
    for block in chain.blocks():
        if count := len(next(iter(block.values()))):
            tips = [find(np.nan_to_num(values)) for values in block.values() for find in (np.argmax, np.argmin)]
            rows = np.union1d(np.arange(0, count, chain.rows // _CURVE_POINTS + 1), [*tips, count - 1])
            blocks.append({role: values[rows] for role, values in block.items()})
    return blocks


class _Numbering:
    """Cycle numbers from a counter, which may count the work done so far, and may begin again."""

    def __init__(self, chain: Chain) -> None:
        surveys, spool = chain.surveys("cycle"), chain.spools[0]
        if (lowest := min(survey.low for survey in surveys)) < 0:
            raise InputError(f"{chain}: has cycle numbers below zero; name the counter with --column cycle=NAME")
        counts_work = spool.channels["cycle"].unit == "segments" or spool.source.layout.startswith("MTS")
        self._first = int(counts_work or lowest < 1 or any(survey.fractional for survey in surveys))
        self._count, self._time, self._carried = 0, -np.inf, 0
        self.restarts = 0

    def of(self, block: Block) -> IntArray:
        count = np.floor(block["cycle"]).astype(np.int64) + self._first
        before = np.append(self._count, count[:-1])
        falls = count < before
        if "time" in block:  # where time falls back too, cycles are logged twice
            falls &= (np.diff(block["time"], prepend=self._time) >= 0) | (count <= 1)
            self._time = block["time"][-1]
        carried = self._carried + np.cumsum(np.where(falls, before - count + 1, 0))
        self._count, self._carried = int(count[-1]), int(carried[-1])
        self.restarts += int(falls.sum())
        return np.asarray(count + carried, np.int64)


def _by_counter(chain: Chain, terms: dict[str, Term], warnings: list[str]) -> Found:
    cutter, collector, numbering = CounterCutter(), Collector(str(chain)), _Numbering(chain)
    # Steps that come round within every cycle are its parts.
    by_step = 0 < chain.changes("step") < max(4, chain.changes("cycle"))
    for block in chain.blocks():
        if len(block["cycle"]):
            step = block["step"].astype(np.int64) if by_step else np.zeros(len(block["cycle"]), np.int64)
            collector.take(*cutter.feed(to_signals(block, terms), numbering.of(block), step))
            cutter.limit_remainder(_MOST_HELD)
    collector.take(*cutter.finish())
    if numbering.restarts:
        warnings.append(f"The cycle count falls back {numbering.restarts:,} times, and is carried on each time.")
    found = collector.found()
    last_row = found.values["row"][-1]
    found.keep(outside_ramps(found.cycle, found.values["step"]))
    if (np.diff(found.cycle) <= 0).any():
        found.keep(best_of_each(found.cycle, found.values["points"]))
    if not (whole := _whole(found.values["points"])).all():
        numbers = ", ".join(f"{cycle:,}" for cycle in found.cycle[~whole][:5]) + ", ..." * bool((~whole).sum() > 5)
        warnings.append(f"Left out as only partly logged in {chain.spools[0].source.path.name}: cycle {numbers}.")
        found.keep(whole)
    if found.values["row"][-1] != last_row:
        found.tail = collector.last_loop()
    collector.attach_loops(found)
    return found


def _whole(points: FloatArray) -> BoolArray:
    whole = np.ones(len(points), bool)
    if len(points) > 1:
        usual = np.median(points)
        whole[1:-1] = points[1:-1] >= np.minimum(points[:-2], points[2:]) / 2
        whole[0], whole[-1] = points[0] >= _WHOLE * min(points[1], usual), points[-1] >= _WHOLE * min(points[-2], usual)
    return whole


def _by_detector(chain: Chain, terms: dict[str, Term], rhythm: Rhythm, warnings: list[str]) -> Found:
    detector, collector, gaps = CycleDetector(rhythm.channel, rhythm.gate), Collector(str(chain)), _Gaps()
    for block in chain.blocks():
        samples = to_signals(block, terms)
        if not (known := np.isfinite(samples.channels[rhythm.channel])).all():
            samples = samples[known]
        collector.take(gaps.renumbered(detector.feed(samples)))
        detector.limit_remainder(_MOST_HELD)
    last = detector.finish()
    term = terms[rhythm.channel]
    start = (chain.surveys(term.source)[0].first - term.zero) * term.factor
    if (
        not len(last)
        and rhythm.cycles
        and _ends_in_a_valley(detector.remainder(), collector.last_loop(), rhythm, start)
    ):
        rest = detector.remainder()
        last = measure_loops(rest, np.array([0]), np.array([len(rest) - 1]), np.array([detector.next_cycle]))
        last = replace(last, cycles=replace(last.cycles, energy=np.array([np.nan])))  # it is not closed
    collector.take(gaps.renumbered(last))
    found = collector.found()
    found.tail = detector.remainder()
    collector.attach_loops(found)
    if gaps.skipped:
        warnings.append(
            f"The log has gaps in time and no counter, so {gaps.skipped:,} unlogged cycles are estimated from the "
            "period. If the test was paused instead, add --column time= to count only the logged cycles."
        )
    return found


def _ends_in_a_valley(rest: Signals, before: Signals, rhythm: Rhythm, start: float) -> bool:
    """Cycles that run from valley to valley, as from zero to a peak and back, do not end at their mean."""
    values, usual = rest.channels[rhythm.channel], before.channels[rhythm.channel]
    low, high = usual.min() + 0.1 * np.ptp(usual), usual.max() - 0.1 * np.ptp(usual)
    return bool(start <= low and values.max() >= high and usual.min() - 0.1 * np.ptp(usual) <= values[-1] <= low)


class _Gaps:
    """Counts the cycles that passed while nothing was logged."""

    def __init__(self) -> None:
        self.skipped = 0

    def renumbered(self, loops: Loops) -> Loops:
        if not len(loops) or (time := loops.samples.time) is None:
            return loops
        steps = np.nan_to_num(np.diff(time[: loops.last[-1] + 1], append=time[loops.last[-1]]))
        longest = np.maximum.reduceat(steps, loops.first)
        points = loops.last - loops.first
        period = (np.nan_to_num(time[loops.last] - time[loops.first]) - longest) * points / np.maximum(points - 1, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            missed = np.where((points >= 8) & (period > 0) & (longest > 0.9 * period), np.rint(longest / period), 0)
        skipped = self.skipped + np.cumsum(missed.astype(np.int64))
        self.skipped = int(skipped[-1])
        return replace(loops, cycles=replace(loops.cycles, cycle=loops.cycles.cycle + skipped))
