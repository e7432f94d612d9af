"""Match each uploaded row to the stored row that it updates.

An inspection is identified by its tag, date, mechanism, event and CML, and also by its thickness if it has no CML.
Several rows can share that identity, in which case the file's rows replace the stored ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints
from rbi_service.importer.rows.checks import check_duplicate_keys
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.comparison import NO_MATCH, factorize_columns, factorize_keys, is_text_in
from rbi_service.schema.inputs.damage import INSPECTIONS, WHOLE_COMPONENT_CML
from rbi_service.schema.inputs.relief import RELIEF_DEVICES, is_relief_load


@dataclass(frozen=True)
class RowMatches:
    """The correspondence between uploaded and stored rows."""

    stored_indices: Ints
    """For each uploaded row, the index of its stored row, or `NO_MATCH`."""
    duplicate_mask: Bools
    """True for an uploaded row that duplicates an earlier one, in a table where that is not an error."""
    superseded_mask: Bools
    """True for a stored row that is replaced by uploaded rows with the same identity."""

    @property
    def matched_mask(self) -> Bools:
        return self.stored_indices >= 0


@dataclass(frozen=True)
class _HistoryMatches:
    stored_indices: Ints
    """For each uploaded row, the index of the stored row whose position and id it takes."""
    superseded_mask: Bools
    """True for the stored rows that the file replaces, and for which no uploaded row is left."""


def build_inspection_identity(rows: pd.DataFrame) -> pd.DataFrame:
    """Reduce the complete inspection `rows` to the columns and values that identify them."""
    cml = rows["cml"].mask(rows["cml"].eq(WHOLE_COMPONENT_CML) & rows["event"].ne("renewal"))
    return rows[list(INSPECTIONS.effective_match_columns)].assign(
        cml=cml, thickness_mm=rows["thickness_mm"].where(cml.isna())
    )


def _match_rows_by_key(stored_indices: Ints, stored_keys: Ints, keys: Ints, stored_order: Ints, order: Ints) -> None:
    """Pair each unpaired row with an unpaired stored row of the same key, and write the result into `stored_indices`.

    Rows are taken in the sequence of `order` and `stored_order`.
    """
    stored_order = stored_order[~np.isin(stored_order, stored_indices)]
    order = order[stored_indices[order] == NO_MATCH]
    if not (len(stored_order) and len(order)):
        return

    def build_occurrence_index(group_keys: Ints) -> pd.Index:
        """Make `group_keys` unique by combining each with its index in its group."""
        index_in_group = pd.Series(group_keys).groupby(group_keys).cumcount().to_numpy()
        return pd.Index(group_keys + index_in_group * (len(stored_keys) + len(keys)))

    match_indices = build_occurrence_index(stored_keys[stored_order]).get_indexer(build_occurrence_index(keys[order]))
    stored_indices[order[match_indices >= 0]] = stored_order[match_indices[match_indices >= 0]]


def _sort_by_thickness(rows: pd.DataFrame, row_mask: Bools) -> Ints:
    """Return the indices of the rows in `row_mask`, thinnest first."""
    order = np.argsort(rows["thickness_mm"].to_numpy(), kind="stable")
    return order[row_mask[order]]


def _has_uncertain_identity(upload: Upload, rows: pd.DataFrame, identity_codes: Ints) -> Bools:
    """Return a mask of the rows that may share their identity with an invalid row. They must replace no reading."""
    collector = upload.collector
    invalid_identity_mask = (
        collector.has_column_error("date")
        | collector.has_column_error("mechanism")
        | collector.has_column_error("event")
        | rows["date"].isna()
    )
    (location_codes,) = factorize_columns(INSPECTIONS, ("tag", "cml"), rows)
    shares_identity_mask = np.isin(identity_codes, identity_codes[collector.error_mask])
    return shares_identity_mask | np.isin(location_codes, location_codes[invalid_identity_mask])


def _refine_stored_cmls(stored_rows: pd.DataFrame, rows: pd.DataFrame, file_cmls: pd.Series) -> pd.Series:
    """Return the stored `cml`, or the more specific one under which the file gives the same reading.

    The file may name the point or part of a CML (`3` becomes `3/tml-1`), or the CML of an unnamed reading with the
    same note. A stored reading that the file also gives under its stored `cml` keeps that.
    """
    is_named = rows["cml"].notna()
    is_refined, has_note = is_named & rows["cml"].ne(file_cmls), is_named & rows["note"].notna()
    if not (is_refined.any() or (has_note.any() and stored_rows["cml"].hasnans)):
        return stored_rows["cml"]
    stored_identity_codes, identity_codes = factorize_columns(
        INSPECTIONS,
        INSPECTIONS.effective_match_columns,
        build_inspection_identity(stored_rows),
        build_inspection_identity(rows),
    )
    unmatched_rows = stored_rows[~np.isin(stored_identity_codes, identity_codes)]
    key_names = INSPECTIONS.effective_match_columns
    refined_cmls = pd.Series(index=unmatched_rows.index, dtype="str")
    for candidate_mask, previous_cmls, column_names in (
        (is_refined, file_cmls, key_names),
        (has_note, None, (*key_names, "note")),
    ):
        candidates = rows.assign(cml=pd.Series(previous_cmls, rows.index, "str"))[candidate_mask]
        stored_keys, keys = factorize_columns(INSPECTIONS, column_names, unmatched_rows, candidates)
        cml_by_key = pd.Series(rows["cml"][candidate_mask].array, keys)
        matched_cmls = cml_by_key[~cml_by_key.index.duplicated()].reindex(stored_keys)
        refined_cmls = refined_cmls.fillna(matched_cmls.set_axis(unmatched_rows.index))
    return refined_cmls.reindex(stored_rows.index).fillna(stored_rows["cml"])


def _match_inspections_by_identity(
    upload: Upload, rows: pd.DataFrame, stored_rows: pd.DataFrame, duplicate_mask: Bools
) -> _HistoryMatches:
    """Match rows of the same identity: first those with equal values, then equal thickness, then thinnest first."""
    if upload.file_cmls is not None:
        stored_rows = stored_rows.assign(cml=_refine_stored_cmls(stored_rows, rows, upload.file_cmls))
    stored_identity_codes, identity_codes = factorize_columns(
        INSPECTIONS,
        INSPECTIONS.effective_match_columns,
        build_inspection_identity(stored_rows),
        build_inspection_identity(rows),
    )
    valid_mask = ~duplicate_mask & ~upload.collector.error_mask
    excluded_mask = stored_rows["excluded"].eq("yes").to_numpy()
    stored_indices = np.full(len(rows), NO_MATCH)

    def match_equal_rows(column_names: Sequence[str]) -> None:
        keys = factorize_columns(
            INSPECTIONS,
            ("cml", *column_names),
            stored_rows.assign(cml=stored_identity_codes),
            rows.assign(cml=identity_codes),
        )
        _match_rows_by_key(stored_indices, keys[0], keys[1], np.arange(len(stored_rows)), np.flatnonzero(valid_mask))

    supplied_names = [
        name for name in INSPECTIONS.key if name in upload.rows and name not in INSPECTIONS.effective_match_columns
    ]
    match_equal_rows(["thickness_mm", *supplied_names])
    if (stored_indices[valid_mask] == NO_MATCH).any():
        match_equal_rows(["thickness_mm"])
    # A different thickness is a correction. It must not inherit the exclusion of the reading that it corrects.
    replacing_mask = valid_mask & ~_has_uncertain_identity(upload, rows, identity_codes)
    _match_rows_by_key(
        stored_indices,
        stored_identity_codes,
        identity_codes,
        _sort_by_thickness(stored_rows, ~excluded_mask),
        _sort_by_thickness(rows, replacing_mask),
    )
    # An excluded row does not supersede the reading that was entered to correct it.
    stays_excluded_mask = (stored_indices >= 0) & excluded_mask[stored_indices] & rows["excluded"].ne("no").to_numpy()
    superseded_mask = (
        np.isin(stored_identity_codes, identity_codes[replacing_mask & ~stays_excluded_mask]) & ~excluded_mask
    )
    superseded_mask[stored_indices[stored_indices >= 0]] = False
    return _HistoryMatches(stored_indices, superseded_mask)


def _match_inspections(
    upload: Upload, rows: pd.DataFrame, stored_rows: pd.DataFrame, duplicate_mask: Bools
) -> _HistoryMatches:
    """Match the upload's complete `rows` to the stored inspections that have the same tags."""
    same_tag_indices = np.flatnonzero(is_text_in(stored_rows["tag"], rows["tag"]) if len(stored_rows) else [])
    superseded_mask = np.zeros(len(stored_rows), dtype=bool)
    if not len(same_tag_indices):
        return _HistoryMatches(np.full(len(rows), NO_MATCH), superseded_mask)
    matches = _match_inspections_by_identity(
        upload, rows, stored_rows.take(same_tag_indices).reset_index(drop=True), duplicate_mask
    )
    superseded_mask[same_tag_indices] = matches.superseded_mask
    return _HistoryMatches(
        np.where(matches.stored_indices >= 0, same_tag_indices[matches.stored_indices], NO_MATCH), superseded_mask
    )


