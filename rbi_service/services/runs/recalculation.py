"""Submission and execution of a run: freeze the site, assess it, and store the results atomically."""

from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, cast

from rbi_service.context import Context
from rbi_service.engine.assessment.preparation import PreparedSite, prepare_site
from rbi_service.errors import CorruptDataError
from rbi_service.jobs import queue
from rbi_service.jobs.attempt import Attempt
from rbi_service.jobs.chunks import WorkerResult, iterate_worker_results
from rbi_service.jobs.memory import release_memory
from rbi_service.jobs.queue import Job
from rbi_service.reports.summary.run_summary import (
    build_run_summary,
    build_summary_inputs,
    compute_run_totals,
    count_warnings,
)
from rbi_service.schema.inputs.frequencies import FREQUENCIES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.summary import Totals
from rbi_service.schema.validation.documents import require_json_object
from rbi_service.schema.validation.settings import get_local_date, parse_run_settings
from rbi_service.services.runs import run_tables
from rbi_service.services.runs.reassessment import PendingRun, assess_incrementally
from rbi_service.services.runs.run_tables import RunOutput
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import commits, frequency_tables, sites
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import pack_frame
from rbi_service.store.queries import runs, studies
from rbi_service.store.queries.runs import RunOutcome, RunRequest
from rbi_service.store.queries.sites import StoredSite
from rbi_service.store.queries.studies import Study
from rbi_service.version import VERSION


class RunTotals(Totals):
    run_id: str
    assessed: Annotated[int, "How many items it assessed. It carried the others over from the run before."]


def resolve_run_settings(context: Context, site: StoredSite, overrides: Any) -> Settings:
    """Return the settings of `site` with `overrides`. `rbi_date` is the site's current date unless they specify it."""
    settings = parse_run_settings(site["settings"] | require_json_object(overrides, "settings"))
    frequency_tables.validate_frequency_table_setting(context, dict(settings.supplied_values))
    return settings


def submit_run(context: Context, site_name: str, overrides: Any) -> Job:
    site = sites.get_stored_site(context, site_name)
    supplied_settings = resolve_run_settings(context, site, overrides).supplied_values
    job_id = queue.enqueue_run(
        context, site, {name: supplied_settings.get(name) for name in overrides}, get_local_date(supplied_settings)
    )
    return queue.announce_job(context, job_id)


@dataclass(frozen=True)
class _RunSnapshot:
    """A run's inputs other than the site's tables, and the values that later show whether the site has changed."""

    settings: Settings
    studies: list[Study]
    site_revision: int
    frequency_digest: str


def _freeze_site(attempt: Attempt, request: RunRequest, owner: FrameOwner) -> _RunSnapshot:
    """Save the site's current tables and frequencies as frames of `owner`, and return the run's other inputs."""
    context = attempt.context
    store = context.store
    # Compacting the edits is slow, so it runs without the write lock. A concurrent edit makes the run stale.
    with attempt.begin_read():
        site = sites.get_stored_site(context, attempt.job["site"])
        commits.validate_settings_integrity(store, site)
        overrides = request["settings"] | {"rbi_date": request["settings"].get("rbi_date") or request["today"]}
        settings = resolve_run_settings(context, site, overrides)
        snapshot = _RunSnapshot(
            settings=settings,
            studies=studies.load_study_rows(store, site["id"]),
            site_revision=site["revision"],
            frequency_digest=frequency_tables.compute_frequency_digest(context, settings["frequency_table"]),
        )
        packed_frames = table_loading.load_compacted_tables(store, site["id"])
        frequencies = frequency_tables.load_frequency_rows(context, settings["frequency_table"])
    with attempt.begin_write():
        table_loading.save_compacted_tables(store, site, packed_frames)
        frames.delete_run_frames(store, owner)
        for name, frame in (packed_frames | {FREQUENCIES.name: pack_frame(frequencies)}).items():
            frames.save_frame(store, owner, name, frame)
    return snapshot


def _assess_chunks(attempt: Attempt, prepared_site: PreparedSite) -> list[WorkerResult]:
    attempt.report_progress(0.1)
    worker_results, progress_per_item = [], 0.7 / max(prepared_site.item_count, 1)
    with closing(iterate_worker_results(attempt, "assess", prepared_site.iterate_chunks())) as result_iterator:
        for worker_result in result_iterator:
            worker_results.append(worker_result)
            attempt.report_progress(attempt.progress + worker_result.results.row_count * progress_per_item)
    return worker_results


