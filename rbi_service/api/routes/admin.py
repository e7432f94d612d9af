"""Routes for tokens, and for the audit log of all sites."""

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, parse_page, read_json_body
from rbi_service.auth import tokens
from rbi_service.http.authentication import get_context, requires
from rbi_service.schema.core.records import Record
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.sites import sites
from rbi_service.store.paging import PageResult
from rbi_service.store.queries.audit import AuditEntry
from rbi_service.store.queries.tokens import Token

blueprint = Blueprint("Administration", "These need the admin role.")


@blueprint.get("/tokens")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Token))
@requires("admin")
def list_tokens(query: Record) -> PageResult[Token]:
    """List the tokens, without their secrets. An admin of some sites sees those limited to the same sites or fewer."""
    return parse_page(query).paginate_items(tokens.list_tokens(get_context()))


@blueprint.post("/tokens")
@blueprint.declare_json_body(
    build_marshmallow_schema(tokens.TOKEN_FIELDS, "TokenRequest"), {"name": "planning desk", "role": "planner"}
)
@blueprint.response(201, schemas.Token)
@requires("admin")
def create_token() -> tokens.NewToken:
    """Create a token. Its secret is in this response and nowhere else."""
    return tokens.create_token(get_context(), read_json_body())


@blueprint.delete("/tokens/<int(max=9007199254740991):token_id>")
@blueprint.response(204)
@requires("admin")
def revoke_token(token_id: int) -> None:
    """Revoke a token at once."""
    tokens.revoke_token(get_context(), token_id)


@blueprint.get("/audit")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.AuditEntry))
@requires("admin")
def list_all_audit_entries(query: Record) -> PageResult[AuditEntry]:
    """List every change, newest first, with those to tokens, frequency tables and deleted sites."""
    return sites.list_audit_entries(get_context(), None, parse_page(query))
