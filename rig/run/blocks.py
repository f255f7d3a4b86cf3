"""Orders counted blocks of cycles, and follows them until they end."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from analysis.arrays import FloatArray
from analysis.loops.cycles import Cycles, Signals
from analysis.loops.detector import CycleDetector
from drivers.protocols import Mode, Waveform
from rig.run.bench import SIGNALS
from rig.run.context import Context
from rig.run.halt import Condition, Halt
from rig.store.entries import Measured, Phase

Waveforms = Mapping[Mode, Waveform]
_RUNS_ON = "The counter did not stop the block, so nothing would stop the frame if this computer died."
_LATEST = 5  # cycles by which a block is judged


class Blocks:
    """Blocks in the present modes. `on_cycles` sees each batch of cycles, and returns True to end the block early."""

    def __init__(
        self,
        context: Context,
        phase: Phase,
        stage: int | None = None,
        on_cycles: Callable[[Cycles], bool] | None = None,
    ) -> None:
        self._context, self._phase, self._stage, self._on_cycles = context, phase, stage, on_cycles
        self._detector: CycleDetector | None = None
        self._first = context.counts[phase]
        self._last_cycle_at = 0.0
        self._batches: deque[Cycles] = deque(maxlen=_LATEST)
        self.ended_early = self.was_held = False

    @property
    def latest(self) -> Cycles:
        """The last few cycles of the last block."""
        return Cycles.join(self._batches)[-_LATEST:]

    def tips(self, cycles: Cycles, mode: Mode) -> tuple[FloatArray, FloatArray]:
        """Peaks and valleys of a controlled channel."""
        peaks, valleys = getattr(cycles, f"{SIGNALS[mode]}_max"), getattr(cycles, f"{SIGNALS[mode]}_min")
        return peaks * self._per_signal(mode), valleys * self._per_signal(mode)

    def reached(self, mode: Mode) -> tuple[float, float]:
        """The peak and valley at the end of the last block."""
        peaks, valleys = self.tips(self.latest, mode)
        return float(np.median(peaks)), float(np.median(valleys))

    def run(self, demands: Waveforms, count: int, commands: Waveforms | None = None) -> None:
        """Returns at rest after `count` cycles, or sooner if held; or still moving if `ended_early`.

        Cycles are counted on the first of the demands, which is the slowest.
        """
        context, bench, commands = self._context, self._context.bench, commands or demands
        (counted, leading), done = next(iter(demands.items())), context.counts[self._phase]
        self._approach(commands)
        if self._detector is None:
            self._detector = CycleDetector(SIGNALS[counted], 1, done + 1)
        self._detector.gate = leading.amplitude / self._per_signal(counted) / 2
        self._batches.clear()
        bench.sink, bench.period = self._take, 1 / leading.frequency
        context.mark(phase=self._phase, first=done + 1, last=done + count, started=False, durably=True)
        for mode, demand in demands.items():
            bench.guards.expect(mode, demand.mean - demand.amplitude, demand.mean + demand.amplitude)
        raw = {mode: replace(wave, mean=wave.mean + bench.command_zeros[mode]) for mode, wave in commands.items()}
        bench.call(lambda: bench.controller.cycle(raw, count))
        context.mark(started=True)
        self._follow(counted, done + count)
        if self.ended_early:
            return
        bench.catch_up()
        bench.wait(0.05 * bench.period)
        self._require_counted_stop(done + count)
        self.was_held = context.requests.holding or context.counts[self._phase] < done + count
        if self.was_held:
            bench.sink = self._detector = None
            context.mark(last=context.counts[self._phase])
            context.rest_while_held()

    def close(self) -> None:
        self._context.bench.sink = None

    def _per_signal(self, mode: Mode) -> float:
        return self._context.plan.load_per_stress(mode) if mode is mode.axis.load else 1.0

    def _approach(self, commands: Waveforms) -> None:
        """Ramp to each start no faster than the cycles will move."""
        for mode, command in commands.items():
            motion = self._context.motions[mode.axis]
            if distance := abs(command.start - motion.level):
                seconds = distance / (4 * command.amplitude * command.frequency)
                motion.ramp(command.start, max(seconds, 0.1 if distance < command.amplitude / 4 else 0.5))

    def _follow(self, mode: Mode, goal: int) -> None:
        context, bench, period = self._context, self._context.bench, self._context.bench.period
        self._last_cycle_at = bench.time
        while not self.ended_early and not (bench.at_rest and context.counts[self._phase] >= goal):
            counted = context.counts[self._phase]
            # Reading ahead by a small part of the cycles so far keeps a simulated test both fast and prompt.
            bench.watch(period * (0.1 if bench.at_rest else max(1, (counted - self._first) // 100)))
            if context.requests.holding and counted < context.counts[self._phase] < goal and not self.ended_early:
                return self._break_off(period)
            # Once all cycles are in, only an answer that is overdue itself can show that the block has not ended.
            now = bench.time if context.counts[self._phase] < goal else 0 if bench.at_rest else bench.status_time
            if now - self._last_cycle_at > 3 * period + 1 + bench.slack:
                message = f"The {mode} has not completed a cycle for {bench.time - self._last_cycle_at:.1f} s."
                cure = "Check the hydraulics and the sensor, or lower the frequency."
                raise Halt("feedback", f"{message} {cure}", Condition.SENSOR_LOST)
            if context.counts[self._phase] > goal + (3 + bench.slack) / period + 1:
                raise Halt("counter", _RUNS_ON)
        return None

    def _break_off(self, period: float) -> None:
        """Just after a cycle has closed, so that a controller that can only abort is near its starting level."""
        bench = self._context.bench
        bench.call(bench.controller.finish)
        deadline = bench.time + 3 * period + 1 + bench.slack
        while not bench.at_rest:
            bench.watch(period / 10)
            if not bench.at_rest and bench.status_time > deadline:
                raise Halt("counter", "The frame did not come to rest for the hold.")

    def _require_counted_stop(self, goal: int) -> None:
        context, bench = self._context, self._context.bench
        # A generator cannot be asked whether its burst has ended.
        if not bench.capabilities.transfers_mode and not any(bench.is_still(bench.period / 2) for _ in range(3)):
            raise Halt("counter", _RUNS_ON)
        if context.counts[self._phase] > goal or (context.bench.status and context.bench.status.overran):
            if not context.bench.station.attended:
                raise Halt("counter", f"{_RUNS_ON} Set attended = true in the station file to run under your eye.")
            context.warn_once("counter", _RUNS_ON)

    def _take(self, signals: Signals) -> None:
        assert self._detector is not None
        if not len(loops := self._detector.feed(signals)):
            return
        cycles = loops.cycles
        self._context.counts[self._phase] = int(cycles.cycle[-1])
        self._last_cycle_at = float(cycles.time[-1])
        self._batches.append(cycles)
        self._context.emit(Measured(loops, self._phase, self._stage))
        if self._on_cycles and not self.ended_early:
            self.ended_early = self._on_cycles(cycles)
