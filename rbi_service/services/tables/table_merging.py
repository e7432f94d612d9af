"""Merging of uploads into a site's stored tables, which are written atomically as one revision."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from rbi_service.context import Context
from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable
from rbi_service.importer.merge.multi_table_merge import MultiTableMerge, merge_multiple_tables
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.site_tables import (
    SITE_TABLES,
    find_referencing_columns,
    list_other_ranked_tables,
    select_ranked_tags,
)
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS
from rbi_service.services.sites import commits, sites
from rbi_service.services.sites.commits import SiteChange
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import pack_frame
from rbi_service.store.database import Store
from rbi_service.store.queries.revisions import RowCounts
from rbi_service.store.queries.sites import StoredSite


@dataclass(frozen=True)
class SiteMerge:
    """The unsaved result of merging uploads into a site."""

    site: StoredSite
    """The site before the merge."""
    stored_row_counts: dict[str, int]
    """The row count of each table before the merge."""
    skipped_rows: pd.DataFrame
    """The site's skipped rows before the merge."""
    tables: MultiTableMerge


def _load_merge_target(store: Store, site: StoredSite, table: Table, skipped_rows: pd.DataFrame) -> StoredTable:
    owner = FrameOwner(site["id"])
    return StoredTable(
        rows=table_loading.load_table(store, owner, table.name),
        skipped_rows=table_loading.filter_skipped_rows(skipped_rows, table.name),
        next_id=site["next_row_id"],
        referenced_tags=table_loading.load_referenceable_tags(store, owner, table.foreign_key[1], skipped_rows)
        if table.foreign_key
        else None,
        dependant_tags={
            other_table: table_loading.load_table_column(store, owner, other_table, name)
            for other_table, name in find_referencing_columns(table).items()
        },
        taken_tags={
            other_table.name: select_ranked_tags(
                other_table,
                table_loading.load_table(store, owner, other_table.name, ["tag", PROTECTED_COMPONENTS.name]),
            )
            for other_table in list_other_ranked_tables(table)
        },
    )


def merge_uploads(context: Context, site_name: str, uploads: Mapping[str, Upload], options: MergeOptions) -> SiteMerge:
    """Merge `uploads` into the site's current tables in memory. Nothing is written."""
    store, has_walls = context.store, any(upload.measured_walls is not None for upload in uploads.values())
    with store.read_transaction():
        site = sites.get_stored_site(context, site_name)
        skipped_rows = table_loading.load_skipped_rows(store, FrameOwner(site["id"]))
        table_names = {*uploads, *([INSPECTIONS.name] if has_walls else [])}
        merge_targets = {name: _load_merge_target(store, site, SITE_TABLES[name], skipped_rows) for name in table_names}
    multi_table_merge = merge_multiple_tables(uploads, lambda table: merge_targets[table.name], options)
    return SiteMerge(
        site,
        {name: len(merge_target.rows) for name, merge_target in merge_targets.items()},
        skipped_rows,
        multi_table_merge,
    )


def _count_row_changes(multi_table_merge: MultiTableMerge) -> dict[str, RowCounts]:
    """Return the row counts of each table that changes."""
    counts = {name: table_loading.get_row_counts(outcome) for name, outcome in multi_table_merge.outcomes.items()}
    if multi_table_merge.inspection_outcome:
        table_counts = counts.get(INSPECTIONS.name, RowCounts(added=0, changed=0, removed=0))
        wall_counts = multi_table_merge.inspection_outcome.counts
        counts[INSPECTIONS.name] = RowCounts(
            added=table_counts["added"] + wall_counts["added"],
            changed=table_counts["changed"] + wall_counts["changed"],
            removed=table_counts["removed"] + wall_counts["removed"],
        )
    return {name: table_counts for name, table_counts in counts.items() if any(table_counts.values())}


def _build_change(site_merge: SiteMerge, base_change: SiteChange) -> SiteChange:
    final_tables, counts = site_merge.tables.collect_merged_tables(), _count_row_changes(site_merge.tables)
    packed_frames = {name: pack_frame(final_tables[name].rows) for name in counts}
    changed_skipped_rows = {}
    for name, final_table in final_tables.items():
        old_rows = table_loading.filter_skipped_rows(site_merge.skipped_rows, name)
        if (len(old_rows) or len(final_table.skipped_rows)) and not final_table.skipped_rows.equals(old_rows):
            changed_skipped_rows[name] = final_table.skipped_rows
    if changed_skipped_rows:
        unchanged_rows = site_merge.skipped_rows[~site_merge.skipped_rows["table"].isin(list(changed_skipped_rows))]
        all_rows = pd.concat([unchanged_rows, *changed_skipped_rows.values()], ignore_index=True)
        packed_frames[SKIPPED_ROWS.name] = pack_frame(all_rows)
        counts[SKIPPED_ROWS.name] = table_loading.count_skipped_row_changes(site_merge.skipped_rows, all_rows)
    next_row_id = max((final_tables[name].next_id for name in packed_frames if name in final_tables), default=0)
    return replace(base_change, tables=packed_frames, counts=counts, next_row_id=next_row_id)


def commit_merge(
    context: Context,
    build_merge: Callable[[], SiteMerge],
    on_commit: Callable[[SiteMerge], None],
    base_change: SiteChange | None,
) -> None:
    """Commit the result of `build_merge`, and whatever `on_commit` writes, in one transaction.

    `base_change` supplies the revision's action and target. If it is None, as in a dry run, the site is not changed.
    """

    def build_draft() -> tuple[SiteMerge, SiteChange]:
        site_merge = build_merge()
        if base_change is None or site_merge.tables.is_rejected:
            return site_merge, SiteChange("none")
        return site_merge, _build_change(site_merge, base_change)

    def is_current(draft: tuple[SiteMerge, SiteChange]) -> bool:
        # A dry run reports the revision that it was based on, so it need not be rebuilt.
        site_merge, _ = draft
        return base_change is None or sites.is_site_unchanged(context, site_merge.site)

    def save_draft(draft: tuple[SiteMerge, SiteChange]) -> None:
        site_merge, change = draft
        on_commit(site_merge)
        if not change.is_empty:
            commits.commit_change(context, site_merge.site["id"], change)

    commits.commit_optimistically(context.store, build_draft, is_current, save_draft)
