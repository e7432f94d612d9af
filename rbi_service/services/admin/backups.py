"""Backup and restore of the database."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from rbi_service.errors import ConflictError, describe_storage_error, is_corruption_error
from rbi_service.services.admin.startup import get_database_path, open_context
from rbi_service.store.backup import database_files
from rbi_service.store.database import DATABASE_NAME, NewerDatabaseError


@dataclass(frozen=True)
class RestoreResult:
    replaced_path: Path | None
    """The path to which the previous database was moved, or None if there was none."""
    has_checksum: bool
    """Whether the backup had a checksum that covers every byte."""


@contextmanager
def _translate_database_errors(source_path: Path, remedy: str) -> Iterator[None]:
    """Convert errors in reading the database at `source_path` to `ConflictError`."""
    try:
        yield
    except NewerDatabaseError as error:
        raise ConflictError(str(error)) from error
    except sqlite3.DatabaseError as error:
        if is_corruption_error(error):
            raise ConflictError(f"{source_path} is damaged: {error}. Nothing was written. {remedy}") from error
        raise ConflictError(
            f"{source_path} cannot be copied ({error}). {describe_storage_error(error) or remedy}"
        ) from error


def create_backup(data_dir: Path, backup_path: Path, overwrite: bool) -> None:
    """Copy the database to `backup_path`. It is only read, not migrated, so this is also the step before an upgrade."""
    database_path = get_database_path(data_dir)
    if backup_path.resolve().parent == data_dir and backup_path.name.startswith(DATABASE_NAME):
        raise ConflictError(f"{backup_path} would overwrite the database itself. Give another name.")
    if backup_path.exists() and not overwrite:
        raise ConflictError(f"{backup_path} exists. Give another name, or --force to replace it.")
    if not backup_path.parent.is_dir():
        raise ConflictError(f"There is no directory {backup_path.parent}. Create it first.")
    with (
        _translate_database_errors(database_path, "Restore an earlier backup."),
        database_files.stage_database_copy(database_path, backup_path.parent) as staged_path,
    ):
        database_files.verify_database_file(staged_path)
        staged_path.replace(backup_path)


def restore_backup(backup_path: Path, data_dir: Path, overwrite: bool, actor: str) -> RestoreResult:
    """Verify `backup_path` and install it in `data_dir`. With `overwrite`, an existing database is renamed first."""
    database_path = data_dir / DATABASE_NAME
    with _translate_database_errors(backup_path, "Give a file that rbi backup wrote, or another copy of this one."):
        has_checksum = database_files.verify_database_file(backup_path)
        if (has_database := database_path.exists()) and database_files.is_database_in_use(database_path):
            raise ConflictError(f"The database in {data_dir} is in use. Stop the service, then restore.")
        if has_database and not overwrite:
            raise ConflictError(f"{data_dir} has a database. Give --force to rename it, or use another --data-dir.")
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        replaced_path = data_dir / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%f}.sqlite"
        with database_files.stage_database_copy(backup_path, data_dir) as staged_path:
            database_files.rename_database(database_path, replaced_path)
            staged_path.rename(database_path)
    context = open_context(data_dir, "", actor)
    context.record_audit_entry("database.restore", None, backup_path.name)
    context.store.close()
    return RestoreResult(replaced_path if has_database else None, has_checksum)
