"""Use design conditions as the fallback for missing operating conditions, if the profile allows it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.parsers.columns import parse_column
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.schema.core.questions import Question

_DESIGN_COLUMN_BY_OPERATING_COLUMN = {"pressure_kpag": "design_pressure_kpag", "temperature_c": "design_temperature_c"}


def _build_fallback_masks(reader: ColumnReader, columns: dict[str, pd.Series]) -> dict[str, Bools]:
    """Return, by operating column, a mask of the rows that lack its value and have the design value."""
    masks = {}
    for column in reader.file_columns:
        for name in (
            name for name, design_name in _DESIGN_COLUMN_BY_OPERATING_COLUMN.items() if column.name == design_name
        ):
            blank_mask = columns[name].isna().to_numpy() if name in columns else True
            masks[name] = column.cells.notna().to_numpy() & blank_mask & ~reader.collector.has_column_error(name)
    return {name: row_mask for name, row_mask in masks.items() if row_mask.any()}


def build_design_fallback_questions(reader: ColumnReader, columns: dict[str, pd.Series]) -> dict[str, Question]:
    """Return, by operating column, the question to ask if the merge finds that column missing in some rows."""
    if reader.options.profile.missing_operating or not (fallback_masks := _build_fallback_masks(reader, columns)):
        return {}
    question_text = (
        "Where the operating pressure or temperature is missing, may the design value stand in, as an assumption?"
    )
    row_count = int(np.any(list(fallback_masks.values()), axis=0).sum())
    return dict.fromkeys(
        fallback_masks, Question(("missing_operating",), question_text, ("design", "skip"), row_count=row_count)
    )


def parse_design_fallbacks(reader: ColumnReader, columns: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """Return, by operating column, the design values that replace its blanks.

    The design temperature is parsed only in those rows, so that an invalid one does not reject any other row.
    """
    fallbacks = {}
    is_allowed = reader.options.profile.missing_operating == "design"
    for name, row_mask in _build_fallback_masks(reader, columns).items() if is_allowed else ():
        design_cells = reader.find_cells(_DESIGN_COLUMN_BY_OPERATING_COLUMN[name])
        assert design_cells, f"The file has no design column for {name!r}."
        design_values = columns.get(_DESIGN_COLUMN_BY_OPERATING_COLUMN[name])
        fallbacks[name] = (
            parse_column(replace(design_cells, text=design_cells.text.where(row_mask)))
            if design_values is None
            else design_values.where(row_mask)
        )
        message = "The operating value is missing, so this design value stands in for it, unless one is stored."
        design_cells.report_problem(
            fallbacks[name].notna().to_numpy(), "DESIGN_FOR_OPERATING", message, None, "warning"
        )
    return fallbacks
