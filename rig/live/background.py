"""A coroutine on a thread of its own."""

import asyncio
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


class Background:
    """Starts at once, on a selector loop: aiomqtt cannot use the default loop of Windows."""

    def __init__(self, work: Coroutine[Any, Any, None], name: str) -> None:
        self._loop = asyncio.SelectorEventLoop()
        self._task = self._loop.create_task(work)
        self._done = threading.Event()
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def wait(self, seconds: float) -> bool:
        """Whether the coroutine has ended."""
        return self._done.wait(seconds)

    def cancel(self) -> None:
        with suppress(RuntimeError):  # the loop has closed already
            self._loop.call_soon_threadsafe(self._task.cancel)
        self.wait(1)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop), suppress(asyncio.CancelledError):
                self._loop.run_until_complete(self._task)
        finally:
            self._done.set()
