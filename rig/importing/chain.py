"""Files of samples that continue one another, read as one stream."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analysis.arrays import FloatArray
from analysis.loops.detector import count_cycles
from rig.importing.conversion import Term
from rig.importing.spool import Block, Spool, Survey

_LEAST_REVERSAL = 1 / 8  # of the usual range
_FEWEST_POINTS = 3.9  # samples a cycle
_NOISE_MARGIN = 8  # standard deviations


@dataclass(frozen=True)
class Rhythm:
    """The channel of the record that shows the cycles best, the least reversal that counts in it, and their count."""

    channel: str
    gate: float
    cycles: int


@dataclass(frozen=True)
class Chain:
    spools: list[Spool]

    def __str__(self) -> str:
        return str(self.spools[0].source)

    @property
    def rows(self) -> int:
        return sum(spool.rows for spool in self.spools)

    def surveys(self, role: str) -> list[Survey]:
        return [spool.surveys[role] for spool in self.spools if role in spool.surveys]

    def changes(self, role: str) -> int:
        surveys = self.surveys(role)
        seams = sum(one.last // 1 != following.first // 1 for one, following in pairwise(surveys))
        return seams + sum(survey.changes for survey in surveys)

    def blocks(self) -> Iterator[Block]:
        """Without what a file repeats of the end of the one before it."""
        before = None
        for spool in self.spools:
            time = spool.surveys.get("time")
            repeated = before.last if before and time and before.first < time.first <= before.last else None
            repeated = None if "cycle" in spool.surveys and spool.surveys["cycle"].changes else repeated
            for block in spool.blocks():
                if repeated is not None:
                    block = {role: values[block["time"] > repeated] for role, values in block.items()}
                yield block
            before = time

    def rhythm(self, terms: dict[str, Term]) -> Rhythm:
        """Strain where it keeps time with the load, since it is the cleaner wave. It fails to when it ratchets."""
        order = ("stress", "force", "shear_stress", "strain", "shear_strain", "position")
        rhythms = (self._rhythm_of(name, terms[name]) for name in order if name in terms)
        leading = next(rhythms)
        if not leading.cycles:
            return next((rhythm for rhythm in rhythms if rhythm.cycles), leading)
        strain = self._rhythm_of("strain", terms["strain"]) if "strain" in terms else leading
        return strain if max(1, leading.cycles - 1) <= strain.cycles < 1.2 * leading.cycles + 2 else leading

    def alternates(self, role: str) -> bool:
        """Whether a channel holds peaks and valleys in turn, and nothing between them."""
        return bool(self.rows > 5 and self.surveys(role)) and all(survey.alternates for survey in self.surveys(role))

    def stands_clear(self, role: str) -> bool:
        """Whether a channel holds more than noise."""
        spread, noise = self._spread_and_noise(role)
        return spread > _NOISE_MARGIN * noise

    def _spread_and_noise(self, role: str) -> tuple[float, float]:
        if not (spread := [values for survey in self.surveys(role) for values in survey.spread]):
            return 0.0, 0.0
        noise = np.median([value for survey in self.surveys(role) for value in survey.noise])
        return float(np.ptp(np.percentile(np.concatenate(spread), [1, 99]))), float(noise)

    def _rhythm_of(self, name: str, term: Term) -> Rhythm:
        spread, noise = self._spread_and_noise(term.source)
        gate = max(_LEAST_REVERSAL * spread, _NOISE_MARGIN * noise)
        values: Iterator[FloatArray] = (block[term.source] for block in self.blocks())
        count = count_cycles((each[np.isfinite(each)] for each in values), gate) if spread > gate else 0
        if self.rows < _FEWEST_POINTS * count and not self.alternates(term.source):
            count = 0  # hum, too fast for the sampling
        return Rhythm(name, gate * term.factor or 1.0, count)


def chains_of(spools: Sequence[Spool], warnings: list[str]) -> list[Chain]:
    """A file that overlaps another's numbered cycles, as WaveMatrix's stop file does, makes a chain of its own."""
    chains: list[Chain] = []
    for spool in sorted(spools, key=lambda spool: (_first(spool, "time"), _first(spool, "cycle"))):
        chain = next((chain for chain in chains if _continues(chain.spools[-1], spool)), None)
        if chain is None:
            chains.append(Chain([spool]))
            continue
        if all(_first(chain.spools[-1], role) == _first(spool, role) for role in ("time", "cycle")):
            names = f"{chain.spools[-1].source.path.name} and {spool.source.path.name}"
            warnings.append(f"Nothing in {names} says which came first, so they are joined in the order given.")
        chain.spools.append(spool)
    return chains


def _first(spool: Spool, role: str) -> float:
    return float(np.nan_to_num(spool.surveys[role].first)) if role in spool.surveys else 0.0


def _continues(one: Spool, other: Spool) -> bool:
    if set(one.channels) != set(other.channels) or one.source.path == other.source.path:
        return False
    if "cycle" not in one.surveys or not (one.surveys["cycle"].changes or other.surveys["cycle"].changes):
        return True
    role = "time" if "time" in one.surveys else "cycle"
    return other.surveys[role].first >= one.surveys[role].last
