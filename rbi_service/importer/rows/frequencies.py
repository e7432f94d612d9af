"""Read a user's hole-size frequency table, and overlay it on a built-in table."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rbi_service.engine.consequence.holes import get_built_in_frequencies
from rbi_service.importer.readers.file_format import read_file_content
from rbi_service.importer.readers.json_text import _ROW_ARRAY_KEYS, read_json_document
from rbi_service.importer.rows.checks import check_duplicate_keys, check_rows
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.importer.rows.upload import UploadSource, read_upload
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.comparison import factorize_keys
from rbi_service.schema.core.problems import InputError, Problem, has_errors
from rbi_service.schema.inputs.frequencies import BUILT_IN_FREQUENCY_TABLES, FREQUENCIES, HOLE_SIZES
from rbi_service.schema.validation.documents import parse_document

# The standard's frequencies are below 0.001. A value with a missing exponent is far above this limit.
MAX_FREQUENCY_PER_YEAR = 0.01
METRES_PER_FOOT = 0.3048

PER_COLUMN = Column(
    "per",
    "choice",
    "What a frequency is counted over, unless its row says.",
    default="item",
    choices=("item", "metre", "foot"),
    synonyms={"each": "item", "m": "metre", "meter": "metre", "ft": "foot", "feet": "foot"},
)
BASE_COLUMN = Column(
    "base",
    "choice",
    "The built-in table that fills the gaps.",
    default="api581-2016",
    choices=tuple(BUILT_IN_FREQUENCY_TABLES),
)
_CLASS_COLUMN, _HOLE_COLUMN, _FREQUENCY_COLUMN = (
    FREQUENCIES[name] for name in ("component_class", "hole", "frequency_per_year")
)
FREQUENCY_FILE = Table(
    "frequency table",
    (
        _CLASS_COLUMN,
        replace(_HOLE_COLUMN, required=False),
        replace(_FREQUENCY_COLUMN, required=False),
        *(Column(hole, "number", f"The frequency per year of a {hole} hole.", at_least=0) for hole in HOLE_SIZES),
        PER_COLUMN,
    ),
    key=FREQUENCIES.key,
    max_rows=10_000,
)


@dataclass(frozen=True)
class FrequencyTable:
    rows: pd.DataFrame
    """A complete `FREQUENCIES` table."""
    base: str
    problems: list[Problem]


def _find_basis_in_header(header: str) -> str | None:
    """Return the `per` value that a header such as "Small (per ft per year)" states, if any."""
    match = re.search(r"(?i)(?:per|/|·|-)[\s(_]*(ft|foot|feet|m|metre|meter)\b", header)
    return PER_COLUMN.find_choice(match[1]) if match else None


def _convert_to_long_form(upload: Upload, default_per: str) -> pd.DataFrame:
    """Check the upload, and return one row per frequency, indexed by its source row."""
    rows, collector = FREQUENCY_FILE.add_missing_columns(upload.rows), upload.collector
    check_rows(upload, rows)
    frequency_columns = ["frequency_per_year", *HOLE_SIZES]
    message = "Give hole and frequency_per_year, or a frequency under small, medium, large or rupture."
    incomplete_mask = rows[frequency_columns].isna().all(axis=1) | (
        rows["hole"].isna() != rows["frequency_per_year"].isna()
    )
    collector.add_row_problem(
        incomplete_mask.to_numpy() & ~collector.error_mask, "frequency_per_year", "MISSING_VALUE", message
    )
    explicit_per = rows["per"]
    parts = []
    for name in frequency_columns:
        rows["per"] = explicit_per.fillna(
            _find_basis_in_header(collector.header_by_column.get(name, "")) or default_per
        )
        for row_index in np.flatnonzero(rows[name] > MAX_FREQUENCY_PER_YEAR):
            value, unit = rows[name][row_index], rows["per"][row_index]
            message = (
                f"{value:g} a year per {unit} is above {MAX_FREQUENCY_PER_YEAR}, and is likely a misprint. "
                "Check its exponent: the standard's frequencies are near 1e-5."
            )
            collector.add_row_problem(np.array([row_index]), name, "LIKELY_MISPRINT", message, f"{value:g}")
        part = rows.assign(hole=name if name in HOLE_SIZES else rows["hole"], frequency_per_year=rows[name])
        parts.append(part.loc[rows[name].notna(), ["component_class", "hole", "frequency_per_year", "per"]])
    long_rows = pd.concat(parts)
    if not collector.error_mask.any():
        check_duplicate_keys(FREQUENCIES, rows, factorize_keys(FREQUENCIES, rows)[0], collector)
    if not collector.error_mask.any():
        duplicate_indices = long_rows.index[long_rows.duplicated(list(FREQUENCIES.key), keep=False)].unique().to_numpy()
        collector.add_row_problem(
            duplicate_indices, "hole", "DUPLICATE_KEY", "A hole of this class is given twice. Keep one frequency."
        )
    return long_rows


def _parse_json_options(source: UploadSource) -> dict[str, str]:
    """Return the `base` and `per` options that a JSON object may have in addition to its rows."""
    if not (isinstance(source, bytes) and source.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")):
        return {}
    # The last three keys are ignored so that a table from an API response can be uploaded again.
    ignored_keys = {*_ROW_ARRAY_KEYS, "name", "built_in", "problems"}
    return parse_document(
        (BASE_COLUMN, PER_COLUMN),
        {key: value for key, value in read_json_document(source).items() if key not in ignored_keys},
    )


def read_frequency_table(
    source: UploadSource, name: str, base: str | None = None, per: str | None = None
) -> FrequencyTable:
    """Read `source` as the frequency table `name`, and fill its gaps from the built-in table `base`.

    Frequencies per foot are converted to per metre. Raises `InputError` if the table has any error.
    """
    source = read_file_content(source) if isinstance(source, Path) else source
    json_options = _parse_json_options(source)
    base = json_options.get("base") or base or BASE_COLUMN.default
    upload = read_upload(source, FREQUENCY_FILE)
    collector = upload.collector
    if not len(upload.rows) and not collector.has_file_error:
        collector.add_file_problem(
            Problem("error", "NO_ROWS", "There is a header but no row under it. Give the frequencies.")
        )
    custom_rows = _convert_to_long_form(upload, json_options.get("per") or per or PER_COLUMN.default)
    per_foot_mask = custom_rows["per"].eq("foot")
    custom_rows = custom_rows.assign(
        frequency_per_year=custom_rows["frequency_per_year"] / np.where(per_foot_mask, METRES_PER_FOOT, 1),
        per=custom_rows["per"].mask(per_foot_mask, "metre"),
        source=name,
    )
    key_names = list(FREQUENCIES.key)
    built_in_rows = get_built_in_frequencies(base)
    rows = built_in_rows[key_names].merge(
        pd.concat([custom_rows, built_in_rows]).drop_duplicates(key_names), on=key_names
    )
    totals = rows.groupby("component_class")["frequency_per_year"].sum()
    for component_class in totals.index[totals < 1e-30]:
        message = f"Every frequency of {component_class} is zero, so it could never fail. Give at least one above zero."
        collector.add_row_problem(
            custom_rows.index[custom_rows["component_class"] == component_class].unique().to_numpy(),
            _CLASS_COLUMN.name,
            "ALL_ZERO",
            message,
            component_class,
        )
    problems = collector.list_problems()
    if has_errors(problems):
        raise InputError(problems)
    return FrequencyTable(rows, base, problems)
