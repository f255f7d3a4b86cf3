"""The shipped tables of the papers, and our figures beside theirs."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DATASETS = Path(__file__).parent / "datasets"


@dataclass(frozen=True)
class Score:
    """`printed` is None where the paper gives no such figure. `out_of` is the number of tests, for a count."""

    ours: float
    printed: float | None
    label: str
    out_of: int | None = None


@dataclass(frozen=True)
class Reproduction:
    """`notes` say where our method had to differ from the paper's."""

    paper: str
    scores: Mapping[str, Score]
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """The document that `rig reproduce --json` prints."""
        scores = {name: dict(vars(score)) for name, score in self.scores.items()}
        return {"paper": self.paper, "scores": scores, "notes": list(self.notes)}


def shipped_rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((DATASETS / name).read_text(encoding="utf-8").splitlines()))
