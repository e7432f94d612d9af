"""Importing a file: upload, dry run, questions, and confirmation."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, redirect, request, url_for

from rbi_service.http.authentication import get_context, requires
from rbi_service.http.downloads import send_download, send_table
from rbi_service.http.parameters import TABLE_OR_ALL
from rbi_service.http.request_bodies import read_uploaded_file
from rbi_service.importer.merge.merge_pipeline import MERGE_FIELDS, MergeOptions
from rbi_service.importer.rows.all_tables import ALL_TABLES
from rbi_service.jobs import queue
from rbi_service.reports.xlsx.template import build_template_workbook
from rbi_service.schema.core.records import to_arrow_table
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.imports import import_jobs, profiles
from rbi_service.services.imports.import_jobs import ImportRequest
from rbi_service.services.runs import recalculation
from rbi_service.web.forms.form_documents import read_form
from rbi_service.web.forms.import_form import TableForm
from rbi_service.web.view_models.importing import build_import_job_page, build_import_start_page
from rbi_service.web.views import get_form_status, handle_submit, render_site_page, use_read_transaction

blueprint = Blueprint("importing", __name__)


def _parse_merge_options() -> MergeOptions:
    """Bad rows are always skipped here, since the page lists them before it asks for a confirmation."""
    return replace(MergeOptions(**parse_document(MERGE_FIELDS, read_form(MERGE_FIELDS, request.form))), on_error="skip")


@blueprint.route("/sites/<site>/import", methods=["GET", "POST"])
@requires("planner")
def start_import(site: str) -> Any:
    def submit_dry_run() -> str:
        table = parse_document((TABLE_OR_ALL,), read_form((TABLE_OR_ALL,), request.form)).get("table", ALL_TABLES)
        import_request = ImportRequest(table, _parse_merge_options(), dry_run=True)
        if request.form.get("afresh"):
            import_request = import_request.replace_profiles({name: {} for name in SITE_TABLES})
        job = import_jobs.submit_import(get_context(), site, read_uploaded_file(), import_request)
        return url_for(".review_import", site=site, job_id=job["id"])

    redirect_response, problems = handle_submit(submit_dry_run)
    if redirect_response:
        return redirect_response
    has_profile = any(
        any(profiles.get_import_profile(get_context(), site, table).as_dict().values()) for table in SITE_TABLES
    )
    view = build_import_start_page(has_profile, problems)
    return render_site_page("import_start.html", site, status=get_form_status(problems), auto_reload=False, view=view)


@blueprint.route("/sites/<site>/import/<job_id>", methods=["GET", "POST"])
@requires("planner")
@use_read_transaction
def review_import(site: str, job_id: str) -> Any:
    job, import_request = queue.get_job(get_context(), job_id), import_jobs.get_import_request(get_context(), job_id)
    result: Any = job["result"] or {}
    table_results = result.get("tables", [result] if "report" in result else [])
    forms = [TableForm(table_result, import_request.profiles[table_result["table"]]) for table_result in table_results]

    def resubmit_import() -> str:
        """Write only what was reviewed: a changed answer or option starts another dry run."""
        answers = {form.table: form.apply_answers(request.form) for form in forms}
        edited_request = replace(
            import_request.replace_profiles(import_request.profiles | answers), options=_parse_merge_options()
        )
        is_confirmed = request.form.get("action") == "confirm" and edited_request == import_request
        next_request = replace(
            edited_request,
            dry_run=not is_confirmed,
            save_profile=is_confirmed,
            previewed_at=result.get("based_on_revision") if is_confirmed else None,
            previewed_tables=list(answers),
        )
        will_load = is_confirmed and not import_jobs.is_preview_outdated(get_context(), site, next_request)
        next_job = import_jobs.resubmit_import(get_context(), site, job_id, next_request)
        if will_load:
            recalculation.submit_run(get_context(), site, {})
        return url_for(".review_import", site=site, job_id=next_job["id"])

    if job["site"] != site:
        return redirect(url_for(".review_import", site=job["site"], job_id=job_id), 303)
    if preview_id := result.get("preview_id"):
        return redirect(url_for(".review_import", site=site, job_id=preview_id, again="yes"), 303)
    redirect_response, problems = handle_submit(resubmit_import)
    if redirect_response:
        return redirect_response
    view = build_import_job_page(job, import_request, forms, problems)
    return render_site_page(
        "import_review.html", site, status=get_form_status(problems), auto_reload=view.is_running, view=view
    )


@blueprint.get("/sites/<site>/import/<job_id>/bad-rows.csv")
@requires("planner")
def download_bad_rows(site: str, job_id: str) -> Any:
    rows = import_jobs.load_invalid_rows(get_context(), site, job_id, request.args.get("table", TABLE_OR_ALL.default))
    return send_table(to_arrow_table(rows), site, "bad-rows", "csv")


@blueprint.get("/template.xlsx")
def download_template() -> Any:
    return send_download(build_template_workbook(), "rbi-template", "xlsx")
