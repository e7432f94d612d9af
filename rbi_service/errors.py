"""Exceptions with which a use case rejects a request. Invalid input data raises `InputError` instead."""

import errno
import sqlite3


class NotFoundError(LookupError):
    """The requested resource does not exist."""


class ConflictError(RuntimeError):
    """The request is valid, but conflicts with the current state of the resource."""


class CorruptDataError(sqlite3.DatabaseError):
    """Stored data differs from what was written."""


class TooManyAttemptsError(RuntimeError):
    """The limit on failed sign-in attempts has been reached."""


def is_corruption_error(error: Exception) -> bool:
    return isinstance(error, CorruptDataError) or getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_CORRUPT


def describe_storage_error(error: Exception) -> str | None:
    """Return the user's message if `error` reports corrupt data or a full or failing disk, else None."""
    if is_corruption_error(error):
        return f"The stored data is damaged: {error}. Check the server's disk, and restore a backup."
    is_sqlite_disk_error = getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
    if is_sqlite_disk_error or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "The server's disk is full or failing. Nothing was written. Free space, then try again."
    return None
