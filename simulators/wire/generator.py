"""A Keysight 33500 generator, wired to the external command input of an MTS-like console."""

import math
from collections import deque
from collections.abc import Mapping

from drivers.protocols import Mode, Shape, Waveform
from simulators.wire.machine import Machine

_SHAPES: dict[str, Shape] = {"SIN": "sine", "TRI": "triangle"}
_WORDS = {
    "FUNC": ("SIN", "TRI", "SQU", "RAMP", "DC"),
    "VOLT:UNIT": ("VPP",),
    "BURS:MODE": ("TRIG", "GAT"),
    "TRIG:SOUR": ("IMM", "BUS", "EXT"),
}
_SWITCHES = {"0": False, "OFF": False, "1": True, "ON": True}
_VOLTAGES = ("VOLT", "VOLT:OFFS", "VOLT:LIM:HIGH", "VOLT:LIM:LOW")
_ATTENUATOR_STEP = 2.0  # V; with autoranging on, a change across it drops the output to zero for a moment


class Generator:
    """Voltages are kept as the console sees them: twice the programmed ones while the load setting is 50 Ω."""

    terminator = b"\n"

    def __init__(self, machine: Machine, scales: Mapping[Mode, tuple[float, float]]) -> None:
        self._machine, self.scales = machine, scales
        self.following = False
        self.greatest_jump = 0.0  # of the command as the console began to follow, as a part of the span
        self.glitches = 0
        self.power_on()

    def power_on(self) -> None:
        self._words = {"FUNC": "SIN", "VOLT:UNIT": "VPP", "BURS:MODE": "TRIG", "TRIG:SOUR": "IMM"}
        self._switches = {"OUTP": False, "BURS:STAT": False, "VOLT:LIM:STAT": False, "VOLT:RANG:AUTO": True}
        self._numbers = {"FREQ": 1000.0, "BURS:NCYC": 1.0, "BURS:PHAS": 0.0}
        self._numbers |= dict(zip(_VOLTAGES, (0.2, 0.0, 10.0, -10.0), strict=True))
        self._gain = 2.0
        self._errors: deque[str] = deque(maxlen=20)
        self._drive()

    def update(self) -> None:
        self.following &= self._machine.frame.powered

    def follow(self) -> None:
        frame = self._machine.frame
        before, self.following = float(frame.state["command"]), frame.powered
        self._drive()
        self.greatest_jump = max(self.greatest_jump, abs(frame.state["command"] - before) / self.scales[frame.mode][1])

    def hold(self) -> None:
        self.following = False
        self._machine.frame.stop()

    def handle(self, message: str) -> str | None:
        header, _, argument = message.strip().upper().removeprefix("SOUR1:").replace("OUTP1", "OUTP").partition(" ")
        try:
            if header.endswith("?"):
                return self._query(header[:-1])
            self._command(header, argument.strip())
        except KeyError:
            self._errors.append('-113,"Undefined header"')
        except ValueError:
            self._errors.append('-224,"Illegal parameter value"')
        return None

    def _query(self, header: str) -> str:
        if header == "SYST:ERR":
            return self._errors.popleft() if self._errors else '+0,"No error"'
        if header == "OUTP:LOAD":
            return "+5.0E+01" if self._gain == 2 else "+9.9E+37"
        if header in self._switches:
            return str(int(self._switches[header]))
        if header in self._words:
            return self._words[header]
        return f"{self._numbers[header] / (self._gain if header in _VOLTAGES else 1):+.13E}"

    def _command(self, header: str, argument: str) -> None:
        frame = self._machine.frame
        if header == "*TRG":
            if self._switches["BURS:STAT"] and self._words["TRIG:SOUR"] == "BUS" and not frame.cycling:
                self._drive(self._numbers["BURS:NCYC"] if self._machine.counter_stops else math.inf)
            return
        if header == "OUTP:LOAD":
            if self._switches["VOLT:LIM:STAT"]:
                return self._errors.append('-221,"Settings conflict; voltage limits are on"')
            self._gain = 1.0 if argument == "INF" else 1 + 50 / float(argument)
            return
        if header in self._switches:
            if argument not in _SWITCHES:
                raise ValueError
            self._switches[header] = _SWITCHES[argument]
        elif header in self._words:
            if argument not in _WORDS[header]:
                raise ValueError
            self._words[header] = argument
        elif header not in ("ABOR", "ABORT"):
            self._set_number(header, float(argument))
        # What a change does to a running burst is not documented. Here it ends it, at the resting level.
        return self._drive()

    def _set_number(self, header: str, value: float) -> None:
        numbers, reach = self._numbers, self._reach()
        value *= self._gain if header in _VOLTAGES else 1
        low, high = (
            (numbers["VOLT:LIM:LOW"], numbers["VOLT:LIM:HIGH"]) if self._switches["VOLT:LIM:STAT"] else (-10, 10)
        )
        least, most = {
            "VOLT": (0.002, 2 * min(high - numbers["VOLT:OFFS"], numbers["VOLT:OFFS"] - low)),
            "VOLT:OFFS": (low + numbers["VOLT"] / 2, high - numbers["VOLT"] / 2),
            "VOLT:LIM:HIGH": (-10, 10),
            "VOLT:LIM:LOW": (-10, 10),
            "FREQ": (1e-6, 2e7),
            "BURS:NCYC": (1, math.inf),
            "BURS:PHAS": (-360, 360),
        }[header]
        if math.isnan(value):
            raise ValueError
        numbers[header] = min(max(value, least), most)
        if abs(numbers[header] - value) > 1e-9:
            self._errors.append('-222,"Data out of range; value clipped"')
        switched = (reach > _ATTENUATOR_STEP) != (self._reach() > _ATTENUATOR_STEP)
        self.glitches += switched and self._switches["VOLT:RANG:AUTO"] and self.following

    def _reach(self) -> float:
        return abs(self._numbers["VOLT:OFFS"]) + self._numbers["VOLT"] / 2

    def _drive(self, burst: float = 0) -> None:
        """Give the frame the output as it now is. Only a triggered burst on the bus waits; all else runs free."""
        if not self.following:
            return
        frame, numbers = self._machine.frame, self._numbers
        set_point, span = self.scales[frame.mode]
        if not self._switches["OUTP"]:
            return frame.jump(set_point)
        mean, amplitude = set_point + span * numbers["VOLT:OFFS"] / 10, span * numbers["VOLT"] / 20
        waits = self._switches["BURS:STAT"] and self._words["TRIG:SOUR"] != "IMM"
        if self._words["FUNC"] == "DC":
            return frame.jump(mean)
        if waits and not burst:
            return frame.jump(mean + amplitude * math.sin(math.radians(numbers["BURS:PHAS"])))
        shape = _SHAPES.get(self._words["FUNC"], "triangle")
        return frame.cycle(Waveform(shape, amplitude, mean, numbers["FREQ"]), burst or math.inf)


def console_scales(machine: Machine) -> dict[Mode, tuple[float, float]]:
    """Set point and span of each mode. One voltage loads the specimen differently in each, which shows the mode."""
    frame = machine.frame
    per_strain = frame.specimen["modulus"] * frame.state["area"] / 1000
    per_position = 1 / (frame.state["length"] / per_strain + frame.state["compliance"])
    wanted = {Mode.FORCE: 1.0, Mode.STRAIN: per_strain, Mode.POSITION: per_position}
    scales: dict[Mode, tuple[float, float]] = {}
    forces: list[float] = []
    for mode, stiffness in wanted.items():
        span = machine.travel if mode is Mode.POSITION else frame.full_scales[mode]
        while any(1 / 1.5 < span * stiffness / force < 1.5 for force in forces):
            span *= 1.25
        forces.append(span * stiffness)
        scales[mode] = round(frame.feedback(mode), 3) if mode is Mode.POSITION else 0.0, float(f"{span:.3g}")
    return scales
