"""Queries on browser sessions, sign-in links and failed sign-ins. Only digests of secrets are stored."""

from typing import Literal

from rbi_service.store.database import Store, format_timestamp
from rbi_service.store.queries import tokens
from rbi_service.store.queries.tokens import Token

SessionKind = Literal["session", "link"]


def insert_session_row(store: Store, digest: str, kind: SessionKind, token_id: int, expires_at: str) -> None:
    """Insert a session or a sign-in link, and delete the expired ones."""
    store.execute_write("DELETE FROM sessions WHERE expires_at < ?", format_timestamp())
    store.insert_row("sessions", digest=digest, kind=kind, token_id=token_id, expires_at=expires_at)


def load_session_token(store: Store, digest: str, kind: SessionKind) -> Token | None:
    """Load the token of the session with `digest`; None if it is unknown or expired, or its token is revoked."""
    sql = """SELECT token_id FROM sessions JOIN tokens ON tokens.id = token_id
             WHERE sessions.digest = ? AND kind = ? AND expires_at > ? AND revoked_at IS NULL"""
    token_id = store.fetch_value(sql, digest, kind, format_timestamp())
    return None if token_id is None else tokens.load_token_row(store, token_id)


def delete_session_row(store: Store, digest: str) -> None:
    store.execute_write("DELETE FROM sessions WHERE digest = ?", digest)


def count_failed_sign_ins(store: Store, address: str, since: str) -> int:
    return int(store.fetch_value("SELECT count(*) FROM failed_sign_ins WHERE address = ? AND at > ?", address, since))


def insert_failed_sign_in(store: Store, address: str, cutoff_timestamp: str) -> None:
    """Record a failed sign-in from `address`, and delete every record up to `cutoff_timestamp`."""
    with store.write_transaction():
        store.execute_write("DELETE FROM failed_sign_ins WHERE at <= ?", cutoff_timestamp)
        store.execute_write("INSERT INTO failed_sign_ins VALUES (?, ?)", address, format_timestamp())


def is_known_client(store: Store, token_id: int, address: str) -> bool:
    return bool(store.fetch_value("SELECT 1 FROM known_clients WHERE token_id = ? AND address = ?", token_id, address))


def insert_known_client(store: Store, token_id: int, address: str) -> None:
    store.execute_write("INSERT OR IGNORE INTO known_clients VALUES (?, ?)", token_id, address)
