"""The commands that read other machines' files and write tables."""

from rig.cli import exporting, importing
from rig.cli.options import Commands

COMMANDS: Commands = {"import": importing.import_files, "export": exporting.export}
