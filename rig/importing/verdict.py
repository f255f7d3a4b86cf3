"""How an imported test ended."""

from typing import Any

from analysis.errors import InputError
from rig.importing.request import ImportRequest
from rig.store.reassess import replay
from rig.store.record import Record
from rig.store.writer import rule_columns


def verdict(record: Record, request: ImportRequest, warnings: list[str]) -> dict[str, Any]:
    """The columns that say so. Only a crack in the record, or the user's word, gives a life."""
    count = record.test(request.specimen)["cycles"]
    if not count:
        if request.outcome:
            raise InputError(
                f"{request.files[0]}: holds no cycles, so it can be neither a failure nor a runout; leave out "
                f"--{request.outcome}, or check the columns"
            )
        return {"status": "completed", "reason": "The record holds no cycles, and is kept as one curve."}
    failure = replay(record, request.specimen, request.rule, broke=request.outcome == "failed")
    if request.outcome == "runout":
        if failure:
            warnings.append(f"It is a runout by your word, but shows a {failure.rule} at cycle {failure.life:,}.")
        return {"status": "runout", "reason": "A runout, as stated on import."}
    if failure:
        reason = f"The record shows a {failure.rule} at cycle {failure.life:,}."
        return {"status": "failed", "life": failure.life, "reason": reason, **rule_columns(failure.rule)}
    if request.outcome == "failed":
        reason = "Failed, as stated on import. The record shows no crack, so the life is its last cycle."
        return {"status": "failed", "life": count, "reason": reason, "failure_rule": "end of the record, as stated"}
    reason = f"The record ends at cycle {count:,} with no lasting {request.rule}, so it has no life."
    warnings.append(f"{reason} If the specimen broke there, add --failed; if it ran out, --runout.")
    return {"status": "stopped", "reason": reason}
