"""Merge an upload into a stored table. Nothing is written: the outcome holds the table as it would be stored.

Stored rows keep their positions and new rows are appended, so that an unchanged column is stored only once.
"""

from dataclasses import dataclass, field, replace
from typing import Literal, cast

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints, build_mask
from rbi_service.importer.merge.changes import RowChanges, classify_row_changes
from rbi_service.importer.merge.keys import check_likely_duplicates, fill_stored_groups, resolve_row_keys
from rbi_service.importer.merge.matching import RowMatches, match_rows
from rbi_service.importer.merge.overlay import RowOverlay, check_stale_values, overlay_rows
from rbi_service.importer.merge.references import check_dependant_rows, check_tag_conflicts, check_tag_references
from rbi_service.importer.merge.skipped_rows import merge_skipped_records
from rbi_service.importer.merge.spelling_variants import check_spelling_variants
from rbi_service.importer.merge.summary import (
    Counts,
    Details,
    ProblemJson,
    Summary,
    build_change_details,
    build_zero_counts,
    count_changes,
)
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.rows.checks import check_rows
from rbi_service.importer.rows.measured_walls import convert_walls_to_inspections
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.identity import ROW_ID
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.inputs.weather import WEATHER, list_wind_rose_problems
from rbi_service.schema.validation.limits import build_too_large_error

MERGE_FIELDS = (
    Column(
        "mode",
        "choice",
        "replace also removes the rows that the file lacks.",
        default="upsert",
        choices=("upsert", "replace"),
    ),
    Column(
        "on_error",
        "choice",
        "reject writes nothing; skip leaves out the bad rows.",
        default="reject",
        choices=("reject", "skip"),
    ),
    Column(
        "blanks",
        "choice",
        "What a blank cell does to a stored value in an upsert.",
        default="keep",
        choices=("keep", "clear"),
    ),
)


@dataclass(frozen=True)
class MergeOptions:
    """The options of a merge. `MERGE_FIELDS` describes each."""

    mode: Literal["upsert", "replace"] = "upsert"
    on_error: Literal["reject", "skip"] = "reject"
    blanks: Literal["keep", "clear"] = "keep"


@dataclass(frozen=True)
class StoredTable:
    """One table of a site, with the tags of related tables that a merge checks against."""

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    skipped_rows: pd.DataFrame = field(default_factory=SKIPPED_ROWS.build_empty_frame)
    next_id: int = 1
    """The id of the next added row. Ids are never reused."""
    referenced_tags: pd.Series | None = None
    """The tags of the table that this one references, including those of its skipped rows."""
    dependant_tags: dict[str, pd.Series] = field(default_factory=dict)
    """For each table that references this one, the tags that its rows reference."""
    taken_tags: dict[str, pd.Series] = field(default_factory=dict)
    """For each other table of ranked items, its tags."""


@dataclass(frozen=True)
class MergeOutcome:
    """The result of merging one upload. If it is rejected, `merged_table` is the stored table, unchanged."""

    merged_table: StoredTable
    problems: list[Problem]
    is_rejected: bool
    counts: Counts = field(default_factory=build_zero_counts)
    merged_indices: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    """The index in `merged_table` of each accepted row of the upload."""
    questions: list[Question] = field(default_factory=list)
    collector: ProblemCollector | None = None
    """Identifies the invalid rows and their errors."""
    details: Details = field(default_factory=Details)
    """The first `MAX_LISTED_CHANGES` added, changed and removed rows."""
    inspection_upload: Upload | None = None
    """The measured walls of the accepted rows, as inspections."""
    measured_walls: pd.DataFrame | None = None
    """The same measured walls as columns, with one row per accepted row."""

    @property
    def has_changes(self) -> bool:
        return bool(self.counts["added"] or self.counts["changed"] or self.counts["removed"])

    def get_accepted_table(self) -> StoredTable:
        """Return `merged_table`. Raises `InputError` with all the problems if the upload was rejected."""
        if self.is_rejected:
            raise InputError(self.problems)
        return self.merged_table

    def build_summary(self) -> Summary:
        problems = [cast(ProblemJson, dict(problem)) for problem in self.problems]
        return {**self.counts, "details": self.details, "problems": problems}


