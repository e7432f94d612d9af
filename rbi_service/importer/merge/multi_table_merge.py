"""Merge the uploads of several tables into a site, so that each may reference the rows of another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from rbi_service.importer.merge.merge_pipeline import MergeOptions, MergeOutcome, StoredTable, merge_upload
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.site_tables import RANKED_TABLES, SITE_TABLES, select_ranked_tags


@dataclass(frozen=True)
class MultiTableMerge:
    """The result of merging several uploads."""

    outcomes: dict[str, MergeOutcome]
    """The outcome of each upload, by table name."""
    inspection_outcome: MergeOutcome | None = None
    """The inspections after adding the register's measured walls, if it has any."""

    @property
    def is_rejected(self) -> bool:
        """Whether any upload is rejected, which rejects them all."""
        return any(outcome.is_rejected for outcome in self.outcomes.values())

    def collect_merged_tables(self) -> dict[str, StoredTable]:
        """Return the state of each table after the merge, by name."""
        tables = {name: outcome.merged_table for name, outcome in self.outcomes.items()}
        return tables | ({INSPECTIONS.name: self.inspection_outcome.merged_table} if self.inspection_outcome else {})


def _collect_known_tags(outcome: MergeOutcome, previously_skipped: Sequence[pd.DataFrame]) -> pd.Series | None:
    """Return the tags that may be referenced. None if the upload was rejected, so that references go unchecked."""
    tags = (
        rows["tag"]
        for rows in (outcome.merged_table.rows, outcome.merged_table.skipped_rows, *previously_skipped)
        if "tag" in rows
    )
    return None if outcome.is_rejected else pd.concat(tags).dropna()


def merge_multiple_tables(
    uploads: Mapping[str, Upload],
    load_table: Callable[[Table], StoredTable],
    options: MergeOptions,
    previously_skipped: Sequence[pd.DataFrame] = (),
    merges_measured_walls: bool = True,
) -> MultiTableMerge:
    """Merge `uploads` into the tables that `load_table` returns, referenced tables first.

    `previously_skipped` are the rows that an earlier read of the same sources skipped. Unless `merges_measured_walls`,
    a register's measured walls stay in its outcome and are not added to the inspections.
    """
    outcomes: dict[str, MergeOutcome] = {}

    def prepare_stored_table(table: Table) -> StoredTable:
        """Load `table`, and update its ids and related tags for the uploads that are already merged."""
        stored_table = load_table(table)
        # All numbered tables share one id sequence.
        next_ids = (outcome.merged_table.next_id for name, outcome in outcomes.items() if SITE_TABLES[name].has_row_ids)
        stored_table = replace(stored_table, next_id=max([stored_table.next_id, *next_ids]))
        if options.mode == "replace":
            dependants = {name: tags for name, tags in stored_table.dependant_tags.items() if name not in uploads}
            taken_tags = {name: tags for name, tags in stored_table.taken_tags.items() if name not in uploads}
            stored_table = replace(stored_table, dependant_tags=dependants, taken_tags=taken_tags)
        if table in RANKED_TABLES:
            merged_tables = (other_table for other_table in RANKED_TABLES if other_table.name in outcomes)
            taken_tags = {
                other_table.name: select_ranked_tags(other_table, outcomes[other_table.name].merged_table.rows)
                for other_table in merged_tables
            }
            stored_table = replace(stored_table, taken_tags=stored_table.taken_tags | taken_tags)
        referenced_outcome = outcomes.get(table.foreign_key[1]) if table.foreign_key else None
        return (
            replace(stored_table, referenced_tags=_collect_known_tags(referenced_outcome, previously_skipped))
            if referenced_outcome
            else stored_table
        )

    for table in sorted(SITE_TABLES.values(), key=lambda table: table.foreign_key is not None):
        if table.name in uploads:
            outcomes[table.name] = merge_upload(uploads[table.name], prepare_stored_table(table), options)
    result = MultiTableMerge({name: outcomes[name] for name in uploads})
    name, readings = next(
        ((name, outcome.inspection_upload) for name, outcome in outcomes.items() if outcome.inspection_upload),
        (None, None),
    )
    if result.is_rejected or not merges_measured_walls or name is None or readings is None:
        return result
    stored_inspections = (
        outcomes[INSPECTIONS.name].merged_table if INSPECTIONS.name in outcomes else prepare_stored_table(INSPECTIONS)
    )
    # A reading in a register never resolves a skipped row of a thickness export.
    inspection_outcome = merge_upload(
        readings, StoredTable(stored_inspections.rows, next_id=stored_inspections.next_id), MergeOptions()
    )
    inspection_outcome = replace(
        inspection_outcome,
        merged_table=replace(inspection_outcome.get_accepted_table(), skipped_rows=stored_inspections.skipped_rows),
    )
    register_outcome = replace(
        outcomes[name], counts=outcomes[name].counts | {"inspections_added": inspection_outcome.counts["added"]}
    )
    return MultiTableMerge(result.outcomes | {name: register_outcome}, inspection_outcome)
