"""The cycles that count towards life."""

import math
from dataclasses import replace

import numpy as np

from analysis.loops.both_axes import BothAxesWatch
from analysis.loops.cycles import Cycles
from analysis.loops.failure import Failure
from drivers.protocols import TORSION, Mode, Waveform
from rig.plan.steps import CycleStep, SwitchToForce
from rig.run.blocks import Blocks, Waveforms
from rig.run.context import Context
from rig.run.correction import Correction
from rig.run.halt import Condition, Halt
from rig.store.entries import Phase, Stage
from rig.store.reassess import watch_for
from rig.store.writer import rule_columns

_SLIP = 0.05  # of the actuator's stroke
_STATIC_RAMP = 2.0  # s
_SETTLING_CYCLES = 2
_MOST_SINGLE_CYCLES = 30
_NOTABLE_ERROR = 0.02  # of the amplitude, which is 1 % of the range


class Cycling:
    """One cycle step, number `number` of the plan. `watch` may hold the history of a stage that is being resumed."""

    def __init__(self, context: Context, step: CycleStep, number: int, watch: BothAxesWatch | None = None) -> None:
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
            begun = [self._new_stage(context.plan.demands(step))]
        end = begun[0].first_cycle - 1 + (step.cycles or step.runout or math.inf)
        stage: Stage | None = begun[-1]
        while stage:
            stage = self._run_stage(stage, end, step.switch_to_force if stage.control == "strain" else None)

    def _new_stage(self, demands: Waveforms) -> Stage:
        context, ((mode, axial), *twist) = self._context, demands.items()
        number, first = len(context.stages) + 1, context.counts[Phase.LIFE] + 1
        stage = Stage(
            number, self._number, mode.value, first, axial.amplitude, axial.mean, axial.frequency, axial.shape
        )
        for mode, torsion in twist:
            stage = replace(
                stage, torsion_control=mode.value, torsion_amplitude=torsion.amplitude, torsion_mean=torsion.mean
            )
            stage = replace(
                stage, torsion_phase=torsion.lag, frequency_ratio=round(torsion.frequency / axial.frequency)
            )
        context.stages.append(stage)
        context.emit(stage)
        self.watch = None
        return stage

    def _take_up(self, stage: Stage) -> Waveforms:
        """Engage each axis, and bring one that does not cycle to its level. Returns the demands of the others."""
        context, mode = self._context, Mode(stage.control)
        demands = {m: wave for m, wave in context.plan.demands(self._step).items() if m in TORSION}
        demands = {
            mode: Waveform(self._step.shape, stage.amplitude or 0, stage.mean or 0, stage.frequency or 0)
        } | demands
        for each in demands:
            context.engage(each)
        if not demands[mode].amplitude:
            context.motion.ramp(demands.pop(mode).mean, _STATIC_RAMP)
        points = context.plan.settings.record.points_per_cycle
        context.bench.sample_at(points * max(demand.frequency for demand in demands.values()))
        return demands

    def _run_stage(self, stage: Stage, end: float, switch: SwitchToForce | None) -> Stage | None:
        """Returns the stage that follows, after a switch to force control."""
        context, bench, settings = self._context, self._context.bench, self._context.plan.settings
        demands = self._take_up(stage)
        self.watch = self.watch or watch_for(stage, settings.failure.as_rule())
        self._recent = np.empty((4, 0))
        context.update(**rule_columns(self.watch.rule))
        corrections = {
            mode: Correction(demand, settings.correction, context.motions[mode.axis].bounds(mode))
            for mode, demand in demands.items()
        }
        blocks = Blocks(context, Phase.LIFE, stage.stage, lambda cycles: self._judge(cycles, blocks, demands))
        most = bench.capabilities.most_cycles // (stage.frequency_ratio or 1)
        longest = max(1, int(min(most, bench.station.block_seconds * (stage.frequency or 0))))
        size, start = 1, context.counts[Phase.LIFE]
        switch_at = stage.first_cycle - 1 + switch.after if switch else 0
        while (done := context.counts[Phase.LIFE]) < end:
            count = int(min(size, end - done, switch_at - done if switch_at > done else size))
            blocks.run(demands, count, {mode: correction.command for mode, correction in corrections.items()})
            if self._halt:
                raise self._halt
            if self.failure:
                return None
            done = context.counts[Phase.LIFE]
            if blocks.was_held:
                self._recent = np.empty((4, 0))  # the frame may have drifted meanwhile
            for mode, correction in corrections.items() if not (bench.guards.cracked or blocks.was_held) else ():
                correction.observe(*blocks.reached(mode))
            settled = all(correction.settled for correction in corrections.values())
            if settled or done - start >= _MOST_SINGLE_CYCLES or bench.guards.cracked:
                size = min(2 * size, longest)
                self._report_error(max(correction.error for correction in corrections.values()), stage)
            if switch and switch_at <= done < end and self._is_elastic(blocks, switch):
                blocks.close()
                return self._switch(blocks.latest, switch)
        blocks.close()
        return None

    def _report_error(self, error: float, stage: Stage) -> None:
        if error > _NOTABLE_ERROR:
            message = f"Peaks miss the demand by {50 * error:.1f} % of the range. Lower the frequency."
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
        return self._new_stage(
            {Mode.FORCE: Waveform(self._step.shape, amplitude * to_force, mean * to_force, switch.frequency)}
        )

    def _judge(self, cycles: Cycles, blocks: Blocks, demands: Waveforms) -> bool:
        """Whether these cycles end the stage."""
        context, watch = self._context, self.watch
        assert watch is not None
        if context.modulus is None and not self._step.torsion and (modulus := cycles.modulus()):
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
            self._halt = self._fell_short(cycles, blocks, demands) or self._slipped(cycles)
        return bool(self.failure or self._halt)

    def _fell_short(self, cycles: Cycles, blocks: Blocks, demands: Waveforms) -> Halt | None:
        for mode, demand in demands.items():
            peaks, valleys = blocks.tips(cycles, mode)
            share = float((peaks - valleys).min()) / (2 * demand.amplitude)
            if share < 0.5 and not self._context.requests.holding:
                message = f"The {mode} reaches only {100 * share:.0f} % of its demanded range."
                return Halt("feedback", f"{message} Lower the frequency, or check the hydraulics.")
        return None

    def _slipped(self, cycles: Cycles) -> Halt | None:
        """In strain control a slip hides in the strain, but shifts both ends of the actuator's stroke one way."""
        if self._context.motion.mode is not Mode.STRAIN or self._step.torsion:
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
