"""Signing in: with a token, with a short-lived link, and the browser sessions that follow."""

import secrets
import sqlite3
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from rbi_service.auth import tokens
from rbi_service.auth.audit import Caller
from rbi_service.errors import ConflictError, TooManyAttemptsError
from rbi_service.store.database import timestamp
from rbi_service.store.queries import sessions as stored_sessions
from rbi_service.store.queries.sessions import SessionKind
from rbi_service.store.queries.tokens import Token

LIVES: dict[SessionKind, timedelta] = {"session": timedelta(hours=12), "link": timedelta(minutes=15)}
MAX_FAILURES = 10
FAILURE_WINDOW = timedelta(minutes=1)


def _unless_locked_out(caller: Caller, token: Token | None, address: str, guessable: bool) -> Token | None:
    """After too many failures an address gets no answer, not even to a right guess.

    A secret that the product made cannot be guessed, and an address that has used a token before is not guessing,
    so those still pass: one bad client behind a shared proxy locks nobody else out.
    """
    store, since = caller.store, timestamp(datetime.now(UTC) - FAILURE_WINDOW)
    if token and (not guessable or stored_sessions.is_known_client(store, token["id"], address)):
        return token
    if stored_sessions.failures(store, address, since) >= MAX_FAILURES:
        raise TooManyAttemptsError("Too many sign-ins have failed from this address. Wait a minute, then try again.")
    # On a full disk, reading must still be possible.
    with suppress(sqlite3.OperationalError):
        if token:
            stored_sessions.add_known_client(store, token["id"], address)
        else:
            stored_sessions.add_failure(store, address, since)
    return token


def sign_in_with_token(caller: Caller, secret: str, address: str) -> Token | None:
    return _unless_locked_out(
        caller, tokens.with_secret(caller, secret), address, guessable=not tokens.looks_made_here(secret)
    )


def _issue(caller: Caller, kind: SessionKind, token: Token) -> str:
    secret = secrets.token_urlsafe(32)
    with caller.store.writing():
        stored_sessions.add(
            caller.store, tokens.digest(secret), kind, token["id"], timestamp(datetime.now(UTC) + LIVES[kind])
        )
    return secret


def make_link(caller: Caller) -> str:
    """The secret of a link that signs in once, as the oldest admin of every site."""
    admins = tokens.full_admins(caller)
    if not admins:
        raise ConflictError("There is no admin token to sign in with. Create one first.")
    return _issue(caller, "link", admins[0])


def sign_in_with_link(caller: Caller, secret: str, address: str) -> Token | None:
    with caller.store.writing():
        token = stored_sessions.token_of(caller.store, tokens.digest(secret), "link")
        if token:
            stored_sessions.remove(caller.store, tokens.digest(secret))
    return _unless_locked_out(caller, token, address, guessable=False)


def start(caller: Caller, token: Token) -> str:
    return _issue(caller, "session", token)


def token_of(caller: Caller, secret: str) -> Token | None:
    return stored_sessions.token_of(caller.store, tokens.digest(secret), "session")


def end(caller: Caller, secret: str) -> None:
    stored_sessions.remove(caller.store, tokens.digest(secret))