def _assign_row_ids(overlay: RowOverlay, changes: RowChanges, next_id: int) -> pd.DataFrame:
    """Return the uploaded rows with ids. A stored row keeps its id, and added rows are numbered from `next_id`."""
    ids = pd.Series(next_id + np.cumsum(changes.added_mask) - 1, dtype=ROW_ID.dtype)
    if ROW_ID.name in overlay.before:
        ids = overlay.before[ROW_ID.name].where(~changes.added_mask, ids)
    return overlay.after.assign(**{ROW_ID.name: ids})


def _compute_source_indices(matches: RowMatches, changes: RowChanges) -> Ints:
    """Compute the index of each row of the merged table in the concatenation of the stored and the uploaded rows."""
    stored_count = len(changes.removed_mask)
    source_indices = np.arange(stored_count)
    source_indices[matches.stored_indices[changes.changed_mask]] = stored_count + np.flatnonzero(changes.changed_mask)
    return np.concatenate([source_indices[~changes.removed_mask], stored_count + np.flatnonzero(changes.added_mask)])


def _drop_blank_columns(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    names = [ROW_ID.name, *table.columns_by_name]
    non_blank_names = {
        name for name, values in rows.items() if name == table.tag_column or not values.array.isna().all()
    }
    return rows[[name for name in names if name in non_blank_names]]


def _build_merged_rows(
    table: Table, stored_rows: pd.DataFrame, matches: RowMatches, overlay: RowOverlay, changes: RowChanges, next_id: int
) -> pd.DataFrame:
    uploaded_rows = _assign_row_ids(overlay, changes, next_id) if table.has_row_ids else overlay.after
    columns_in_use = {ROW_ID.name, table.tag_column, *overlay.columns_in_use}
    combined_rows = pd.concat(
        [rows[[name for name in rows if name in columns_in_use]] for rows in (stored_rows, uploaded_rows)]
    )
    return _drop_blank_columns(
        combined_rows.take(_compute_source_indices(matches, changes)).reset_index(drop=True), table
    )


def _compute_merged_indices(matches: RowMatches, changes: RowChanges) -> Ints:
    """Compute the index in the merged table of each accepted row of the upload."""
    appended_indices = len(changes.removed_mask) + np.cumsum(changes.added_mask) - 1
    indices_before_removal = np.where(changes.added_mask, appended_indices, matches.stored_indices)
    keep_mask = np.concatenate([~changes.removed_mask, np.ones(changes.added_mask.sum(), dtype=bool)])
    return (np.cumsum(keep_mask) - 1)[indices_before_removal[changes.accepted_mask]]


def _build_rejected_outcome(stored_table: StoredTable, collector: ProblemCollector) -> MergeOutcome:
    return MergeOutcome(
        stored_table,
        collector.list_problems(),
        is_rejected=True,
        questions=list(collector.questions),
        collector=collector,
    )


def _check_upload_has_rows(upload: Upload, stored_table: StoredTable, is_replace_mode: bool) -> None:
    would_empty_table = is_replace_mode and len(stored_table.rows) > 0
    if not len(upload.rows) and (upload.table.name == "components" or would_empty_table):
        message = "There is a header but no row under it. Give the whole table."
        upload.collector.add_file_problem(Problem("error", "NO_ROWS", message))


def _check_row_limit(upload: Upload, changes: RowChanges) -> None:
    table = upload.table
    if changes.final_row_count > table.max_rows:
        error = build_too_large_error(f"The number of {table.name}", f"{table.max_rows:,}", "Split the site.")
        (problem,) = error.problems
        upload.collector.add_file_problem(problem)


def _report_excluded_readings(upload: Upload, overlay: RowOverlay, changes: RowChanges) -> None:
    """Report the excluded readings that stay excluded by default, and those that the file includes again."""
    if upload.table is not INSPECTIONS or upload.is_manual_entry or "excluded" not in overlay.columns_in_use:
        return
    was_excluded, is_excluded = (
        rows["excluded"].eq("yes").to_numpy() & changes.accepted_mask for rows in (overlay.before, overlay.after)
    )
    is_unspecified = upload.table.add_missing_columns(upload.rows)["excluded"].isna().to_numpy()
    message = "This reading was excluded, and stays so. To count it again, give no under excluded."
    upload.collector.add_row_problem(
        was_excluded & is_excluded & is_unspecified, None, "STILL_EXCLUDED", message, severity="note"
    )
    message = "This reading was excluded, and the file makes it count again. If it is wrong, give yes under excluded."
    upload.collector.add_row_problem(
        was_excluded & ~is_excluded, "excluded", "NO_LONGER_EXCLUDED", message, severity="warning"
    )


def _build_inspection_upload(upload: Upload, tags: pd.Series, accepted_mask: Bools) -> Upload | None:
    """Convert the measured walls of a register's accepted rows to an upload of inspections under the final `tags`."""
    if upload.measured_walls is None:
        return None
    readings = convert_walls_to_inspections(upload.measured_walls[accepted_mask])
    collector = ProblemCollector(upload.collector.sheet_name, upload.collector.row_numbers[readings.index])
    return Upload(INSPECTIONS, readings.assign(tag=tags.array.take(readings.index)).reset_index(drop=True), collector)


def merge_upload(
    upload: Upload, stored_table: StoredTable, options: MergeOptions, known_indices: Ints | None = None
) -> MergeOutcome:
    """Check `upload` and merge it into `stored_table`.

    `known_indices` gives the stored index of each uploaded row, if the caller knows it. Otherwise rows are matched by
    key.
    """
    # Copy the collector: the steps add to it, and the same upload is merged again if the site changes meanwhile.
    upload = replace(upload, collector=upload.collector.build_copy())
    table, collector, is_replace_mode = upload.table, upload.collector, options.mode == "replace"
    if collector.has_file_error and upload.rows.columns.empty:
        return _build_rejected_outcome(stored_table, collector)
    _check_upload_has_rows(upload, stored_table, is_replace_mode)

    stored_rows = table.add_missing_columns(stored_table.rows)
    stored_tags = stored_rows[table.tag_column]
    upload = resolve_row_keys(upload, stored_tags, stored_table.referenced_tags)
    upload = upload if is_replace_mode else fill_stored_groups(upload, stored_rows)
    collector.tags = None if upload.is_manual_entry else upload.rows.get(table.tag_column)
    matches = match_rows(upload, stored_rows, known_indices)
    overlay = overlay_rows(
        upload, stored_table.rows, matches, keep_stored=not is_replace_mode, keep_blanks=options.blanks == "keep"
    )

    check_rows(upload, overlay.after)
    check_tag_conflicts(upload, overlay, stored_table.taken_tags)
    check_tag_references(upload, overlay, stored_table.referenced_tags)
    changes = classify_row_changes(upload, stored_tags, matches, overlay, is_replace_mode=is_replace_mode)
    _check_row_limit(upload, changes)
    if collector.has_file_error or (changes.skipped_mask.any() and options.on_error == "reject"):
        return _build_rejected_outcome(stored_table, collector)
    _report_excluded_readings(upload, overlay, changes)
    retained_mask = ~changes.removed_mask & ~build_mask(matches.stored_indices[matches.matched_mask], len(stored_rows))
    check_spelling_variants(upload, overlay.after, stored_rows, retained_mask)
    check_likely_duplicates(upload, overlay.after, changes.added_mask, stored_rows, retained_mask)
    check_stale_values(upload, overlay, stored_rows, retained_mask)
    check_dependant_rows(upload, stored_tags[changes.removed_mask], stored_table.dependant_tags)

    merged_table = replace(
        stored_table,
        rows=_build_merged_rows(table, stored_rows, matches, overlay, changes, stored_table.next_id),
        skipped_rows=merge_skipped_records(
            stored_table.skipped_rows, upload, overlay, changes, is_replace_mode=is_replace_mode
        ),
        next_id=stored_table.next_id + int(changes.added_mask.sum()),
    )
    # A manual edit sees only its own row, so it cannot check the whole wind rose.
    if table is WEATHER and not upload.is_manual_entry and (problems := list_wind_rose_problems(merged_table.rows)):
        collector.add_file_problem(problems[0])
        return _build_rejected_outcome(stored_table, collector)
    walls = upload.measured_walls
    return MergeOutcome(
        merged_table,
        collector.list_problems(),
        is_rejected=False,
        counts=count_changes(changes),
        merged_indices=_compute_merged_indices(matches, changes),
        questions=list(collector.questions),
        collector=collector,
        details=Details() if upload.is_manual_entry else build_change_details(table, stored_tags, overlay, changes),
        inspection_upload=_build_inspection_upload(upload, overlay.after[table.tag_column], changes.accepted_mask),
        measured_walls=None if walls is None else walls[changes.accepted_mask].reset_index(drop=True),
    )
