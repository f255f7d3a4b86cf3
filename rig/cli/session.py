"""Tests run from the terminal, with its confirmations, keys and signals."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import typer

from rig.cli.output import print_json
from rig.cli.terminal import Terminal, stopping_on_signals
from rig.plan import Plan, dry_run
from rig.run import Outcome, Requests, run_test
from rig.run.runner import require_new
from rig.stations import Simulation, open_stations
from rig.store import Record
from rig.store.entries import Listener


@dataclass(frozen=True)
class Session:
    station: str
    database: Path
    yes: bool = False
    simulation: Simulation = field(default_factory=Simulation)
    mqtt: str | None = None

    def run(self, plans: Sequence[Plan]) -> list[Outcome]:
        """Every plan is checked before the first moves. A fault ends a campaign."""
        require_new(plans, self.database)
        outcomes: list[Outcome] = []
        requests = Requests()
        with (
            stopping_on_signals(requests),
            Terminal(requests, brief=len(plans) > 1 and self.station == "sim") as terminal,
            open_stations(self.station, plans, self.simulation) as station_for,
            self._publishing("sim", terminal) as publishers,
        ):
            for number, plan in enumerate(plans, 1):
                if requests.stop_reason:
                    break
                terminal.title = plan.specimen.id + (f" ({number}/{len(plans)})" if len(plans) > 1 else "")
                for warning in dry_run(plan).warnings:
                    terminal.say(f"{terminal.title}: {warning}", "yellow")
                outcomes.append(
                    outcome := run_test(plan, station_for(plan), self.database, requests, [terminal, *publishers])
                )
                terminal.say(f"{terminal.title}: {outcome.reason}", "bold red" if outcome.fault else "")
                if outcome.fault:
                    break
        return outcomes

    @contextmanager
    def _publishing(self, station_name: str, terminal: Terminal) -> Iterator[list[Listener]]:
        if self.mqtt is None:
            yield []
            return
        from rig.live import publishing

        with publishing(self.mqtt, self.database, station_name, terminal.say) as listener:
            yield [listener]


def finish(outcomes: Sequence[Outcome], planned: int, database: Path, as_json: bool) -> None:
    """Print the results, and exit with 1 unless every test was done."""
    if as_json:
        summaries = []
        for outcome in outcomes:
            with Record(database) as record:
                summaries.append(record.summary(outcome.specimen) | {"safe_state": outcome.safe_state})
        print_json(summaries[0] if planned == len(summaries) == 1 else {"tests": summaries})
    else:
        print(f"Recorded {len(outcomes)} of {planned} test{'s' * (planned > 1)} in {database}")
    if len(outcomes) < planned or any(outcome.fault for outcome in outcomes):
        raise typer.Exit(1)
