"""Tests run from the terminal, with its confirmations, keys and signals."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import typer

from analysis.errors import InputError
from drivers.protocols import ConsoleTask
from rig.cli.output import print_json
from rig.cli.terminal import KEYS, Terminal, stopping_on_signals
from rig.plan import Plan, dry_run
from rig.plan.wording import level_text, span_text
from rig.run import Outcome, Requests, Station, resume_test, run_test
from rig.run.resume import find_interrupted
from rig.run.runner import require_new
from rig.stations import Simulation, Site, open_site
from rig.stations.inspection import cautions
from rig.store import Record
from rig.store.entries import Listener


@dataclass(frozen=True)
class _Seat:
    site: Site
    terminal: Terminal
    requests: Requests
    listeners: list[Listener]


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
        with self._seated(plans) as seat:
            for number, plan in enumerate(plans, 1):
                station = seat.site.station_for(plan)
                seat.terminal.title = plan.specimen.id + (f" ({number}/{len(plans)})" if len(plans) > 1 else "")
                if station.operator and (number > 1 or station.simulated):
                    if station.interlock:
                        station.interlock.permit()  # or the actuator could not be moved after a break
                    instruction = (
                        f"Reset, transfer to position control and mount specimen {plan.specimen.id}, unloaded."
                    )
                    station.operator.perform(ConsoleTask(f"mount {plan.specimen.id}", instruction))
                if not self._cleared(plan, station, seat):
                    break
                outcomes.append(run_test(plan, station, self.database, seat.requests, seat.listeners))
                _announce(outcomes[-1], seat.terminal)
                if outcomes[-1].fault:
                    break
        return outcomes

    def resume(self, specimen: str) -> list[Outcome]:
        plan = find_interrupted(specimen, self.database).plan
        with self._seated([plan]) as seat:
            station, seat.terminal.title = seat.site.station_for(plan), specimen
            if not self._cleared(plan, station, seat):
                return []
            _announce(
                outcome := resume_test(specimen, station, self.database, seat.requests, seat.listeners), seat.terminal
            )
        return [outcome]

    @contextmanager
    def _seated(self, plans: Sequence[Plan]) -> Iterator[_Seat]:
        requests = Requests()
        with ExitStack() as stack:
            stack.enter_context(stopping_on_signals(requests))
            terminal = stack.enter_context(Terminal(requests, brief=len(plans) > 1 and self.station == "sim"))
            site = stack.enter_context(open_site(self.station, terminal, self.simulation))
            for plan in plans:
                site.station_for(plan).require_capable(plan)
            listeners: list[Listener] = [terminal]
            if self.mqtt is not None:
                from rig.live import publishing

                listeners.append(stack.enter_context(publishing(self.mqtt, self.database, site.name, terminal.say)))
            if site.instruments or self.simulation.speed:
                terminal.clock = site.instruments.clock if site.instruments else None
                terminal.listen()
            yield _Seat(site, terminal, requests, listeners)

    def _cleared(self, plan: Plan, station: Station, seat: _Seat) -> bool:
        """Whether the test may start. Only a station with instruments asks."""
        terminal, outline = seat.terminal, dry_run(plan)
        for warning in (*outline.warnings, *(cautions(station) if seat.site.instruments else ())):
            terminal.say(f"{terminal.title}: {warning}", "yellow")
        if seat.site.instruments and not self.yes:
            extremes = ", ".join(f"{mode} {span_text(span, mode)}" for mode, span in outline.extremes.items())
            scales = ", ".join(
                f"{name} {level_text(size, name)}" for name, size in station.digitizer.full_scales().items()
            )
            terminal.say(f"{terminal.title} will see {extremes}.\nFull scales: {scales}.")
            answer = terminal.ask(
                "Are these right, and are limits set and armed at the console, on position at least? [y/N]"
            )
            if answer is None and not seat.requests.stop_reason:
                raise InputError(
                    "nobody confirmed that the console limits are set; answer at the prompt, or give --yes"
                )
            if answer not in ("y", "yes"):
                return False
        if seat.site.instruments:
            terminal.say(KEYS)
        return not seat.requests.stop_reason


def _announce(outcome: Outcome, terminal: Terminal) -> None:
    terminal.say(f"{terminal.title}: {outcome.reason}", "bold red" if outcome.fault else "")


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
