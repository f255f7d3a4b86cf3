"""Which of a station's tests is to be sent next, and from where. The record is the only queue."""

import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rig.live.feed import Cursor, Feed, Message
from rig.live.reader import READ_ERRORS, Reader
from rig.store.owner import this_process

# A broker acknowledges a message before it passes it on, so the last that it took may have died with it.
_RESENT_SECONDS = 2.0


class Outbox:
    """The tests that this process writes for `station` from now on, one after the other."""

    def __init__(self, database: Path, station: str) -> None:
        self._database, self._station, self._owner = database, station, this_process()
        self._reader: Reader | None = None
        self._sent: dict[int, str | None] = {}  # of each test that is done with, when it was last written
        self._cursors: dict[int, Cursor] = {}
        self._recent: deque[tuple[float, int, Cursor]] = deque()  # when a poll was sent, and where it began
        self._superseded = False
        self.feed: Feed | None = None
        with suppress(*READ_ERRORS):
            self._sent = dict(self._unsent())

    def advance(self) -> bool:
        """Make `feed` that of the earliest test with anything to send. Returns whether there is one."""
        unsent = list(self._unsent())
        if unsent and self._reader and (not self.feed or self.feed.test != unsent[0]):
            self.feed = Feed(self._reader, unsent[0], self._cursors.get(unsent[0]))
        self._superseded = len(unsent) > 1
        return bool(unsent)

    def take(self, numbered: bool, closing: bool) -> Iterable[Message]:
        """The next messages. Follow with `confirm` once they are sent, or else with `rewind`."""
        if not (feed := self.feed):
            return []
        self._cursors[feed.test] = feed.cursor
        return feed.poll(numbered=numbered, abandoned=closing or self._superseded)

    def confirm(self) -> None:
        if not (feed := self.feed):
            return
        if feed.cursor != self._cursors[feed.test]:
            self._recent.append((now := time.monotonic(), feed.test, self._cursors[feed.test]))
            while self._recent[0][0] < now - _RESENT_SECONDS:
                self._recent.popleft()
        if feed.ended:
            self._sent[feed.test] = feed.updated

    def rewind(self) -> None:
        """Go back to a little before the last confirmation, and give the retained messages afresh."""
        if self.feed:
            self._sent.pop(self.feed.test, None)
        while self._recent:
            _, test, self._cursors[test] = self._recent.pop()
            self._sent.pop(test, None)
        self.feed = None

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader = None

    def _unsent(self) -> dict[int, str]:
        if not self._reader:
            if not self._database.is_file():
                return {}
            self._reader = Reader(self._database)
        query = (
            "SELECT id, updated FROM tests WHERE station_name = ?"
            " AND json_extract(owner, '$.pid') = ? AND json_extract(owner, '$.host') = ? ORDER BY id"
        )
        rows = self._reader.rows(query, self._station, self._owner["pid"], self._owner["host"])
        return {test: updated for test, updated in rows if self._sent.get(test) != updated}
