"""Bulk import of a file into one of a site's tables, or into every table that the file contains."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Annotated, Any, TypedDict

import pandas as pd

from rbi_service.context import Context
from rbi_service.errors import NotFoundError
from rbi_service.importer.layout.table_search import HeaderMatcher
from rbi_service.importer.merge.merge_pipeline import MergeOptions
from rbi_service.importer.parsers.columns import ReadOptions
from rbi_service.importer.profile import ImportProfile, parse_profile, split_profiles_by_table
from rbi_service.importer.rows.all_tables import ALL_TABLES, find_profile_encoding, read_all_tables
from rbi_service.importer.rows.invalid_rows import build_invalid_row_table
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.importer.rows.upload import UploadSource, read_source_sheets, read_upload
from rbi_service.jobs import queue
from rbi_service.jobs.attempt import Attempt
from rbi_service.jobs.queue import Job
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.validation.limits import validate_upload_size
from rbi_service.schema.validation.settings import get_local_date
from rbi_service.services.imports import import_results, profiles, site_checks
from rbi_service.services.sites import sites
from rbi_service.services.sites.commits import SiteChange
from rbi_service.services.tables import table_merging
from rbi_service.services.tables.table_merging import SiteMerge
from rbi_service.store.queries import jobs as stored_jobs
from rbi_service.store.queries import revisions
from rbi_service.store.queries.jobs import compress_upload

# The job's progress once its file is unpacked, and once its cells are parsed.
_UNPACKED_PROGRESS, _PARSED_PROGRESS = 0.3, 0.8


@dataclass(frozen=True)
class ImportRequest:
    """The options of an import. The field names are keys of the job's stored request."""

    table: str = "components"
    """A table's name, or `all` for every table that the file contains."""
    options: MergeOptions = field(default_factory=MergeOptions)
    dry_run: bool = False
    profile: Any = None
    """Overrides the site's saved profile. For all tables, an object with a profile for each."""
    units: Mapping[str, str] = field(default_factory=dict)
    save_profile: bool = False
    """Save the profile and units for later imports, if this one succeeds."""
    if_revision: int | None = None
    """Write only if the site is still at this revision."""
    previewed_at: int | None = None
    """The revision on which a confirmed dry run was based. If that is outdated, another dry run is made instead."""
    previewed_tables: list[str] = field(default_factory=list)
    """The tables that a dry run of all tables detected in the file."""

    @property
    def profiles(self) -> dict[str, Any]:
        """The supplied profiles, unparsed, by table name."""
        if self.profile is None:
            return {}
        return split_profiles_by_table(self.profile) if self.table == ALL_TABLES else {self.table: self.profile}

    def replace_profiles(self, profiles_by_table: Mapping[str, Any]) -> "ImportRequest":
        return replace(
            self, profile=dict(profiles_by_table) if self.table == ALL_TABLES else profiles_by_table[self.table]
        )


class RepeatedPreview(TypedDict):
    preview_id: Annotated[str, "The new dry run, where the one that was confirmed on the Import page is out of date."]


class _OutdatedImportError(Exception):
    """The site has changed since the revision on which the import request was based."""


def _enqueue_import(context: Context, site_name: str, content: bytes, request: ImportRequest) -> str:
    """Store an import job whose request has the effective profile of each table, and return its id."""
    validate_upload_size(len(content))
    supplied_profiles, profiles_by_table = request.profiles, {}
    for table_name in SITE_TABLES if request.table == ALL_TABLES else [request.table]:
        table = SITE_TABLES[table_name]
        profile = (
            parse_profile(supplied_profiles[table_name], table)
            if table_name in supplied_profiles
            else profiles.get_import_profile(context, site_name, table_name)
        )
        profiles_by_table[table_name] = profile.override_units(request.units, table).as_dict()
    stored_request = asdict(request.replace_profiles(profiles_by_table))
    return queue.enqueue_job(
        context, sites.get_stored_site(context, site_name), "import", stored_request, compress_upload(content)
    )


def submit_import(context: Context, site_name: str, content: bytes, request: ImportRequest) -> Job:
    return queue.announce_job(context, _enqueue_import(context, site_name, content, request))


def _load_dry_run_upload(context: Context, site_name: str, dry_run_id: str) -> bytes:
    job = queue.get_job(context, dry_run_id)
    content = stored_jobs.load_upload(context.store, dry_run_id) if job["site"] == site_name else b""
    if not content:
        raise NotFoundError("The file of this dry run is no longer stored. Upload it again.")
    return content


def resubmit_import(context: Context, site_name: str, dry_run_id: str, request: ImportRequest) -> Job:
    """Import the file of the recent dry run `dry_run_id` again, as another dry run or for real."""
    return submit_import(context, site_name, _load_dry_run_upload(context, site_name, dry_run_id), request)


def get_import_request(context: Context, job_id: str) -> ImportRequest:
    job = stored_jobs.load_job_row(context.store, job_id)
    if job is None or job["kind"] != "import":
        raise NotFoundError(f'There is no import "{job_id}".')
    return replace(ImportRequest(**job["request"]), options=MergeOptions(**job["request"]["options"]))


