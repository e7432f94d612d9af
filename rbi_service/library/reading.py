"""`read_register` and `read_workbook`: read a user's file as tables."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from rbi_service.importer.readers.json_text import read_json_document
from rbi_service.importer.rows.all_tables import ALL_TABLES
from rbi_service.importer.rows.frequencies import read_frequency_table
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError, Problem, format_spelling_suggestion
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.frequencies import FREQUENCIES
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.services.offline import dataframes
from rbi_service.services.offline.assessment import (
    CUSTOM_FREQUENCY_TABLE_NAME,
    ImportOptions,
    TableReadResult,
    read_file_tables,
)

ProfileLike: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True)
class Register:
    """One table as read from a file, with its problems and open questions."""

    data: pd.DataFrame
    """The rows that can be used, in SI units under the declared names.

    Measured walls are in `measured_mm` and its like, and the rows that were skipped in `skipped_rows`.
    """
    problems: list[Problem]
    """A row with an error is not in `data`. After an error in the file as a whole, `data` is empty."""
    inspections: pd.DataFrame = field(default_factory=INSPECTIONS.build_empty_frame)
    """The measured walls that came in a register, a row for each. `assess` finds them in the columns of `data`."""
    report: dict[str, Any] = field(default_factory=dict)
    """How each column was read."""
    profile: dict[str, Any] = field(default_factory=dict)
    """A proposed profile, with a null for each open question."""
    skipped: pd.DataFrame = field(default_factory=SKIPPED_ROWS.build_empty_frame)
    """The rows that have an error, and why."""
    questions: list[dict[str, Any]] = field(default_factory=list)
    """What the file leaves open: for each, its `text`, its `choices`, and the `path` of its answer in a profile."""
    offers: list[dict[str, Any]] = field(default_factory=list)
    """Optional questions, in the same form. The file is read without an answer to them."""


def build_import_options(profile: ProfileLike | None, units: Mapping[str, str] | None) -> ImportOptions:
    """Combine `profile`, which is a mapping or the path of a JSON file, with the declared `units`."""
    return ImportOptions(
        read_json_document(Path(profile).read_bytes()) if isinstance(profile, str | os.PathLike) else profile, units
    )


def _read_frequency_register(path: Path) -> Register:
    try:
        table = read_frequency_table(path, CUSTOM_FREQUENCY_TABLE_NAME)
    except InputError as error:
        return Register(FREQUENCIES.build_empty_frame(), error.problems)
    custom_rows = table.rows[table.rows["source"] == CUSTOM_FREQUENCY_TABLE_NAME]
    return Register(custom_rows.drop(columns="source").reset_index(drop=True), table.problems)


def _build_register(table: Table, reading: TableReadResult) -> Register:
    outcome, proposal = reading.outcome, reading.proposal
    supplied_names = {
        *outcome.merged_table.rows.columns,
        *(column["column"] for column in reading.report.get("columns", ())),
    }
    used_columns = Table(
        table.name, tuple(column for column in table if column.required or column.name in supplied_names)
    )
    data = used_columns.add_missing_columns(outcome.merged_table.rows)[list(used_columns.columns_by_name)]
    skipped_rows = outcome.merged_table.skipped_rows
    return Register(
        data=dataframes.attach_skipped_rows(
            data if outcome.measured_walls is None else data.join(outcome.measured_walls), skipped_rows
        ),
        problems=outcome.problems,
        inspections=outcome.inspection_upload.rows if outcome.inspection_upload else INSPECTIONS.build_empty_frame(),
        report=dict(reading.report),
        profile=dict(proposal["profile"]),
        skipped=skipped_rows,
        questions=[dict(question) for question in proposal["questions"]],
        offers=[dict(offer) for offer in proposal["offers"]],
    )


def read_register(
    path: str | os.PathLike[str],
    *,
    table: str = "components",
    units: Mapping[str, str] | None = None,
    profile: ProfileLike | None = None,
) -> Register:
    """Read a CSV, spreadsheet or JSON file as one of a site's tables, or as `frequencies`.

    Bad data is reported, not raised. `units` are for where the file gives none, as in `{"pressure": "psig"}`.
    """
    name = table.replace("_", "-")
    if name in (FREQUENCIES.name, "frequency-table", "frequency-tables"):
        return _read_frequency_register(Path(path))
    if name not in SITE_TABLES:
        remedy = (
            format_spelling_suggestion(name, SITE_TABLES)
            or f" Use one of: {', '.join(SITE_TABLES)}, {FREQUENCIES.name}."
        )
        raise InputError.from_field("table", "UNKNOWN_WORD", f"This is not a table of a site.{remedy}", table)
    return _build_register(
        SITE_TABLES[name], read_file_tables(Path(path), name, build_import_options(profile, units))[name]
    )


def read_workbook(
    path: str | os.PathLike[str], *, units: Mapping[str, str] | None = None, profile: ProfileLike | None = None
) -> dict[str, Register]:
    """Read every table that a workbook holds, each as `read_register` gives it, by the name that it has in `assess`.

    So `assess(**read_workbook(path))` ranks it. A profile is the register's, or an object with one for each table.
    """
    readings = read_file_tables(Path(path), ALL_TABLES, build_import_options(profile, units))
    return {name.replace("-", "_"): _build_register(SITE_TABLES[name], reading) for name, reading in readings.items()}
