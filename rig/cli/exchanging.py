"""The commands that read other machines' files and write tables."""

from rig.cli.options import Commands

COMMANDS: Commands = {}
