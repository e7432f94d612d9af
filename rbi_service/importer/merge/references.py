"""Check tags across tables: references must exist, and components, ranked valves and bundles must not share a tag."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rbi_service.importer.merge.overlay import RowOverlay
from rbi_service.importer.problem_collector import MAX_LISTED_VALUES
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.comparison import is_cell_changed, is_text_in
from rbi_service.schema.core.problems import Problem, format_spelling_suggestion
from rbi_service.schema.inputs.site_tables import select_ranked_tags

# With more known tags than this, the search for the closest one is too slow, and no suggestion is made.
MAX_SUGGESTION_CANDIDATES = 5000
_ITEM_LABEL_BY_TABLE = {"components": "A component", "relief-devices": "A ranked relief valve", "bundles": "A bundle"}


def check_tag_conflicts(upload: Upload, overlay: RowOverlay, taken_tags: Mapping[str, pd.Series]) -> None:
    """Record an error for each tag that is in `taken_tags`, the ranked tags of the other tables."""
    for table_name, other_tags in (
        (table_name, other_tags) for table_name, other_tags in taken_tags.items() if len(other_tags)
    ):
        uploaded_tags = select_ranked_tags(upload.table, overlay.after)
        conflicting_tags = uploaded_tags[is_text_in(uploaded_tags, other_tags)]
        for tag, member_indices in conflicting_tags.groupby(conflicting_tags, sort=False).groups.items():
            example = f", as in {tag}-B" if "bundles" in (table_name, upload.table.name) else ""
            message = (
                f'{_ITEM_LABEL_BY_TABLE[table_name]} has the tag "{tag}" already. Give one of the two another{example}.'
            )
            upload.collector.add_row_problem(np.asarray(member_indices), "tag", "TAG_TAKEN", message, str(tag))


def check_tag_references(upload: Upload, overlay: RowOverlay, referenced_tags: pd.Series | None) -> None:
    """Record an error for each new reference that is not in `referenced_tags`. A stored row may keep a removed tag."""
    if upload.table.foreign_key is None or referenced_tags is None:
        return
    column_name, referenced_table_name = upload.table.foreign_key
    tags = overlay.after[column_name]
    unknown_indices = np.flatnonzero(
        tags.notna() & ~is_text_in(tags, referenced_tags) & is_cell_changed(overlay.before[column_name], tags)
    )
    candidate_tags = referenced_tags.tolist() if len(referenced_tags) <= MAX_SUGGESTION_CANDIDATES else []
    groups = pd.Series(unknown_indices).groupby(tags.array.take(unknown_indices), sort=False).indices
    for group_index, (tag, member_indices) in enumerate(groups.items()):
        suggestion = format_spelling_suggestion(tag, candidate_tags) if group_index < MAX_LISTED_VALUES else ""
        message = (
            f'None of the {referenced_table_name} has the tag "{tag}".{suggestion} '
            f"Correct it, or load the {referenced_table_name} first."
        )
        upload.collector.add_row_problem(unknown_indices[member_indices], column_name, "UNKNOWN_TAG", message, tag)


def check_dependant_rows(upload: Upload, removed_tags: pd.Series, dependant_tags: Mapping[str, pd.Series]) -> None:
    """Warn about rows of other tables that reference `removed_tags`."""
    for table_name, tags in dependant_tags.items():
        if row_count := int(is_text_in(tags, removed_tags).sum()):
            message = (
                f"Rows of {table_name} belong to the removed {upload.table.name}. "
                "They are kept, and count again if those return."
            )
            upload.collector.add_file_problem(Problem("warning", "DEPENDANTS_KEPT", message, count=row_count))
