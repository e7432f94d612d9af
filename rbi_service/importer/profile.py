"""The import profile: a site's answers to the questions that its files leave open."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Annotated, Any, TypedDict, cast

from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.importer.vocabulary.units import UNIT_KEYS, check_declared_unit
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.validation.documents import parse_document, require_json_object
from rbi_service.schema.validation.value_rules import format_unknown_key_message

ALL_SHEETS = "*"
"""The value of `sheet` that selects every sheet. It is not a valid sheet name."""
BY_FLUID_COLUMN_NAMES = ("phase", "service")
"""The columns whose value `by_fluid` may set for each fluid."""
_TEXT_ITEM = Column("text", "text", "Text.")
PROFILE_FIELDS = (
    Column("sheet", "text", f"The sheet to read, where several could be the table; {ALL_SHEETS} reads them all."),
    Column(
        "encoding",
        "choice",
        "Of a text file that is not UTF-8.",
        choices=("utf-8", "cp949", "cp1252", "cp932", "gbk", "big5", "cp1250", "cp1251"),
    ),
    Column("columns", "object", "A header, and the column that it holds; null ignores it."),
    Column("units", "object", f"A column or one of {', '.join(UNIT_KEYS)}, and its unit where the file gives none."),
    Column("values", "object", 'A column, and what its words stand for, as in {"fluid": {"PE": "crude"}}.'),
    Column("defaults", "object", "A column, and the value for its blanks. Each use is reported as an assumption."),
    Column(
        "tag_columns",
        "list",
        "The headers whose cells, joined by hyphens, make up the tag.",
        item=_TEXT_ITEM,
        max_items=10,
    ),
    Column("struck_rows", "choice", "What to do with rows that are struck out.", choices=("read", "skip")),
    Column("skip_sheets", "list", "Sheets to leave out.", item=_TEXT_ITEM, max_items=500),
    Column("header_units", "object", "A header, and the unit of its column, whatever the header says."),
    Column(
        "missing_operating",
        "choice",
        "Where an operating pressure or temperature is blank: take the design one, as an assumption, or skip the row.",
        choices=("design", "skip"),
    ),
    Column(
        "by_fluid",
        "object",
        'The file\'s word for a fluid, and the phase or service of its rows, as in {"HS": {"service": "steam"}}.',
    ),
)
_HELP_BY_FIELD = {column.name: column.help for column in PROFILE_FIELDS}


class ProfileJson(TypedDict):
    """In a proposed profile, a null anywhere but under `columns` is a question not yet answered."""

    sheet: Annotated[str | None, _HELP_BY_FIELD["sheet"]]
    encoding: Annotated[str | None, _HELP_BY_FIELD["encoding"]]
    columns: Annotated[dict[str, str | None], _HELP_BY_FIELD["columns"]]
    units: Annotated[dict[str, str | None], _HELP_BY_FIELD["units"]]
    values: Annotated[dict[str, dict[str, str | None]], _HELP_BY_FIELD["values"]]
    defaults: Annotated[dict[str, str | None], _HELP_BY_FIELD["defaults"]]
    tag_columns: Annotated[list[str], _HELP_BY_FIELD["tag_columns"]]
    struck_rows: Annotated[str | None, _HELP_BY_FIELD["struck_rows"]]
    skip_sheets: Annotated[list[str], _HELP_BY_FIELD["skip_sheets"]]
    header_units: Annotated[dict[str, str | None], _HELP_BY_FIELD["header_units"]]
    missing_operating: Annotated[str | None, _HELP_BY_FIELD["missing_operating"]]
    by_fluid: Annotated[dict[str, dict[str, str | None]], _HELP_BY_FIELD["by_fluid"]]


@dataclass(frozen=True)
class ImportProfile:
    """A validated import profile. `PROFILE_FIELDS` describes each field."""

    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    defaults: Mapping[str, str] = field(default_factory=dict)
    tag_columns: Sequence[str] = ()
    struck_rows: str | None = None
    skip_sheets: Sequence[str] = ()
    header_units: Mapping[str, str] = field(default_factory=dict)
    missing_operating: str | None = None
    by_fluid: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def as_dict(self) -> ProfileJson:
        lists = {"tag_columns": list(self.tag_columns), "skip_sheets": list(self.skip_sheets)}
        return cast(ProfileJson, asdict(self) | lists)

    def override_units(self, units: Mapping[str, str] | None, table: Table) -> "ImportProfile":
        """Return a copy with `units` validated and added. They take precedence over the profile's own."""
        return replace(self, units={**self.units, **parse_profile({"units": units or {}}, table).units})


