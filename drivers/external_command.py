"""Any controller with an external command input, such as an MTS, fed by a generator. It has not met hardware."""

import math
from collections.abc import Callable, Mapping

from drivers.keysight33500 import GREATEST_VOLTAGE, RESTING_AMPLITUDE, Keysight33500
from drivers.protocols import Capabilities, ConsoleTask, InstrumentError, Mode, Status, Waveform
from drivers.setup import DriverSetup, SetupError

_REACH = GREATEST_VOLTAGE - RESTING_AMPLITUDE
_STEP_SECONDS, _GREATEST_STEP = 0.02, 0.02  # s and V, of a ramp made by stepping the offset
_CONSOLE_UNITS = {Mode.POSITION: (1, "mm"), Mode.FORCE: (1, "kN"), Mode.STRAIN: (100, "%")}


class ExternalCommand:
    def __init__(self, setup: DriverSetup) -> None:
        self._generator, self._clock, self._operator = Keysight33500(setup), setup.clock, setup.operator
        channels = {mode: setup.channels[mode] for mode in Mode if mode in setup.channels}
        self._scales = {mode: (channel.set_point, channel.span) for mode, channel in channels.items() if channel.span}
        if not self._scales:
            raise SetupError('driver: external-command needs the console\'s span of a channel, as in span = "50 kN"')
        self._mode: Mode | None = None
        self._offset = 0.0
        self._burst_ends = -math.inf

    def open(self) -> None:
        self._mode = None
        self._generator.open()

    def close(self) -> None:
        """The output stays on: switching it off would be a step in load."""
        self._generator.close()

    def capabilities(self) -> Capabilities:
        share = _REACH / GREATEST_VOLTAGE
        ranges = {mode: (at - share * span, at + share * span) for mode, (at, span) in self._scales.items()}
        return Capabilities(ranges, transfers_mode=False, most_cycles=50_000, highest_frequency=100.0)

    def status(self) -> Status:
        """The console's mode cannot be read."""
        on = self._generator.output_is_on()
        if self._mode and not on:
            raise InstrumentError("the generator's output has been switched off")
        return Status(None, self._clock.now() < self._burst_ends)

    def feedback(self) -> Mapping[Mode, float]:
        return {}

    def cycles_done(self) -> int | None:
        """There is no counter. A generator that has lost its settings has lost its burst too."""
        return None if self._generator.is_prepared() else 0

    def transfer(self, mode: Mode, present: Callable[[], float], bounds: tuple[float, float]) -> None:
        """The console holds by itself while the voltage is brought to the level at which the new channel stands."""
        factor, unit = _CONSOLE_UNITS[mode]
        set_point, span = (f"{factor * value:g} {unit}" for value in self._scales[mode])
        instruction = (
            f"Stop the external command, so that the console holds. Then transfer to {mode} control, with a span of "
            f"{span} and a set point of {set_point} for the external command."
        )
        self._operator.perform(ConsoleTask(f"transfer {mode}", instruction))
        self._mode = mode
        if abs(volts := self._volts(present())) > _REACH:
            raise InstrumentError(f"the {mode} is outside its span; move the set point, there and in the station file")
        if self._generator.is_prepared():
            self._generator.errors()
            self._generator.clamp(None)
            self._offset = self._generator.offset()
            self._slide(volts, 0.5)  # slowly, in case the console follows after all
        else:
            self._generator.prepare(volts)
            self._offset = volts
        low, high = min(self._volts(bounds[0]), volts), max(self._volts(bounds[1]), volts)
        self._generator.clamp((max(low, -_REACH) - RESTING_AMPLITUDE, min(high, _REACH) + RESTING_AMPLITUDE))
        self._operator.perform(ConsoleTask("follow", "Start the external command."))

    def ramp(self, target: float, seconds: float) -> None:
        self._slide(self._volts(target), seconds)

    def cycle(self, waveform: Waveform, count: int) -> None:
        peak_to_peak = 2 * (self._volts(waveform.mean + waveform.amplitude) - self._volts(waveform.mean))
        self._generator.load_burst(waveform.shape, waveform.frequency, peak_to_peak, count)
        self._clock.sleep(0)
        self._generator.trigger()
        self._burst_ends = self._clock.now() + count / waveform.frequency

    def stop(self) -> None:
        self._generator.abort()
        self._burst_ends = -math.inf

    def actuator_off(self) -> None:
        raise InstrumentError("an external command cannot switch the actuator off")

    def _volts(self, level: float) -> float:
        if self._mode is None:
            raise InstrumentError("no mode is under control yet")
        set_point, span = self._scales[self._mode]
        return GREATEST_VOLTAGE * (level - set_point) / span

    def _slide(self, target: float, seconds: float) -> None:
        """The generator has no ramp, so its offset is stepped. A slow link makes the ramp slower, never coarser."""
        self._generator.set("VOLT", RESTING_AMPLITUDE)
        origin, began = self._offset, self._clock.now()
        pause = min(_STEP_SECONDS, seconds * _GREATEST_STEP / max(abs(target - origin), _GREATEST_STEP))
        while self._offset != target:
            share = (self._clock.now() - began + pause) / max(seconds, 1e-3)
            due = target if share >= 1 else origin + share * (target - origin)
            self._clock.sleep(pause if abs(due - self._offset) <= _GREATEST_STEP else 0)
            self._offset = min(max(due, self._offset - _GREATEST_STEP), self._offset + _GREATEST_STEP)
            self._generator.send(f"VOLT:OFFS {self._offset:.6f}")
