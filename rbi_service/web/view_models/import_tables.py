"""The review of one table of an imported file: its preview, questions, fluid codes, columns and problems."""

from collections.abc import Sequence
from dataclasses import dataclass

from rbi_service.importer.layout.report import ColumnReport
from rbi_service.schema.core.labels import format_label
from rbi_service.web.formatting import format_count, list_distinct_texts, truncate_text
from rbi_service.web.forms.import_form import AnswerField, CodeFields, ColumnFields, TableForm
from rbi_service.web.view_models.badges import Flag
from rbi_service.web.view_models.filters import Option, build_options
from rbi_service.web.view_models.import_problems import ProblemGroup

_MAX_IGNORED_HEADERS = 8
_MAX_VALUE_MAPPINGS = 4
_MAX_NOTE_LENGTH = 110
_MAX_GROUP_MESSAGES = 30
_SEVERITY_CSS_CLASSES = {"error": "alert", "warning": "warn"}


@dataclass(frozen=True)
class AnswerControl:
    """Checkboxes if `is_list`; else a drop-down if there are `options`; else an input."""

    name: str
    label: str
    is_open: bool
    is_list: bool
    is_short: bool
    options: list[Option]
    text: str
    input_type: str
    hint: str
    row_count_text: str


@dataclass(frozen=True)
class PreviewColumn:
    header: str
    usage: str
    css_class: str


@dataclass(frozen=True)
class PreviewRow:
    number: int
    cells: list[tuple[PreviewColumn, str]]


@dataclass(frozen=True)
class Preview:
    description: str
    columns: list[PreviewColumn]
    rows: list[PreviewRow]
    skipped_sheets: AnswerControl | None


@dataclass(frozen=True)
class CodeRow:
    code: str
    row_count: int
    pressure: str
    temperature: str
    description: str
    controls: list[AnswerControl | None]
    """The fluid's, then one for each of `CodeTable.column_labels`."""


@dataclass(frozen=True)
class CodeTable:
    is_expanded: bool
    summary: str
    has_service_column: bool
    has_phase_column: bool
    column_labels: list[str]
    rows: list[CodeRow]
    questions: list[AnswerControl]


@dataclass(frozen=True)
class ColumnRow:
    header: str
    sheet: str | None
    samples: str
    column_name: str
    meaning: AnswerControl | None
    unit: AnswerControl | None
    note: str
    value_mappings: str


@dataclass(frozen=True)
class ColumnTable:
    is_expanded: bool
    summary: str
    rows: list[ColumnRow]


@dataclass(frozen=True)
class TableQuestionnaire:
    preview: Preview | None
    questions_heading: str
    questions: list[AnswerControl]
    code_table: CodeTable | None
    column_table: ColumnTable | None
    previous_answers: list[AnswerControl]


@dataclass(frozen=True)
class ProblemSection:
    severity: Flag
    title: str
    row_count_text: str
    is_expanded: bool
    messages: list[str]


def _build_answer_options(field: AnswerField) -> list[Option]:
    if field.is_list:
        return [Option(value, value, value in field.value) for value in field.choices]
    # A header that is mapped to a column is unmapped by choosing "ignored", and not by a blank.
    has_blank_option = field.choices and (field.path[0] != "columns" or not field.value)
    return ([Option("", field.blank_text)] if has_blank_option else []) + build_options(field.choices, field.value)


def _build_control(field: AnswerField, is_short: bool = False) -> AnswerControl:
    return AnswerControl(
        name=field.name,
        label=field.label,
        is_open=field.is_open,
        is_list=field.is_list,
        is_short=is_short,
        options=_build_answer_options(field),
        text=str(field.value),
        input_type=("text" if field.value else "date") if field.path[-1].endswith("_date") else "",
        hint=f"Perhaps {field.suggestion}" if field.suggestion else field.caution,
        row_count_text=format_count(field.row_count, "row") if field.row_count else "",
    )


def _build_controls(fields: Sequence[AnswerField]) -> list[AnswerControl]:
    return [_build_control(field) for field in fields]


def _build_preview_column(report: ColumnReport) -> PreviewColumn:
    target = "read" if report["column"] == report["header"] else report["column"]
    usage = ", ".join(filter(None, (target, "in the tag" if report["in_tag"] else None)))
    return PreviewColumn(report["header"], usage or "not read", "" if usage else "ignored")


