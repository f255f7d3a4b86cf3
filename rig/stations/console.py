"""The console channel of `rig simulate`, which stands in for the operator's hands."""

import json
import socket
import time
from contextlib import suppress
from typing import Any

from drivers.protocols import ConsoleTask, InstrumentError, LinkLost

_TIMEOUT = 10.0  # s


class SimulatedConsole:
    """It connects for each command, so that others can reach the console during a test."""

    def __init__(self, address: str) -> None:
        self._address = address

    def perform(self, task: ConsoleTask) -> None:
        self.send(task.action)

    def send(self, command: str) -> dict[str, Any]:
        """The frame's true state after the command."""
        host, _, port = self._address.removeprefix("socket://").rpartition(":")
        deadline, reply = time.monotonic() + _TIMEOUT, b""
        try:
            while not reply and time.monotonic() < deadline:  # a console that is busy with another hangs up
                link = socket.create_connection((host, int(port)), _TIMEOUT)
                with link, link.makefile("rb") as lines, suppress(ConnectionError):
                    link.sendall(" ".join(command.split()).encode() + b"\n")
                    reply = lines.readline(65536)
            state = dict(json.loads(reply))
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise LinkLost(
                f"the console {self._address} does not answer ({error}); is `rig simulate` running?"
            ) from None
        if "error" in state:
            raise InstrumentError(state["error"])
        return state
