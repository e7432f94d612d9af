"""Access tokens, their roles, and the sites to which they are limited."""

import hashlib
import re
import secrets
from dataclasses import replace
from typing import Annotated, get_args

from rbi_service.auth.audit import Caller
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.validation.documents import parse_document
from rbi_service.store.queries import tokens
from rbi_service.store.queries.tokens import Role, Token
from rbi_service.store.resource_names import validate_resource_name

ROLES: tuple[Role, ...] = get_args(Role)
MAX_SITES = 1000
TOKEN_FIELDS = (
    Column("name", "text", "Who or what will use it. The audit log shows this name.", required=True),
    Column(
        "role",
        "choice",
        "A viewer reads, a planner also changes, and an admin also manages tokens.",
        required=True,
        choices=ROLES,
    ),
    Column(
        "sites",
        "list",
        "The only sites that it can see or change. Left out or null, it has every site.",
        item=Column("site", "text", "A site's name."),
        max_items=MAX_SITES,
    ),
)


class NewToken(Token):
    token: Annotated[str, "The secret, shown only when the token is made."]


def hash_secret(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def is_generated_secret(secret: str) -> bool:
    """Return whether `secret` has the format of the random secrets that `create_token` generates."""
    return bool(re.fullmatch(r"rbi_[\w-]{43}", secret))


def has_required_role(role: Role, required_role: Role) -> bool:
    return ROLES.index(role) >= ROLES.index(required_role)


def find_active_token(caller: Caller, secret: str) -> Token | None:
    token = tokens.load_token_row_by_digest(caller.store, hash_secret(secret))
    return token if token and not token["revoked_at"] else None


def _can_access_all_sites(caller: Caller, site_names: list[str] | None) -> bool:
    """Return whether `caller` can access all of `site_names`, where None means every site."""
    return caller.allowed_sites is None if site_names is None else all(map(caller.can_access_site, site_names))


def list_tokens(caller: Caller) -> list[Token]:
    """List the tokens whose sites are all accessible to `caller`."""
    return [token for token in tokens.load_token_rows(caller.store) if _can_access_all_sites(caller, token["sites"])]


def list_unrestricted_admins(caller: Caller) -> list[Token]:
    """List the active admin tokens that have every site, oldest first."""
    admin_tokens = (token for token in list_tokens(caller) if token["role"] == "admin" and not token["revoked_at"])
    return [token for token in admin_tokens if token["sites"] is None]


def _parse_site_names(caller: Caller, site_names: list[str] | None) -> list[str] | None:
    """Validate `site_names` and return them sorted, without duplicates. None means every site."""
    if site_names == []:
        raise InputError.from_field("sites", "MISSING_VALUE", "Name at least one site. For every site, leave this out.")
    for site_name in site_names or ():
        try:
            validate_resource_name(site_name, "site")
        except InputError as error:
            raise InputError(replace(problem, column="sites") for problem in error.problems) from error
    if not _can_access_all_sites(caller, site_names):
        raise caller.build_access_error('A token that you make must name some of your own sites in "sites"')
    return sorted(set(site_names)) if site_names else None


def create_token(caller: Caller, document: object, secret: str | None = None) -> NewToken:
    """Create a token from `document`. Only this result contains the secret, which is generated unless supplied."""
    token_fields = parse_document(TOKEN_FIELDS, document)
    validate_resource_name(token_fields["name"], "token")
    site_names = _parse_site_names(caller, token_fields.get("sites"))
    secret = secret or f"rbi_{secrets.token_urlsafe(32)}"
    with caller.store.write_transaction():
        token_id = tokens.insert_token_row(
            caller.store, token_fields["name"], token_fields["role"], site_names, hash_secret(secret)
        )
        caller.record_audit_entry("token.create", None, token_id, **token_fields)
    return {**_get_token(caller, token_id), "token": secret}


def _get_token(caller: Caller, token_id: int) -> Token:
    token = tokens.load_token_row(caller.store, token_id)
    if token is None or not _can_access_all_sites(caller, token["sites"]):
        raise NotFoundError(f"There is no token {token_id}. List the tokens to find its id.")
    return token


def revoke_token(caller: Caller, token_id: int) -> None:
    with caller.store.write_transaction():
        token = _get_token(caller, token_id)
        if list_unrestricted_admins(caller) == [token]:
            raise ConflictError("This is the last admin token of every site. Create another before you revoke it.")
        tokens.mark_token_revoked(caller.store, token_id)
        caller.record_audit_entry("token.revoke", None, token_id, name=token["name"])


def ensure_admin_token(caller: Caller, supplied_secret: str | None) -> str | None:
    """Create an unrestricted admin token if there is none, as on the first start.

    Returns the generated secret, to be displayed once. Returns None if a token existed or `supplied_secret` was used.
    """
    if supplied_secret and not re.fullmatch(r"[!-~]+", supplied_secret):
        message = "Use letters, digits and punctuation, without spaces."
        raise InputError.from_field("RBI_ADMIN_TOKEN", "INVALID_VALUE", message)
    with caller.store.write_transaction():
        if list_unrestricted_admins(caller):
            return None
        new_token = create_token(caller, {"name": "admin", "role": "admin"}, supplied_secret)
    return None if supplied_secret else new_token["token"]
