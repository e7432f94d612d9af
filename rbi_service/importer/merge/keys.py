"""Complete the key of each uploaded row before matching, and warn where a partial key would add a row twice."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.merge.defaults import RowBuilder
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import factorize_columns, is_text_in
from rbi_service.schema.core.warnings import parse_flags
from rbi_service.schema.inputs.damage import INSPECTIONS, WHOLE_COMPONENT_CML
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN
from rbi_service.schema.inputs.relief import RELIEF_DEVICES

# By table and optional key column: the columns in which two rows must be equal to be likely duplicates.
_COMPARED_COLUMNS_BY_OPTIONAL_KEY: dict[str, dict[str, tuple[str, ...]]] = {
    RELIEF_DEVICES.name: {"group": ("tag", "cause")},
    INSPECTIONS.name: {
        "cml": ("tag", "date", "mechanism", "thickness_mm"),
        "mechanism": ("tag", "date", "cml", "thickness_mm"),
    },
}


def fill_stored_groups(upload: Upload, stored_rows: pd.DataFrame) -> Upload:
    """If the file has no group column, give each relief load the group of its valve's only load with that cause."""
    table = upload.table
    if (
        table is not RELIEF_DEVICES
        or upload.is_manual_entry
        or "group" in upload.rows
        or not stored_rows["group"].count()
    ):
        return upload
    stored_keys, keys = factorize_columns(table, ("tag", "cause"), stored_rows, table.add_missing_columns(upload.rows))
    groups = pd.Series(stored_rows["group"].array, stored_keys)
    unique_groups = groups[~groups.index.duplicated(keep=False)]
    return replace(upload, rows=upload.rows.assign(group=unique_groups.reindex(keys).array))


def _has_explicit_value(table: Table, rows: pd.DataFrame, column_name: str) -> Bools:
    return np.asarray(rows[column_name].notna() & rows[column_name].ne(table[column_name].default))


def check_likely_duplicates(
    upload: Upload, rows: pd.DataFrame, added_mask: Bools, stored_rows: pd.DataFrame, retained_mask: Bools
) -> None:
    """Warn about added rows that differ from a stored row only in that one of the two lacks an optional key.

    `rows` are the upload's rows as they will be stored. `retained_mask` selects the stored rows that remain unmatched.
    """
    table = upload.table
    if (
        table.name not in _COMPARED_COLUMNS_BY_OPTIONAL_KEY
        or upload.is_manual_entry
        or not (added_mask.any() and retained_mask.any())
    ):
        return
    same_tag_rows = stored_rows[retained_mask & is_text_in(stored_rows["tag"], rows["tag"][added_mask])]
    for column_name, compared_names in _COMPARED_COLUMNS_BY_OPTIONAL_KEY[table.name].items():
        stored_keys, keys = factorize_columns(table, compared_names, same_tag_rows, rows)
        # Encode presence in the lowest bit, so that keys match only if exactly one of the two rows has the value.
        stored_keys = 2 * stored_keys + _has_explicit_value(table, same_tag_rows, column_name)
        keys = 2 * keys + ~_has_explicit_value(table, rows, column_name)
        duplicate_mask = added_mask & rows[compared_names[-1]].notna().to_numpy() & np.isin(keys, stored_keys)
        message = (
            f"This row is added, and differs from a stored row in that only one of the two has a {column_name}. "
            f"If they are the same, it counts twice: give both the same {column_name}, or import with mode=replace."
        )
        upload.collector.add_row_problem(duplicate_mask, None, "MAY_COUNT_TWICE", message, severity="warning")


def _append_parts_to_tags(upload: Upload, known_tags: pd.Series, is_single_item: bool) -> pd.DataFrame:
    """Change a tag that is on several rows to TAG/part. A row stored under such a tag keeps it, even if uploaded alone.

    If `is_single_item`, all the rows are parts of one item.
    """
    rows, part_names = upload.rows, upload.part_names
    if part_names is None or "tag" not in rows:
        return rows
    duplicate_tag_mask = rows["tag"].duplicated(keep=False) & rows["tag"].notna() & (not upload.table.has_row_ids)
    known_part_tags = known_tags[known_tags.str.contains("/", regex=False)]
    if not (duplicate_tag_mask.any() or len(known_part_tags) or is_single_item):
        return rows
    part_tags = rows["tag"] + "/" + part_names
    stored_part_tags = (
        part_tags.str.lower().map(dict(zip(known_part_tags.str.lower(), known_part_tags, strict=True))).astype("str")
    )
    # Rows that also have the same part are true duplicates: leave them for the duplicate key check.
    split_mask = (
        (
            duplicate_tag_mask
            & part_names.notna()
            & ~part_tags.duplicated(keep=False).groupby(rows["tag"]).transform("any").fillna(False).astype(bool)
        )
        | stored_part_tags.notna()
        | (part_tags.notna() & is_single_item)
    )
    if not split_mask.any():
        return rows
    message = "A tag with several parts became TAG/part for each."
    upload.collector.add_row_problem(split_mask.to_numpy(), "tag", "READ_AS", message, severity="note")
    message = "The tag is also stored whole, so it would count twice. Delete that row, or import with mode=replace."
    stored_whole_mask = split_mask & is_text_in(rows["tag"], known_tags) & (not upload.table.has_row_ids)
    upload.collector.add_row_problem(stored_whole_mask.to_numpy(), "tag", "INCONSISTENT", message, severity="warning")
    equipment = rows["tag"].where(split_mask)
    equipment_column = (
        {}
        if upload.table.has_row_ids
        else {"equipment": rows["equipment"].fillna(equipment) if "equipment" in rows else equipment}
    )
    return rows.assign(tag=rows["tag"].mask(split_mask, stored_part_tags.fillna(part_tags)), **equipment_column)


def _prefix_cmls_with_parts(rows: pd.DataFrame, tags: pd.Series, part_names: pd.Series) -> pd.DataFrame:
    """Prefix the CML with the part name, where parts are not separate components: each part may have its own CML 1."""
    part_mask = rows["tag"].eq(tags) & part_names.notna() & part_names.ne(tags) & rows["cml"].ne(WHOLE_COMPONENT_CML)
    return rows.assign(cml=rows["cml"].mask(part_mask, part_names + "/" + rows["cml"]))


def resolve_row_keys(upload: Upload, stored_tags: pd.Series, referenced_tags: pd.Series | None) -> Upload:
    """Return the upload with its final keys. Defaults for key columns are applied here, since matching needs them."""
    table = upload.table
    builder = RowBuilder(upload.rows, parse_flags(upload.rows.get(DEFAULTED_COLUMN.name)))
    for column_name in upload.defaults.keys() & set(table.effective_match_columns):
        builder.fill_default(
            column_name,
            upload.defaults[column_name],
            builder.is_blank(column_name) & ~upload.collector.has_column_error(column_name),
        )
    filled_rows = builder.build_rows()
    # The tag of a row with an id, such as an inspection, identifies a row of the referenced table.
    known_tags = referenced_tags if table.has_row_ids and referenced_tags is not None else stored_tags
    is_single_item = (
        table.has_row_ids and referenced_tags is None and "tag" in upload.defaults and "tag" not in upload.rows
    )
    rows = _append_parts_to_tags(replace(upload, rows=filled_rows), known_tags, is_single_item)
    if upload.part_names is not None and "cml" in rows and "tag" in rows:
        rows = _prefix_cmls_with_parts(rows, filled_rows["tag"], upload.part_names)
    return replace(upload, rows=rows)
