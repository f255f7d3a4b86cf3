"""Opens a record, and brings it to the present format."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from analysis.errors import InputError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"FRig")
_BUSY_SECONDS = 20
_MOST_WAL_BYTES = 32_000_000


def connect(path: Path, *, write: bool = False, create: bool = False) -> sqlite3.Connection:
    """A connection in autocommit mode. A file that is no record is refused untouched."""
    if not create and not path.is_file():
        raise InputError(f"{path}: there is no such database; check the name, or record a test with `rig run`")
    try:
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        # On read-only media SQLite cannot make the WAL's index, and nothing can change the file.
        frozen = not (write or create or os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists())
        connection = sqlite3.connect(
            f"{path.absolute().as_uri()}?immutable=1" if frozen else path.absolute(),
            uri=frozen,
            timeout=_BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            _prepare(connection, path, create)
        except BaseException:
            connection.close()
            raise
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"{path}: cannot be opened as a record ({error}); check the name, folder and disk") from None
    connection.row_factory = sqlite3.Row
    return connection


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    except BaseException:
        connection.rollback()
        raise


def _prepare(connection: sqlite3.Connection, path: Path, create: bool) -> None:
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master WHERE name NOT LIKE '%sqlite_migrations%')"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application != _APPLICATION_ID and (tables or not create):
        raise InputError(f"{path}: is not a fatigue-rig record; name another file")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: has format {version}, written by a later release; upgrade fatigue-rig")
    if version < FORMAT_VERSION:
        connection.execute("PRAGMA journal_mode = WAL")
        _migrate(connection)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA journal_size_limit = {_MOST_WAL_BYTES}")


def _migrate(connection: sqlite3.Connection) -> None:
    """Apply each `format_N.sql` that the record lacks, all in one transaction."""
    from sqlite_utils import Database, Migrations

    migrations = Migrations("fatigue-rig")
    for version in range(1, FORMAT_VERSION + 1):

        @migrations(name=f"format_{version}")
        def apply(db: Any, version: int = version) -> None:
            script = (Path(__file__).parent / f"format_{version}.sql").read_text(encoding="utf-8")
            for statement in script.split(";\n"):
                db.execute(statement)
            db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            db.execute(f"PRAGMA user_version = {version}")

    database = Database(connection)
    with transaction(connection):
        migrations.apply(database)
