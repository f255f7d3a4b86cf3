"""The `rig` command. Its modules import the library only when a command runs, so that help is instant."""

import sys


def main() -> None:
    from rig.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console cannot show every symbol
    app(prog_name="rig")
