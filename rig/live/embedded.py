"""A broker inside this process, for a computer with no Mosquitto."""

import asyncio
import logging
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from amqtt.broker import Broker

from analysis.errors import InputError
from rig.live.background import Background

LOOPBACK = "127.0.0.1"
_USUAL_PORT = 1883
_LINGER = 0.3  # s; amqtt acknowledges a message before it passes it on

for _name in ("amqtt", "transitions"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


@contextmanager
def embedded_broker(port: int | None) -> Iterator[int]:
    """Yields the port. 0 asks for any free one, and None for the usual one if it is free."""
    started: Future[None] = Future()
    stop = threading.Event()
    try:
        port = _free_port(port)
        background = Background(_serve(port, started, stop), "broker")
        started.result()
    except Exception as error:
        raise InputError(f"--mqtt: no broker can start on port {port} ({error}); try embedded:0") from None
    try:
        yield port
    finally:
        time.sleep(_LINGER)
        stop.set()
        if not background.wait(2):
            background.cancel()


def _free_port(wanted: int | None) -> int:
    if wanted is None:
        with suppress(OSError):
            return _free_port(_USUAL_PORT)
    with socket.create_server((LOOPBACK, wanted or 0)) as probe:
        return int(probe.getsockname()[1])


async def _serve(port: int, started: Future[None], stop: threading.Event) -> None:
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    # amqtt leaves a task's error behind for many a client that goes away; none is a matter for the terminal.
    asyncio.get_running_loop().set_exception_handler(lambda _, context: logging.getLogger("amqtt").debug(context))
    try:
        broker = Broker(settings)
        await broker.start()
    except Exception as error:
        started.set_exception(error)
        return
    started.set_result(None)
    while not stop.is_set():
        await asyncio.sleep(0.1)
    await broker.shutdown()