def _run_full_assessment(attempt: Attempt, owner: FrameOwner, snapshot: _RunSnapshot) -> RunOutput:
    """Assess every item on the compute workers."""
    studies = [dict(study) for study in snapshot.studies]
    with attempt.begin_read():
        site_data = replace(
            table_loading.load_frozen_site(attempt.context.store, owner, snapshot.settings), studies=studies
        )
    prepared_site = prepare_site(site_data)
    release_memory()
    worker_results, prepared_site = _assess_chunks(attempt, prepared_site), prepared_site.drop_items()
    input_summary, not_assessed = build_summary_inputs(site_data), pack_frame(site_data.list_unranked_rows())
    # Free the inputs before the results are concatenated, which is the peak of a run's memory use.
    del site_data
    release_memory()
    holes = run_tables.pop_hole_results(worker_results)
    release_memory()
    assessment = run_tables.combine_core_results(prepared_site, worker_results)
    summary = build_run_summary(input_summary, assessment)
    packed_frames = run_tables.pack_result_tables(assessment, worker_results, holes)
    packed_frames["not-assessed"] = not_assessed
    documents = {
        "flares": assessment.flares,
        "studies": assessment.studies,
        "findings": assessment.findings,
        "contributors": assessment.contributors,
    }
    if (exposures := run_tables.list_chunk_exposures(worker_results)) is not None:
        documents["exposures"] = exposures
    return RunOutput(len(assessment.results), assessment.results, summary, packed_frames, documents)


def _try_incremental_assessment(attempt: Attempt, owner: FrameOwner, snapshot: _RunSnapshot) -> RunOutput | None:
    """Assess incrementally if the latest run differs only in a few items' histories. Otherwise return None."""
    context = attempt.context
    required_terms = (VERSION, dict(snapshot.settings.supplied_values), snapshot.frequency_digest)
    # If the latest run is damaged, fall back to a full run.
    with suppress(CorruptDataError):
        with attempt.begin_read():
            latest_row = runs.load_latest_run_row(context.store, owner.site_id)
            if (
                not latest_row
                or (latest_row["version"], latest_row["given_settings"], latest_row["frequency_digest"])
                != required_terms
            ):
                return None
            runs.verify_run_digest(context.store, latest_row["id"])
            previous_run = Run(context, latest_row)
            studies = [
                {name: study[name] for name in Study.__annotations__} for study in previous_run.load_document("studies")
            ]
        if studies == snapshot.studies:
            return assess_incrementally(attempt, previous_run, PendingRun(context, owner, snapshot.settings))
    return None


def execute_run_job(attempt: Attempt) -> None:
    """Freeze and assess the site. Save the run, and prune its schedule's runs, in the job's final transaction."""
    store, job = attempt.context.store, attempt.job
    owner = FrameOwner(job["site_id"], job["id"])
    request = cast(RunRequest, job["request"])
    snapshot = _freeze_site(attempt, request, owner)
    output = _try_incremental_assessment(attempt, owner, snapshot) or _run_full_assessment(attempt, owner, snapshot)
    outcome: RunOutcome = {
        "version": VERSION,
        "site_revision": snapshot.site_revision,
        "frequency_digest": snapshot.frequency_digest,
        "overridden": bool(request["settings"]),
        "given_settings": dict(snapshot.settings.supplied_values),
        "settings": snapshot.settings.get_effective_values(),
        "summary": output.summary,
        "warning_counts": count_warnings(output.core_results),
    }
    attempt.report_progress(0.95)
    with store.write_transaction():
        attempt.finish_job(
            "succeeded",
            RunTotals(run_id=job["id"], assessed=output.assessed_count, **compute_run_totals(output.core_results)),
        )
        for name, frame in output.frames.items():
            frames.save_frame(store, owner, name, frame)
        runs.insert_run_row(store, job["id"], outcome, output.documents)
        if pruned_run_ids := runs.prune_scheduled_runs(store, job["site_id"], request["schedule"]):
            attempt.context.record_audit_entry("run.prune", job["site"], request["schedule"], runs=pruned_run_ids)
