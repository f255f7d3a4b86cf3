"""What every fit returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from analysis.errors import InsufficientData


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % confidence interval. `unit` is empty for a pure number."""

    value: float
    low: float
    high: float
    unit: str = ""

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.value, self.low, self.high))):
            raise InsufficientData("the tests scatter too much to bound the constants; add tests over a wider range")


@dataclass(frozen=True)
class Exclusion:
    specimen: str
    reason: str


@dataclass(frozen=True)
class Fit:
    """`specimens` are those used; every other one given to the fit is in `excluded`."""

    model: str
    parameters: Mapping[str, Estimate]
    specimens: tuple[str, ...]
    excluded: tuple[Exclusion, ...]
    warnings: tuple[str, ...]

    @property
    def used(self) -> int:
        return len(self.specimens)

    def as_dict(self) -> dict[str, Any]:
        """The document that `rig fit --json` prints."""
        return {
            "model": self.model,
            "parameters": {name: asdict(estimate) for name, estimate in self.parameters.items()},
            "used": self.used,
            "specimens": list(self.specimens),
            "excluded": [asdict(exclusion) for exclusion in self.excluded],
            "warnings": list(self.warnings),
        }
