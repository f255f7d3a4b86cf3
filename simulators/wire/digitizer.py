"""A DATAQ DI-2108 on the frame's analog outputs, with digital output 0 wired to the interlock."""

import numpy as np

from analysis.arrays import FloatArray
from drivers.protocols import Mode
from simulators.frame import CHANNELS
from simulators.wire.machine import Machine
from simulators.wire.ports import Port

INPUTS = {Mode.FORCE: 0, Mode.STRAIN: 1, Mode.POSITION: 2, Mode.TORQUE: 3, Mode.SHEAR_STRAIN: 4}
_INFO = {0: "DATAQ", 1: "2108", 2: "88", 6: "00000000", 9: "60000000"}
_RANGES = {"srate": (375, 65535), "dec": (1, 512), "deca": (1, 40000), "ps": (0, 7), "encode": (0, 0)}
_OWN_NOISE = 0.5  # counts, so that even a dead input flickers
_BUFFERED_SECONDS = 2.0  # of real time: the instrument's 1024 samples, and what the host's USB driver holds


class Digitizer:
    """`gains` stand for wrong wiring, and `frozen` holds inputs that are stuck at a level."""

    def __init__(self, machine: Machine, port: Port, speed: float) -> None:
        self._machine, self._port, self._speed = machine, port, speed
        self._settings = {"srate": 60000, "dec": 1, "deca": 1, "ps": 0, "encode": 0}
        self._scan_list = [0]
        self._packet, self._random = b"", np.random.default_rng(0)
        self._switches = self._closed = 0
        self.scanning = self.stalled = False
        self.gains = dict.fromkeys(Mode, 1.0)
        self.frozen: dict[Mode, float] = {}
        self.overflows = 0

    @property
    def rate(self) -> float:
        return 60e6 / (self._settings["srate"] * self._settings["dec"] * self._settings["deca"])

    def sample(self, readings: FloatArray) -> None:
        if not self.scanning or self.stalled:
            return
        shares = np.zeros((readings.shape[1], len(self._scan_list)))
        for mode, wired_to in INPUTS.items():
            if wired_to in self._scan_list and mode in self._machine.frame.full_scales:
                level = self.frozen.get(mode, readings[CHANNELS[mode]]) * self.gains[mode]
                shares[:, self._scan_list.index(wired_to)] = level / self._machine.frame.full_scales[mode]
        shares += self._random.normal(0, _OWN_NOISE / 32768, shares.shape)
        self._packet += np.rint(shares * 32768).clip(-32768, 32767).astype("<i2").tobytes()
        if self._port.unsent > 2048 + _BUFFERED_SECONDS * self._speed * self.rate * 2 * len(self._scan_list):
            return self.overflow()
        if whole := len(self._packet) - len(self._packet) % (16 << self._settings["ps"]):
            self._port.stream(self._packet[:whole])
            self._packet = self._packet[whole:]
        return None

    def overflow(self) -> None:
        self._port.stream(b"stop 01")
        self.scanning, self.overflows = False, self.overflows + 1

    def handle(self, message: str) -> None:
        """While it scans, only `stop` is echoed."""
        name, *words = message.split(" ")
        try:
            value = self._command(name, [int(word) for word in words])
        except (LookupError, ValueError):
            value = "command not found"
        if not self.scanning:
            self._port.reply(f"{message} {value}".strip().encode() + b"\r")

    def _command(self, name: str, values: list[int]) -> str:
        match name, values:
            case "stop", []:
                self.scanning = False
            case "dout" | "endo", [mask] if 0 <= mask < 128:
                was_closed = self._switches & self._closed & 1
                self._switches, self._closed = (mask, 0) if name == "endo" else (self._switches, mask)
                if was_closed and not self._switches & self._closed & 1:
                    self._machine.trip("interlock")
            case _ if self.scanning:
                pass
            case "start", [] | [0]:
                self.scanning, self._packet = True, b""
            case "info", [index]:
                return _INFO[index]
            case "din", []:
                return str(127 & ~(self._switches & self._closed))
            case "slist", [place, word] if place <= len(self._scan_list) and word in range(8):
                if word in self._scan_list[:place]:
                    raise ValueError
                self._scan_list[place:] = [word]
            case "filter", [channel, mode] if channel in range(8) and mode in range(4):
                pass
            case _, [value] if _RANGES[name][0] <= value <= _RANGES[name][1]:
                self._settings[name] = value
            case _:
                raise LookupError
        return ""
