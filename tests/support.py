"""What many tests share."""

import json
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from analysis.materials import material_table
from rig.cli.app import app
from rig.plan.loading import plan_from_tables
from rig.run import run_test, simulated_station
from rig.store import Record

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
ZHAO = ROOT / "analysis" / "datasets" / "zhao2008_uniaxial.csv"
MODULUS = {"kind": "modulus", "stress": "150 MPa"}
PRESTRAIN = {"kind": "prestrain"}


def shared_data(name):
    """A file of the data that is kept outside the project. Skips the test where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with the project")
    return path


class Cli:
    def __call__(self, *arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments, status=0):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self(*arguments, "--json", status=status).stdout, parse_constant=refuse)

    def error(self, *arguments):
        """The message of a command that must refuse its input."""
        return self(*arguments, status=2).stderr


def cycle(amplitude, control="strain", frequency="0.5 Hz", **keys):
    return {"kind": "cycle", "control": control, "amplitude": amplitude, "frequency": frequency, **keys}


def make_plan(*steps, **tables):
    """The example plan with these steps, no scatter, and the keys of `tables` changed."""
    table = tomllib.loads((EXAMPLES / "relaxation.toml").read_text()) | {"simulation": {"scatter": 0}}
    table |= {name: table.get(name, {}) | keys for name, keys in tables.items()}
    table["step"] = list(steps) or table["step"]
    return plan_from_tables(table, material_table(table["specimen"]["material"]), "plan")


class Simulated:
    """One plan, run in process."""

    def __init__(self, plan, database, prepare=None, **options):
        self.station = simulated_station(plan)
        self.frame, self.name, self.database = self.station.controller.frame, plan.specimen.id, database
        if prepare:
            prepare(self)
        self.outcome = run_test(plan, self.station, database, **options)
        with Record(database) as record:
            self.test, self.summary = record.test(self.name), record.summary(self.name)
            self.cycles, self.events = record.cycles(self.name), record.events(self.name)
            self.stages = record.stages(self.name)

    def logged(self, kind):
        return [event.message for event in self.events if event.kind == kind]
