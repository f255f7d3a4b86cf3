"""Whether the process that runs a test is still there."""

import socket
from collections.abc import Mapping
from typing import Any

import psutil


def this_process() -> dict[str, Any]:
    process = psutil.Process()
    return {"host": socket.gethostname(), "pid": process.pid, "created": process.create_time()}


def is_alive(owner: Mapping[str, Any]) -> bool | None:
    """None for a process on another computer."""
    if owner["host"] != socket.gethostname():
        return None
    try:
        process = psutil.Process(owner["pid"])
        return bool(process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - owner["created"]) < 60)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return None
