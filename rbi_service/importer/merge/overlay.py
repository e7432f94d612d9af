"""Overlay each uploaded row on its stored row, apply defaults, and warn where stored values override the update."""

from dataclasses import dataclass

import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.merge.defaults import RowBuilder
from rbi_service.importer.merge.matching import RowMatches
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.importer.rows.valve_tests import clear_inferred_failures
from rbi_service.schema.core.comparison import is_cell_changed, take_rows_or_blank
from rbi_service.schema.core.warnings import parse_flags
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.tanks import TANK_COLUMNS, TANK_TYPES
from rbi_service.schema.inputs.valves import VALVE_TESTS


@dataclass(frozen=True)
class RowOverlay:
    """The values before and after a merge. Both frames have one row per uploaded row, and every table column."""

    before: pd.DataFrame
    """The stored values; blank for a new row."""
    after: pd.DataFrame
    """The values that would be stored."""
    columns_in_use: frozenset[str]
    """All other columns are blank in both frames, and can be ignored."""


def _apply_values_and_defaults(upload: Upload, retained_rows: pd.DataFrame, keep_blanks: bool) -> pd.DataFrame:
    """Apply the upload's values and then its defaults to `retained_rows`.

    A default fills only blanks and cells that hold an earlier default. An explicit value clears the defaulted flag.
    """
    uploaded = RowBuilder(upload.rows, defaulted_masks={})
    builder = RowBuilder(retained_rows, parse_flags(upload.rows.get(DEFAULTED_COLUMN.name)))
    for column_name, values in uploaded.columns.items():
        builder.columns[column_name] = (
            values.where(values.notna(), retained_rows[column_name])
            if keep_blanks and column_name in retained_rows
            else values
        )
    for column_name, was_defaulted in parse_flags(retained_rows.get(DEFAULTED_COLUMN.name)).items():
        builder.mark_defaulted(
            column_name, was_defaulted & uploaded.is_blank(column_name) & ~builder.is_blank(column_name)
        )
    tank_column_names = {column.name for column in TANK_COLUMNS} if upload.table is COMPONENTS else set()
    # Apply the tank columns last, since a default component_type may be what makes a row a tank.
    defaults = sorted(
        (*upload.defaults.items(), *upload.row_defaults.items()), key=lambda pair: pair[0] in tank_column_names
    )
    for column_name, default in defaults:
        if column_name not in upload.table.effective_match_columns:
            fillable_mask = builder.is_blank(column_name) | (
                builder.defaulted_masks.get(column_name, False) & uploaded.is_blank(column_name)
            )
            if column_name in tank_column_names:
                types = builder.columns.get("component_type")
                fillable_mask = fillable_mask & (types is not None and types.isin(TANK_TYPES).to_numpy())
            builder.fill_default(
                column_name,
                default,
                fillable_mask & default.notna().to_numpy() & ~upload.collector.has_column_error(column_name),
            )
    return builder.build_rows()


def overlay_rows(
    upload: Upload, stored_rows: pd.DataFrame, matches: RowMatches, *, keep_stored: bool, keep_blanks: bool
) -> RowOverlay:
    """Overlay the upload on its matched `stored_rows`.

    `keep_stored` retains the stored values of columns that the upload lacks; `keep_blanks` also those under its blanks.
    """
    before = take_rows_or_blank(stored_rows, matches.stored_indices)
    # A user's decision to exclude a reading is not part of the source file, so it is retained in replace mode too.
    retained_names = ["excluded"] if "excluded" in before and "excluded" not in upload.rows else []
    retained_rows = before if keep_stored else before[retained_names]
    if upload.table is VALVE_TESTS:
        retained_rows = clear_inferred_failures(retained_rows, upload.rows)
    after = _apply_values_and_defaults(upload, retained_rows, keep_blanks)
    columns_in_use = frozenset({*before.columns, *after.columns})
    before, after = upload.table.add_missing_columns(before), upload.table.add_missing_columns(after)
    return RowOverlay(before, after, columns_in_use)


def _check_loads_off_flare(upload: Upload, overlay: RowOverlay) -> None:
    """Warn about loads that, combined with their stored values, name a flare but have `to_flare` false."""
    uploaded_rows, before, after = RELIEF_DEVICES.add_missing_columns(upload.rows), overlay.before, overlay.after
    is_off_flare = (after["flare"].notna() & after["to_flare"].eq(False)).to_numpy(bool, na_value=False)
    is_changed = is_cell_changed(before["flare"], after["flare"]) | is_cell_changed(
        before["to_flare"], after["to_flare"]
    )
    is_partly_specified = (uploaded_rows["flare"].isna() | uploaded_rows["to_flare"].isna()).to_numpy()
    message = "With what is stored, this load names a flare but is on none. If it feeds it, give yes under to_flare."
    upload.collector.add_row_problem(
        is_off_flare & is_changed & is_partly_specified, None, "INCONSISTENT", message, severity="warning"
    )


def _check_later_overhauls(
    upload: Upload, is_last_overhaul: Bools, rows: pd.DataFrame, retained_rows: pd.DataFrame
) -> None:
    """Warn where a valve's last overhaul date in the file is earlier than a stored overhaul."""
    latest_stored_dates = retained_rows[retained_rows["action"].eq("overhaul")].groupby("tag")["date"].max()
    latest_uploaded_dates = rows["date"].where(rows["action"].eq("overhaul")).groupby(rows["tag"]).transform("max")
    is_older = latest_uploaded_dates.to_numpy() < latest_stored_dates.reindex(rows["tag"]).to_numpy()
    message = "A later overhaul of this valve is on record, and stays. If that one is wrong, delete it."
    upload.collector.add_row_problem(
        is_last_overhaul & is_older, "overhaul_date", "INCONSISTENT", message, severity="warning"
    )


def check_stale_values(upload: Upload, overlay: RowOverlay, stored_rows: pd.DataFrame, retained_mask: Bools) -> None:
    """Warn where stored values override the upload. `retained_mask` selects the stored rows that remain unmatched."""
    if upload.table is RELIEF_DEVICES and not upload.is_manual_entry:
        _check_loads_off_flare(upload, overlay)
    if (
        upload.table is VALVE_TESTS
        and upload.append_only_mask is not None
        and upload.append_only_mask.any()
        and retained_mask.any()
    ):
        _check_later_overhauls(
            upload, upload.append_only_mask.to_numpy(bool), overlay.after, stored_rows[retained_mask]
        )
