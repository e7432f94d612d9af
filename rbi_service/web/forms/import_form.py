"""The Import page's form: each answer about one table of a file, with its path in the import profile."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from werkzeug.datastructures import MultiDict

from rbi_service.coefficients import read_name_aliases
from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout.report import CodeReport, ColumnReport
from rbi_service.importer.profile import ALL_SHEETS, BY_FLUID_COLUMN_NAMES, ProfileJson, add_profile_answer
from rbi_service.importer.vocabulary.units import list_unit_choices
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.questions import QuestionJson
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.imports.import_results import ImportResult

IGNORE = "-"
_LIST_ANSWERS = ("tag_columns", "skip_sheets")
_CHOICE_TEXTS = {
    ("sheet", ALL_SHEETS): "All of them",
    ("missing_operating", "design"): "Yes, use the design value",
    ("missing_operating", "skip"): "No, leave those rows out",
}
_PROFILE_KEY_LABELS = {
    "units": "Unit of",
    "values": "Under",
    "defaults": "Default",
    "by_fluid": "For the fluid",
    "columns": "Column",
    "header_units": "Unit of the column",
}


@dataclass(frozen=True)
class AnswerField:
    table: str
    path: tuple[str, ...]
    label: str
    choices: Mapping[str, str] = field(default_factory=dict)
    """The display text of each choice; empty for a free-text answer."""
    value: str | list[str] = ""
    """The current answer. Empty for an open question, even if there is a suggestion."""
    blank_text: str = ""
    """The display text of the blank choice."""
    suggestion: str | None = None
    row_count: int | None = None
    is_open: bool = False
    caution: str = ""

    @property
    def name(self) -> str:
        """In ASCII, since a browser may alter a line break or a non-ASCII character in a field's name."""
        return json.dumps([self.table, *self.path])

    @property
    def is_list(self) -> bool:
        return self.path[0] in _LIST_ANSWERS


@dataclass(frozen=True)
class ColumnFields:
    report: ColumnReport
    meaning: AnswerField | None
    unit: AnswerField | None


@dataclass(frozen=True)
class CodeFields:
    report: CodeReport
    fluid: AnswerField
    fields_by_column: dict[str, AnswerField]
    """The fields that set other columns for this fluid, by column name."""


def _build_choices(values: Sequence[str]) -> dict[str, str]:
    return {text: text for text in values}


