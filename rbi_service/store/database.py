"""The SQLite database: connections, transactions, and the encoding of stored values."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from rbi_service.store.migrations.versions import migrations
from rbi_service.store.paging import PageRequest, PageResult

DATABASE_NAME = "rbi.sqlite"
# Writers wait for the write lock in sequence. The longest write, that of a million-row run, takes seconds.
BUSY_TIMEOUT_S = 120
JSON_COLUMNS = {
    *("settings", "given_settings", "request", "result", "summary", "warning_counts"),
    *("document", "rows", "detail", "inputs", "counts", "changed_settings"),
}


class NewerDatabaseError(RuntimeError):
    """The database file was written by a later release."""


def format_timestamp(instant: datetime | None = None) -> str:
    """Format `instant`, by default the current time, as ISO 8601 UTC text that sorts chronologically."""
    return (instant or datetime.now(UTC)).astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _encode_parameter(value: Any) -> Any:
    return json.dumps(value, allow_nan=False) if isinstance(value, dict | list) else value


def validate_schema_version(db: Database, path: Path) -> None:
    """Raise `NewerDatabaseError` if `db` has applied a migration that this release does not have."""
    known_migration_names = {migration.name for migration in migrations.pending(Database(memory=True))}
    if any(migration.name not in known_migration_names for migration in migrations.applied(db)):
        raise NewerDatabaseError(f"{path} was written by a newer release, and was left untouched. Upgrade rbi-service.")


class Store:
    """One SQLite database, with a separate connection for each thread."""

    def __init__(self, data_directory: Path) -> None:
        self.path = data_directory / DATABASE_NAME
        self._thread_local = threading.local()

    @classmethod
    def open(cls, data_directory: Path) -> "Store":
        """Create the database, or apply its pending migrations. No connection is left open, so the process may fork."""
        data_directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        store = cls(data_directory)
        try:
            validate_schema_version(store.db, store.path)
            store.db.enable_wal()
            if store.fetch_value("PRAGMA application_id"):
                # This file was a backup. Clear its checksum, which the first write invalidates.
                store.db.executescript("BEGIN IMMEDIATE; PRAGMA application_id = 0; PRAGMA user_version = 0; COMMIT")
            if migrations.pending(store.db):
                with store.write_transaction():
                    migrations.apply(store.db)
        finally:
            store.close()
        return store

    @property
    def db(self) -> Database:
        if not hasattr(self._thread_local, "db"):
            connection = sqlite3.connect(self.path, timeout=BUSY_TIMEOUT_S, isolation_level=None)
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute(f"PRAGMA journal_size_limit = {2**24}")
            self._thread_local.db = Database(connection)
        db: Database = self._thread_local.db
        return db

    @property
    def is_in_transaction(self) -> bool:
        return bool(self.db.conn.in_transaction)

    def close(self) -> None:
        if db := self._thread_local.__dict__.pop("db", None):
            db.close()

    @contextmanager
    def _open_transaction(self, begin_statement: str) -> Iterator[None]:
        """Run the block in a transaction, or in the enclosing one if this thread already has one open."""
        connection = self.db.conn
        if connection.in_transaction:
            yield
            return
        connection.execute(begin_statement)
        try:
            yield
            connection.execute("COMMIT")
        finally:
            if connection.in_transaction:
                connection.execute("ROLLBACK")

    def read_transaction(self) -> AbstractContextManager[None]:
        """Open a transaction that reads a consistent snapshot of the database."""
        return self._open_transaction("BEGIN")

    def write_transaction(self) -> AbstractContextManager[None]:
        """Open an atomic write transaction. It acquires the write lock at the start, so it cannot deadlock."""
        return self._open_transaction("BEGIN IMMEDIATE")

    def fetch_rows(self, sql: str, *parameters: Any) -> list[Any]:
        """Return each row of the query as a dict, with `JSON_COLUMNS` parsed. The caller declares its TypedDict."""
        cursor = self.db.conn.execute(sql, [_encode_parameter(value) for value in parameters])
        column_names = [description[0] for description in cursor.description or ()]
        return [
            {
                name: json.loads(value) if name in JSON_COLUMNS and value is not None else value
                for name, value in zip(column_names, row, strict=True)
            }
            for row in cursor.fetchall()
        ]

    def fetch_row(self, sql: str, *parameters: Any) -> Any:
        """Return the first row of the query, or None."""
        return next(iter(self.fetch_rows(sql, *parameters)), None)

    def fetch_value(self, sql: str, *parameters: Any) -> Any:
        """Return the first column of the query's first row, or None."""
        row = self.fetch_row(sql, *parameters)
        return row and next(iter(row.values()))

    def execute_write(self, sql: str, *parameters: Any) -> int:
        """Execute the statement `sql`, and return the number of rows that it changed."""
        return int(self.db.conn.execute(sql, [_encode_parameter(value) for value in parameters]).rowcount)

    def insert_row(self, table_name: str, **values: Any) -> Any:
        """Insert a row of `values`, and return its rowid."""
        sql = f"INSERT INTO {table_name} ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
        return self.db.conn.execute(sql, [_encode_parameter(value) for value in values.values()]).lastrowid

    def fetch_page(self, sql: str, parameters: Sequence[Any], page: PageRequest) -> PageResult[Any]:
        """Return the requested `page` of the query's rows, with the total row count."""
        with self.read_transaction():
            total_count = self.fetch_value(f"SELECT count(*) FROM ({sql})", *parameters)
            rows = self.fetch_rows(f"{sql} LIMIT ? OFFSET ?", *parameters, page.limit, page.offset)
            return page.build_result(rows, total_count)
