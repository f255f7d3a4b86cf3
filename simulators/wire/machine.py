"""The frame with its console: limits, hydraulics, and the faults of both."""

from drivers.protocols import Mode
from simulators.frame import CHANNELS, Frame


class Machine:
    """`trips` lists why the hydraulics have gone off. `condition` is a standing fault that a reset does not clear."""

    def __init__(self, frame: Frame) -> None:
        self.trips: list[str] = []
        self.condition: str | None = None
        self.counter_stops = True
        self.mount(frame)

    def mount(self, frame: Frame) -> None:
        """Console limits lie a little outside the plan's. Position always has them."""
        self.frame, limits = frame, frame.mounting.limits
        strain, force = (max(map(abs, limits.get(mode, (0.02,)))) for mode in (Mode.STRAIN, Mode.FORCE))
        needed = strain * frame.state["length"] + force * frame.state["compliance"]
        self.travel = float(1.5 * max(1, needed, *map(abs, limits.get(Mode.POSITION, ()))))
        for mode, (low, high) in {**limits, Mode.POSITION: (-self.travel, self.travel)}.items():
            zero, margin, most = frame.feedback(mode), 0.1 * (high - low), 0.9999 * frame.full_scales[mode]
            frame.set_levels("trip", mode, max(zero + low - margin, -most), min(zero + high + margin, most))

    @property
    def tripped_limit(self) -> Mode | None:
        return list(CHANNELS)[tripped - 1] if (tripped := int(self.frame.state["tripped"])) else None

    def trip(self, cause: str) -> None:
        self.trips.append(cause)
        if self.frame.powered:
            self.frame.power(False)

    def reset(self) -> None:
        if not self.frame.powered and self.condition in (None, "oil-getting-low"):
            self.frame.power(True)
