"""What one open page has yet to be told."""

from typing import Any

from rig.live.monitor.board import Board, Watched
from rig.live.reader import Payload


class Viewer:
    """The first `news` is everything, so a page that connects again needs no memory of the last connection."""

    def __init__(self, board: Board, key: str) -> None:
        self._board, self._key = board, key
        self._told: dict[str, Any] = {}
        self._tiles: dict[str, Any] = {}
        self._parts: dict[str, Any] = {}
        self._series: tuple[object, int] | None = None
        self._last_cycle = -1

    def news(self) -> Payload:
        board, now = self._board, self._board.clock()
        tiles = {test.key: test.tile(now) for test in board.on_frames()}
        general = {"order": list(tiles), "links": board.links, "ignored": board.ignored, "farewell": board.farewell}
        news = _changes(self._told, general)
        if changed := _changes(self._tiles, tiles):
            news["tiles"] = changed
        self._tiles = tiles
        if (test := board.tests.get(self._key)) and test.status:
            parts = _changes(self._parts, test.parts | {"summary": test.tile(now)}) | self._cycles(test)
            news |= {"test": parts} if parts else {}
        return news

    def _cycles(self, test: Watched) -> Payload:
        series, after = test.series, self._last_cycle
        self._last_cycle = series.last
        if self._series != (series, series.edition):
            self._series = series, series.edition
            return {"cycles": series.columns()}
        return {"more_cycles": series.columns(after)} if series.last > after else {}


def _changes(told: dict[str, Any], present: dict[str, Any]) -> Payload:
    changes = {
        name: value
        for name, value in present.items()
        if name not in told or (told[name] is not value and told[name] != value)
    }
    told |= changes
    return changes
