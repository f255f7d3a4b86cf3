"""Why a test cannot go on, and what that means for making it safe."""

from enum import Enum, auto


class Condition(Enum):
    INTACT = auto()  # or cracked, but carrying load
    BROKEN = auto()
    SENSOR_LOST = auto()
    LINK_LOST = auto()
    UNPOWERED = auto()


class Halt(Exception):
    """Ends the test. `kind` goes into the event log beside the message."""

    def __init__(self, kind: str, message: str, condition: Condition = Condition.INTACT) -> None:
        super().__init__(message)
        self.kind, self.condition = kind, condition
