"""Read a file or DataFrame as one table, from any number of sheets. Checks on whole rows come later, in the merge."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.item_columns import build_problem_collector, extract_sheet_items
from rbi_service.importer.layout.joins import SheetJoin
from rbi_service.importer.layout.report import build_reading_report
from rbi_service.importer.layout.sheet_roles import SheetRoles, assign_sheet_roles
from rbi_service.importer.layout.table_search import HeaderMatcher, SheetLayout
from rbi_service.importer.parsers.columns import ReadOptions
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.profile import ImportProfile, add_profile_answer, parse_profile
from rbi_service.importer.readers.file_format import read_file_content, read_sheets
from rbi_service.importer.readers.json_text import build_sheet_from_records
from rbi_service.importer.readers.sheet import Sheet, build_sheet_from_frame
from rbi_service.importer.rows.parsed_sheet import Upload, parse_sheet_upload
from rbi_service.importer.rows.stacking import stack_uploads
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.core.questions import Question
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.validation.value_rules import format_unknown_key_message

UploadSource: TypeAlias = Path | bytes | pd.DataFrame | Sheet | list[Sheet] | Callable[[], bytes]
"""A callable source returns the file's bytes, so that they can be freed as soon as the sheets are read."""
MAX_TRIAL_READS = 3
# Any other follow-up question, such as one about conflicting columns, could be caused by a wrong trial answer.
_ANSWER_INDEPENDENT_FIELDS = ("units", "values", "defaults")


def _choose_trial_answer(question: Question) -> str | None:
    if question.path[0] == "columns":
        return question.suggestion
    return question.choices[0] if question.path[0] in ("units", "missing_operating") else None


def _add_follow_up_questions(
    upload: Upload, profile: ImportProfile, read_with_profile: Callable[[ImportProfile], Upload]
) -> None:
    """Add to `upload` the questions that its answers would raise, by rereading the file with trial answers.

    A cell with an unknown unit is not parsed, so the question about its decimal mark is not yet raised; nor is that
    about the unit of an unrecognised column. Only the questions, offers and fluid codes of a trial read are kept.
    """
    trial_upload, profile_json = upload, profile.as_dict()
    assumed_column_by_header: dict[str | None, str] = {}
    answered_paths: set[tuple[str, ...]] = set()
    for _ in range(MAX_TRIAL_READS):
        open_questions = (*trial_upload.collector.questions, *trial_upload.deferred_questions.values())
        answers = {
            question.path: answer
            for question in open_questions
            if question.path not in answered_paths and (answer := _choose_trial_answer(question))
        }
        if not answers:
            return
        for path, answer in answers.items():
            profile_json = add_profile_answer(profile_json, path, answer)
        answered_paths |= answers.keys()
        assumed_column_by_header |= {path[1]: answer for path, answer in answers.items() if path[0] == "columns"}
        trial_upload = read_with_profile(parse_profile(profile_json, upload.table))
        for question in trial_upload.collector.questions:
            if question.path[0] not in _ANSWER_INDEPENDENT_FIELDS:
                continue
            condition = (
                f'If "{question.header}" is {assumed_column_by_header[question.header]}: '
                if question.header in assumed_column_by_header
                else ""
            )
            upload.collector.questions.add_question(replace(question, text=condition + question.text))
        for offer in trial_upload.collector.offers:
            upload.collector.offers.add_question(offer)
        if not upload.report.get("codes") and trial_upload.report.get("codes"):
            upload.report["codes"] = trial_upload.report["codes"]


def _is_table_layout(layout: SheetLayout, table: Table) -> bool:
    """Return whether `layout` is a table. One known header is not enough: a single-item form has one on every row."""
    if layout.sheet.headers is not None:
        return bool(layout.column_names) or layout.below_header.empty
    has_only_tags = layout.column_names == {table.tag_column} and (
        table is INSPECTIONS or sum(map(bool, layout.headers)) == 1
    )
    return len(layout.column_names) > 1 or has_only_tags


def _build_not_a_table_problem(layout: SheetLayout, table: Table) -> Problem:
    required_names = ", ".join(column.name for column in table if column.required)
    message = (
        f"This does not look like a table of {table.name}: no row has its headers ({required_names}). "
        "Give a table with a row for each item; or, if this is one, map its headers in the profile's columns."
    )
    return Problem("error", "NOT_A_REGISTER", message, layout.sheet.name)


