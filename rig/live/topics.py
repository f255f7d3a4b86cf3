"""The names of topics."""

from typing import Literal, cast, get_args
from urllib.parse import quote, unquote

Kind = Literal["status", "cycles", "loop", "relaxation", "event", "history"]
NUMBERED: tuple[Kind, ...] = ("cycles", "event")  # the others are retained, since only the latest matters
EVERY_TOPIC = "fatigue/+/+"


def topic(station: str, kind: Kind) -> str:
    """The station's name is percent-encoded, so it is one level and holds no wildcard."""
    return f"fatigue/{quote(station, safe='')}/{kind}"


def parse_topic(name: str) -> tuple[str, Kind] | None:
    """The station and the kind of message, or None for a topic that is not ours."""
    match name.split("/"):
        case ["fatigue", station, kind] if station and kind in get_args(Kind):
            return unquote(station), cast(Kind, kind)
    return None
