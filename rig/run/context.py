"""What the steps of one running test share."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from drivers.protocols import AXIAL, TORSION, Mode
from rig.plan.model import Plan
from rig.run.bench import Bench
from rig.run.halt import Halt
from rig.run.motion import Motion
from rig.run.proof import prove
from rig.run.recorder import Recorder
from rig.run.requests import Requests
from rig.run.station import Station
from rig.store.entries import Entry, Event, Listener, Phase, Stage, Update

_RECORD_PATIENCE, _RECORD_TIMEOUT = 5, 120  # s of real time


@dataclass(frozen=True)
class Checkpoint:
    """Where a test stands, for a resumption. `step` is an index into the plan's steps.

    Cycles `first` to `last` of `phase` have been ordered. `started` says that the order is known to have been given,
    and `aborted` that the block was cut short while the samples could not be trusted.
    """

    step: int = 0
    phase: int = Phase.LIFE
    first: int = 0
    last: int = 0
    started: bool = False
    aborted: bool = False


class Context:
    def __init__(
        self, plan: Plan, station: Station, recorder: Recorder, requests: Requests, listeners: Sequence[Listener]
    ) -> None:
        self.plan, self.recorder, self.requests = plan, recorder, requests
        self.bench = Bench(station, plan)
        self.motions = {axis: Motion(self.bench, axis) for axis in (AXIAL, TORSION)}
        self.motion = self.motions[AXIAL]
        self.counts = dict.fromkeys(Phase, 0)
        self.stages: list[Stage] = []
        self.checkpoint = Checkpoint()
        self.modulus: float | None = None
        self.after_safe: list[Callable[[], None]] = []  # work that must wait until the frame is safe
        self._listeners = list(listeners)
        self._warned: set[str] = set()
        self._hold_heard = False
        self.bench.chores = self._chores

    def emit(self, entry: Entry) -> None:
        self.recorder(entry)
        for listener in tuple(self._listeners):
            try:
                listener(entry)
            except Exception as error:
                self._listeners.remove(listener)
                self.log("listener", f"A listener failed and was dropped: {error!r}", "warning")

    def log(self, kind: str, message: str, level: str = "info") -> None:
        self.emit(Event(kind, message, level, round(self.bench.time, 3), self.counts[Phase.LIFE]))

    def warn_once(self, kind: str, message: str, key: str | None = None) -> None:
        if (key := key or message) not in self._warned:
            self._warned.add(key)
            self.log(kind, message, "warning")

    def update(self, **columns: Any) -> None:
        self.emit(Update(columns))

    def mark(self, *, durably: bool = False, **changes: Any) -> None:
        """Move the checkpoint. A frame that outlives this process waits, guarded, until it is on the disk."""
        self.checkpoint = replace(self.checkpoint, **changes)
        self.update(checkpoint=asdict(self.checkpoint))
        if self.bench.station.clock:
            ticket = self.recorder.hurry()
            asked = time.monotonic()
            while durably and not self.recorder.has_committed(ticket):
                self.bench.watch(0)
                if (waited := time.monotonic() - asked) > _RECORD_TIMEOUT:
                    raise Halt("disk", f"The record {self.recorder.path} has taken no write for {waited:.0f} s.")
                if waited > _RECORD_PATIENCE:
                    message = "The test rests until the record can be written. Close any program that locks it."
                    self.warn_once("disk", message, key=f"disk {ticket}")

    def engage(self, mode: Mode) -> None:
        """Be in this mode. A small movement proves an axis at first, and each transfer that the operator made."""
        motion = self.motions[mode.axis]
        if self.bench.modes.get(mode.axis) is not mode:
            motion.transfer(mode)
            if not motion.proven:
                prove(motion, self.plan, judge_modulus=not (motion.travel_per_load or self.counts[Phase.LIFE]))
            self.bench.guards.expect(mode, motion.level, motion.level)
            self.log("transfer", f"In {mode.replace('_', ' ')} control.")

    def unload_torsion(self) -> None:
        if TORSION in self.bench.modes:
            self.motions[TORSION].unload()

    def rest_while_held(self) -> None:
        if self.requests.holding:
            self.log("hold", "Held by the operator.", "warning")
            while self.requests.holding:
                self.bench.watch(0.1)
            self.log("hold", "Carrying on.")

    def _chores(self) -> None:
        if reason := self.requests.stop_reason:
            raise Halt("stop", reason)
        if self.requests.holding and not self._hold_heard:
            self.log("hold", "The test will hold when this cycle or this ramp has ended. To stop at once, type s.")
        self._hold_heard = self.requests.holding
        if not self.bench.station.clock:
            self.recorder.keep_up()
        if self.recorder.trouble:
            raise Halt("disk", self.recorder.trouble)
        if self.bench.status and self.bench.status.warning:
            self.warn_once("frame", f"The controller warns: {self.bench.status.warning}.")
