"""Queries on access tokens, of which only digests are stored."""

import json
from typing import Any, Literal, TypedDict

from rbi_service.store.database import Store, format_timestamp

Role = Literal["viewer", "planner", "admin"]
"""In ascending order: each role has every permission of the one before it."""


class Token(TypedDict):
    id: int
    name: str
    role: Role
    sites: list[str] | None
    """The names of the sites that the token may access; None for all sites."""
    created_at: str
    revoked_at: str | None


def _select_token_rows(store: Store, condition: str, *parameters: Any) -> list[Token]:
    columns = "id, name, role, coalesce(sites, 'null') AS sites_json, created_at, revoked_at"
    rows = store.fetch_rows(f"SELECT {columns} FROM tokens WHERE {condition} ORDER BY id", *parameters)
    for row in rows:
        row["sites"] = json.loads(row.pop("sites_json"))
    return rows


def insert_token_row(store: Store, name: str, role: Role, sites: list[str] | None, digest: str) -> int:
    return int(
        store.insert_row("tokens", name=name, role=role, sites=sites, digest=digest, created_at=format_timestamp())
    )


def load_token_rows(store: Store) -> list[Token]:
    return _select_token_rows(store, "true")


def load_token_row(store: Store, token_id: int) -> Token | None:
    return next(iter(_select_token_rows(store, "id = ?", token_id)), None)


def load_token_row_by_digest(store: Store, digest: str) -> Token | None:
    return next(iter(_select_token_rows(store, "digest = ?", digest)), None)


def mark_token_revoked(store: Store, token_id: int) -> None:
    store.execute_write(
        "UPDATE tokens SET revoked_at = coalesce(revoked_at, ?) WHERE id = ?", format_timestamp(), token_id
    )
