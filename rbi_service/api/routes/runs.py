"""Routes for runs."""

from typing import Any

from rbi_service.api import schemas
from rbi_service.api.routing import (
    PAGING,
    Blueprint,
    build_accepted_response,
    parse_page,
    parse_settings,
    read_json_body,
)
from rbi_service.http.authentication import get_context
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.settings import RUN_SETTINGS
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.runs import recalculation, runs
from rbi_service.services.runs.runs import RunDescription, RunDetail
from rbi_service.store.paging import PageResult

blueprint = Blueprint("Runs", "A run freezes a site and assesses it. Use `latest` in place of a run's id.")
RunRequest = build_marshmallow_schema(
    (Column("settings", "object", "Overrides for this run alone.", fields=tuple(RUN_SETTINGS)),), "RunRequest"
)


@blueprint.post("/sites/<site>/runs")
@blueprint.declare_json_body(RunRequest, {})
@blueprint.response(202, schemas.Job)
def start_run(site: str) -> Any:
    """Queue a recalculation of the whole site. The job's id is the run's id."""
    return build_accepted_response(recalculation.submit_run(get_context(), site, parse_settings(read_json_body())))


@blueprint.get("/sites/<site>/runs")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Run))
def list_runs(query: Record, site: str) -> PageResult[RunDescription]:
    """List a site's runs, newest first, with those that failed or have not ended."""
    return runs.list_runs(get_context(), site, parse_page(query))


@blueprint.get("/sites/<site>/runs/<run>")
@blueprint.response(200, schemas.Run)
def get_run(site: str, run: str) -> RunDetail:
    """Read a run's summary, frozen settings, warning counts, and the rows that it could not assess."""
    return runs.get_run_detail(get_context(), site, run)


@blueprint.delete("/sites/<site>/runs/<run>")
@blueprint.response(204)
def delete_run(site: str, run: str) -> None:
    """Delete a run permanently. The latest run, a pinned one, and one that has not ended are rejected."""
    runs.delete_run(get_context(), site, run)


@blueprint.get("/sites/<site>/runs/<run>/not-assessed")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.NotAssessed))
def list_not_assessed(query: Record, site: str, run: str) -> PageResult[Record]:
    """List the rows that were skipped at import, and so have no result."""
    return runs.list_unassessed_rows(runs.open_run(get_context(), site, run), parse_page(query))


@blueprint.put("/sites/<site>/runs/<run>/pin")
@blueprint.response(204)
def pin_run(site: str, run: str) -> None:
    """Pin a run, so that its schedule's `keep_runs` never prunes it."""
    runs.set_run_pinned(runs.open_run(get_context(), site, run), True)


@blueprint.delete("/sites/<site>/runs/<run>/pin")
@blueprint.response(204)
def unpin_run(site: str, run: str) -> None:
    """Unpin a run."""
    runs.set_run_pinned(runs.open_run(get_context(), site, run), False)
