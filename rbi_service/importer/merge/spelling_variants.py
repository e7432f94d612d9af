"""Warn where two spellings of a name count as two things. Most names are compared by key, and need no warning."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import factorize_columns, is_text_in
from rbi_service.schema.core.spelling_variants import factorize_normalised_names, has_spelling_variant
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES

_MAX_LISTED_NAMES = 4
# The columns that are compared as written, and the consequence of two spellings of one value.
_CONSEQUENCE_BY_TABLE_AND_COLUMN = {
    COMPONENTS.name: {"unit": "two units", "tag": "two components, and the stored one keeps its old values"},
    LOOPS.name: {"loop": "two loops, each with the components that spell it that way"},
    RELIEF_DEVICES.name: {"tag": "two valves, each with only some of the loads"},
}


def _format_quoted_names(names: pd.Series) -> str:
    return ", ".join(f'"{name}"' for name in names.unique()[:_MAX_LISTED_NAMES])


def _check_name_variants(upload: Upload, column_name: str, values: pd.Series, stored_values: pd.Series) -> None:
    names = pd.Series(pd.concat([values, stored_values]).dropna().unique(), dtype="str")
    name_codes = pd.Series(factorize_normalised_names(names))
    variants = names.take(name_codes[name_codes.duplicated(keep=False)].sort_values(kind="stable").index)
    if len(variants):
        consequence = _CONSEQUENCE_BY_TABLE_AND_COLUMN[upload.table.name][column_name]
        message = (
            f"This name has several spellings, such as {_format_quoted_names(variants)}. "
            f"They count as {consequence}. If they are the same, use one spelling."
        )
        upload.collector.add_row_problem(
            is_text_in(values, variants), column_name, "NAME_RESPELT", message, severity="warning"
        )


def _has_variant_under_parent(
    rows: pd.DataFrame, table: Table, parent_columns: Sequence[str], column_name: str
) -> Bools:
    """Return a mask of the `rows` whose `column_name` has another spelling in a row with equal `parent_columns`."""
    name_index, names = pd.factorize(rows[column_name])
    key_by_name = factorize_normalised_names(pd.Series(names, dtype="str"), is_cml_name=column_name == "cml")
    if key_by_name.max(initial=-1) + 1 == len(names):
        return np.zeros(len(rows), dtype=bool)
    return has_spelling_variant(factorize_columns(table, parent_columns, rows)[0], name_index, key_by_name)


def _check_cml_variants(upload: Upload, rows: pd.DataFrame, stored_rows: pd.DataFrame, retained_mask: Bools) -> None:
    """Warn about a reading beside a stored one of the same survey in another spelling, which makes them two CMLs.

    Variants within one survey of the file are meant to be distinct.
    """
    survey_columns = ["tag", "date", "mechanism"]
    column_names = [*survey_columns, "cml"]
    named_indices = np.flatnonzero(rows["cml"].notna() & rows["thickness_mm"].notna())
    is_stored_reading = retained_mask & stored_rows["cml"].notna() & stored_rows["thickness_mm"].notna()
    stored_readings = stored_rows.loc[is_stored_reading & is_text_in(stored_rows["tag"], rows["tag"]), column_names]
    if stored_readings.empty:
        return
    new_readings = rows[column_names].take(named_indices)
    readings = pd.concat([new_readings, stored_readings], ignore_index=True)
    variant_mask = _has_variant_under_parent(readings, INSPECTIONS, survey_columns, "cml")
    is_reported = variant_mask[: len(named_indices)] & ~_has_variant_under_parent(
        new_readings, INSPECTIONS, survey_columns, "cml"
    )
    if is_reported.any():
        is_example = variant_mask & readings["tag"].eq(new_readings["tag"][is_reported].iloc[0])
        message = (
            "A stored reading of the same date spells this location differently, as in "
            f"{_format_quoted_names(readings['cml'][is_example].sort_values())}. So they count as two locations. "
            "If they are one, use one spelling."
        )
        upload.collector.add_row_problem(named_indices[is_reported], "cml", "CML_RESPELT", message, severity="warning")


def _check_load_variants(upload: Upload, rows: pd.DataFrame, stored_rows: pd.DataFrame, retained_mask: Bools) -> None:
    """Warn about two loads of one device and cause whose groups are spelling variants."""
    column_names = ["tag", "cause", "group"]
    grouped_indices = np.flatnonzero(rows["group"].notna())
    stored_loads = stored_rows.loc[retained_mask & stored_rows["group"].notna(), column_names]
    loads = pd.concat([rows[column_names].take(grouped_indices), stored_loads], ignore_index=True)
    variant_mask = _has_variant_under_parent(loads, RELIEF_DEVICES, ["tag", "cause"], "group")
    if (is_reported := variant_mask[: len(grouped_indices)]).any():
        message = (
            "This device has two loads of one cause and group, spelt as in "
            f"{_format_quoted_names(loads['group'][variant_mask])}. The flare gets the larger, and both add to the "
            "valve's demand. Delete one."
        )
        upload.collector.add_row_problem(
            grouped_indices[is_reported], "group", "NAME_RESPELT", message, severity="warning"
        )


def check_spelling_variants(
    upload: Upload, rows: pd.DataFrame, stored_rows: pd.DataFrame, retained_mask: Bools
) -> None:
    """Warn about names in `rows` that have another spelling there or in `stored_rows`.

    `rows` are the upload's rows as they will be stored. `retained_mask` selects the stored rows that remain unmatched.
    """
    if upload.is_manual_entry:
        return
    if upload.table is INSPECTIONS and "cml" in upload.rows:
        _check_cml_variants(upload, rows, stored_rows, retained_mask)
    if upload.table is RELIEF_DEVICES and "group" in upload.rows:
        _check_load_variants(upload, rows, stored_rows, retained_mask)
    grouping_names = _CONSEQUENCE_BY_TABLE_AND_COLUMN.get(upload.table.name, ())
    for column_name in (name for name in grouping_names if name in upload.rows):
        # Within one register, similar tags are both assessed, so they hide nothing.
        if column_name != "tag" or upload.table is not COMPONENTS or retained_mask.any():
            _check_name_variants(upload, column_name, rows[column_name], stored_rows[column_name][retained_mask])
