"""The terminal tables of `rbi read`: how each column was read, and the open questions."""

from collections.abc import Iterator

from rich.table import Table

from rbi_service.cli.terminal import build_console, build_terminal_table, render_to_bytes
from rbi_service.schema.core.questions import QuestionJson
from rbi_service.services.offline.assessment import TableReadResult

MAX_DISPLAYED_CHOICES = 12


def _build_question_table(title: str, questions: list[QuestionJson]) -> Table:
    rows = (
        [
            " > ".join(question["path"]),
            question["text"],
            question["row_count"],
            question["choices"] if len(question["choices"]) <= MAX_DISPLAYED_CHOICES else None,
            question["suggestion"],
        ]
        for question in questions
    )
    return build_terminal_table(title, ["In the profile", "Question", "Rows", "Choices", "Perhaps"], rows)


def _iterate_read_result_tables(file_name: str, table_name: str, read_result: TableReadResult) -> Iterator[Table]:
    report, questions, offers = read_result.report, read_result.proposal["questions"], read_result.proposal["offers"]
    if columns := report.get("columns"):
        row_count_text = "1 row" if report["rows"] == 1 else f"{report['rows']:,} rows"
        title = f"{', '.join(report['sheets']) or file_name}: {row_count_text} of {table_name}"
        rows = (
            [column["header"], column["column"], column["unit"], column["examples"], column["remark"]]
            for column in columns
        )
        yield build_terminal_table(title, ["Header", "Read as", "Unit", "Examples", "Remark"], rows)
    if unknown_codes := [code for code in report.get("codes", ()) if code["fluid"] is None]:
        code_rows = (
            [code["code"], code["row_count"], code["pressure"], code["temperature"], code["description"]]
            for code in unknown_codes
        )
        yield build_terminal_table(
            "Fluid codes", ["Code", "Rows", "Typical pressure", "Typical temperature", "Description"], code_rows
        )
    if questions:
        yield _build_question_table("Questions", questions)
    if offers:
        yield _build_question_table("Optional", offers)


def render_read_result(file_name: str, table_name: str, read_result: TableReadResult) -> bytes:
    return render_to_bytes(_iterate_read_result_tables(file_name, table_name, read_result), build_console())
