"""The commands that reach a frame."""

from rig.cli import check, run, simulate
from rig.cli.options import Commands

COMMANDS: Commands = {
    "check": check.check,
    "run": run.run,
    "resume": run.resume,
    "simulate": simulate.simulate,
    "console": simulate.console,
}
