"""Groups the problems of an imported file that no question covers, and words them for the Import page."""

import re
from collections import defaultdict
from dataclasses import dataclass

from rbi_service.importer.merge.summary import ProblemJson
from rbi_service.schema.core.problems import Severity
from rbi_service.schema.core.questions import QuestionJson
from rbi_service.services.imports.import_results import MOST_ROWS_REMOVED, ImportResult
from rbi_service.web.formatting import format_problem

# The table of columns shows the first, and a notice the second.
_CODES_DISPLAYED_ELSEWHERE = ("UNKNOWN_COLUMN", MOST_ROWS_REMOVED)
_QUESTION_KINDS_BY_CODE = {
    "NO_UNIT": "units",
    "WHICH_SHEET": "sheet",
    "DUPLICATE_KEY": "tag_columns",
    "STRUCK_OUT": "struck_rows",
}
_TITLES = {
    "MISSING_VALUE": "A value is missing",
    "DUPLICATE_KEY": "The tag is repeated",
    "UNKNOWN_WORD": "A word is not known",
    "UNKNOWN_TAG": "The tag is not known",
    "READ_AS": "How cells were read",
    "COLUMN_READ_AS": "How a column was read",
    "INCONSISTENT": "Values disagree",
    "DESIGN_FOR_OPERATING": "A design value stands in",
    "KEY_NOT_MATCHED": "Keys that match nothing",
}
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z(])")
_CLI_OR_PROFILE_TERM = re.compile(r"--[a-z]|\bprofile\b")


@dataclass(frozen=True)
class ProblemGroup:
    severity: Severity
    title: str
    row_count: int
    """0 if it is about the file as a whole."""
    messages: list[str]

    @property
    def is_fatal(self) -> bool:
        return self.severity == "error" and not self.row_count


def _is_covered_by_question(problem: ProblemJson, question: QuestionJson, column_name: str | None) -> bool:
    """`column_name` is the table column that the problem's header maps to."""
    kind, *keys = question["path"]
    if _QUESTION_KINDS_BY_CODE.get(problem["code"]) == kind:
        return True
    if kind == "values":
        return problem["code"] == "UNKNOWN_WORD" and problem["value"] == keys[-1]
    if kind == "columns":
        return problem["column"] == keys[0]
    if problem["code"] in ("MISSING_COLUMN", "MISSING_VALUE"):
        requested_names = {"missing_operating": ["pressure_kpag", "temperature_c"], "tag_columns": ["tag"]}.get(
            kind, keys
        )
        return column_name in requested_names
    return kind == "units" and problem["code"].startswith("UNCLEAR") and problem["column"] == question.get("header")


def _format_page_message(problem: ProblemJson) -> str:
    """Format `problem` without the sentences that mention options or profiles, which the form replaces."""
    first_sentence, *other_sentences = _SENTENCE_END.split(problem["message"])
    retained_sentences = [sentence for sentence in other_sentences if not _CLI_OR_PROFILE_TERM.search(sentence)]
    return format_problem(
        {
            **problem,
            "message": " ".join([first_sentence.replace("the profile says", "was answered"), *retained_sentences]),
        }
    )


def group_problems(result: ImportResult) -> list[ProblemGroup]:
    groups: dict[tuple[Severity, str, str | None], list[ProblemJson]] = defaultdict(list)
    column_names_by_header = {column["header"]: column["column"] for column in result["report"].get("columns", ())}
    for problem in result["problems"]:
        column_name = column_names_by_header.get(problem["column"] or "") or problem["column"]
        is_covered = problem["severity"] == "error" and any(
            _is_covered_by_question(problem, question, column_name) for question in result["questions"]
        )
        if not (is_covered or problem["code"] in _CODES_DISPLAYED_ELSEWHERE):
            column = None if problem["severity"] == "note" else problem["column"]
            groups[problem["severity"], problem["code"], column].append(problem)
    return [
        ProblemGroup(
            severity,
            _TITLES.get(code, code.replace("_", " ").capitalize()) + (f": {column}" if column else ""),
            sum(problem["count"] for problem in problems if problem["row"]),
            [_format_page_message(problem) for problem in problems],
        )
        for (severity, code, column), problems in groups.items()
    ]