def _match_dated_events(
    upload: Upload, rows: pd.DataFrame, stored_rows: pd.DataFrame, duplicate_mask: Bools
) -> _HistoryMatches:
    """Match valve or bundle history: the file's rows for one tag and date replace the stored ones.

    A tag with an invalid row replaces nothing, so that a typo cannot delete a stored failure.
    """
    table, error_mask = upload.table, upload.collector.error_mask
    stored_indices = np.full(len(rows), NO_MATCH)
    all_stored_indices = np.arange(len(stored_rows))
    valid_mask = ~duplicate_mask & ~error_mask
    supplied_names = [name for name in table.key if name in upload.rows]
    stored_keys, keys = factorize_columns(table, supplied_names, stored_rows, rows)
    _match_rows_by_key(stored_indices, stored_keys, keys, all_stored_indices, np.flatnonzero(valid_mask))
    stored_date_keys, date_keys = factorize_columns(table, table.effective_match_columns, stored_rows, rows)
    replacing_mask = valid_mask & ~is_text_in(rows["tag"], rows["tag"][error_mask])
    if upload.append_only_mask is not None:
        replacing_mask &= ~upload.append_only_mask.to_numpy(bool)
    _match_rows_by_key(stored_indices, stored_date_keys, date_keys, all_stored_indices, np.flatnonzero(replacing_mask))
    # Supersede only rows with a value in a supplied column: a file of pop pressures leaves that day's overhaul.
    value_names = [name for name in supplied_names if name not in table.effective_match_columns]
    has_supplied_value = stored_rows[value_names].notna().any(axis=1).to_numpy()
    superseded_mask = np.isin(stored_date_keys, date_keys[replacing_mask]) & has_supplied_value
    superseded_mask[stored_indices[stored_indices >= 0]] = False
    return _HistoryMatches(stored_indices, superseded_mask)


