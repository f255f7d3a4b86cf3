"""One channel of a Keysight 33500 generator, set up to rest at its offset between counted bursts. In volts."""

import math
import re

from drivers.link import Link, Marker, integer, number
from drivers.protocols import InstrumentError, Shape
from drivers.setup import DriverSetup

GREATEST_VOLTAGE = 10.0
RESTING_AMPLITUDE = 0.01  # peak to peak; the offset can come only within half of this of a clamp
_SHAPES = {"sine": "SIN", "triangle": "TRI"}
_MARKER = Marker("VOLT:UNIT?", re.compile(r"VPP|VRMS|DBM"))
_ERROR = re.compile(r'([-+]?\d+)\s*,\s*"(.*)"')
_HIGH_IMPEDANCE = 1e30


class Keysight33500:
    def __init__(self, setup: DriverSetup) -> None:
        self._link = Link(setup.transport(), setup.clock, setup.terminator or "\n", setup.timeout, _MARKER)

    def open(self) -> None:
        self._link.open()
        self.output_is_on()

    def close(self) -> None:
        self._link.close()

    def output_is_on(self) -> bool:
        return bool(self._link.query("OUTP?", integer))

    def is_prepared(self) -> bool:
        """Whether it stands as `prepare` left it."""
        query = self._link.query
        return (
            self.output_is_on()
            and query("OUTP:LOAD?", number) > _HIGH_IMPEDANCE
            and query("BURS:STAT?", integer) == 1
            and query("VOLT:RANG:AUTO?", integer) == 0
            and query("BURS:PHAS?", number) == 0
            and query("BURS:MODE?", str) == "TRIG"
            and query("VOLT:UNIT?", str) == "VPP"
            and query("TRIG:SOUR?", str) == "BUS"
        )

    def prepare(self, offset: float) -> None:
        """Steps the output, so the controller must not be following it."""
        self.errors()
        if self._link.query("VOLT:LIM:STAT?", integer):
            self.send("VOLT:LIM:STAT OFF")  # the load cannot be set under clamps
        # With the default of 50 Ω, a controller's input would see twice the voltage.
        self.send("OUTP:LOAD INF", "OUTP 0", "FUNC SIN", "VOLT:UNIT VPP", "VOLT:RANG:AUTO ON", "VOLT:OFFS 0")
        # The range is frozen at its widest, so that no attenuator switches under load.
        self.send(f"VOLT {2 * GREATEST_VOLTAGE:g}", "VOLT:RANG:AUTO OFF", f"VOLT {RESTING_AMPLITUDE:g}")
        self.send("TRIG:SOUR BUS", "BURS:MODE TRIG", "BURS:PHAS 0", "BURS:NCYC 1", "BURS:STAT 1")
        self.set("VOLT:OFFS", offset)
        if self._link.query("OUTP:LOAD?", number) < _HIGH_IMPEDANCE or self._link.query("BURS:STAT?", integer) != 1:
            raise InstrumentError("the generator did not take its load setting or its burst mode")
        self.send("OUTP 1")

    def clamp(self, limits: tuple[float, float] | None) -> None:
        self.send("VOLT:LIM:STAT OFF")
        if limits:
            # In this order the high clamp is never below the low one.
            self.set("VOLT:LIM:LOW", -GREATEST_VOLTAGE)
            self.set("VOLT:LIM:HIGH", limits[1])
            self.set("VOLT:LIM:LOW", limits[0])
            self.send("VOLT:LIM:STAT ON")

    def offset(self) -> float:
        return self._link.query("VOLT:OFFS?", number)

    def load_burst(self, shape: Shape, frequency: float, peak_to_peak: float, count: int) -> None:
        if self._link.query("FUNC?", str) != _SHAPES[shape]:
            self.send(f"FUNC {_SHAPES[shape]}")
        for setting, value in (("FREQ", frequency), ("VOLT", peak_to_peak), ("BURS:NCYC", count)):
            self.set(setting, value)

    def trigger(self) -> None:
        self.send("*TRG")

    def abort(self) -> None:
        self.send("ABOR")

    def set(self, setting: str, value: float) -> None:
        """A value out of range is adjusted and applied, so each is read back as well."""
        text = str(value) if isinstance(value, int) else f"{value:.6f}"
        self.send(f"{setting} {text}")
        if not math.isclose(found := self._link.query(f"{setting}?", number), value, rel_tol=1e-3, abs_tol=1e-3):
            raise InstrumentError(f"the generator took {setting} {text} as {found:g}")

    def send(self, *commands: str) -> None:
        self._link.write(*commands)
        if errors := self.errors():
            raise InstrumentError(f"the generator reports {'; '.join(errors)} after {', '.join(commands)}")

    def errors(self) -> list[str]:
        """Empties the error queue."""
        found: list[str] = []
        while len(found) < 32 and (error := self._link.query("SYST:ERR?", _parse_error)):
            found.append(error)
        return found


def _parse_error(reply: str) -> str | None:
    if not (match := _ERROR.fullmatch(reply)):
        raise ValueError(reply)
    return f"error {int(match[1])}, {match[2]}" if int(match[1]) else None
