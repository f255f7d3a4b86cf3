"""`rig run`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Database, Json, Mqtt, Scatter, Seed, Speed

Yes = Annotated[bool, typer.Option("--yes", help="Skip confirmations, but no task at a real console.")]


def run(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, or a campaign file.")],
    station: Annotated[str, typer.Option(metavar="FILE|sim", help="A station file, or the simulator.")],
    db: Database,
    mqtt: Mqtt = None,
    yes: Yes = False,
    seed: Seed = 0,
    scatter: Scatter = None,
    speed: Speed = None,
    as_json: Json = False,
) -> None:
    """Run a plan, or a campaign's tests in turn.

    Example: rig run examples/relaxation.toml --station sim --db lab.db
    """
    from rig.cli.session import Session, finish
    from rig.plan import load_plans
    from rig.stations import Simulation

    session = Session(station, db, yes, Simulation(seed, scatter, speed), mqtt)
    finish(session.run(plans := load_plans(plan)), len(plans), db, as_json)
