"""Calls to the controller, made where they cannot delay a guard."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from rig.run.clock import PacedClock

Result = TypeVar("Result")


class Dispatcher:
    """Runs calls in order on one thread of its own. With no clock (in process) it runs them at once."""

    def __init__(self, clock: PacedClock | None) -> None:
        self._clock = clock
        self._thread = ThreadPoolExecutor(1, "controller", initializer=clock.allow) if clock else None

    def submit(self, call: Callable[[], Result]) -> Future[Result]:
        if self._thread:
            return self._thread.submit(call)
        future: Future[Result] = Future()
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)
        return future

    def interrupt(self) -> None:
        """Cut short what has been submitted so far."""
        if self._clock:
            self._clock.cancel()
            self.submit(self._clock.allow)

    def close(self) -> None:
        if self._thread:
            self._thread.shutdown()
