"""The controller's own read-out as the digitizer, for slow tests."""

import queue
import threading
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from drivers.protocols import InstrumentError, Mode, Samples
from drivers.setup import DriverSetup, SetupError

_RATE = 10.0  # readings a second, which leaves the link room for commands
_POINTS_PER_CYCLE = 100  # fewer would miss the peaks of a triangle


class PolledReadout:
    """Polls on a thread of its own, so the controller's `feedback` must be safe beside its other methods."""

    def __init__(self, setup: DriverSetup) -> None:
        if setup.controller is None:
            raise SetupError("driver: polled needs a controller to read")
        self._controller, self._clock = setup.controller, setup.clock
        self._readings: queue.Queue[tuple[float, Mapping[Mode, float]] | InstrumentError] = queue.Queue(100_000)
        self._modes: list[Mode] = []
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def open(self) -> None:
        self._modes = list(self._controller.feedback())
        if Mode.FORCE not in self._modes:
            raise SetupError("driver: this controller has no read-out to poll; use a digitizer such as dataq")

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()

    def full_scales(self) -> Mapping[str, float]:
        return {mode.value: self._controller.capabilities().ranges[mode][1] for mode in self._modes}

    def highest_frequency(self) -> float:
        return _RATE / _POINTS_PER_CYCLE

    def start(self, rate: float) -> float:
        self._take(0)
        if not (self._thread and self._thread.is_alive()):
            self._closing.clear()
            self._thread = threading.Thread(target=self._poll, name="read-out", daemon=True)
            self._thread.start()
        return _RATE

    def read(self, horizon: float) -> Samples:
        rows = []
        for reading in self._take(0.01):
            if isinstance(reading, InstrumentError):
                raise reading
            rows.append([reading[0], *(reading[1][mode] for mode in self._modes)])
        times, *columns = np.array(rows).reshape(-1, 1 + len(self._modes)).T
        return Samples(times, **{mode.value: column for mode, column in zip(self._modes, columns, strict=True)})

    def _take(self, timeout: float) -> list[tuple[float, Mapping[Mode, float]] | InstrumentError]:
        taken = []
        with suppress(queue.Empty):
            taken.append(self._readings.get(timeout=timeout))
            while True:
                taken.append(self._readings.get_nowait())
        return taken

    def _poll(self) -> None:
        with suppress(queue.Full):  # nobody reads any more
            while not self._closing.is_set():
                asked = self._clock.now()
                try:
                    levels = self._controller.feedback()
                except Exception as error:
                    return self._readings.put_nowait(InstrumentError(str(error)))
                self._readings.put_nowait((self._clock.now(), levels))
                self._clock.sleep(max(asked + 1 / _RATE - self._clock.now(), 0.2 / _RATE))
        return None
