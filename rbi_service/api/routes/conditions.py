"""`ETag` and `If-Match`, for optimistic concurrency."""

import hashlib
import json

from flask import request
from werkzeug.exceptions import PreconditionFailed

from rbi_service.schema.core.records import Record, drop_blank_fields
from rbi_service.store.queries.sites import StoredSite


def _compute_row_etag(row: Record) -> str:
    """Hash the row's values, so that an edit of another row does not change the ETag."""
    return hashlib.sha256(json.dumps(drop_blank_fields(row), sort_keys=True).encode()).hexdigest()[:24]


def _compute_site_etag(site: StoredSite) -> str:
    """The id distinguishes a site from a deleted one with the same name."""
    return f"{site['id']}-{site['revision']}"


def build_row_etag_header(row: Record) -> dict[str, str]:
    return {"ETag": f'"{_compute_row_etag(row)}"'}


def build_site_etag_header(site: StoredSite) -> dict[str, str]:
    return {"ETag": f'"{_compute_site_etag(site)}"'}


def has_if_match_etag() -> bool:
    """`If-Match: *` requires only that the resource exists."""
    return "If-Match" in request.headers and not request.if_match.star_tag


def _validate_if_match(etag: str | None, resource_name: str) -> None:
    # A proxy that compresses a reply marks its ETag as weak, and that must not refuse every write.
    if "If-Match" in request.headers and (etag is None or not request.if_match.contains_weak(etag)):
        cause = "does not exist" if etag is None else "has changed since that ETag was given"
        raise PreconditionFailed(
            f"The {resource_name} {cause}, so nothing was written. Read it again, and redo your change."
        )


def validate_row_etag(row: Record | None) -> None:
    _validate_if_match(None if row is None else _compute_row_etag(row), "row")


def validate_site_etag(site: StoredSite | None) -> None:
    _validate_if_match(None if site is None else _compute_site_etag(site), "site")
