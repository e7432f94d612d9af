"""Enforces the site scope of a token, on every route and page.

A request is allowed if its URL names a site in scope, as `site`, or a job of one, as `job_id`. Any other endpoint is
rejected unless it is listed here, so a new endpoint is denied by default.
"""

from flask import request

from rbi_service.context import Context
from rbi_service.jobs import queue

SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
# These return no site data, or filter it by the caller's scope.
_READ_ONLY_ENDPOINTS = {
    "Sites.list_sites",
    "Revisions.list_deleted_sites",
    "Jobs.list_jobs",
    "Health.get_metrics",
    "Imports.get_template",
    "Frequency tables.list_frequency_tables",
    "Frequency tables.get_frequency_table",
    "web.sites.list_sites",
    "web.importing.download_template",
    "web.frequencies.show_frequency_table",
}
_UNRESTRICTED_ENDPOINTS = {
    "Administration.list_tokens",
    "Administration.create_token",
    "Administration.revoke_token",
    "web.session.sign_out",
}
_UNRESTRICTED_BLUEPRINTS = {"Calculations", "web.calculations"}


def _is_endpoint_allowed() -> bool:
    is_allowed_read = request.endpoint in _READ_ONLY_ENDPOINTS and request.method in SAFE_METHODS
    return (
        is_allowed_read or request.endpoint in _UNRESTRICTED_ENDPOINTS or request.blueprint in _UNRESTRICTED_BLUEPRINTS
    )


def validate_site_scope(caller: Context) -> None:
    if caller.allowed_sites is None or request.endpoint is None:
        return
    view_args = request.view_args or {}
    if "site" in view_args:
        caller.validate_site_access(view_args["site"])
    if "job_id" in view_args:
        queue.get_job(caller, view_args["job_id"])
    if not ("site" in view_args or "job_id" in view_args or _is_endpoint_allowed()):
        raise caller.build_access_error("This concerns every site")
    for site in filter(None, map(str.strip, request.args.getlist("site"))):
        caller.validate_site_access(site)
