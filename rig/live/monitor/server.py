"""Runs the monitor on a thread of its own."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import uvicorn

from analysis.errors import InputError
from rig.live.background import Background
from rig.live.broker import Broker, open_broker
from rig.live.monitor.archive import Archive
from rig.live.monitor.board import Board
from rig.live.monitor.routes import Routes, is_loopback
from rig.live.monitor.subscriber import subscribe

_USUAL_PORT = 8750


class Monitor:
    """A running monitor. `url` is its page, and `broker_url` its broker without the login."""

    def __init__(self, url: str, broker_url: str | None, board: Board, background: Background) -> None:
        self.url, self.broker_url, self._board, self._background = url, broker_url, board, background

    def wait(self, seconds: float) -> bool:
        """Returns whether the monitor has failed."""
        return self._background.wait(seconds)

    @property
    def viewers(self) -> int:
        """How many pages are open."""
        return len(self._board.viewers)

    def bid_farewell(self, words: str) -> None:
        """Have open pages show these words when the monitor ends, in place of an alarm."""
        self._board.farewell = words


@contextmanager
def monitoring(
    database: str | Path | None = None, mqtt: str | None = None, port: int | None = None, host: str = "127.0.0.1"
) -> Iterator[Monitor]:
    """Serve the page during the block. The database and the broker may come later, and go and come again.

    Port 0 is any free one, and None the usual one if it is free.
    """
    board = Board()
    archive = Archive(Path(database), board) if database else None
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        address, port = listener.getsockname()[:2]
        routes = Routes(board, archive, local=is_loopback(address))
        broker = stack.enter_context(open_broker(mqtt)) if mqtt is not None else None
        settings = uvicorn.Config(
            routes.application(), ws="none", lifespan="off", log_config=None, timeout_graceful_shutdown=1
        )
        server = uvicorn.Server(settings)
        background = Background(_serve(server, listener, board, broker, archive), "monitor")
        name = socket.gethostname() if address in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        try:
            yield Monitor(f"http://{name}:{port}/", str(broker) if broker else None, board, background)
        finally:
            routes.closing = server.should_exit = True
            if not background.wait(3):
                background.cancel()


def _listen(host: str, port: int | None) -> socket.socket:
    if port is None:
        with suppress(InputError):
            return _listen(host, _USUAL_PORT)
    try:
        listener = socket.create_server((host, port or 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        cure = "choose another --port, or a --host that is an address of this computer"
        raise InputError(f"cannot serve at {host}, port {port or 0} ({error}); {cure}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def _serve(
    server: uvicorn.Server, listener: socket.socket, board: Board, broker: Broker | None, archive: Archive | None
) -> None:
    """If a source fails unforeseen, the server goes with it: a page that has lost its server says so."""
    async with asyncio.TaskGroup() as group:
        sources = [group.create_task(subscribe(broker, board))] if broker else []
        sources += [group.create_task(archive.follow())] if archive else []
        try:
            await server.serve([listener])
        finally:
            for source in sources:
                source.cancel()
