"""Look up each table column in the file columns that the layout assigned to it, as raw cells or as typed values."""

from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.parsers.categories import apply_value_mapping
from rbi_service.importer.parsers.cells import ColumnCells
from rbi_service.importer.parsers.columns import ReadOptions, parse_column
from rbi_service.importer.parsers.notation import contains_decimal_commas
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.readers.cell_text import format_cell_value
from rbi_service.importer.readers.sheet import Sheet
from rbi_service.importer.vocabulary.units import NOMINAL_UNITS
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import format_iso_dates
from rbi_service.schema.validation.limits import MAX_CELL_CHARACTERS

# Exports prefix an apostrophe to text that a spreadsheet would evaluate as a formula.
_ESCAPED_FORMULA_PATTERN = r"^'('*[=+\-@\t\r])"


def _convert_to_text(cells: pd.Series) -> pd.Series:
    if cells.dtype == "str":
        return cells
    return (
        format_iso_dates(cells)
        if cells.dtype.kind == "M"
        else cells.map(format_cell_value, na_action="ignore").astype("str")
    )


def _may_exceed_cell_limit(text: pd.Series) -> bool:
    """Test the length in bytes, which is faster to compute than that in characters and is never smaller."""
    return bool((pc.max(pc.binary_length(pa.array(text.array))).as_py() or 0) > MAX_CELL_CHARACTERS)


def _find_header_unit(file_column: FileColumn) -> str | None:
    """Return the unit in the header of `file_column`, if any.

    A header such as Size NPS is recognised as a whole, but still gives a unit, which must take precedence over a unit
    declared for diameters.
    """
    header_unit = file_column.mapping.unit if file_column.mapping else None
    if header_unit or file_column.name != "nominal_size":
        return header_unit
    return next((unit for unit in NOMINAL_UNITS if build_match_key(file_column.header).endswith(unit.lower())), None)


