"""Builds the report of how a file was read, and the proposed profile that would read it without questions."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Annotated, TypedDict

import pandas as pd

from rbi_service.arrays import Ints
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.table_search import SheetLayout
from rbi_service.importer.profile import ImportProfile, ProfileJson, add_profile_answer
from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.schema.core.questions import Question, QuestionJson

_MAX_REPORTED_WORDS = 100
_PREVIEW_ROWS = 5


class ColumnReport(TypedDict):
    header: Annotated[str, "What the file calls the column."]
    column: Annotated[str | None, "What it was read as; null if it was left out."]
    unit: Annotated[str | None, "The units in which its cells were read."]
    examples: Annotated[list[str], "Its first few different cells."]
    values: Annotated[dict[str, str], "What its words were taken to mean, where that is not what they say."]
    remark: Annotated[str | None, "Why it was left out, or what to know of how it was read."]
    sheet: Annotated[str | None, "The sheet of a workbook that holds it."]
    in_tag: Annotated[bool, "Whether it is one of the columns that make up the tag."]
    header_unit: Annotated[str | None, "The unit that its header, or a row of units, gives."]
    first_cells: Annotated[list[str], "Its cells in the rows of `first_rows`; empty if its sheet has other rows."]


class CodeReport(TypedDict):
    code: Annotated[str, "The file's word for a fluid."]
    fluid: Annotated[str | None, "What it was read as; null if that is open."]
    row_count: Annotated[int, "How many rows have it."]
    pressure: Annotated[str | None, "That of a typical row, as the file has it."]
    temperature: Annotated[str | None, "That of a typical row, as the file has it."]
    description: Annotated[str | None, "That of one of its rows."]


class ReadingReport(TypedDict, total=False):
    """Empty if the reading could not be finished."""

    sheet: Annotated[str | None, "The sheet of a workbook that was read."]
    header_row: Annotated[int | None, "The number of the header's row; null where the format names the columns."]
    rows: Annotated[int, "How many rows were read, the bad ones included."]
    columns: Annotated[list[ColumnReport], "Each column of the file, in its order."]
    ignored: Annotated[list[str], "The headers of the columns that were left out."]
    sheets: Annotated[list[str], "Every sheet of a workbook that gave rows or columns."]
    first_rows: Annotated[list[int], "The numbers of the first few rows that were read."]
    codes: Annotated[list[CodeReport], "The words that a register has for its fluids, the commonest first."]


class Proposal(TypedDict):
    questions: Annotated[list[QuestionJson], "What the file leaves open."]
    offers: Annotated[list[QuestionJson], "What may be answered as well. The file loads without."]
    profile: Annotated[ProfileJson, "A profile to start from, with a null for each open question."]


def _build_column_report(file_column: FileColumn, sheet_name: str | None) -> ColumnReport:
    return ColumnReport(
        header=file_column.header,
        column=file_column.name,
        unit=", ".join(filter(None, file_column.source_units)) or None,
        examples=[text[:60] for text in file_column.list_sample_texts()[:3]],
        values=dict(islice(file_column.resolved_words.items(), _MAX_REPORTED_WORDS)),
        remark=file_column.note or None,
        sheet=file_column.source_sheet_name or sheet_name,
        in_tag=file_column.is_tag_part,
        header_unit=file_column.mapping.unit if file_column.mapping else None,
        first_cells=[
            "" if pd.isna(cell) else format_cell_value(cell)[:60] for cell in file_column.cells[:_PREVIEW_ROWS].tolist()
        ],
    )


def build_reading_report(
    layout: SheetLayout, file_columns: Iterable[FileColumn], row_numbers: Ints, row_count: int
) -> ReadingReport:
    """Build the report for one sheet. Columns with neither a header nor values are omitted."""
    columns = [
        _build_column_report(column, layout.sheet.name)
        for column in file_columns
        if column.header or column.list_sample_texts()
    ]
    return ReadingReport(
        sheet=layout.sheet.name,
        header_row=layout.header_row,
        rows=row_count,
        columns=columns,
        ignored=[column["header"] for column in columns if not (column["column"] or column["in_tag"])],
        sheets=list(dict.fromkeys(column["sheet"] for column in columns if column["sheet"])),
        first_rows=row_numbers[:_PREVIEW_ROWS].tolist(),
    )


def merge_reading_reports(reports: Sequence[ReadingReport]) -> ReadingReport:
    """Merge the reports of stacked sheets into the first: sum the counts, and add the others' columns and codes."""
    columns = {column["header"]: column for column in reports[0]["columns"]}
    codes: dict[str, CodeReport] = {}
    for report in reports:
        for column in report["columns"]:
            columns.setdefault(column["header"], {**column, "first_cells": []})
        for code in report.get("codes", ()):
            existing_code = codes.get(code["code"])
            codes[code["code"]] = (
                {**existing_code, "row_count": existing_code["row_count"] + code["row_count"]}
                if existing_code
                else code
            )
    return {
        **reports[0],
        "rows": sum(report["rows"] for report in reports),
        "columns": list(columns.values()),
        "ignored": [header for header, column in columns.items() if not (column["column"] or column["in_tag"])],
        "sheets": list(dict.fromkeys(sheet_name for report in reports for sheet_name in report["sheets"])),
        "codes": sorted(codes.values(), key=lambda code: -code["row_count"]),
    }


def build_proposal(
    profile: ImportProfile, report: ReadingReport, questions: Sequence[Question], offers: Sequence[Question] = ()
) -> Proposal:
    """Build a proposal: `profile` with the headers as they were mapped, and a null for each open question.

    A suggestion stays in its question, because in the profile it would count as the user's answer.
    """
    # Omit headers that have an open question: recording their mapping would answer it.
    questioned_headers = {question.path[1] for question in questions if question.path[0] == "columns"}
    # Omit all headers if several sheets were read: one such as "Equipment No" can differ in meaning between sheets.
    column_by_header = {
        column["header"]: column["column"]
        for column in (report.get("columns", []) if len(report.get("sheets", ())) <= 1 else [])
        if column["column"] and column["header"] not in questioned_headers
    }
    proposed_profile = profile.as_dict()
    proposed_profile["columns"] = {
        **{header: name for header, name in column_by_header.items() if header != name},
        **profile.columns,
    }
    for question in (*questions, *offers):
        # A null under `columns` would ignore the column, which only the user may decide.
        if question.path[0] not in ("columns", "tag_columns"):
            proposed_profile = add_profile_answer(proposed_profile, question.path, None)
    return Proposal(
        questions=[question.as_dict() for question in questions],
        offers=[offer.as_dict() for offer in offers],
        profile=proposed_profile,
    )
