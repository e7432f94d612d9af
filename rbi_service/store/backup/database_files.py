"""Verifying, copying and renaming whole database files."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from rbi_service.errors import CorruptDataError
from rbi_service.store.backup import checksum, integrity
from rbi_service.store.database import BUSY_TIMEOUT_S, validate_schema_version


def _connect_read_only(path: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=BUSY_TIMEOUT_S))


def verify_database_file(path: Path) -> bool:
    """Raise unless `path` is an intact database that this release can open. Return whether it has a checksum."""
    try:
        with _connect_read_only(path) as connection:
            db = Database(connection)
            if not {"jobs", "frames", "_sqlite_migrations"} <= set(db.table_names()):
                raise sqlite3.DatabaseError("it does not have the tables of rbi-service")
            validate_schema_version(db, path)
            has_checksum = checksum.verify_checksum(path)
            integrity.verify_integrity(db)
    except (UnicodeDecodeError, TypeError) as error:
        raise CorruptDataError("it contains a value of the wrong type or encoding") from error
    return has_checksum


@contextmanager
def stage_database_copy(source_path: Path, directory: Path) -> Iterator[Path]:
    """Yield a private, checksummed snapshot in `directory` of the database at `source_path`, which may be in use.

    The snapshot is deleted on exit, unless the block has moved it.
    """
    file_descriptor, temporary_name = tempfile.mkstemp(prefix=".rbi-", suffix=".partial", dir=directory)
    try:
        with _connect_read_only(source_path) as connection:
            connection.execute("VACUUM INTO ?", [temporary_name])
        checksum.write_checksum(Path(temporary_name))
        yield Path(temporary_name)
    finally:
        os.close(file_descriptor)
        Path(temporary_name).unlink(missing_ok=True)


def is_database_in_use(path: Path) -> bool:
    """Test whether another process has the database open. False if it is too corrupt to open."""
    try:
        with closing(sqlite3.connect(path, timeout=1)) as connection:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
    return False


def rename_database(path: Path, new_path: Path) -> None:
    """Rename a database together with its write-ahead log, which must never be applied to another database."""
    for suffix in ("-wal", "-shm", ""):
        if (file := Path(f"{path}{suffix}")).exists():
            file.rename(f"{new_path}{suffix}")
