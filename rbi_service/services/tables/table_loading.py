"""Loading and compaction of a site's tables. `table_merging` changes whole tables, and `row_editing` single rows."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from rbi_service.context import Context
from rbi_service.engine.site.site_data import SiteData
from rbi_service.importer.merge.merge_pipeline import MergeOutcome
from rbi_service.schema.core.records import to_pandas_frame
from rbi_service.schema.inputs.frequencies import FREQUENCIES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.services.sites import sites
from rbi_service.services.sites.commits import SiteChange
from rbi_service.store.columnar import frames, site_tables
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import PackedFrame, pack_frame
from rbi_service.store.database import Store
from rbi_service.store.queries.revisions import RowCounts
from rbi_service.store.queries.sites import StoredSite

STORED_TABLES = SITE_TABLES | {SKIPPED_ROWS.name: SKIPPED_ROWS}
"""Every table that a revision contains and a run freezes, by name."""


def load_table(
    store: Store, owner: FrameOwner, table_name: str, columns: Collection[str] | None = None
) -> pd.DataFrame:
    """Load a table of the site, revision or job that `owner` identifies, without adding its columns to the cache."""
    if owner.run_id is not None:
        return to_pandas_frame(frames.load_run_frame(store, owner, table_name, columns, should_cache=False))
    return to_pandas_frame(
        site_tables.load_table_at_revision(store, owner, STORED_TABLES[table_name], columns, should_cache=False)
    )


def load_skipped_rows(store: Store, owner: FrameOwner) -> pd.DataFrame:
    return SKIPPED_ROWS.add_missing_columns(load_table(store, owner, SKIPPED_ROWS.name))


def load_site_tables(store: Store, owner: FrameOwner) -> dict[str, pd.DataFrame]:
    with store.read_transaction():
        return {name: load_table(store, owner, name) for name in SITE_TABLES}


def load_frozen_site(store: Store, owner: FrameOwner, settings: Settings) -> SiteData:
    """Load the site data that a run or a campaign froze, except for its studies."""
    return SiteData(
        load_site_tables(store, owner),
        settings,
        load_table(store, owner, FREQUENCIES.name),
        load_skipped_rows(store, owner),
    )


def load_table_column(store: Store, owner: FrameOwner, table_name: str, column_name: str) -> pd.Series:
    return load_table(store, owner, table_name, [column_name]).get(column_name, pd.Series(dtype="str"))


def filter_skipped_rows(skipped_rows: pd.DataFrame, table_name: str) -> pd.DataFrame:
    if not len(skipped_rows):
        return skipped_rows
    return skipped_rows[skipped_rows["table"] == table_name].reset_index(drop=True)


def load_referenceable_tags(store: Store, owner: FrameOwner, table_name: str, skipped_rows: pd.DataFrame) -> pd.Series:
    """Load the tags of `table_name` that a row of another table may refer to: the stored and the skipped ones."""
    stored_tags = load_table_column(store, owner, table_name, "tag")
    return pd.concat([stored_tags, filter_skipped_rows(skipped_rows, table_name)["tag"].dropna()])


def replace_skipped_rows(
    change: SiteChange, skipped_rows: pd.DataFrame, table_name: str, new_rows: pd.DataFrame
) -> SiteChange:
    """Return `change`, extended to replace the skipped rows of `table_name` with `new_rows`.

    `skipped_rows` are the site's current skipped rows, of all tables.
    """
    old_rows = filter_skipped_rows(skipped_rows, table_name)
    if not (len(old_rows) or len(new_rows)) or new_rows.equals(old_rows):
        return change
    all_rows = pd.concat([skipped_rows[skipped_rows["table"] != table_name], new_rows], ignore_index=True)
    return replace(
        change,
        tables={**change.tables, SKIPPED_ROWS.name: pack_frame(all_rows)},
        counts={**change.counts, SKIPPED_ROWS.name: count_skipped_row_changes(old_rows, new_rows)},
    )


def count_skipped_row_changes(before: pd.DataFrame, after: pd.DataFrame) -> RowCounts:
    """Count the skipped rows added and removed. They have no key, so two are the same only if all their values are."""
    hashes = [
        pd.util.hash_pandas_object(SKIPPED_ROWS.add_missing_columns(rows), index=False) for rows in (before, after)
    ]
    count_deltas = hashes[1].value_counts().sub(hashes[0].value_counts(), fill_value=0)
    return RowCounts(
        added=int(count_deltas.clip(lower=0).sum()), changed=0, removed=int(-count_deltas.clip(upper=0).sum())
    )


def get_row_counts(outcome: MergeOutcome) -> RowCounts:
    counts = outcome.counts
    return RowCounts(added=counts["added"], changed=counts["changed"], removed=counts["removed"])


def load_compacted_tables(store: Store, site_id: int) -> dict[str, PackedFrame]:
    """Load every table that the site has as a packed frame, with its pending edits applied."""
    with store.read_transaction():
        frames_by_name = {
            name: site_tables.build_compacted_frame(store, FrameOwner(site_id), table)
            for name, table in STORED_TABLES.items()
        }
    return {name: frame for name, frame in frames_by_name.items() if frame.columns}


def save_compacted_tables(store: Store, site: StoredSite, packed_frames: dict[str, PackedFrame]) -> None:
    """Save the result of `load_compacted_tables` at the revision of `site`.

    No content changes, so edits made after that revision are unaffected.
    """
    owner = FrameOwner(site["id"], revision=site["revision"])
    with store.write_transaction():
        for name, frame in packed_frames.items():
            if site_tables.count_uncompacted_edits(store, owner, STORED_TABLES[name]):
                frames.save_frame(store, owner, name, frame)


def compact_edits(context: Context, site_name: str) -> None:
    """Merge the site's pending row edits into new frames."""
    with context.store.read_transaction():
        site = sites.get_stored_site(context, site_name)
        packed_frames = load_compacted_tables(context.store, site["id"])
    save_compacted_tables(context.store, site, packed_frames)
