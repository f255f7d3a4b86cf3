"""The commands that work on finished tests."""

from rig.cli import fit, report
from rig.cli.options import Commands

COMMANDS: Commands = {"fit": fit.fit, "report": report.report}