def _build_unrecognised_upload(layout: SheetLayout, table: Table) -> Upload:
    """Build an empty upload, with a file error and a report of the headers, for a sheet that is not a `table`."""
    collector, cells = build_problem_collector(layout), layout.below_header
    collector.add_file_problem(_build_not_a_table_problem(layout, table))
    columns = [FileColumn(header, cells[column_index]) for column_index, header in enumerate(layout.headers)]
    return Upload(
        table, pd.DataFrame(), collector, report=build_reading_report(layout, columns, cells.index.to_numpy(), 0)
    )


def build_rejected_upload(table: Table, error: InputError, sheet_name: str | None = None) -> Upload:
    """Build an empty upload whose file problems are those of `error`."""
    collector = ProblemCollector(sheet_name, np.zeros(0, dtype=np.intp))
    for problem in error.problems:
        collector.add_file_problem(problem)
    return Upload(table, pd.DataFrame(), collector)


def _join_and_stack_sheets(roles: SheetRoles, header_matcher: HeaderMatcher, options: ReadOptions) -> Upload:
    """Parse each stacked sheet with the columns of the joined sheets added, and concatenate the results."""
    # A joined sheet may have only the tag column, without the profile's other tag_columns.
    plain_tag_matcher = replace(header_matcher, profile=replace(header_matcher.profile, tag_columns=()))
    joins = [SheetJoin(extract_sheet_items(layout, plain_tag_matcher), header_matcher) for layout in roles.joined]
    uploads = []
    for layout in roles.stacked:
        try:
            items = extract_sheet_items(layout, header_matcher)
            for join in joins:
                join.join_to(items)
            uploads.append(parse_sheet_upload(items, header_matcher.table, options))
        except InputError as error:
            return build_rejected_upload(header_matcher.table, error, layout.sheet.name)
    upload = stack_uploads(uploads)
    for problem in (problem for join in joins for problem in join.list_unmatched_problems()):
        upload.collector.add_file_problem(problem)
    return upload


def _parse_sheets(sheets: list[Sheet], table: Table, options: ReadOptions) -> Upload:
    header_matcher = HeaderMatcher(table, options.profile)
    roles = assign_sheet_roles(sheets, header_matcher)
    is_table = _is_table_layout(roles.stacked[0], table)
    upload = (
        _join_and_stack_sheets(roles, header_matcher, options)
        if is_table
        else _build_unrecognised_upload(roles.stacked[0], table)
    )
    for problem in roles.problems:
        upload.collector.add_file_problem(problem)
    if roles.question:
        upload.collector.questions.add_question(roles.question)
    if roles.offer:
        upload.collector.offers.add_question(roles.offer)
    return upload


def read_source_sheets(source: UploadSource, encoding: str | None) -> list[Sheet]:
    if callable(source):
        return read_sheets(source(), encoding)
    if isinstance(source, Path | bytes):
        return read_sheets(read_file_content(source), encoding)
    if isinstance(source, pd.DataFrame):
        return [build_sheet_from_frame(source)]
    return source if isinstance(source, list) else [source]


def read_upload(source: UploadSource, table: Table, options: ReadOptions | None = None) -> Upload:
    """Read `source` as `table`. Never raises for invalid input: every problem is in the upload's `collector`."""
    options = options or ReadOptions()
    try:
        sheets = read_source_sheets(source, options.profile.encoding)
        upload = _parse_sheets(sheets, table, options)
        if options.is_interactive:
            _add_follow_up_questions(
                upload,
                options.profile,
                lambda trial_profile: _parse_sheets(sheets, table, replace(options, profile=trial_profile)),
            )
        return upload
    except InputError as error:
        return build_rejected_upload(table, error)


def parse_record_upload(record: Record, table: Table) -> Upload:
    """Parse one JSON `record` as a manually entered row. Raises `InputError` for a key that `table` lacks."""
    if unknown_keys := [key for key in record if key not in table.columns_by_name]:
        raise InputError(
            Problem("error", "UNKNOWN_KEY", format_unknown_key_message(key, table.columns_by_name), column=key)
            for key in unknown_keys
        )
    # Map the column explicitly: in a file, a service column without a fluid column is read as the fluid.
    profile = ImportProfile(columns={"service": "service"}) if "service" in record else ImportProfile()
    upload = read_upload(build_sheet_from_records([record]), table, ReadOptions(profile, is_record=True))
    if len(upload.rows) or upload.collector.has_file_error:
        return replace(upload, is_manual_entry=True)
    # An empty row of a file is ignored, but a record that has only nulls requests that those values be cleared.
    blank_rows = table.add_missing_columns(pd.DataFrame(index=pd.RangeIndex(1)))
    return Upload(
        table, blank_rows[list(record)], ProblemCollector(None, np.ones(1, dtype=np.intp)), is_manual_entry=True
    )