def _build_preview(form: TableForm) -> Preview | None:
    report = form.result["report"]
    column_reports = [column.report for column in form.columns if column.report["first_cells"]]
    if not column_reports:
        return None
    columns = [_build_preview_column(column_report) for column_report in column_reports]
    description_parts = (
        ", ".join(list_distinct_texts(report["sheets"])),
        f"header in row {report['header_row']}" if report["header_row"] else "",
        format_count(report["rows"], "row"),
    )
    # A column of a shorter sheet has fewer cells than there are rows.
    cells_by_column = [dict(enumerate(column_report["first_cells"])) for column_report in column_reports]
    return Preview(
        description=" · ".join(filter(None, description_parts)),
        columns=columns,
        rows=[
            PreviewRow(
                number, [(column, cells.get(index, "")) for column, cells in zip(columns, cells_by_column, strict=True)]
            )
            for index, number in enumerate(report["first_rows"])
        ],
        skipped_sheets=_build_control(form.skipped_sheets) if form.skipped_sheets else None,
    )


def _build_code_row(code: CodeFields, column_names: Sequence[str]) -> CodeRow:
    controls = {name: _build_control(field, name == "phase") for name, field in code.fields_by_column.items()}
    return CodeRow(
        code=code.report["code"],
        row_count=code.report["row_count"],
        pressure=code.report["pressure"] or "",
        temperature=code.report["temperature"] or "",
        description=code.report["description"] or "",
        controls=[_build_control(code.fluid), *map(controls.get, column_names)],
    )


def _build_code_table(form: TableForm, is_first_review: bool) -> CodeTable:
    column_names, open_count = form.code_columns, sum(code.fluid.is_open for code in form.codes)
    summary = f"{len(form.codes)} in the file"
    if open_count:
        summary += f"; say what {open_count} of them {'stands' if open_count == 1 else 'stand'} for"
    return CodeTable(
        is_expanded=open_count > 0 or (is_first_review and bool(column_names)),
        summary=summary,
        has_service_column="service" in column_names,
        has_phase_column="phase" in column_names,
        column_labels=[format_label(name) for name in column_names],
        rows=[_build_code_row(code, column_names) for code in form.codes],
        questions=_build_controls(form.survey_start_fields),
    )


def _build_column_row(column: ColumnFields, has_multiple_sheets: bool) -> ColumnRow:
    report = column.report
    if column.meaning and not column.meaning.value:
        note = column.meaning.label
    else:
        note = truncate_text((report["remark"] or "").replace("The profile ignores it.", ""), _MAX_NOTE_LENGTH)
    # The table of codes shows how fluids were read.
    mappings = [] if report["column"] == "fluid" else list(report["values"].items())[:_MAX_VALUE_MAPPINGS]
    return ColumnRow(
        header=report["header"],
        sheet=report["sheet"] if has_multiple_sheets else None,
        samples=" · ".join(list_distinct_texts(report["examples"])),
        column_name=report["column"] or "",
        meaning=_build_control(column.meaning) if column.meaning else None,
        unit=_build_control(column.unit, is_short=True) if column.unit else None,
        note=note,
        value_mappings="; ".join(f"{cell_text} → {value}" for cell_text, value in mappings),
    )


def _build_column_table(form: TableForm, is_expanded: bool) -> ColumnTable:
    ignored_headers = form.result["report"]["ignored"]
    summary = f"{len(form.columns) - len(ignored_headers)} read"
    if names := list_distinct_texts(filter(None, ignored_headers)):
        summary += f"; not read: {', '.join(names[:_MAX_IGNORED_HEADERS])}"
        summary += ", …" if len(names) > _MAX_IGNORED_HEADERS else ""
    has_multiple_sheets = form.skipped_sheets is not None
    return ColumnTable(
        is_expanded=is_expanded or any(column.meaning and column.meaning.is_open for column in form.columns),
        summary=summary,
        rows=[_build_column_row(column, has_multiple_sheets) for column in form.columns],
    )


def build_table_questionnaire(form: TableForm, is_first_review: bool, is_only_table: bool) -> TableQuestionnaire:
    questions = _build_controls(form.questions)
    return TableQuestionnaire(
        preview=_build_preview(form),
        questions_heading="Questions" if any(question.is_open for question in questions) else "Optional",
        questions=questions,
        code_table=_build_code_table(form, is_first_review) if form.codes else None,
        column_table=_build_column_table(form, is_first_review and is_only_table) if form.columns else None,
        previous_answers=_build_controls(form.previous_answers),
    )


def build_problem_section(group: ProblemGroup) -> ProblemSection:
    omitted_count = len(group.messages) - _MAX_GROUP_MESSAGES
    return ProblemSection(
        severity=Flag(format_label(group.severity), _SEVERITY_CSS_CLASSES.get(group.severity, "unknown")),
        title=group.title,
        row_count_text=format_count(group.row_count, "row") if group.row_count and group.severity != "note" else "",
        is_expanded=group.is_fatal,
        messages=group.messages[:_MAX_GROUP_MESSAGES] + ([f"And {omitted_count} more."] if omitted_count > 0 else []),
    )
