"""The pages that upload a file and review its import."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.importer.merge.summary import ChangedRow
from rbi_service.importer.rows.all_tables import ALL_TABLES
from rbi_service.jobs.queue import Job
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.imports.import_jobs import ImportRequest
from rbi_service.services.imports.import_results import MOST_ROWS_REMOVED, ImportResult
from rbi_service.web.formatting import format_count, format_quantity
from rbi_service.web.forms.import_form import TableForm
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.filters import Option, SelectFilter, build_options
from rbi_service.web.view_models.import_problems import group_problems
from rbi_service.web.view_models.import_tables import (
    ProblemSection,
    TableQuestionnaire,
    build_problem_section,
    build_table_questionnaire,
)
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.notices import format_problems

_COUNT_NAMES = ("added", "changed", "unchanged", "removed", "skipped", "inspections_added")
_MAX_CHANGED_ROWS = 12
_MODE_TEXTS = {"upsert": "are kept", "replace": "are removed"}
_BLANKS_TEXTS = {"keep": "keep the stored value", "clear": "clear it"}


@dataclass(frozen=True)
class ImportStartPage:
    table_options: list[Option]
    mode_options: list[Option]
    has_profile: bool
    problems: list[str]


@dataclass(frozen=True)
class CountTile:
    count: int
    label: str
    is_alarming: bool


@dataclass(frozen=True)
class RowChange:
    subject: str
    description: str


@dataclass(frozen=True)
class TableReview:
    heading: str | None
    questionnaire: TableQuestionnaire | None
    problem_sections: list[ProblemSection]
    bad_rows_url: str | None


@dataclass(frozen=True)
class ImportConfirmation:
    """The controls that end a dry run."""

    merge_selects: list[SelectFilter]
    has_destructive_options: bool
    next_step: str
    can_import: bool
    is_import_primary: bool
    removal_question: str | None


@dataclass(frozen=True)
class ImportReview:
    heading: str
    is_outdated_preview: bool
    removal_warnings: list[str]
    open_questions_text: str
    has_succeeded: bool
    tiles: list[CountTile]
    changes_by_table: list[list[RowChange]]
    guessed_table: str | None
    """The table that the file was taken to hold, if it cannot be imported as that."""
    is_written: bool
    is_profile_saved: bool
    follow_up_links: list[Link]
    tables: list[TableReview]
    confirmation: ImportConfirmation | None
    problems: list[str]


@dataclass(frozen=True)
class ImportJobPage:
    is_running: bool
    heading: str
    """Shown, with `error`, when there is no `review`."""
    error: str
    review: ImportReview | None


def build_import_start_page(has_profile: bool, problems: Sequence[Problem]) -> ImportStartPage:
    return ImportStartPage(
        table_options=build_options({name: name for name in SITE_TABLES}, request.values.get("table")),
        mode_options=build_options(_MODE_TEXTS, None),
        has_profile=has_profile,
        problems=format_problems(problems),
    )


def format_tag_counts(tags: Sequence[str], row_count: int, max_tag_count: int = 12) -> str:
    """List the distinct `tags`, which are those of the first of `row_count` rows.

    >>> format_tag_counts(["Q", "P", "P", "R"], 4), format_tag_counts(["Q", "P", "P"], 90)
    ('Q, P (2 rows), R', 'Q, P, …')
    """
    counts = Counter(tags)
    if row_count > len(tags) or len(counts) > max_tag_count:
        return ", ".join([*list(counts)[:max_tag_count], "…"])
    return ", ".join(tag if count == 1 else f"{tag} ({count} rows)" for tag, count in counts.items())


def _build_tiles(result: Mapping[str, Any], has_table_prefix: bool) -> list[CountTile]:
    prefix = f"{format_label(result['table'])}: " if has_table_prefix else ""
    return [
        CountTile(
            count=result[name],
            label=prefix + ("Left out, for errors" if name == "skipped" else format_label(name)),
            is_alarming=name in ("removed", "skipped"),
        )
        for name in _COUNT_NAMES
        if result.get(name) or name == "added"
    ]


def _format_changed_values(row: ChangedRow) -> str:
    return "; ".join(
        f"{format_label(name).lower()} {format_quantity(change['before'], name)} "
        f"→ {format_quantity(change['after'], name)}"
        for name, change in row["columns"].items()
    )


def _build_row_changes(result: ImportResult) -> list[RowChange]:
    """`details` is empty for an import that was rejected."""
    removed_tags, changed_rows = result["details"].get("removed", []), result["details"].get("changed", [])
    changes = [RowChange("Removed", format_tag_counts(removed_tags, result["removed"]))] if removed_tags else []
    return changes + [RowChange(row["tag"], _format_changed_values(row)) for row in changed_rows[:_MAX_CHANGED_ROWS]]


def _build_table_review(
    form: TableForm, job_id: str, import_request: ImportRequest, is_only_table: bool
) -> TableReview:
    groups, is_first_review = group_problems(form.result), not import_request.previewed_tables
    has_bad_rows = import_request.dry_run and any(group.severity == "error" and group.row_count for group in groups)
    return TableReview(
        heading=format_label(form.table) if not is_only_table and (import_request.dry_run or groups) else None,
        questionnaire=build_table_questionnaire(form, is_first_review, is_only_table)
        if import_request.dry_run
        else None,
        problem_sections=[build_problem_section(group) for group in groups],
        bad_rows_url=(
            build_page_url("importing.download_bad_rows", job_id=job_id, table=form.table) if has_bad_rows else None
        ),
    )


def _count_valid_rows(result: Mapping[str, Any]) -> int:
    return int(result["added"] + result["changed"] + result["unchanged"])


def _list_removal_warnings(result: Mapping[str, Any]) -> list[str]:
    return [problem["message"] for problem in result["problems"] if problem["code"] == MOST_ROWS_REMOVED]


def _format_next_step(result: Mapping[str, Any], can_import: bool) -> str:
    if not can_import:
        return "Answer, then read the file again." if result["questions"] else ""
    text = f"{format_count(_count_valid_rows(result), 'row')} can be imported"
    text += " without more answers." if result["questions"] else "."
    if result["skipped"]:
        text += f" {format_count(result['skipped'], 'row')} would be listed as not assessed."
    return text


def _build_confirmation(
    result: Mapping[str, Any], forms: Sequence[TableForm], import_request: ImportRequest, can_import: bool
) -> ImportConfirmation:
    options = import_request.options
    removals = ", and ".join(
        f"{format_display_value(form.result['removed'])} of the "
        f"{format_display_value(form.result['stored_rows'])} stored {form.table}"
        for form in forms
        if form.result["removed"]
    )
    return ImportConfirmation(
        merge_selects=[
            SelectFilter("mode", "Those that the file lacks", build_options(_MODE_TEXTS, options.mode)),
            SelectFilter("blanks", "Blank cells", build_options(_BLANKS_TEXTS, options.blanks)),
        ],
        has_destructive_options=options.mode == "replace" or options.blanks == "clear",
        next_step=_format_next_step(result, can_import),
        can_import=can_import,
        is_import_primary=can_import and not result["questions"],
        removal_question=f"Remove {removals}?" if _list_removal_warnings(result) else None,
    )


def _build_follow_up_links(result: Mapping[str, Any]) -> list[Link]:
    links = [Link("See the rows left out", build_page_url("data.list_skipped_rows"))] if result["skipped"] else []
    links.append(Link("Import another file", build_page_url("importing.start_import")))
    if result["based_on_revision"] is not None:
        links.append(Link("Undo…", build_page_url("history.show_revision", number=result["based_on_revision"])))
    return links


def _format_outcome(is_written: bool, question_count: int, can_import: bool) -> str:
    if is_written:
        return "Imported"
    if question_count:
        return "Some answers are needed"
    return "Ready to import" if can_import else "The file cannot be imported as it is"


def _build_review(
    job: Job, import_request: ImportRequest, forms: Sequence[TableForm], problems: Sequence[Problem]
) -> ImportReview:
    result: Mapping[str, Any] = job["result"] or {}
    has_succeeded, is_only_table = job["status"] == "succeeded", len(forms) == 1
    is_written = has_succeeded and not import_request.dry_run
    can_import = has_succeeded and (_count_valid_rows(result) > 0 or not result["skipped"])
    question_count = len(result["questions"])
    is_guess_doubtful = import_request.table == ALL_TABLES and is_only_table and not can_import
    return ImportReview(
        heading=f"{_format_outcome(is_written, question_count, can_import)}: {', '.join(form.table for form in forms)}",
        is_outdated_preview=bool(request.args.get("again")),
        removal_warnings=_list_removal_warnings(result),
        open_questions_text=format_count(question_count, "question") if question_count and not is_written else "",
        has_succeeded=has_succeeded,
        tiles=[tile for form in forms for tile in _build_tiles(form.result, not is_only_table)],
        changes_by_table=[changes for form in forms if (changes := _build_row_changes(form.result))],
        guessed_table=forms[0].table if is_guess_doubtful else None,
        is_written=is_written,
        is_profile_saved=is_written and import_request.save_profile,
        follow_up_links=_build_follow_up_links(result) if is_written else [],
        tables=[_build_table_review(form, job["id"], import_request, is_only_table) for form in forms],
        confirmation=_build_confirmation(result, forms, import_request, can_import) if import_request.dry_run else None,
        problems=format_problems(problems),
    )


def build_import_job_page(
    job: Job, import_request: ImportRequest, forms: Sequence[TableForm], problems: Sequence[Problem]
) -> ImportJobPage:
    """`forms` has one entry for each table in the job's result, and is empty if the file could not be read."""
    is_running = not job["finished_at"]
    if is_running:
        heading = "Reading the file" if import_request.dry_run else "Importing the file"
    else:
        heading = "The import was cancelled" if job["status"] == "cancelled" else "The import failed"
    review = _build_review(job, import_request, forms, problems) if forms and not is_running else None
    return ImportJobPage(is_running, heading, job["error"] or "", review)
