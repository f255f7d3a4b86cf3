"""Serves the instruments of one simulated frame, in real or faster time."""

import select
import threading
import time
from collections.abc import Callable
from typing import Literal

from simulators.frame import Frame
from simulators.wire.console import Console
from simulators.wire.digitizer import INPUTS, Digitizer
from simulators.wire.generator import Generator, console_scales
from simulators.wire.instron import Instron
from simulators.wire.machine import Machine
from simulators.wire.ports import Port, PtyEndpoint, TcpEndpoint

Make = Literal["instron", "mts"]
_TICK = 0.002  # s of real time
_IDLE_RATE = 250.0  # steps a second, while nothing is scanned
_MOST_STEPS = 100_000


class WireServer:
    """Listens once constructed. `fresh_frame` gives a frame that holds the named specimen, or the first for ""."""

    def __init__(
        self, make: Make, fresh_frame: Callable[[str], Frame], speed: float = 1.0, serial: bool = False
    ) -> None:
        self.make, self.speed = make, speed
        self.machine = Machine(fresh_frame(""))
        self.machine.frame.advance(1, 1e-6)  # compiles the physics before anyone waits for it
        self.ports = {name: Port(PtyEndpoint() if serial else TcpEndpoint()) for name in ("controller", "digitizer")}
        self._console_port = Port(TcpEndpoint())
        self._digitizer = Digitizer(self.machine, self.ports["digitizer"], speed)
        self._generator = Generator(self.machine, console_scales(self.machine)) if make == "mts" else None
        self._controller = self._generator or Instron(self.machine, self._now, speed)
        self._console = Console(self.machine, self.ports, self._digitizer, self._generator, fresh_frame)
        self._began, self._time = time.perf_counter(), 0.0

    def station_file(self, visa: bool = False) -> str:
        """The text of a station file for these instruments, with addresses for pyserial or for VISA."""
        address = {name: port.endpoint.addresses()[visa] for name, port in self.ports.items()}
        lines = [
            "# Simulated instruments. This file holds only while the `rig simulate` that wrote it runs.",
            f'name = "simulated-{self.make}"',
            f'\n[controller]\ndriver = "{"external-command" if self._generator else "instron8800"}"',
            f'address = "{address["controller"]}"',
            f'\n[digitizer]\ndriver = "dataq"\naddress = "{address["digitizer"]}"',
            "\n[interlock]\noutput = 0",
        ]
        for (mode, wired_to), unit in zip(INPUTS.items(), ("kN", "mm/mm", "mm", "N*m", "mm/mm"), strict=True):
            if mode not in self.machine.frame.full_scales:
                continue
            lines += [f"\n[channels.{mode}]\ninput = {wired_to}"]
            lines += [f'full_scale = "{self.machine.frame.full_scales[mode]:g} {unit}"']
            if self._generator:
                set_point, span = self._generator.scales[mode]
                lines += [f'span = "{span:g} {unit}"', f'set_point = "{set_point:g} {unit}"']
        console = self._console_port.endpoint.addresses()[0]
        return "\n".join([*lines, f'\n[simulated]\ntime_scale = {float(self.speed)!r}\nconsole = "{console}"\n'])

    def serve(self, stop: threading.Event) -> None:
        ports = [*self.ports.values(), self._console_port]
        self._began = time.perf_counter()
        try:
            while not stop.is_set():
                select.select([end for port in ports for end in port.endpoint.waitables()], [], [], _TICK)
                self._catch_up()
                self._answer()
                for port in ports:
                    port.flush()
        finally:
            for port in ports:
                port.endpoint.close()

    def _now(self) -> float:
        return (time.perf_counter() - self._began) * self.speed

    def _catch_up(self) -> None:
        interval = 1 / (self._digitizer.rate if self._digitizer.scanning else _IDLE_RATE)
        due = int((self._now() - self._time) / interval)
        if due > 20 * _MOST_STEPS:  # asked for more speed than this computer has
            self._time += (due - _MOST_STEPS) * interval
            due = _MOST_STEPS
        while due > 0:
            readings = self.machine.frame.advance(min(due, _MOST_STEPS), interval)
            self._digitizer.sample(readings)
            self._controller.update()
            due -= readings.shape[1]
            self._time += readings.shape[1] * interval

    def _answer(self) -> None:
        for line in self.ports["digitizer"].lines():
            self._digitizer.handle(line)
        for line in self.ports["controller"].lines():
            self._controller.update()
            if (reply := self._controller.handle(line)) is not None:
                self.ports["controller"].reply(reply.encode() + self._controller.terminator)
        for line in self._console_port.lines():
            self._controller.update()
            self._console_port.reply(self._console.handle(line).encode() + b"\n")