class ColumnReader:
    """Gives access to the columns of one sheet by table column name."""

    def __init__(
        self,
        sheet: Sheet,
        importable_table: Table,
        file_columns: list[FileColumn],
        collector: ProblemCollector,
        options: ReadOptions,
    ) -> None:
        self.importable_table = importable_table
        self.file_columns = file_columns
        self.collector = collector
        self.options = options
        self._is_delimited = sheet.is_delimited
        # Exclude nominal_size, in which "1,2" means two sizes.
        numeric_cells = (
            file_column.cells
            for file_column in file_columns
            if file_column.name
            and importable_table[file_column.name].kind == "number"
            and file_column.name != "nominal_size"
        )
        uses_commas = options.profile.units.get("decimal") == "comma" or any(
            map(contains_decimal_commas, numeric_cells)
        )
        self._has_decimal_commas = uses_commas and (sheet.is_delimited or sheet.has_ambiguous_points)

    def build_trial_reader(self, file_column: FileColumn, collector: ProblemCollector) -> "ColumnReader":
        """Return a reader of `file_column` only, which records its problems in `collector` instead of the file's."""
        trial_reader = copy(self)
        trial_reader.file_columns, trial_reader.collector = [file_column], collector
        return trial_reader

    def _build_cells(self, file_column: FileColumn, column: Column) -> ColumnCells:
        """Wrap `file_column` for parsing: unescape formulas, reject long cells and apply the profile's `values`."""
        value_mappings = self.options.profile.values
        value_mapping = value_mappings.get(column.name) or (
            value_mappings.get("location") if column.name == "cml" else None
        )
        is_number = (
            column.kind in ("number", "integer")
            and file_column.cells.dtype.kind in "fiu"
            and column.name != "nominal_size"
        )
        text = file_column.cells if is_number and not value_mapping else _convert_to_text(file_column.cells)
        if self._is_delimited and text.str.startswith("'").any():
            text = text.str.replace(_ESCAPED_FORMULA_PATTERN, r"\1", regex=True)
        if (
            text.dtype == "str"
            and _may_exceed_cell_limit(text)
            and (too_long_mask := text.str.len().to_numpy() > MAX_CELL_CHARACTERS).any()
        ):
            message = f"The cell is over the limit of {MAX_CELL_CHARACTERS:,} characters. Shorten it."
            self.collector.add_row_problem(too_long_mask, column.name, "TOO_LARGE", message, header=file_column.header)
            text = text.mask(too_long_mask)
        if value_mapping:
            text, applied_mapping = apply_value_mapping(text, dict(value_mapping))
            file_column.resolved_words |= applied_mapping
        self.collector.header_by_column.setdefault(column.name, file_column.header)
        return ColumnCells(
            column,
            text,
            self.collector,
            self.options.profile,
            file_column.header,
            unit=_find_header_unit(file_column),
            unit_cells=file_column.unit_cells,
            is_declared=file_column.is_declared,
            file_has_decimal_commas=self._has_decimal_commas,
            ambient_temperature_c=self.options.ambient_temperature_c,
            today=self.options.today,
            source_units=file_column.source_units,
            resolved_words=file_column.resolved_words,
        )

    def collect_cells_by_key(self, column_name: str) -> dict[str | None, ColumnCells]:
        """Return the cells of every file column that supplies `column_name`, by the key that distinguishes them."""
        return {
            file_column.mapping.key: self._build_cells(file_column, self.importable_table[column_name])
            for file_column in self.file_columns
            if file_column.mapping and file_column.name == column_name
        }

    def find_cells(self, column_name: str) -> ColumnCells | None:
        """Return the cells of the file column that supplies `column_name` without a key, if there is one."""
        return self.collect_cells_by_key(column_name).get(None)

    def parse_values(self, column_name: str) -> pd.Series | None:
        """Parse `column_name`, and fill its blanks from any fallback columns. Returns None if the file lacks it."""
        cells = self.find_cells(column_name)
        if cells is None:
            return None
        values = parse_column(cells)
        for file_column in self.file_columns:
            is_fallback = file_column.fallback_mapping and file_column.fallback_mapping.name == column_name
            if is_fallback and (fallback_cells := self.find_fallback_cells(file_column, values)):
                values = values.fillna(parse_column(fallback_cells))
        return values

    def find_fallback_cells(self, file_column: FileColumn, parsed_values: pd.Series) -> ColumnCells | None:
        """Return the cells of the fallback `file_column` where `parsed_values` is blank, or None if it has none."""
        mapping = file_column.fallback_mapping
        assert mapping and mapping.name, f"Column {file_column.header!r} is not a fallback for any column."
        fallback_mask = (
            parsed_values.isna() & file_column.cells.notna() & ~self.collector.has_column_error(mapping.name)
        )
        if not fallback_mask.any():
            return None
        fallback_column = replace(file_column, mapping=mapping, cells=file_column.cells.where(fallback_mask))
        cells = self._build_cells(fallback_column, self.importable_table[mapping.name])
        message = f'"{self.collector.header_by_column[mapping.name]}" is blank, so this column was read in its place.'
        cells.report_problem(fallback_mask.to_numpy(), "READ_AS", message, None, "note")
        return cells

    def parse_default(self, column_name: str) -> pd.Series | None:
        """Parse the profile's default for `column_name` as a series of length 1.

        A number without a unit is in the column's own unit.
        """
        return self.parse_profile_value(
            column_name, self.options.profile.defaults.get(column_name), f"profile.defaults.{column_name}"
        )

    def parse_profile_value(self, column_name: str, text: str | None, profile_path: str) -> pd.Series | None:
        """Parse the profile's `text` for `column_name` as a series of length 1. Report errors at `profile_path`."""
        column = self.importable_table[column_name]
        if not text:
            return None
        collector = ProblemCollector(None, np.ones(1, dtype=np.intp))
        value = parse_column(
            ColumnCells(
                column,
                pd.Series([text], dtype="str"),
                collector,
                ImportProfile(),
                column_name,
                column.unit,
                ambient_temperature_c=self.options.ambient_temperature_c,
            )
        )
        for problem in (problem for problem in collector.list_problems() if problem.severity == "error"):
            self.collector.add_file_problem(replace(problem, row=None, rows=(), column=profile_path))
        return value if value.notna().all() else None
