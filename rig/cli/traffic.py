"""The log of what passes over the wires."""

import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from analysis.errors import InputError

LogTraffic = Annotated[Path | None, typer.Option(metavar="FILE", help="Append each command and reply to this file.")]


@contextmanager
def logging_traffic(path: Path | None) -> Iterator[None]:
    """Written by another thread, so that a slow disk cannot delay a stop."""
    if path is None:
        yield
        return
    from logging.handlers import QueueHandler, QueueListener

    if path.suffix in (".db", ".toml"):
        raise InputError(f"--log-traffic: {path} would be damaged; name a file like traffic.log")
    try:
        file = logging.FileHandler(path, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    lines: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    logger, handler, writer = logging.getLogger("drivers.traffic"), QueueHandler(lines), QueueListener(lines, file)
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    writer.start()
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
        writer.stop()
        file.close()