def _iterate_answers(document: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from _iterate_answers(value, (*path, key))
        elif value or path == ("columns",):
            yield (*path, key), value or IGNORE


class TableForm:
    def __init__(self, result: ImportResult, profile: ProfileJson) -> None:
        self.result, self.table, self._profile = result, result["table"], profile
        self._answers = dict(_iterate_answers(profile))
        self._readable_columns = build_importable_table(SITE_TABLES[self.table])
        self._question_fields = {
            tuple(question["path"]): self._build_question_field(question, False) for question in result["offers"]
        }
        self._question_fields |= {
            tuple(question["path"]): self._build_question_field(question, True) for question in result["questions"]
        }

    def _build_question_field(self, question: QuestionJson, is_open: bool) -> AnswerField:
        path, samples = tuple(question["path"]), question["samples"]
        choices = {choice: _CHOICE_TEXTS.get((path[0], choice), choice) for choice in question["choices"]}
        choices |= {choice: f"{choice}: {sample}" for choice, sample in samples.items()}
        if path[0] == "values" and not self._readable_columns[path[1]].required and "unknown" not in choices:
            choices["unknown"] = "Not known: leave it blank"
        return AnswerField(
            self.table,
            path,
            question["text"],
            {IGNORE: "Nothing: ignore it"} | choices if path[0] == "columns" else choices,
            value=[] if path[0] in _LIST_ANSWERS else "",
            suggestion=question["suggestion"],
            row_count=question["row_count"],
            is_open=is_open,
        )

    def _build_field(
        self, path: tuple[str, ...], label: str, choices: Sequence[str], blank_text: str = ""
    ) -> AnswerField:
        """Return the question at `path`, or else build a field that edits the current answer."""
        if path in self._question_fields:
            return replace(self._question_fields[path], blank_text=blank_text)
        value = self._answers.get(path, "")
        return AnswerField(
            self.table, path, label, _build_choices([*choices, *filter(None, [value])]), value, blank_text
        )

    def _build_column_fields(self, column: ColumnReport) -> ColumnFields:
        header, name = column["header"], column["column"]
        choices = {IGNORE: "(in the tag)" if column["in_tag"] else "(ignored)"} | _build_choices(
            list(self._readable_columns.columns_by_name)
        )
        meaning = AnswerField(self.table, ("columns", header), f"Read {header} as", choices, name or IGNORE)
        if question_field := self._question_fields.get(meaning.path):
            meaning = replace(question_field, choices=choices, blank_text="" if question_field.is_open else "(ignored)")
        if not (name and (units := list_unit_choices(self._readable_columns[name]))):
            return ColumnFields(column, meaning, None)
        detected_value = column["unit"] or column["header_unit"] or "not given"
        unit = self._build_field(("header_units", header), f"Unit of {header}", units, detected_value)
        return ColumnFields(column, meaning, replace(unit, blank_text="as the file says") if unit.value else unit)

    @cached_property
    def columns(self) -> list[ColumnFields]:
        """A profile is keyed by header, so only the first of the columns with the same header has fields."""
        rows, seen_headers = [], {""}
        for column in self.result["report"].get("columns", ()):
            # The template has well over a hundred columns, most of which stay empty.
            if column["header"] == column["column"] and not column["examples"]:
                continue
            rows.append(
                ColumnFields(column, None, None)
                if column["header"] in seen_headers
                else self._build_column_fields(column)
            )
            seen_headers.add(column["header"])
        return rows

    def _build_code_fields(self, code: CodeReport, fluids: Sequence[str]) -> CodeFields:
        fluid_code, fields_by_column = code["code"], {}
        detected_value = "" if ("values", "fluid", fluid_code) in self._answers else code["fluid"] or ""
        fluid = self._build_field(
            ("values", "fluid", fluid_code), f'What does "{fluid_code}" stand for?', fluids, detected_value
        )
        for name in BY_FLUID_COLUMN_NAMES:
            path = ("by_fluid", fluid_code, name)
            if path in self._question_fields or path in self._answers:
                fields_by_column[name] = self._build_field(
                    path, f'The {name} of "{fluid_code}"', self._readable_columns[name].choices
                )
        if "service" in fields_by_column and "condensate" in map(
            build_match_key, (fluid_code, code["description"] or "")
        ):
            fields_by_column["service"] = replace(fields_by_column["service"], caution="Of steam, or an oil?")
        return CodeFields(code, fluid, fields_by_column)

    @cached_property
    def codes(self) -> list[CodeFields]:
        fluids = sorted(filter(str.isascii, read_name_aliases("fluids")), key=str.casefold)
        return [self._build_code_fields(code, fluids) for code in self.result["report"].get("codes", ())]

    @property
    def code_columns(self) -> list[str]:
        return [name for name in BY_FLUID_COLUMN_NAMES if any(name in row.fields_by_column for row in self.codes)]

    @property
    def survey_start_fields(self) -> list[AnswerField]:
        """Displayed under the table of codes, since it applies only if fluids have a service."""
        path = ("defaults", "survey_start_date")
        if not (self.codes and (path in self._question_fields or path in self._answers)):
            return []
        return [
            self._question_fields.get(path)
            or AnswerField(self.table, path, "The first survey starts on", value=self._answers[path])
        ]

    @cached_property
    def _tabulated_fields(self) -> dict[tuple[str, ...], AnswerField]:
        column_fields = (
            answer_field for row in self.columns for answer_field in (row.meaning, row.unit) if answer_field
        )
        code_fields = (
            answer_field for row in self.codes for answer_field in (row.fluid, *row.fields_by_column.values())
        )
        return {
            answer_field.path: answer_field
            for answer_field in (*column_fields, *code_fields, *self.survey_start_fields)
        }

    @property
    def questions(self) -> list[AnswerField]:
        """The questions that are in neither the table of columns nor that of codes, open ones first."""
        standalone_fields = (
            answer_field for path, answer_field in self._question_fields.items() if path not in self._tabulated_fields
        )
        return sorted(standalone_fields, key=lambda answer_field: not answer_field.is_open)

    @property
    def skipped_sheets(self) -> AnswerField | None:
        skipped_names = list(self._answers.get(("skip_sheets",), []))
        names = [*self.result["report"].get("sheets", ()), *skipped_names]
        if len(names) < 2:
            return None
        return AnswerField(self.table, ("skip_sheets",), "Sheets to leave out", _build_choices(names), skipped_names)

    @property
    def previous_answers(self) -> list[AnswerField]:
        """The profile's answers that are displayed nowhere else."""
        displayed_paths, fields = (
            {*self._tabulated_fields, *self._question_fields, *([("skip_sheets",)] if self.skipped_sheets else [])},
            [],
        )
        for path, value in self._answers.items():
            if path not in displayed_paths:
                label = " ".join([_PROFILE_KEY_LABELS.get(path[0], path[0].replace("_", " ").capitalize()), *path[1:]])
                fields.append(
                    AnswerField(
                        self.table, path, label, _build_choices(value if path[0] in _LIST_ANSWERS else ()), value
                    )
                )
        return fields

    def apply_answers(self, form: MultiDict[str, str]) -> ProfileJson:
        """Return the profile with the answers that the user changed in `form`."""
        profile = self._profile
        for answer_field in (
            *self._tabulated_fields.values(),
            *self.questions,
            *self.previous_answers,
            *filter(None, [self.skipped_sheets]),
        ):
            entered_value = (
                form.getlist(answer_field.name)
                if answer_field.is_list
                else form.get(answer_field.name, answer_field.value)
            )
            if entered_value == answer_field.value or (
                answer_field.is_list and set(entered_value) == set(answer_field.value)
            ):
                continue
            if answer_field.path[0] == "columns" and not entered_value:
                columns = {
                    header: name for header, name in profile["columns"].items() if header != answer_field.path[1]
                }
                profile = profile | {"columns": columns}
            else:
                profile = add_profile_answer(
                    profile, answer_field.path, None if entered_value in ("", IGNORE) else entered_value
                )
        return profile
