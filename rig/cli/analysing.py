"""The commands that work on finished tests."""

from rig.cli import fit, predict, report, reproduce
from rig.cli.options import Commands

COMMANDS: Commands = {
    "fit": fit.fit,
    "predict": predict.predict,
    "report": report.report,
    "reproduce": reproduce.reproduce,
}