def _set_nested_value(document: Mapping[str, Any], path: Sequence[str], value: object) -> dict[str, Any]:
    """Return a copy of `document` with `value` at the key `path`."""
    key, *remaining_path = path
    return {
        **document,
        key: _set_nested_value(document.get(key) or {}, remaining_path, value) if remaining_path else value,
    }


def add_profile_answer(profile: ProfileJson, path: Sequence[str], answer: str | list[str] | None) -> ProfileJson:
    """Return a copy of the JSON `profile` with `answer` at the key `path`."""
    return cast(ProfileJson, _set_nested_value(profile, path, answer))


def _parse_answers(document: Any, field_name: str) -> dict[str, str]:
    """Convert the values of the JSON object `document` to text, and drop the nulls, which are unanswered questions."""
    return {
        key: format_cell_value(value)
        for key, value in require_json_object(document, field_name).items()
        if value is not None
    }


def parse_profile(document: Any, table: Table) -> ImportProfile:
    """Validate the JSON `document` as a profile for `table`. Raises `InputError` if it is invalid."""
    fields = {
        name: value for name, value in parse_document(PROFILE_FIELDS, document, "profile").items() if value is not None
    }
    for name in ("units", "header_units", "defaults"):
        fields[name] = _parse_answers(fields.get(name, {}), name)
    for field_name in ("values", "by_fluid"):
        fields[field_name] = {
            name: _parse_answers(words, f"profile.{field_name}.{name}")
            for name, words in fields.get(field_name, {}).items()
        }
    fields["by_fluid"] = {word: answers for word, answers in fields["by_fluid"].items() if answers}
    fields["columns"] = {header: format_cell_value(name) or None for header, name in fields.get("columns", {}).items()}
    profile, known_columns = ImportProfile(**fields), build_importable_table(table).columns_by_name
    column_names_by_field = {
        "columns": filter(None, profile.columns.values()),
        "values": profile.values,
        "defaults": profile.defaults,
    }
    problems = [
        Problem(
            "error",
            "UNKNOWN_KEY",
            format_unknown_key_message(name, known_columns),
            column=f"profile.{field_name}",
            value=name,
        )
        for field_name, column_names in column_names_by_field.items()
        for name in column_names
        if name not in known_columns
    ]
    problems += [
        Problem(
            "error",
            "UNKNOWN_KEY",
            format_unknown_key_message(name, BY_FLUID_COLUMN_NAMES),
            column=f"profile.by_fluid.{word}",
            value=name,
        )
        for word, answers in profile.by_fluid.items()
        for name in answers
        if name not in BY_FLUID_COLUMN_NAMES
    ]
    if problems := problems + [
        problem for key, unit in profile.units.items() for problem in check_declared_unit(key, unit)
    ]:
        raise InputError(problems)
    return profile


def split_profiles_by_table(document: Any) -> dict[str, Any]:
    """Return the profiles in `document` by table name.

    A profile file holds either one profile, which applies to the register, or an object with one for each table.
    """
    profile_object = require_json_object(document, "profile")
    return (
        profile_object
        if profile_object and profile_object.keys() <= SITE_TABLES.keys()
        else {"components": profile_object}
    )
