"""What the user says of a specimen and its files."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from analysis.errors import InputError, suggest
from analysis.loops.failure import FailureRule
from analysis.readers.machines.geometry import Geometry

_CHOICES = {
    "outcome": ("failed", "runout"),
    "control": ("strain", "force", "stress", "position"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class ImportRequest:
    """The fields are the flags of `rig import`, in MPa and mm. `outcome` is "failed", "runout" or None."""

    specimen: str
    files: Sequence[str | Path]
    material: str | None = None
    geometry: Geometry = field(default_factory=Geometry)
    modulus: float | None = None
    rule: FailureRule = field(default_factory=FailureRule)
    outcome: str | None = None
    control: str | None = None
    prestrained: bool | None = None
    columns: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[^\x00-\x1f\x7f\ud800-\udfff]{1,120}", self.specimen) or not self.specimen.strip():
            raise InputError("a specimen's id has 1 to 120 characters, and no control character; choose another")
        if not self.files or isinstance(self.files, str):
            raise InputError(f"specimen '{self.specimen}' has no list of files; name one at least")
        if self.modulus is not None and not 0 < self.modulus < math.inf:
            raise InputError(f"the modulus must be above zero, not {self.modulus:g} MPa")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"unknown {name} '{value}'; {suggest(value, choices)}")