def _look_up_stored_indices(stored_identity_codes: Ints, identity_codes: Ints) -> Ints:
    index_by_code = np.full(len(stored_identity_codes) + len(identity_codes), NO_MATCH)
    index_by_code[stored_identity_codes] = np.arange(len(stored_identity_codes))
    return index_by_code[identity_codes]


def match_rows(upload: Upload, stored_rows: pd.DataFrame, known_indices: Ints | None) -> RowMatches:
    """Match rows by the table's key, unless `known_indices` gives the result. Records errors for duplicate keys."""
    table = upload.table
    if known_indices is not None and len(known_indices) == 1:
        return RowMatches(known_indices, np.zeros(1, dtype=bool), np.zeros(len(stored_rows), dtype=bool))
    rows = table.add_missing_columns(upload.rows)
    # A manually entered inspection is added to the others of its date and CML, and replaces none.
    if table.merges_duplicates and known_indices is None and not upload.is_manual_entry:
        # An invalid row has blanks for its invalid cells, so it must not count as a duplicate of a valid row.
        (identity_codes,) = factorize_keys(table, rows)
        duplicate_mask = pd.Series(2 * identity_codes + upload.collector.error_mask).duplicated().to_numpy()
        match_history = _match_inspections if table is INSPECTIONS else _match_dated_events
        history_matches = match_history(upload, rows, stored_rows, duplicate_mask)
        return RowMatches(history_matches.stored_indices, duplicate_mask, history_matches.superseded_mask)
    stored_identity_codes, identity_codes = factorize_keys(table, stored_rows, rows)
    duplicate_mask = np.zeros(len(rows), dtype=bool)
    if table is RELIEF_DEVICES and not is_relief_load(rows).all():
        # A register with one row per test repeats each valve's description.
        is_repeated_valve = (~is_relief_load(rows) & upload.rows.duplicated()).to_numpy(bool)
        duplicate_mask = is_repeated_valve & ~upload.collector.error_mask
    if not table.merges_duplicates:
        check_duplicate_keys(
            table, rows, np.where(duplicate_mask, -1 - np.arange(len(rows)), identity_codes), upload.collector
        )
    stored_indices = (
        _look_up_stored_indices(stored_identity_codes, identity_codes) if known_indices is None else known_indices
    )
    return RowMatches(
        np.where(duplicate_mask, NO_MATCH, stored_indices), duplicate_mask, np.zeros(len(stored_rows), dtype=bool)
    )
