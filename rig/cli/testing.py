"""The commands that reach a frame."""

from rig.cli import check, run
from rig.cli.options import Commands

COMMANDS: Commands = {"check": check.check, "run": run.run}
