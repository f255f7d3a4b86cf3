"""The commands that show tests live."""

from rig.cli import demo
from rig.cli.options import Commands

COMMANDS: Commands = {"demo": demo.demo}
