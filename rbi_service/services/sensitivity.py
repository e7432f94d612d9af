"""Sensitivity studies, which measure the uncertainty of a run's ranks: submission, the job handler, and results."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Annotated, TypedDict

import pyarrow as pa

from rbi_service.engine.sensitivity.study import combine_trials, iterate_trial_chunks, prepare_trials
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.jobs import queue
from rbi_service.jobs.attempt import Attempt
from rbi_service.jobs.chunks import iterate_chunk_results
from rbi_service.jobs.queue import Job
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import Record, to_arrow_table, to_pandas_frame, to_records
from rbi_service.schema.results.run import KIND_COLUMN as ITEM_KIND
from rbi_service.schema.results.sensitivity import (
    ASSUMPTION_SWINGS,
    ITEM_SWINGS,
    PER_KIND_TABLES,
    RISK_BANDS,
    SENSITIVITY_QUESTIONS,
    UNVARIED_ASSUMPTIONS,
)
from rbi_service.services.runs import runs
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import sites
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.packing import pack_frame
from rbi_service.store.columnar.selection import Selection, select_row_indices
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries.sensitivity import SENSITIVITY_JOB_KIND, load_newest_sensitivity_job_id
from rbi_service.version import VERSION

MAX_AUTO_START_ITEMS = 5000
"""Up to this item count a study takes a few seconds, so the pages start it automatically."""
# In sort key order.
_SUMMED_COLUMNS = ("risk_swing", "plans_changed", "components", "swing_share")


class SensitivityTotals(TypedDict):
    run_id: str
    assumptions: Annotated[int, "How many were varied."]


class RunSensitivity(TypedDict):
    run_id: str
    rank_by: Annotated[str, "Every risk here is in m²/y for area, and in money a year for financial."]
    assumptions: list[Record]
    not_varied: list[Record]
    questions: list[Record]
    questions_total: Annotated[int, "How many there are. At most 1,000 are kept."]
    bands: list[Record]
    bands_total: int
    limit: int
    offset: int


RUN_SENSITIVITY_LISTS = (
    Column("assumptions", "list", "The largest swing first.", fields=ASSUMPTION_SWINGS.columns),
    Column("not_varied", "list", "The assumptions that have no ends.", fields=UNVARIED_ASSUMPTIONS.columns),
    Column(
        "questions",
        "list",
        "A page of what would settle the most, the largest swing first.",
        fields=SENSITIVITY_QUESTIONS.columns,
    ),
    Column("bands", "list", "A page of the items, in order of rank.", fields=RISK_BANDS.columns),
)
"""The declarations of the lists of table rows in `RunSensitivity`."""


def find_sensitivity_job(run: Run) -> Job | None:
    """Return the newest sensitivity job of `run`, or None."""
    job_id = load_newest_sensitivity_job_id(run.context.store, run.row["site_id"], run.row["id"])
    return queue.get_job(run.context, job_id) if job_id else None


def has_sensitivity_results(run: Run) -> bool:
    return bool(frames.load_frame_metadata(run.context.store, run.owner, RISK_BANDS.name).column_digests)


def can_study_run(run: Run) -> bool:
    """Return whether this version made `run`. Otherwise trials would differ from it regardless of their assumptions."""
    return run.row["version"] == VERSION


def should_start_automatically(run: Run) -> bool:
    """Return whether the pages should start a study of `run`. They never do after a failed or cancelled study."""
    return (
        run.row["summary"]["components"] <= MAX_AUTO_START_ITEMS
        and can_study_run(run)
        and find_sensitivity_job(run) is None
    )


def submit_sensitivity_study(run: Run) -> Job:
    """Queue a study of `run`. A run is immutable, so an existing succeeded or unfinished job is returned instead."""
    context = run.context
    with context.store.write_transaction():
        # Raises NotFoundError if the run was deleted after the caller opened it.
        runs.open_run(context, run.row["site"], run.row["id"])
        existing_job = find_sensitivity_job(run)
        if existing_job and existing_job["status"] not in ("failed", "cancelled"):
            return existing_job
        if not can_study_run(run):
            raise ConflictError(f"Version {run.row['version']} made this run. Recalculate, and study the new run.")
        job_id = queue.enqueue_job(
            context, sites.get_stored_site(context, run.row["site"]), SENSITIVITY_JOB_KIND, {"run": run.row["id"]}
        )
    return queue.announce_job(context, job_id)


def execute_sensitivity_job(attempt: Attempt) -> None:
    """Run the trials on the compute workers, and save the study's tables as frames of the run."""
    context, job = attempt.context, attempt.job
    with attempt.begin_read():
        run = runs.open_run(context, job["site"], job["request"]["run"])
        site_data = table_loading.load_frozen_site(context.store, run.owner, run.settings)
        ranking = to_pandas_frame(run.load_frame("results", ["tag", "rank"]))
    prepared_trials = prepare_trials(site_data)
    del site_data
    attempt.report_progress(0.05)
    progress_per_item = 0.9 / max(prepared_trials.item_count, 1)
    with closing(iterate_chunk_results(attempt, "vary", iterate_trial_chunks(prepared_trials))) as chunk_results:
        study = combine_trials(
            chunk_results,
            ranking,
            run.settings,
            lambda row_count: attempt.report_progress(attempt.progress + row_count * progress_per_item),
        )
    packed_frames = {name: pack_frame(rows) for name, rows in study.to_tables().items()}
    with context.store.write_transaction():
        attempt.finish_job("succeeded", SensitivityTotals(run_id=run.row["id"], assumptions=len(study.assumptions)))
        for name, frame in packed_frames.items():
            frames.save_frame(context.store, run.owner, name, frame)


