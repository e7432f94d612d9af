"""Queries on the append-only audit log."""

from typing import Annotated, Any, TypedDict

from rbi_service.store.database import Store, format_timestamp
from rbi_service.store.paging import PageRequest, PageResult


class AuditEntry(TypedDict):
    id: int
    at: str
    actor: str
    action: str
    site: str | None
    target: str | None
    detail: Annotated[dict[str, Any], "What changed."]


def insert_audit_entry(
    store: Store, actor: str, action: str, site: str | None, target: str | None, detail: dict[str, Any]
) -> None:
    store.insert_row(
        "audit", at=format_timestamp(), actor=actor, action=action, site=site, target=target, detail=detail
    )


def load_audit_page(store: Store, site: str | None, page: PageRequest) -> PageResult[AuditEntry]:
    """Load one page of the entries of `site`, or of all entries if it is None, newest first."""
    where_clause, parameters = ("", []) if site is None else ("WHERE site = ?", [site])
    return store.fetch_page(f"SELECT * FROM audit {where_clause} ORDER BY id DESC", parameters, page)
