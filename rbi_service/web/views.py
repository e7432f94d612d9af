"""What view functions share: rendering a site's page, selecting the run, and parsing a query or a form."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import wraps
from typing import Any

from flask import redirect, render_template, request

from rbi_service.errors import ConflictError
from rbi_service.http.authentication import get_context
from rbi_service.jobs import queue
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.runs import runs
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import sites
from rbi_service.store.paging import PageRequest
from rbi_service.store.queries.sensitivity import SENSITIVITY_JOB_KIND as SENSITIVITY_JOB_KIND
from rbi_service.web.forms.form_units import convert_form_to_si
from rbi_service.web.view_models.layout import build_site_layout
from rbi_service.web.view_models.menu import load_menu

DEFAULT_PAGE_SIZE = 50
_OFFSET = Column("offset", "integer", "", at_least=0, at_most=1e9)


def render_site_page(
    template: str, site: str, run: Run | None = None, status: int = 200, auto_reload: bool = True, **values: Any
) -> tuple[str, int]:
    """Render a template that extends `site.html`. With `auto_reload`, the page reloads when a job finishes."""
    context = get_context()
    site_description = sites.get_site(context, site)
    run_description = runs.describe_run(run) if run else None
    # A sensitivity study changes no result, and its progress is shown on the pages that wait for it.
    jobs = [job for job in queue.list_unfinished_jobs(context, site) if job["kind"] != SENSITIVITY_JOB_KIND]
    menu, last_failure = load_menu(site_description, run), runs.find_last_run_error(context, site)
    layout = build_site_layout(site_description, run_description, menu, jobs, last_failure, auto_reload)
    return render_template(template, layout=layout, **values), status


def use_read_transaction(view: Callable[..., Any]) -> Callable[..., Any]:
    """Run a GET in one read transaction, so that a job which ends meanwhile shows as either running or done."""

    @wraps(view)
    def call_in_transaction(**values: Any) -> Any:
        with get_context().store.read_transaction() if request.method == "GET" else nullcontext():
            return view(**values)

    return call_in_transaction


def inject_run(view: Callable[..., Any]) -> Callable[..., Any]:
    """Pass `view` the run in the query, else the latest. If the site has no run, render `empty.html` instead."""

    @wraps(view)
    def call_with_run(site: str, **values: Any) -> Any:
        description = sites.get_site(get_context(), site)
        if run_id := request.args.get("run") or description["latest_run_id"]:
            return view(runs.open_run(get_context(), site, run_id), site, **values)
        return render_site_page("empty.html", site, component_count=description["rows"]["components"])

    return use_read_transaction(call_with_run)


def parse_query(columns: Iterable[Column]) -> Record:
    """Validate the query parameters that `columns` declares. A blank parameter counts as absent."""
    parameters: Record = {}
    for column in (columns := tuple(columns)):
        if values := [value for value in request.args.getlist(column.name) if value.strip()]:
            parameters[column.name] = values if column.kind == "list" else values[0]
    return parse_document(columns, parameters)


def read_posted_form() -> dict[str, str]:
    """Return the posted form, with its values converted to SI."""
    return convert_form_to_si(request.form)


def parse_page(row_count: int = DEFAULT_PAGE_SIZE) -> PageRequest:
    return PageRequest(row_count, parse_query((_OFFSET,)).get("offset", 0))


def handle_submit(action: Callable[[], str]) -> tuple[Any, list[Problem]]:
    """On a POST, call `action`. Returns a redirect to the URL that it returns, or None and its problems."""
    if request.method != "POST":
        return None, []
    try:
        return redirect(action(), 303), []
    except InputError as error:
        return None, error.problems
    except ConflictError as error:
        return None, [Problem("error", "CONFLICT", str(error))]


def get_form_status(problems: list[Problem]) -> int:
    return 422 if problems else 200
