"""Queries on import profiles, of which a site has one for each table."""

from rbi_service.schema.core.records import Record
from rbi_service.store import document_digests
from rbi_service.store.database import Store


def load_profile_document(store: Store, site_id: int, table_name: str) -> Record:
    """Load the site's import profile for `table_name`; empty if none is stored."""
    document_digests.verify_document_digests(store.db, "profiles", site_id=site_id, site_table=table_name)
    sql = "SELECT document FROM profiles WHERE site_id = ? AND site_table = ?"
    return store.fetch_value(sql, site_id, table_name) or {}


def save_profile_document(store: Store, site_id: int, table_name: str, profile: Record) -> None:
    with store.write_transaction():
        store.execute_write("INSERT OR REPLACE INTO profiles VALUES (?, ?, ?, NULL)", site_id, table_name, profile)
        document_digests.update_document_digests(store.db, "profiles", site_id=site_id, site_table=table_name)