def _load_table_page(
    run: Run, table: Table, page: PageRequest, tags: Sequence[str] = (), kinds: Sequence[str] = ()
) -> PageResult[Record]:
    rows = run.load_frame(table.name)
    matching_indices = select_row_indices(rows, table, Selection({"tag": tags, ITEM_KIND.name: kinds}))
    page_indices = matching_indices[page.item_slice]
    return page.build_result(
        to_records(rows.take(page_indices), table) if len(page_indices) else [], len(matching_indices)
    )


def _load_summary_table(run: Run, table: Table, kinds: Sequence[str]) -> pa.Table:
    """Load the summary `table`, summed over the equipment `kinds`, or over all kinds if that is empty."""
    if not kinds:
        return run.load_frame(table.name)
    per_kind_table = PER_KIND_TABLES[table.name]
    rows = per_kind_table.add_missing_columns(to_pandas_frame(run.load_frame(per_kind_table.name)))
    value_columns = [name for name in _SUMMED_COLUMNS if name in table.columns_by_name]
    key_columns = [name for name in table.columns_by_name if name not in value_columns]
    summed_rows = (
        rows[rows[ITEM_KIND.name].isin(kinds)]
        .groupby(key_columns, dropna=False, as_index=False, sort=False)[value_columns]
        .sum()
    )
    return to_arrow_table(
        summed_rows.sort_values(value_columns, ascending=False, kind="stable")[list(table.columns_by_name)]
    )


def _validate_study_complete(run: Run) -> None:
    if has_sensitivity_results(run):
        return
    job = find_sensitivity_job(run)
    if job is None:
        raise NotFoundError("This run's sensitivity has not been calculated. Start it with a POST to this URL.")
    remedy = "Wait for it." if job["finished_at"] is None else "Start it again."
    raise ConflictError(" ".join(filter(None, [f"The job {job['id']} is {job['status']}.", job["error"], remedy])))


def get_run_sensitivity(
    run: Run, page: PageRequest, tags: Sequence[str] = (), kinds: Sequence[str] = ()
) -> RunSensitivity:
    """Return the study of `run`. `tags` filters the bands, and `kinds` every list. Ranks and shares stay site-wide."""
    _validate_study_complete(run)
    questions = _load_summary_table(run, SENSITIVITY_QUESTIONS, kinds)
    bands = _load_table_page(run, RISK_BANDS, page, tags, kinds)
    return RunSensitivity(
        run_id=run.row["id"],
        rank_by=run.settings["rank_by"],
        assumptions=to_records(_load_summary_table(run, ASSUMPTION_SWINGS, kinds), ASSUMPTION_SWINGS),
        not_varied=to_records(_load_summary_table(run, UNVARIED_ASSUMPTIONS, kinds), UNVARIED_ASSUMPTIONS),
        questions=to_records(questions[page.item_slice], SENSITIVITY_QUESTIONS),
        questions_total=questions.num_rows,
        bands=list(bands["items"]),
        bands_total=bands["total"],
        limit=page.limit,
        offset=page.offset,
    )


def list_top_bands(run: Run, page: PageRequest, kinds: Sequence[str]) -> list[Record]:
    return list(_load_table_page(run, RISK_BANDS, page, kinds=kinds)["items"])


def get_bands_by_tag(run: Run, tags: Sequence[str]) -> dict[str, Record]:
    """Return the band of each of `tags`. The result is empty until the study has finished."""
    return {band["tag"]: band for band in _load_table_page(run, RISK_BANDS, PageRequest(len(tags)), tags)["items"]}


@dataclass(frozen=True)
class ItemSwings:
    """One item's assumptions, grouped by the effect of each alone, largest first. One may be in both risk lists."""

    risk_decreases: list[Record]
    risk_increases: list[Record]
    plan_only: list[Record]


def get_item_swings(run: Run, band: Record) -> ItemSwings:
    swings = _load_table_page(run, ITEM_SWINGS, PageRequest(), [band["tag"]])["items"]
    risk = band["risk"]
    risk_decreases = [] if risk is None else [swing for swing in swings if swing["risk_low"] < risk]
    risk_increases = [] if risk is None else [swing for swing in swings if swing["risk_high"] > risk]
    return ItemSwings(
        risk_decreases=sorted(risk_decreases, key=lambda swing: swing["risk_low"]),
        risk_increases=sorted(risk_increases, key=lambda swing: -swing["risk_high"]),
        plan_only=[swing for swing in swings if swing not in risk_decreases and swing not in risk_increases],
    )
