"""Linear damage sums over the steps of a test."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from analysis.errors import InputError
from analysis.multiaxial.criteria import Criterion
from analysis.multiaxial.history import History
from analysis.multiaxial.prediction import Planes, Prediction, finite_or_none, predict


@dataclass(frozen=True)
class DamageSum:
    """The `cycles` that each step ran, and its prediction. Failure is expected at a `total` of 1."""

    cycles: tuple[float, ...]
    predictions: tuple[Prediction, ...]

    @property
    def fractions(self) -> tuple[float, ...]:
        """n / N of each step."""
        return tuple(cycles / step.life for cycles, step in zip(self.cycles, self.predictions, strict=True))

    @property
    def total(self) -> float:
        return math.fsum(self.fractions)

    @property
    def last_step_life(self) -> float:
        """The cycles that the last step should last, after the damage of those before it."""
        left = 1 - math.fsum(self.fractions[:-1])
        return left * self.predictions[-1].life if left > 0 else 0.0

    def as_dict(self) -> dict[str, Any]:
        steps = zip(self.cycles, self.fractions, self.predictions, strict=True)
        return {
            "total": self.total,
            "last_step_life": finite_or_none(self.last_step_life),
            "steps": [{"cycles": cycles, "damage": damage, **step.as_dict()} for cycles, damage, step in steps],
        }


def damage_sum(steps: Iterable[tuple[History, float]], criterion: Criterion, planes: Planes = "surface") -> DamageSum:
    """Miner's sum over (history, cycles) pairs. Each step counts on its own critical plane, so no plane has more."""
    given = list(steps)
    if not given or not all(0 <= cycles < math.inf for _, cycles in given):
        raise InputError("a damage sum needs one step or more, each with a count of cycles of zero or more")
    predictions = tuple(predict(history, criterion, planes) for history, _ in given)
    return DamageSum(tuple(float(cycles) for _, cycles in given), predictions)
