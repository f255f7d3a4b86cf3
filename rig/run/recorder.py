"""Writes a test's entries on a thread of its own, so that a slow disk never delays a guard."""

import shutil
import sqlite3
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from analysis.errors import InputError
from rig.store.database import connect, transaction
from rig.store.entries import Entry, Measured, Trace
from rig.store.writer import TestWriter, insert_test

LEAST_FREE_BYTES = 20_000_000
COMMIT_INTERVAL = 0.08  # s, at least, from one commit to the next
_FLAT_OUT_INTERVAL = 0.4  # s, while a simulator makes cycles by the thousand
_FLAT_OUT_SAMPLES = 20_000
_HEARTBEAT = 5.0  # s
_MOST_WAITING_SAMPLES = 1_000_000
_LAST_TRIES = 3


class Recorder:
    """`trouble` is set once the test cannot be recorded any further. Entries that failed are kept and tried again."""

    def __init__(self, path: Path, connection: sqlite3.Connection, test: int, all_loops: bool) -> None:
        self.path, self._connection = path, connection
        self._writer = TestWriter(connection, test, all_loops)
        self.trouble: str | None = None
        self._waiting: list[Entry] = []
        self._waiting_samples = 0
        self._taken = self._committed = 0
        self._changed = threading.Condition()
        self._hurry = self._closing = False
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    @classmethod
    def for_new_test(cls, path: Path, columns: Mapping[str, Any], all_loops: bool) -> Self:
        connection = connect(path, create=True)
        try:
            if shortage := _shortage(path):
                raise InputError(f"{path}: {shortage}; make room, or record elsewhere")
            with transaction(connection):
                test = insert_test(connection, columns)
        except (sqlite3.Error, InputError) as error:
            connection.close()
            if isinstance(error, InputError):
                raise
            if isinstance(error, sqlite3.IntegrityError):
                raise InputError(f"{path}: already holds specimen '{columns['specimen']}'; choose another id") from None
            raise InputError(f"{path}: cannot be written ({error}); check the disk and who else has it open") from None
        return cls(path, connection, test, all_loops)

    def __call__(self, entry: Entry) -> None:
        with self._changed:
            self._waiting.append(entry)
            self._taken += 1
            if len(self._waiting) == 1:
                self._changed.notify_all()
            if isinstance(entry, Measured):
                self._waiting_samples += len(entry.loops.samples)

    def hurry(self) -> int:
        """Commit at once. Returns a ticket for `has_committed`."""
        with self._changed:
            self._hurry = True
            self._changed.notify_all()
            return self._taken

    def has_committed(self, ticket: int) -> bool:
        return self._committed >= ticket

    def keep_up(self) -> None:
        """Wait while too much is unwritten. Only for a frame whose time stands still meanwhile."""
        if self._waiting_samples > _MOST_WAITING_SAMPLES:
            self.hurry()
            with self._changed:
                self._changed.wait_for(lambda: self._waiting_samples <= _MOST_WAITING_SAMPLES or self.trouble)

    def close(self) -> list[Entry]:
        """Write all that is left. Returns what could not be written."""
        self._closing = True
        self.hurry()
        self._thread.join()
        if self._waiting:
            # The log and the outcome are small, and may fit where the cycles did not.
            with suppress(sqlite3.Error):
                with transaction(self._connection):
                    self._writer.write([entry for entry in self._waiting if not isinstance(entry, Measured | Trace)])
                self._waiting = [entry for entry in self._waiting if isinstance(entry, Measured | Trace)]
        with suppress(sqlite3.Error):
            self._connection.close()
        return self._waiting

    def _work(self) -> None:
        last_write, began, tries = time.monotonic(), 0.0, 0
        while tries < _LAST_TRIES and not (self._closing and not self._waiting):
            with self._changed:
                self._changed.wait_for(lambda: self._hurry, began + COMMIT_INTERVAL - time.monotonic())
                self._changed.wait_for(lambda: self._hurry or self._waiting, _HEARTBEAT / 5)
                if self._waiting_samples > _FLAT_OUT_SAMPLES:
                    self._changed.wait_for(lambda: self._hurry, _FLAT_OUT_INTERVAL)
                entries, self._hurry = list(self._waiting), False
            tries, began = tries + self._closing, time.monotonic()
            if (entries or time.monotonic() - last_write > _HEARTBEAT) and self._commit(entries):
                last_write, tries = time.monotonic(), 0

    def _commit(self, entries: list[Entry]) -> bool:
        try:
            with transaction(self._connection):
                self._writer.write(entries)
        except Exception as error:
            # A lock held by another program passes; the test rests between blocks until it has.
            if getattr(error, "sqlite_errorcode", 0) & 0xFF != sqlite3.SQLITE_BUSY:
                self._report(str(error))
            return False
        with self._changed:
            del self._waiting[: len(entries)]
            self._waiting_samples -= sum(len(entry.loops.samples) for entry in entries if isinstance(entry, Measured))
            self._committed += len(entries)
            self._changed.notify_all()
        if shortage := _shortage(self.path):
            self._report(shortage)
        return True

    def _report(self, cause: str) -> None:
        with self._changed:
            self.trouble = self.trouble or f"The record {self.path} cannot be kept: {cause}."
            self._changed.notify_all()


def _shortage(path: Path) -> str | None:
    with suppress(OSError):
        if (free := shutil.disk_usage(path.absolute().parent).free) < LEAST_FREE_BYTES:
            return f"the disk is nearly full, with {free / 1e6:.0f} MB free"
    return None
