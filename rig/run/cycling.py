"""The cycles that count towards life."""

import math

import numpy as np

from analysis.loops.cycles import Cycles
from analysis.loops.failure import Failure, FailureWatch
from drivers.protocols import Mode, Waveform
from rig.plan.steps import CycleStep, SwitchToForce
from rig.run.blocks import Blocks
from rig.run.context import Context
from rig.run.correction import Correction
from rig.run.halt import Condition, Halt
from rig.store.entries import Phase, Stage
from rig.store.writer import rule_columns

_SLIP = 0.05  # of the actuator's stroke
_SETTLING_CYCLES = 2
_MOST_SINGLE_CYCLES = 30
_NOTABLE_ERROR = 0.02  # of the amplitude, which is 1 % of the range


class Cycling:
    """One cycle step, number `number` of the plan. `watch` may hold the history of a stage that is being resumed."""

    def __init__(self, context: Context, step: CycleStep, number: int, watch: FailureWatch | None = None) -> None:
        self._context, self._step, self._number = context, step, number
        self.watch = watch
        self.failure: Failure | None = None
        self._halt: Halt | None = None
        self._recent = np.empty((4, 0))

    def run(self) -> None:
        """Until `failure` is set or the step's cycles are done."""
        context, step = self._context, self._step
        begun = [stage for stage in context.stages if stage.step == self._number]
        if not begun:
            mode, factor = context.plan.to_mode(step.control)
            begun = [self._new_stage(mode, step.amplitude * factor, step.mean_level * factor, step.hertz)]
        end = begun[0].first_cycle - 1 + (step.cycles or step.runout or math.inf)
        stage: Stage | None = begun[-1]
        while stage:
            stage = self._run_stage(stage, end, step.switch_to_force if stage.control == "strain" else None)

    def _new_stage(self, mode: Mode, amplitude: float, mean: float, frequency: float) -> Stage:
        context = self._context
        first = context.counts[Phase.LIFE] + 1
        stage = Stage(
            len(context.stages) + 1, self._number, mode.value, first, amplitude, mean, frequency, self._step.shape
        )
        context.stages.append(stage)
        context.emit(stage)
        self.watch = None
        return stage

    def _run_stage(self, stage: Stage, end: float, switch: SwitchToForce | None) -> Stage | None:
        """Returns the stage that follows, after a switch to force control."""
        context, bench, settings = self._context, self._context.bench, self._context.plan.settings
        assert stage.amplitude and stage.frequency and stage.mean is not None
        mode, demand = Mode(stage.control), Waveform(self._step.shape, stage.amplitude, stage.mean, stage.frequency)
        context.engage(mode)
        bench.sample_at(stage.frequency * settings.record.points_per_cycle)
        self.watch = self.watch or FailureWatch(settings.failure.as_rule(), stage.control)
        self._recent = np.empty((4, 0))
        context.update(**rule_columns(self.watch.rule))
        correction = Correction(demand, settings.correction, context.motion.bounds(mode))
        blocks = Blocks(context, Phase.LIFE, stage.stage, lambda cycles: self._judge(cycles, blocks, demand))
        longest = max(1, int(min(bench.capabilities.most_cycles, bench.station.block_seconds * stage.frequency)))
        size, start = 1, context.counts[Phase.LIFE]
        while (done := context.counts[Phase.LIFE]) < end:
            to_switch = stage.first_cycle - 1 + switch.after - done if switch else math.inf
            blocks.run(demand, int(min(size, end - done, to_switch if to_switch > 0 else size)), correction.command)
            if self._halt:
                raise self._halt
            if self.failure:
                return None
            done = context.counts[Phase.LIFE]
            if not bench.guards.cracked:
                correction.observe(*blocks.reached())
            if correction.settled or done - start >= _MOST_SINGLE_CYCLES or bench.guards.cracked:
                size = min(2 * size, longest)
                self._report_error(correction, stage)
            if (
                switch
                and done < end
                and done - stage.first_cycle + 1 >= switch.after
                and self._is_elastic(blocks, switch)
            ):
                blocks.close()
                return self._switch(blocks.latest, switch)
        blocks.close()
        return None

    def _report_error(self, correction: Correction, stage: Stage) -> None:
        if correction.error > _NOTABLE_ERROR:
            message = f"Peaks miss the demand by {50 * correction.error:.1f} % of the range. Lower the frequency."
            self._context.warn_once("control", message, key=f"control {stage.stage}")

    def _is_elastic(self, blocks: Blocks, switch: SwitchToForce) -> bool:
        plastic = float(np.median(blocks.latest.loop_width)) / 2
        return plastic < switch.plastic_strain and not self._context.bench.guards.cracked

    def _switch(self, latest: Cycles, switch: SwitchToForce) -> Stage:
        to_force = self._context.plan.specimen.area / 1000
        amplitude, mean = float(np.median(latest.stress_amplitude)), float(np.median(latest.mean_stress))
        message = (
            f"The loop is elastic: on in force control at {mean:.1f} ± {amplitude:.1f} MPa, {switch.frequency:g} Hz."
        )
        self._context.log("switch", message)
        return self._new_stage(Mode.FORCE, amplitude * to_force, mean * to_force, switch.frequency)

    def _judge(self, cycles: Cycles, blocks: Blocks, demand: Waveform) -> bool:
        """Whether these cycles end the stage."""
        context, watch = self._context, self.watch
        assert watch is not None
        if context.modulus is None and (modulus := cycles.modulus()):
            context.modulus = modulus
            context.update(modulus=modulus)
        self.failure = watch.feed(cycles)
        if watch.crack_onset and not context.bench.guards.cracked:
            context.log("crack", f"A crack seems to have started at cycle {watch.crack_onset:,}.", "alarm")
        elif context.bench.guards.cracked and not watch.crack_onset:
            context.log("crack", "The specimen is back on its trend.")
        context.bench.guards.cracked = watch.crack_onset is not None
        context.update(crack_onset=watch.crack_onset, threshold=watch.threshold, **rule_columns(watch.rule))
        if not self.failure and not watch.crack_onset:
            self._halt = self._fell_short(cycles, blocks, demand) or self._slipped(cycles)
        return bool(self.failure or self._halt)

    def _fell_short(self, cycles: Cycles, blocks: Blocks, demand: Waveform) -> Halt | None:
        peaks, valleys = blocks.tips(cycles)
        share = float((peaks - valleys).min()) / (2 * demand.amplitude)
        if share >= 0.5 or self._context.requests.holding:
            return None
        message = f"The {self._context.motion.mode} reaches only {100 * share:.0f} % of its demanded range."
        return Halt("feedback", f"{message} Lower the frequency, or check the hydraulics.")

    def _slipped(self, cycles: Cycles) -> Halt | None:
        """In strain control a slip hides in the strain, but shifts both ends of the actuator's stroke one way."""
        if self._context.motion.mode is not Mode.STRAIN:
            return None
        new = cycles.position_max, cycles.position_min, cycles.mean_strain, cycles.strain_amplitude
        self._recent = np.hstack([self._recent[:, -_SETTLING_CYCLES - 2 :], new])
        top, bottom, mean, amplitude = self._recent[:, _SETTLING_CYCLES:]
        rise, other = top[2:] - top[:-2], bottom[2:] - bottom[:-2]
        least = _SLIP * (top - bottom)[2:] + 4 * self._context.bench.guards.noise[Mode.POSITION]
        steady = np.abs(mean[2:] - mean[:-2]) < 0.02 * amplitude[2:]
        if not np.any(steady & (rise * other > 0) & (np.minimum(np.abs(rise), np.abs(other)) > least)):
            return None
        message = "The actuator's stroke has shifted while the strain has not: the extensometer or a grip has slipped."
        return Halt("feedback", message, Condition.SENSOR_LOST)
