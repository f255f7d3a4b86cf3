"""The README and the manual: their examples run, their links lead somewhere, and they cover every command and key."""

import re
import shlex
import shutil
from contextlib import chdir

import pytest
from pydantic import BaseModel

from benchmarks.wire import Served
from rig.cli.app import COMMANDS
from rig.plan import load_plans, model, steps
from rig.stations import model as station_model
from tests.support import EXAMPLES, ROOT, ZHAO, Cli, make_plan

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
BY_NAME = {path.stem: text for path, text in PAGES.items()}
MANUAL = "\n".join(PAGES.values())


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", BY_NAME[page], re.DOTALL)


def test_the_examples_run(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copy(ZHAO, tmp_path / "results.csv")
    lines = [line for page in ("README", "running") for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("rig ")]
    scripts = [block for page in BY_NAME if page != "stations" for block in blocks(page, "python")]
    with chdir(tmp_path):
        assert all(Cli()(*command).stdout for command in commands) and len(commands) > 10
        for script in scripts:
            exec(script, {})
    assert (tmp_path / "report.html").exists() and len(scripts) > 8


def test_the_example_of_the_contract_runs(tmp_path):
    [script] = blocks("stations", "python")
    with Served("instron", make_plan(), tmp_path, 15) as served, chdir(tmp_path):
        exec(script, {})
        assert served.console()["cycles"] > 3


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_and_a_place_in_the_manual(rig, name):
    assert re.search(rf"Examples?:\s+rig {name}", rig(name, "--help").stdout)
    assert f"rig {name}" in MANUAL


@pytest.mark.parametrize(("module", "page"), [(model, "plans"), (steps, "plans"), (station_model, "stations")])
def test_every_key_is_in_the_manual(module, page):
    tables = [value for value in vars(module).values() if isinstance(value, type) and issubclass(value, BaseModel)]
    keys = {key for table in tables for key in table.model_fields}
    assert keys and not {key for key in keys if not re.search(rf"\b{key}\b", BY_NAME[page])}


def test_every_link_leads_somewhere():
    for path, text in PAGES.items():
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
            assert (path.parent / target).exists(), f"{path.name}: {target}"


def test_every_example_plan_loads_and_every_example_station_is_valid():
    for path in EXAMPLES.glob("*.toml"):
        if "[controller]" in (text := path.read_text(encoding="utf-8")):
            assert station_model.load_station(path)[0].name
        elif "[[step]]" in text:
            assert load_plans(path)
