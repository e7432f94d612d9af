"""Classify each row as added, changed, unchanged, skipped or removed, once the invalid rows are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.merge.matching import RowMatches
from rbi_service.importer.merge.overlay import RowOverlay
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.comparison import factorize_keys, is_cell_changed, is_text_in
from rbi_service.schema.core.problems import Problem


@dataclass(frozen=True)
class RowChanges:
    """The effect of a merge on each row. `removed_mask` is over stored rows, and the others over uploaded rows."""

    accepted_mask: Bools
    """True for a row that is neither skipped nor a duplicate."""
    added_mask: Bools
    changed_mask: Bools
    skipped_mask: Bools
    removed_mask: Bools

    @property
    def written_mask(self) -> Bools:
        return self.added_mask | self.changed_mask

    @property
    def unchanged_mask(self) -> Bools:
        """Includes duplicate rows."""
        return ~self.skipped_mask & ~self.written_mask

    @property
    def final_row_count(self) -> int:
        return int((~self.removed_mask).sum() + self.added_mask.sum())


def _build_removed_mask(upload: Upload, stored_tags: pd.Series, matches: RowMatches, overlay: RowOverlay) -> Bools:
    """Return a mask of the stored rows that a file in replace mode lacks. A skipped row removes nothing."""
    skipped_tags = overlay.after.loc[upload.collector.error_mask, upload.table.tag_column]
    removed_mask = ~is_text_in(stored_tags, skipped_tags)
    removed_mask[matches.stored_indices[matches.matched_mask]] = False
    if removed_mask.any() and skipped_tags.isna().any():
        message = "A skipped row has no tag and may be any stored row, so none was removed. Give it its tag."
        upload.collector.add_file_problem(Problem("warning", "NOTHING_REMOVED", message))
        return np.zeros_like(removed_mask)
    return removed_mask


def _build_superseded_mask(upload: Upload, stored_tags: pd.Series, matches: RowMatches) -> Bools:
    """Return a mask of the superseded stored rows, except for tags whose uploaded row got an error after matching."""
    if not matches.superseded_mask.any():
        return matches.superseded_mask
    retained_tags = stored_tags.take(matches.stored_indices[matches.matched_mask & upload.collector.error_mask])
    return matches.superseded_mask & ~is_text_in(stored_tags, retained_tags)


def _is_duplicate_of_update(upload: Upload, matches: RowMatches, overlay: RowOverlay) -> Bools:
    """Return a mask of the new rows that equal an updated row, including the stored values that it retains."""
    if not upload.table.merges_duplicates or matches.matched_mask.all() or not matches.matched_mask.any():
        return np.zeros_like(matches.duplicate_mask)
    (key_codes,) = factorize_keys(upload.table, overlay.after)
    return ~matches.matched_mask & np.isin(key_codes, key_codes[matches.matched_mask & ~upload.collector.error_mask])


def _build_changed_mask(upload: Upload, overlay: RowOverlay, update_mask: Bools) -> Bools:
    """Return a mask of the rows in `update_mask` in which any value differs from the stored one."""
    changed_mask = np.zeros_like(update_mask)
    # Compare the upload's own columns first: they are the most likely to differ, which ends the loop early.
    for name in sorted(
        upload.table.columns_by_name.keys() & overlay.columns_in_use, key=lambda name: name not in upload.rows
    ):
        if (changed_mask == update_mask).all():
            break
        changed_mask |= update_mask & is_cell_changed(overlay.before[name], overlay.after[name])
    return changed_mask


def classify_row_changes(
    upload: Upload, stored_tags: pd.Series, matches: RowMatches, overlay: RowOverlay, *, is_replace_mode: bool
) -> RowChanges:
    skipped_mask = upload.collector.error_mask.copy()
    accepted_mask = ~skipped_mask & ~matches.duplicate_mask & ~_is_duplicate_of_update(upload, matches, overlay)
    return RowChanges(
        accepted_mask=accepted_mask,
        added_mask=accepted_mask & ~matches.matched_mask,
        changed_mask=_build_changed_mask(upload, overlay, accepted_mask & matches.matched_mask),
        skipped_mask=skipped_mask,
        removed_mask=_build_removed_mask(upload, stored_tags, matches, overlay)
        if is_replace_mode
        else _build_superseded_mask(upload, stored_tags, matches),
    )
