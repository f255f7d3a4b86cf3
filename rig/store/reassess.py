"""Works out life and half life again, from the recorded cycles, under another failure rule."""

from contextlib import closing
from pathlib import Path

from analysis.errors import InputError, InsufficientData
from analysis.loops.failure import Failure, FailureRule, FailureWatch
from rig.store.database import connect, transaction
from rig.store.entries import Event, Update
from rig.store.record import Record
from rig.store.writer import TestWriter, rule_columns


def reassess(path: str | Path, specimen: str, rule: FailureRule) -> Failure:
    """Store the life under `rule`, and log the old one. A record that never meets the rule is left as it is."""
    with Record(path) as record:
        test = record.test(specimen)
        if test["status"] == "running":
            raise InputError(f"{path}: '{specimen}' is still running; wait until it ends")
        failure = _replay(record, specimen, rule, test["separated"])
    if failure is None and test["separated"] and test["cycles"]:
        failure = Failure(test["cycles"], FailureRule("separation", rule.drop))
    if failure is None:
        raise InsufficientData(
            f"{path}: the record of '{specimen}' ends at cycle {test['cycles']:,} with no {rule}, so nothing was "
            'changed; try a smaller drop. A plan with rule = "separation" records the whole crack'
        )
    was = f"{test['life']:,} by {test['failure_rule']}" if test["life"] else test["status"]
    event = Event("reassessed", f"Life {failure.life:,} by {failure.rule}; it was {was}.", cycle=failure.life)
    columns = {"status": "failed", "life": failure.life, "reason": event.message, **rule_columns(failure.rule)}
    with closing(connect(Path(path), write=True)) as connection, transaction(connection):
        TestWriter(connection, test["id"]).write([event, Update(columns)])
    return failure


def _replay(record: Record, specimen: str, rule: FailureRule, separated: bool) -> Failure | None:
    stages, watch = record.stages(specimen), None
    for number, stage in enumerate(stages, 1):
        watch = FailureWatch(rule, stage.control)
        last = stages[number].first_cycle - 1 if number < len(stages) else None
        for cycles in record.cycle_blocks(specimen, stage.first_cycle, last):
            if failure := watch.feed(cycles):
                return failure
    return watch.unconfirmed if watch and separated else None
