"""How a test ended."""

import csv
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rig.store.entries import Entry, Measured, Phase


@dataclass(frozen=True)
class Outcome:
    """`status` is failed, runout, completed or stopped. `fault` says that something needs a person's attention."""

    specimen: str
    status: str
    cycles: int
    life: int | None
    reason: str
    safe_state: str
    fault: bool


def with_unwritten(outcome: Outcome, unwritten: Sequence[Entry], trouble: str | None) -> Outcome:
    """Say what the record could not take, and save those cycles in the temporary folder if they fit there."""
    if not unwritten:
        return outcome
    reason = f"{outcome.reason} The end of the test is not in the record."
    if trouble and trouble not in reason:
        reason += f" {trouble}"
    batches = [entry.loops.cycles for entry in unwritten if isinstance(entry, Measured) and entry.phase is Phase.LIFE]
    if batches:
        try:
            with tempfile.NamedTemporaryFile("w", prefix="cycles-", suffix=".csv", delete=False, newline="") as file:
                table = csv.writer(file)
                table.writerow(vars(batches[0]))
                for cycles in batches:
                    table.writerows(zip(*(column.tolist() for column in vars(cycles).values()), strict=True))
            reason += f" Its cycles from {batches[0].cycle[0]:,} are saved in {file.name}."
        except OSError:
            reason += f" Its cycles from {batches[0].cycle[0]:,} are lost."
    return replace(outcome, reason=reason, fault=True)
