"""Digests of the stored JSON documents that results depend on or consist of.

Each row has a digest, because JSON with a corrupt digit still parses.
"""

from collections.abc import Iterator
from typing import Any

from sqlite_utils import Database

from rbi_service.errors import CorruptDataError
from rbi_service.store import digests

DIGESTED_COLUMNS_BY_TABLE = {
    "runs": ("given_settings", "settings", "summary", "warning_counts"),
    "run_documents": ("document",),
    "studies": ("inputs",),
    "profiles": ("document",),
    "frequency_tables": ("rows",),
    "campaigns": ("settings", "inputs", "summary"),
    "deferrals": ("document",),
}
"""Stored digests cover exactly these columns, so a column that is added later needs a separate digest."""
_NAME_COLUMN_BY_TABLE = {
    "runs": "id",
    "run_documents": "run_id",
    "studies": "name",
    "profiles": "site_table",
    "frequency_tables": "name",
    "campaigns": "name",
    "deferrals": "tag",
}


def _iterate_digests(db: Database, table_name: str, row_filter: dict[str, Any]) -> Iterator[tuple[int, str, str]]:
    """Yield the rowid, the computed digest and the stored digest of each row that matches `row_filter`."""
    column_expressions = ", ".join(f"CAST({name} AS BLOB)" for name in DIGESTED_COLUMNS_BY_TABLE[table_name])
    condition = " AND ".join(f"{column_name} = :{column_name}" for column_name in row_filter) or "true"
    sql = f"SELECT rowid, digest, {column_expressions} FROM {table_name} WHERE {condition}"
    for rowid, stored_digest, *contents in db.conn.execute(sql, row_filter):
        yield rowid, digests.compute_content_digest(b"\n".join(contents)), stored_digest


def update_document_digests(db: Database, table_name: str, **row_filter: Any) -> None:
    """Store the digest of each row that matches `row_filter`. Call it in the transaction that writes the rows."""
    for rowid, digest, _ in list(_iterate_digests(db, table_name, row_filter)):
        db.conn.execute(f"UPDATE {table_name} SET digest = ? WHERE rowid = ?", (digest, rowid))


def verify_document_digests(db: Database, table_name: str, **row_filter: Any) -> None:
    """Raise `CorruptDataError` if a row that matches `row_filter` does not match its stored digest."""
    for rowid, actual_digest, stored_digest in list(_iterate_digests(db, table_name, row_filter)):
        if actual_digest != stored_digest:
            name_sql = f"SELECT {_NAME_COLUMN_BY_TABLE[table_name]} FROM {table_name} WHERE rowid = ?"
            row_name = db.conn.execute(name_sql, [rowid]).fetchone()[0]
            raise CorruptDataError(f'the row "{row_name}" of {table_name} does not match its digest')
