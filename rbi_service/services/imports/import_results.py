"""The result of an import job: the changes that it made, or that a dry run would make."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, NotRequired, TypedDict

from rbi_service.importer.layout.report import Proposal, ReadingReport, build_proposal
from rbi_service.importer.merge.merge_pipeline import MergeOutcome
from rbi_service.importer.merge.summary import Counts, ProblemJson, Summary, build_zero_counts
from rbi_service.importer.profile import ImportProfile, ProfileJson
from rbi_service.importer.rows.all_tables import ALL_TABLES
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.questions import QuestionJson
from rbi_service.services.tables.table_merging import SiteMerge

MOST_ROWS_REMOVED = "MOST_ROWS_REMOVED"


class ImportResult(Summary, Proposal):
    table: str
    dry_run: bool
    report: ReadingReport
    stored_rows: Annotated[int | None, "How many rows the table had; null if version 0.1.0 did the import."]
    based_on_revision: Annotated[
        int | None, "The revision before the import, or null if stored_rows is. Restore it to undo the import."
    ]


class ResultsByTable(TypedDict):
    tables: NotRequired[Annotated[list[ImportResult], "With `table=all`, the result of each table that the file has."]]
    profiles: NotRequired[Annotated[dict[str, ProfileJson], "With `table=all`, a profile to start from for each."]]


class WorkbookResult(Counts, ResultsByTable):
    """The counts, problems and questions of all its tables. A question's path starts with its table's name."""

    table: str
    dry_run: bool
    problems: list[ProblemJson]
    questions: list[QuestionJson]
    based_on_revision: int | None


def _build_reported_outcome(site_merge: SiteMerge, table_name: str, dry_run: bool) -> MergeOutcome:
    """Return the outcome of `table_name`: no changes if rejected, and a warning if it removes over half the rows."""
    outcome, stored_row_count = site_merge.tables.outcomes[table_name], site_merge.stored_row_counts[table_name]
    if site_merge.tables.is_rejected:
        return replace(outcome, counts=build_zero_counts(), details={})
    if 2 * outcome.counts["removed"] <= stored_row_count:
        return outcome
    previous_revision = site_merge.site["revision"]
    removed_text = f"{outcome.counts['removed']:,} of the {stored_row_count:,} stored {table_name}"
    if dry_run:
        remedy = "If it is only part of the table, keep those rows."
        message = f"This would remove {removed_text}, because the file lacks them. {remedy}"
    else:
        remedy = f"To undo it, restore revision {previous_revision}."
        message = f"This removed {removed_text}, because the file lacked them. {remedy}"
    return replace(outcome, problems=[Problem("warning", MOST_ROWS_REMOVED, message), *outcome.problems])


def build_table_result(site_merge: SiteMerge, upload: Upload, profile: ImportProfile, dry_run: bool) -> ImportResult:
    table_name = upload.table.name
    outcome = _build_reported_outcome(site_merge, table_name, dry_run)
    return {
        "table": table_name,
        "dry_run": dry_run,
        **outcome.build_summary(),
        "report": upload.report,
        "stored_rows": site_merge.stored_row_counts[table_name],
        "based_on_revision": site_merge.site["revision"],
        **build_proposal(profile, upload.report, outcome.questions, list(upload.collector.offers)),
    }


def build_workbook_result(results: Mapping[str, ImportResult]) -> WorkbookResult:
    table_results = list(results.values())
    return WorkbookResult(
        table=ALL_TABLES,
        dry_run=table_results[0]["dry_run"],
        added=sum(result["added"] for result in table_results),
        changed=sum(result["changed"] for result in table_results),
        unchanged=sum(result["unchanged"] for result in table_results),
        removed=sum(result["removed"] for result in table_results),
        skipped=sum(result["skipped"] for result in table_results),
        problems=[problem for result in table_results for problem in result["problems"]],
        questions=[
            {**question, "path": [result["table"], *question["path"]]}
            for result in table_results
            for question in result["questions"]
        ],
        based_on_revision=table_results[0]["based_on_revision"],
        tables=table_results,
        profiles={table_name: result["profile"] for table_name, result in results.items()},
    )


def format_rejection_message(site_merge: SiteMerge) -> str:
    outcomes = site_merge.tables.outcomes.values()
    errors = [problem for outcome in outcomes for problem in outcome.problems if problem.severity == "error"]
    count_text = f" The result lists all {len(errors):,} errors." if len(errors) > 1 else ""
    return f"The file was refused, and nothing was written. {errors[0]}{count_text}"
