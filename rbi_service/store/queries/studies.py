"""Queries on saved studies."""

from typing import TypedDict

from rbi_service.schema.core.records import Record
from rbi_service.store import document_digests
from rbi_service.store.database import Store


class Study(TypedDict):
    name: str
    calculation: str
    inputs: Record


def load_study_rows(store: Store, site_id: int) -> list[Study]:
    document_digests.verify_document_digests(store.db, "studies", site_id=site_id)
    return store.fetch_rows("SELECT name, calculation, inputs FROM studies WHERE site_id = ? ORDER BY name", site_id)


def save_study_row(store: Store, site_id: int, study: Study) -> None:
    sql = "INSERT OR REPLACE INTO studies VALUES (?, ?, ?, ?, NULL)"
    with store.write_transaction():
        store.execute_write(sql, site_id, study["name"], study["calculation"], study["inputs"])
        document_digests.update_document_digests(store.db, "studies", site_id=site_id, name=study["name"])


def delete_study_row(store: Store, site_id: int, name: str) -> None:
    store.execute_write("DELETE FROM studies WHERE site_id = ? AND name = ?", site_id, name)