def is_preview_outdated(context: Context, site_name: str, request: ImportRequest) -> bool:
    """Return whether any data that the preview depended on has changed. An edit of an unrelated table is ignored."""
    if request.previewed_at is None:
        return False
    tables = [SITE_TABLES[table_name] for table_name in request.previewed_tables or request.profiles]
    dependency_names = {
        SKIPPED_ROWS.name,
        *(table.name for table in tables),
        *(table.foreign_key[1] for table in tables if table.foreign_key),
    }
    return any(
        dependency_names & revision["counts"].keys() or "ambient_temperature_c" in revision["changed_settings"]
        for revision in revisions.load_revisions_after(
            context.store, sites.get_site_id(context, site_name), request.previewed_at
        )
    )


def _fail_outdated_import(attempt: Attempt, request: ImportRequest) -> None:
    """Fail the job because the site has changed. If it confirmed a preview, also queue a new dry run of its file."""
    context, job = attempt.context, attempt.job
    message = "The site has changed since it was read, so nothing was written."
    if request.previewed_at is None:
        attempt.finish_job("failed", error=f"{message} Read it again, and send the file with its new ETag.")
        return
    preview_request = replace(request, dry_run=True, save_profile=False, previewed_at=None)
    with context.store.write_transaction():
        preview_id = _enqueue_import(
            context, job["site"], stored_jobs.load_upload(context.store, job["id"]), preview_request
        )
        attempt.finish_job("failed", RepeatedPreview(preview_id=preview_id), f"{message} Review the new preview.")
    queue.announce_job(context, preview_id)


def _read_uploads(
    context: Context, site_name: str, source: UploadSource, request: ImportRequest, on_progress: Callable[[float], None]
) -> dict[str, Upload]:
    settings = sites.get_stored_site(context, site_name)["settings"]
    ambient_temperature_c, today = Settings(settings)["ambient_temperature_c"], get_local_date(settings)
    options = {
        table_name: ReadOptions(
            ImportProfile(**profile),
            ambient_temperature_c,
            today,
            is_interactive=True,
            report_progress=on_progress,
            settings=settings,
        )
        for table_name, profile in request.profiles.items()
    }
    if request.table == ALL_TABLES:
        return read_all_tables(
            source, {table_name: options.get(table_name, ReadOptions()) for table_name in SITE_TABLES}
        )
    return {request.table: read_upload(source, SITE_TABLES[request.table], options[request.table])}


def load_invalid_rows(context: Context, site_name: str, dry_run_id: str, table_name: str) -> pd.DataFrame:
    """Load the invalid rows of `table_name` from a recent dry run's file, with their original cells."""
    content, request = _load_dry_run_upload(context, site_name, dry_run_id), get_import_request(context, dry_run_id)
    profiles_by_table = {name: ImportProfile(**profile) for name, profile in request.profiles.items()}
    sheets = read_source_sheets(content, find_profile_encoding(profiles_by_table.values()))
    uploads = _read_uploads(context, site_name, sheets, request, lambda fraction: None)
    outcome = table_merging.merge_uploads(context, site_name, uploads, request.options).tables.outcomes.get(table_name)
    if outcome is None or outcome.collector is None:
        raise NotFoundError(f'The file has no table "{table_name}".')
    return build_invalid_row_table(
        sheets, HeaderMatcher(SITE_TABLES[table_name], profiles_by_table[table_name]), outcome.collector
    )


def execute_import_job(attempt: Attempt) -> None:
    """Read the job's file, merge it into the site, and commit the result unless it is a dry run or is rejected."""
    context, job = attempt.context, attempt.job
    site_name, request = job["site"], get_import_request(context, job["id"])
    attempt.report_progress(0.05)
    load_content = partial(stored_jobs.load_upload, context.store, job["id"])
    uploads = _read_uploads(
        context,
        site_name,
        load_content,
        request,
        lambda fraction: attempt.report_progress(
            _UNPACKED_PROGRESS + fraction * (_PARSED_PROGRESS - _UNPACKED_PROGRESS)
        ),
    )

    def build_merge() -> SiteMerge:
        attempt.report_progress(_PARSED_PROGRESS)
        site_merge = table_merging.merge_uploads(context, site_name, uploads, request.options)
        attempt.report_progress(0.9)
        return replace(site_merge, tables=site_checks.add_site_warnings(context, site_name, site_merge.tables))

    def finish_import(site_merge: SiteMerge) -> None:
        is_revision_expected = request.if_revision in (None, site_merge.site["revision"])
        if not is_revision_expected or is_preview_outdated(context, site_name, request):
            raise _OutdatedImportError
        results = {
            table_name: import_results.build_table_result(
                site_merge, upload, ImportProfile(**request.profiles[table_name]), request.dry_run
            )
            for table_name, upload in uploads.items()
        }
        result = (
            import_results.build_workbook_result(results) if request.table == ALL_TABLES else results[request.table]
        )
        if site_merge.tables.is_rejected:
            attempt.finish_job("failed", result, import_results.format_rejection_message(site_merge))
            return
        attempt.finish_job("succeeded", result)
        for table_name, outcome in () if request.dry_run else site_merge.tables.outcomes.items():
            context.record_audit_entry("import.apply", site_name, job["id"], table=table_name, **outcome.counts)
            if request.save_profile:
                profiles.save_import_profile(context, site_name, table_name, request.profiles[table_name])

    try:
        table_merging.commit_merge(
            context, build_merge, finish_import, None if request.dry_run else SiteChange("import.apply", job["id"])
        )
    except _OutdatedImportError:
        _fail_outdated_import(attempt, request)
