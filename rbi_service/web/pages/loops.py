"""The corrosion loops, and one of them with its chemistry."""

from typing import Any

from flask import Blueprint, request, url_for

from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.http.authentication import get_context, require_role, requires
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.services.results import loops, results, what_if
from rbi_service.services.runs import recalculation
from rbi_service.services.runs.runs import Run
from rbi_service.services.tables import row_editing, row_reading
from rbi_service.store.columnar.selection import Selection
from rbi_service.store.paging import PageRequest
from rbi_service.web.forms.edit_conflicts import EditState, FieldTexts, normalise_field_text
from rbi_service.web.view_models.loops import EDITABLE_COLUMNS, build_loop_list_page, build_loop_page
from rbi_service.web.views import (
    get_form_status,
    handle_submit,
    inject_run,
    parse_page,
    read_posted_form,
    render_site_page,
)

_WHAT_IF_PAGE, _MEMBER_PAGE, _PROPOSAL_PAGE = PageRequest(10), PageRequest(25), PageRequest(50)
blueprint = Blueprint("loops", __name__)


@blueprint.route("/sites/<site>/loops", methods=["GET", "POST"])
@inject_run
def list_loops(run: Run, site: str) -> Any:
    def adopt_proposed_loops() -> str:
        loops.adopt_proposed_loops(get_context(), site)
        recalculation.submit_run(get_context(), site, {})
        return url_for(".list_loops", site=site)

    redirect_response, problems = handle_submit(adopt_proposed_loops)
    if redirect_response:
        return redirect_response
    all_loops = loops.list_loop_results(run)
    unassigned_count = run.row["summary"]["components"] - sum(loop["components"] for loop in all_loops)
    should_propose = unassigned_count and (not all_loops or "propose" in request.args)
    proposed = loops.list_proposed_loops(get_context(), site, _PROPOSAL_PAGE) if should_propose else None
    view = build_loop_list_page(parse_page().paginate_items(all_loops), unassigned_count, proposed, problems)
    return render_site_page("loops.html", site, run, get_form_status(problems), view=view)


def _format_loop_texts(row: Record) -> FieldTexts:
    return {column.name: normalise_field_text(row.get(column.name)) for column in EDITABLE_COLUMNS}


def _find_stored_loop(site: str, name: str) -> Record | None:
    try:
        return row_reading.get_row(get_context(), site, LOOPS, name)
    except NotFoundError:
        return None


@blueprint.route("/sites/<site>/loops/<tag:name>", methods=["GET", "POST"])
@requires("viewer")
def show_loop(site: str, name: str) -> Any:
    """A viewer may try other chemistry, but not save it."""
    if request.method == "POST" and request.form.get("action") != "try":
        require_role("planner")
    return _render_loop(site=site, name=name)


@inject_run
def _render_loop(run: Run, site: str, name: str) -> Any:
    loop, stored_loop = loops.get_loop_result(run, name), _find_stored_loop(site, name)
    edit_state = EditState.from_form(read_posted_form(), _format_loop_texts(stored_loop or {}))
    values = {column: text or None for column, text in edit_state.changed_texts.items()}

    def validate_no_conflict(row: Record | None) -> None:
        if (row is None) != (stored_loop is None):
            raise ConflictError("Someone else has added or deleted this loop meanwhile, so nothing was saved.")
        edit_state.validate_save(_format_loop_texts(row or {}))

    def save_loop() -> str:
        row_editing.save_row(
            get_context(), site, LOOPS, name, values, "patch" if stored_loop else "put", validate_no_conflict
        )
        recalculation.submit_run(get_context(), site, {})
        return url_for(".show_loop", site=site, name=name)

    outcome, problems = None, []
    if request.form.get("action") == "try":
        try:
            change = {"filter": {"loop": name}, "loops": {name: values}}
            outcome = what_if.evaluate_what_if(get_context(), site, change, _WHAT_IF_PAGE, only_changed=True)
        except InputError as error:
            problems = error.problems
    else:
        redirect_response, problems = handle_submit(save_loop)
        if redirect_response:
            return redirect_response
    members = results.list_results(run, Selection({"loop": [name]}), _MEMBER_PAGE)
    view = build_loop_page(loop, members, results.get_loop_typical_values(run, name), edit_state, outcome, problems)
    return render_site_page(
        "loop.html", site, run, get_form_status(problems), auto_reload=not edit_state.changed_texts, view=view
    )
