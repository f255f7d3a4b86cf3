"""The DATAQ DI-2108 family in CDC mode: a binary stream of samples, and an interlock line. It has not met hardware."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from drivers.link import traffic
from drivers.protocols import InstrumentError, LinkLost, Samples
from drivers.setup import DriverSetup, SetupError


@dataclass(frozen=True)
class _Model:
    inputs: int
    range_code: int = 0  # for ±10 V
    bits: int = 16
    decimates: bool = True
    digital: bool = True


_MODELS = {
    "2108": _Model(8),
    "4108": _Model(8),
    "1120": _Model(4, range_code=3, bits=14),
    "1110": _Model(8, bits=12, decimates=False),
    "1100": _Model(4, bits=12, decimates=False, digital=False),
}
_DIVIDEND, _GREATEST_SRATE = 60_000_000, 65535
_SLOWEST, _FASTEST = 250.0, 20_000.0  # scans a second: no guard waits over 4 ms for a sample
_OVERFLOW = b"stop 01"
# Real seconds.
_BATCH, _QUIET, _STALL = 0.003, 0.1, 1.0


class Dataq:
    def __init__(self, setup: DriverSetup) -> None:
        self._transport, self._clock, self._timeout = setup.transport(), setup.clock, setup.timeout
        for name, channel in setup.channels.items():
            if channel.input is None or not channel.full_scale:
                raise SetupError(f"driver: dataq needs 'input' and 'full_scale' under [channels.{name}]; add them")
        self._channels = dict(setup.channels)
        self._model = _MODELS["2108"]
        self._scanning = False
        self._received = b""
        self._rate, self._began, self._scans = _SLOWEST, 0.0, 0
        self._last_read = self._last_bytes = self._began_really = 0.0

    def open(self) -> None:
        self._transport.open()
        self._stop()
        maker, model = self._command("info 0"), self._command("info 1")
        if maker != "DATAQ" or model not in _MODELS:
            raise InstrumentError(f"{self._transport.address} is a {maker} {model}, not a DI-{', '.join(_MODELS)}")
        self._model = _MODELS[model]
        for name, channel in self._channels.items():
            if (channel.input or 0) >= self._model.inputs:
                raise InstrumentError(f"the DI-{model} has no input {channel.input}, which {name} is said to use")

    def close(self) -> None:
        """The interlock line stays as it is."""
        if self._scanning:
            with suppress(InstrumentError):
                self._write("stop")
        self._transport.close()

    def full_scales(self) -> Mapping[str, float]:
        return {name: abs(channel.full_scale or 0) - abs(channel.offset) for name, channel in self._channels.items()}

    def highest_frequency(self) -> float:
        return _FASTEST / 100

    def start(self, rate: float) -> float:
        self._stop()
        rate = min(max(rate, _SLOWEST), _FASTEST)
        decimation = math.ceil(_DIVIDEND / _GREATEST_SRATE / rate) if self._model.decimates else 1
        srate = min(int(_DIVIDEND / (rate * decimation)), _GREATEST_SRATE)
        rate = _DIVIDEND / (srate * decimation)
        # Only full packets leave the instrument, so one must fill in about 5 ms.
        packet = min(max(int(math.log2(rate * 2 * len(self._channels) * 0.005 / 16)), 0), 7)
        commands = ["encode 0", f"ps {packet}"]
        for place, channel in enumerate(self._channels.values()):
            commands.append(f"slist {place} {(channel.input or 0) + 256 * self._model.range_code}")
            commands += [f"filter {channel.input} 1"] * self._model.decimates
        for command in (*commands, f"srate {srate}", *[f"dec {decimation}"] * self._model.decimates):
            self._command(command)
        if self._model.decimates and self._has_deca():
            with suppress(InstrumentError):  # the manual contradicts itself on which models take it
                self._command("deca 1")
        ended = self._began + self._scans / self._rate
        self._rate, self._began, self._scans = rate, max(self._clock.now(), ended), 0
        self._write("start 0")
        self._scanning, self._began_really = True, time.monotonic()
        self._last_bytes = self._began_really
        return rate

    def _has_deca(self) -> bool:
        """From firmware 1.21 there is a second divider, which another program may have left set."""
        with suppress(ValueError):
            return int(self._command("info 2"), 16) >= 121
        return False

    def read(self, horizon: float) -> Samples:
        time.sleep(max(0.0, self._last_read + _BATCH - time.monotonic()))
        data = self._transport.read(_BATCH)
        self._last_read = now = time.monotonic()
        if data:
            self._received += data
            self._last_bytes = now
        elif self._received.endswith(_OVERFLOW) and now - self._last_bytes > _QUIET:
            raise InstrumentError("the digitizer's buffer overflowed, because this computer fell behind")
        elif now - self._last_bytes > _STALL:
            raise LinkLost(f"{self._transport.address} has sent no sample for {_STALL:g} s")
        if (
            now - self._began_really > 10
            and not 0.5 < self._scans / self._rate / (self._clock.now() - self._began) < 1.5
        ):
            raise InstrumentError(f"the digitizer does not scan at the {self._rate:.0f} Hz that it was set to")
        return self._decode()

    def _decode(self) -> Samples:
        # What may be the start of the overflow message waits until more bytes show that it was samples.
        held = next(size for size in range(len(_OVERFLOW), -1, -1) if self._received.endswith(_OVERFLOW[:size]))
        width = len(self._channels)
        count = (len(self._received) - held) // (2 * width)
        words = np.frombuffer(self._received, "<i2", count * width).reshape(count, width)
        self._received = self._received[2 * width * count :]
        shares = (words & np.int16(-1 << (16 - self._model.bits))) / 32768
        times = self._began + (self._scans + 1 + np.arange(count)) / self._rate
        self._scans += count
        channels = enumerate(self._channels.items())
        return Samples(times, **{name: shares[:, i] * (c.full_scale or 0) + c.offset for i, (name, c) in channels})

    def interlock(self, output: int) -> "DataqInterlock":
        return DataqInterlock(self, 1 << output)

    def close_switch(self, mask: int) -> None:
        if not self._model.digital:
            raise InstrumentError("the DI-1100 has no digital output for an interlock")
        self._stop()
        # Setting the ports up opens every switch for a moment, which would trip a frame that holds a specimen.
        if not (state := self._command("din")).isdigit() or int(state) & mask:
            self._command(f"endo {mask}")
        self._command(f"dout {mask}")

    def open_switches(self) -> None:
        """At once. Then again with the scan stopped, since only then does an echo prove that it arrived."""
        self._write("dout 0")
        self._stop()
        self._command("dout 0")

    def _stop(self) -> None:
        """Samples may come before the echo."""
        self._scanning, self._received = False, b""
        self._write("stop")
        try:
            self._await(b"stop\r", "stop")
        except LinkLost:
            self._write("stop")
            self._await(b"stop\r", "stop")

    def _command(self, command: str) -> str:
        """The value that follows the echo."""
        try:
            return self._exchange(command)
        except InstrumentError:
            self._stop()  # whose echo comes after any late one
            return self._exchange(command)

    def _exchange(self, command: str) -> str:
        self._write(command)
        reply = "stop"
        while reply == "stop":  # the echo of one that was sent twice
            reply = self._await(b"\r", command).decode("ascii", "replace").strip().rpartition("\r")[2]
        if not reply.startswith(command) or "not found" in reply:
            raise InstrumentError(f"{self._transport.address} answers {command} with {reply[:60]!r}")
        return reply.removeprefix(command).strip()

    def _await(self, ending: bytes, command: str) -> bytes:
        deadline, tail = time.monotonic() + self._timeout, b""
        while not tail.endswith(ending):
            if (left := deadline - time.monotonic()) <= 0:
                raise LinkLost(f"{self._transport.address} does not echo {command} within {self._timeout:g} s")
            tail = (tail + self._transport.read(left).replace(b"\0", b""))[-256:]
        traffic.debug("%s < %s", self._transport.address, tail[-40:])
        return tail

    def _write(self, command: str) -> None:
        traffic.debug("%s > %s", self._transport.address, command)
        self._transport.write(command.encode() + b"\r")


@dataclass(frozen=True)
class DataqInterlock:
    """A closed switch lets the frame run."""

    digitizer: Dataq
    mask: int

    def permit(self) -> None:
        self.digitizer.close_switch(self.mask)

    def trip(self) -> None:
        self.digitizer.open_switches()
