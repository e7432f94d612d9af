"""Queries on user-defined frequency tables."""

from typing import TypedDict

from rbi_service.schema.core.records import Record
from rbi_service.store import document_digests
from rbi_service.store.database import Store


class StoredFrequencyTable(TypedDict):
    name: str
    base: str
    rows: list[Record]
    """Rows of `FREQUENCIES`: the complete table, with missing rows filled from `base`."""


def load_frequency_table_row(store: Store, name: str) -> StoredFrequencyTable | None:
    document_digests.verify_document_digests(store.db, "frequency_tables", name=name)
    return store.fetch_row("SELECT name, base, rows FROM frequency_tables WHERE name = ?", name)


def load_frequency_table_names(store: Store) -> list[str]:
    return [row["name"] for row in store.fetch_rows("SELECT name FROM frequency_tables ORDER BY name")]


def save_frequency_table_row(store: Store, name: str, base: str, rows: list[Record]) -> None:
    with store.write_transaction():
        store.execute_write("INSERT OR REPLACE INTO frequency_tables VALUES (?, ?, ?, NULL)", name, base, rows)
        document_digests.update_document_digests(store.db, "frequency_tables", name=name)


def delete_frequency_table_row(store: Store, name: str) -> None:
    store.execute_write("DELETE FROM frequency_tables WHERE name = ?", name)
