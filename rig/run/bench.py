"""The runner's view of a station: zeroed samples flow through the guards whatever else is going on."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait

import numpy as np

from analysis.arrays import FloatArray
from analysis.loops.cycles import Signals
from drivers.protocols import AXIAL, TORSION, Axis, InstrumentError, LinkLost, Mode, Status
from rig.plan.model import Plan
from rig.run.dispatch import Dispatcher, Result
from rig.run.guards import Channels, Guards
from rig.run.halt import Condition, Halt
from rig.run.station import Station

SIGNALS = {mode: mode.value for mode in Mode} | {Mode.FORCE: "stress", Mode.TORQUE: "shear_stress"}
REST_RATE = 200.0  # samples a second
_STATUS_INTERVAL = 0.25  # s
_HOST_DELAY = 1.0  # s of wall time by which a busy computer may hold up a command or a sample


class Bench:
    """`sink` receives each block after the guards. `chores` runs as often, and may raise Halt."""

    def __init__(self, station: Station, plan: Plan) -> None:
        self.station, self.controller = station, station.controller
        self.capabilities = station.controller.capabilities()
        wired = station.digitizer.full_scales()
        used = (*AXIAL, *TORSION) if Mode.TORQUE in plan.limits else AXIAL
        self.sensors = {mode: wired[mode] for mode in used if mode in wired}
        self.guards = Guards(plan)
        self.dispatcher = Dispatcher(station.clock)
        self.zeros = dict.fromkeys(self.sensors, 0.0)
        self.command_zeros = dict(self.zeros)
        self.latest = dict.fromkeys(self.sensors, 0.0)
        self._tails: deque[Channels] = deque(maxlen=8)
        self.modes: dict[Axis, Mode] = {}
        self.status: Status | None = None
        self.status_time = 0.0  # when it was asked for
        self.period = 1.0  # of the latest block
        self.sink: Callable[[Signals], None] | None = None
        self.chores: Callable[[], None] | None = None
        self.time = 0.0
        self.rate = 0.0
        self.blind = False
        self.inherited_block = False  # one that an earlier process ordered may still be running
        self.slack = _HOST_DELAY * station.clock.time_scale if station.clock else 0.0
        self._per_stress = {
            load: plan.load_per_stress(load) for load in (Mode.FORCE, Mode.TORQUE) if load in self.sensors
        }
        self._origin: float | None = None
        self._asked_rate = 0.0
        self._poll: Future[Status] | None = None
        self._poll_due = self._poll_time = 0.0
        self._lags: deque[float] = deque(maxlen=200)

    @property
    def mode(self) -> Mode | None:
        """The axial one; None until control has been taken."""
        return self.modes.get(AXIAL)

    def sample_at(self, rate: float, *, again: bool = False) -> None:
        if again or rate != self._asked_rate:
            try:
                self.rate, self._asked_rate, self.blind = self.station.digitizer.start(rate), rate, False
            except InstrumentError as error:
                raise self._digitizer_failed(error) from None
            self._lags.clear()

    def pump(self, horizon: float) -> Channels:
        """Read one block, check it, and pass it on."""
        if self.blind:
            time.sleep(0.005)
            self.time += 0.005 * (self.station.clock.time_scale if self.station.clock else 1)
            return {}
        try:
            samples = self.station.digitizer.read(horizon)
        except InstrumentError as error:
            raise self._digitizer_failed(error) from None
        if not len(samples.time):
            return {}
        channels = {mode: getattr(samples, mode) - zero for mode, zero in self.zeros.items()}
        halt = self.guards.check(samples.time, channels, self.mode)
        if self._origin is None:
            self._origin = float(samples.time[0]) - self.time
        times = samples.time - self._origin
        self.time = float(times[-1])
        self.latest = {mode: float(values[-1]) for mode, values in channels.items()}
        if self.station.clock:
            self._tails.append(channels)
            self._lags.append(self.station.clock.now() - self.time)
        if self.sink and not (halt and halt.condition is Condition.SENSOR_LOST):
            per_stress = self._per_stress
            named = {SIGNALS[mode]: v / per_stress[mode] if mode in per_stress else v for mode, v in channels.items()}
            self.sink(Signals(times, **named))
        if halt:
            raise halt
        return channels

    def watch(self, horizon: float) -> Channels:
        """Pump, and keep the controller's status fresh."""
        channels = self.pump(horizon)
        now = self.station.clock.now() if self.station.clock else math.inf
        if self._poll is None and now >= self._poll_due:
            self._poll, self._poll_time = self.dispatcher.submit(self.controller.status), self.time
        if self._poll and self._poll.done():
            poll, self._poll, self._poll_due = self._poll, None, now + _STATUS_INTERVAL
            self._accept(self._result(poll))
        if self.chores:
            self.chores()
        return channels

    def call(self, command: Callable[[], Result]) -> Result:
        """Have the controller do something, and guard the frame until it has. The status is then unknown."""
        future = self.dispatcher.submit(command)
        self.status, self._poll, self._poll_due = None, None, 0.0
        while not wait([future], 0.001).done:
            self.pump(0)
            if self.chores:
                self.chores()
        return self._result(future)

    @property
    def at_rest(self) -> bool:
        return self.status is not None and not self.status.moving

    def present(self, mode: Mode) -> float:
        """The mean of the last few samples. Safe to call from the controller's thread."""
        tails = tuple(self._tails)
        return float(np.concatenate([tail[mode][-16:] for tail in tails])[-16:].mean()) if tails else self.latest[mode]

    def is_still(self, seconds: float, read: Callable[[float], Channels] | None = None) -> bool:
        """Whether the loads keep within noise and drift for this long."""
        blocks: list[Channels] = [{load: np.array([self.latest[load]]) for load in self._per_stress}]
        end = self.time + seconds
        while self.time < end:
            blocks.append((read or self.watch)(end - self.time) or blocks[-1])
        ranges = {load: np.ptp(np.concatenate([block[load] for block in blocks])) for load in self._per_stress}
        return all(size < 3 * self.guards.tolerance(load) for load, size in ranges.items())

    def wait_for_rest(self, period: float, read: Callable[[float], Channels]) -> bool:
        """Wait out a block of cycles that cannot be asked about. False if it outlasts the longest one."""
        deadline = self.time + self.station.block_seconds + 4 * period + 5 + self.slack
        while not self.is_still(1.2 * period, read):
            if self.time > deadline:
                return False
        return True

    def catch_up(self) -> None:
        """Read until the samples are of the present, however long they were under way."""
        if self.station.clock and self._lags and not self.blind:
            present = self.station.clock.now() - min(self._lags)
            while self.time < present:
                self.watch(0)

    def wait(self, seconds: float) -> None:
        end = self.time + seconds
        while self.time < end:
            self.watch(end - self.time)

    def record(self, seconds: float) -> dict[Mode, FloatArray]:
        """The next samples of each channel: five at least."""
        self.catch_up()
        blocks: list[Channels] = []
        end, count = self.time + seconds, 0
        while self.time < end or count < 5:
            if block := self.watch(max(end - self.time, 5 / self.rate)):
                blocks.append(block)
                count += len(block[Mode.FORCE])
        return {mode: np.concatenate([block[mode] for block in blocks]) for mode in self.zeros}

    def levels(self, seconds: float = 0.05) -> dict[Mode, float]:
        """Each channel at rest, averaged. With no samples to be had, as the controller reads it."""
        if self.blind:
            readings = self.call(self.controller.feedback)
            return {mode: level - self.command_zeros.get(mode, 0) for mode, level in readings.items()}
        return {mode: float(values.mean()) for mode, values in self.record(seconds).items()}

    def _accept(self, status: Status) -> None:
        self.status, self.status_time = status, self._poll_time
        # Once the test has ended there are no chores, and a fault that allows it must not hinder unloading.
        if status.fault and (self.chores or not status.can_move):
            condition = Condition.INTACT if status.can_move else Condition.UNPOWERED
            raise Halt("frame", f"The controller reports: {status.fault}.", condition)
        if self.mode and status.mode not in (None, self.mode):
            message = f"The controller is in {status.mode} control, not in {self.mode} control."
            raise Halt("frame", message, Condition.SENSOR_LOST)

    @staticmethod
    def _result(future: Future[Result]) -> Result:
        try:
            return future.result()
        except LinkLost as error:
            raise Halt("link", f"The link to the controller is lost: {error}", Condition.LINK_LOST) from None
        except InstrumentError as error:
            raise Halt("instrument", f"The controller failed: {error}") from None

    def _digitizer_failed(self, error: InstrumentError) -> Halt:
        self.blind = True
        return Halt("digitizer", f"The samples have stopped: {error}")
