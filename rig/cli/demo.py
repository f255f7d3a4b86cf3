"""`rig demo`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.errors import InputError
from rig.cli.options import Scatter, Seed

CAMPAIGN = Path(__file__).parent.parent / "demo_campaign.toml"


def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A folder; by default demo, demo-2, ...")] = None,
    headless: Annotated[bool, typer.Option("--headless", help="Open no browser, and run at full speed.")] = False,
    seed: Seed = 0,
    scatter: Scatter = None,
) -> None:
    """Test a simulated alloy, fit it and write its report.

    Leaves lab.db and report.html in the folder.

    Example: rig demo --out demo
    """
    import webbrowser

    from analysis.report import write_report
    from rig.cli.session import Session, finish
    from rig.plan import load_plans
    from rig.sources import open_campaign
    from rig.stations import Simulation

    folder = out or _unused_folder()
    database, report = folder / "lab.db", folder / "report.html"
    if database.exists():
        raise InputError(f"{database}: is there already; give --out another folder, or remove that one")
    plans = load_plans(CAMPAIGN)
    finish(Session("sim", database, simulation=Simulation(seed, scatter)).run(plans), len(plans), database, False)
    with open_campaign(database) as campaign:
        write_report(campaign, report)
    print(f"Wrote {report}. Simulated data is not evidence about a metal.")
    if not headless:
        webbrowser.open(report.resolve().as_uri())


def _unused_folder() -> Path:
    folder, number = Path("demo"), 1
    while (folder / "lab.db").exists():
        folder = Path(f"demo-{(number := number + 1)}")
    return folder
