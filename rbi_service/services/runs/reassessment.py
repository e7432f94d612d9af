"""Incremental runs, which assess only the items whose history has changed, and copy the other previous results.

An item's history affects its own result, that of any valve that protects it, and the site-wide sums. It affects no
hole, flare or finding, and no other item. So an incremental run equals a full one.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rbi_service.arrays import Ints
from rbi_service.context import Context
from rbi_service.engine.assessment.kind_registry import EQUIPMENT_KINDS
from rbi_service.engine.assessment.pipeline import (
    COMBINED_COLUMNS,
    ChunkResult,
    assess_chunk,
    compute_ranks,
    deduplicate_risks,
)
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.site.toxic_receptors import ContributorsByReceptor, add_toxic_exposure_columns
from rbi_service.engine.site.toxic_site import TOXIC_SITE_HOLE_COLUMNS, TOXIC_SITE_RESULT_COLUMNS, build_toxic_site
from rbi_service.jobs.attempt import Attempt
from rbi_service.reports.summary.run_summary import summarise_ranking
from rbi_service.schema.core.comparison import find_text_indices, group_rows_by_parent, is_text_in
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.records import to_arrow_table, to_pandas_frame
from rbi_service.schema.core.warnings import has_flag
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.inputs.valves import VALVE_RESULTS, VALVE_TESTS
from rbi_service.schema.results.run import HOLE_RESULTS, KIND_RESULT_TABLES, TOXIC_STREAMS
from rbi_service.schema.results.summary import Summary
from rbi_service.services.runs import site_subsets
from rbi_service.services.runs.run_tables import SUMMARY_COLUMNS, ChunkExposures, RunOutput
from rbi_service.services.runs.runs import Run
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.differences import build_replaced_columns, list_changed_tags
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import (
    PackedArray,
    PackedFrame,
    compute_column_batch_size,
    pack_array,
    pack_frame,
)

MAX_INCREMENTAL_ITEMS = 2000
"""The store worker assesses up to this many items itself. More are better distributed over the compute workers."""

_HISTORY_TABLE_NAMES = {kind.history_table.name for kind in EQUIPMENT_KINDS.values()}
_KIND_LIST_NAMES = tuple(table.name for table in KIND_RESULT_TABLES.values())
_COPIED_FRAMES = (
    "results",
    "receptor-results",
    "not-assessed",
    HOLE_RESULTS.name,
    TOXIC_STREAMS.name,
    *_KIND_LIST_NAMES,
)
_COPIED_DOCUMENTS = ("flares", "studies", "findings", "contributors", "exposures")
_SITE_WIDE_COLUMNS = ("rank", "counted_risk_m2_per_year", "counted_financial_risk_per_year")


@dataclass(frozen=True)
class PendingRun:
    """A run that has frozen its site, and has no results yet."""

    context: Context
    owner: FrameOwner
    settings: Settings

    def load_frame(self, name: str, columns: Collection[str] | None = None) -> pa.Table:
        return frames.load_run_frame(self.context.store, self.owner, name, columns, should_cache=False)


def _load_column_digests(run: Run | PendingRun, frame_name: str) -> Mapping[str, str]:
    return frames.load_frame_metadata(run.context.store, run.owner, frame_name).column_digests


def _is_deleted(run: Run) -> bool:
    """Return whether `run` is deleted. Once a newer run has succeeded, that can happen between any two transactions."""
    return not _load_column_digests(run, "results")


def _list_changed_tags(previous_run: Run, run: PendingRun) -> list[str]:
    """List the tags whose history differs between the runs. The list is empty if any other table differs."""
    changed_table_names = [
        name
        for name in table_loading.STORED_TABLES
        if _load_column_digests(previous_run, name) != _load_column_digests(run, name)
    ]
    if not _HISTORY_TABLE_NAMES.issuperset(changed_table_names):
        return []
    uncached_previous_run = replace(run, owner=previous_run.owner)
    return sorted(
        {
            tag
            for name in changed_table_names
            for tag in list_changed_tags(uncached_previous_run.load_frame(name), run.load_frame(name))
        }
    )


def _depends_on_whole_site(previous_run: Run) -> bool:
    """Return whether an item's result in `previous_run` depends on the whole site.

    A unit's centre is computed from all its components, and the plume size limit counts every source.
    """
    receptors = to_pandas_frame(previous_run.load_frame("receptor-results", ["plume_warnings"]))
    exceeds_plume_limit = has_flag(receptors["plume_warnings"], "PLUME_TOO_LARGE").any()
    return bool(exceeds_plume_limit or previous_run.settings["place_by_unit"])


def _expand_to_valves(run: PendingRun, changed_tags: list[str]) -> tuple[pd.Series, list[str]]:
    """Return the tags to reassess, including affected valves, and the tags of the components that they depend on."""
    valves = VALVE_RESULTS.add_missing_columns(
        to_pandas_frame(run.load_frame(VALVE_RESULTS.name, ["tag", "protected_tags"]))
    )
    protection_pairs = (
        valves[["tag"]].assign(protected=valves["protected_tags"].str.split(ITEM_SEPARATOR)).explode("protected")
    )
    affected_valve_tags = protection_pairs["tag"][
        protection_pairs["protected"].isin(changed_tags) | protection_pairs["tag"].isin(changed_tags)
    ]
    protected_tags = protection_pairs["protected"][protection_pairs["tag"].isin(affected_valve_tags)].dropna()
    return pd.Series([*{*changed_tags, *affected_valve_tags}], dtype="str"), [*{*changed_tags, *protected_tags}]


def _assess_changed_items(run: PendingRun, changed_tags: list[str]) -> list[ChunkResult]:
    tags, component_tags = _expand_to_valves(run, changed_tags)
    site_subset = site_subsets.load_component_subset(run, component_tags)
    complete_tables = {
        name: to_pandas_frame(run.load_frame(name))
        for name in SITE_TABLES.keys() - {COMPONENTS.name, INSPECTIONS.name, LOOPS.name}
    }
    prepared_site = prepare_site(replace(site_subset, tables={**site_subset.tables, **complete_tables}))
    chunks = (
        kind_chunk.select_items(np.flatnonzero(is_text_in(kind_chunk.items["tag"], tags)))
        for kind_chunk in prepared_site.chunks_by_kind.values()
    )
    return [assess_chunk(chunk) for chunk in chunks if len(chunk.items)]


def _replace_columns(rows: pa.Table, columns: Mapping[str, pa.ChunkedArray]) -> pa.Table:
    return pa.table({name: columns.get(name, rows[name]) for name in rows.column_names})


def _update_kind_lists(run: PendingRun, chunk_results: list[ChunkResult]) -> dict[str, pd.DataFrame]:
    """Return the kind lists with the rows from `chunk_results`. A history change never alters an item's row count."""
    kind_lists = {name: rows for name in _KIND_LIST_NAMES if (rows := run.load_frame(name)).num_rows}
    for chunk_result in chunk_results:
        for name in kind_lists.keys() & chunk_result.details.keys():
            stored_rows, new_rows = kind_lists[name], chunk_result.details[name]
            row_indices = group_rows_by_parent(
                new_rows["tag"].drop_duplicates(), to_pandas_frame(stored_rows.select(["tag"]))["tag"]
            ).row_indices
            kind_lists[name] = _replace_columns(
                stored_rows, build_replaced_columns(stored_rows, row_indices, to_arrow_table(new_rows))
            )
    return {name: to_pandas_frame(rows) for name, rows in kind_lists.items()}


def _recompute_chunk_exposures(
    run: PendingRun, core_results: pd.DataFrame, chunk_exposures: ChunkExposures, receptors: pd.DataFrame
) -> ChunkExposures:
    """Recompute the exposures of one chunk of the last full run, from its stored leaks and their new frequencies."""
    rows = core_results[chunk_exposures["start"] : chunk_exposures["stop"]].reset_index(drop=True)
    streams = to_pandas_frame(run.load_frame(TOXIC_STREAMS.name))
    toxic_site_data = build_toxic_site(
        streams=streams[is_text_in(streams["tag"], rows["tag"])].reset_index(drop=True),
        holes=to_pandas_frame(run.load_frame(HOLE_RESULTS.name, TOXIC_SITE_HOLE_COLUMNS)),
        results=rows,
        weather=to_pandas_frame(run.load_frame("weather")),
        settings=run.settings,
    )
    return ChunkExposures(
        start=chunk_exposures["start"],
        stop=chunk_exposures["stop"],
        receptors=toxic_site_data.compute_receptor_exposures(receptors) if toxic_site_data else None,
    )


def _recompute_toxic_risk(
    run: PendingRun,
    core_results: pd.DataFrame,
    chunk_results: list[ChunkResult],
    previous_exposures: list[ChunkExposures],
) -> tuple[pd.DataFrame, ContributorsByReceptor, list[ChunkExposures]] | None:
    """Recompute the receptors' results, contributors and exposures. Return None if no changed item's plume counts."""
    leaking_tags = [
        chunk.details[TOXIC_STREAMS.name]["tag"] for chunk in chunk_results if TOXIC_STREAMS.name in chunk.details
    ]
    leaking_indices = np.concatenate(
        [np.zeros(0, np.intp), *(find_text_indices(core_results["tag"], tags) for tags in leaking_tags)]
    )
    if not len(leaking_indices) or not any(chunk["receptors"] for chunk in previous_exposures):
        return None
    receptors = to_pandas_frame(run.load_frame("receptor-results"))
    located_receptors = receptors.dropna(subset=["x_m", "y_m"])
    new_exposures = [
        _recompute_chunk_exposures(run, core_results, chunk, located_receptors)
        if ((leaking_indices >= chunk["start"]) & (leaking_indices < chunk["stop"])).any()
        else chunk
        for chunk in previous_exposures
    ]
    receptor_exposures = [chunk["receptors"] for chunk in new_exposures if chunk["receptors"] is not None]
    receptors, contributors = add_toxic_exposure_columns(
        receptors, located_receptors["tag"], receptor_exposures, core_results
    )
    return receptors, contributors, new_exposures


def _build_changed_columns(
    run: PendingRun, row_indices: Ints, new_results: pa.Table, row_count: int
) -> dict[str, pa.ChunkedArray]:
    """Return the stored result columns that change when `new_results` replace the rows at `row_indices`."""
    # The spelling of an undeclared loop depends on all its members, and no history changes it.
    column_names = [name for name in new_results.column_names if name not in (*_SITE_WIDE_COLUMNS, "loop")]
    batch_size = compute_column_batch_size(row_count)
    changed_columns: dict[str, pa.ChunkedArray] = {}
    for start in range(0, len(column_names), batch_size):
        batch_names = column_names[start : start + batch_size]
        changed_columns |= build_replaced_columns(
            run.load_frame("results", batch_names), row_indices, new_results.select(batch_names)
        )
    return changed_columns


def _build_run_output(
    run: PendingRun, changed_tags: list[str], summary: Summary, documents: dict[str, Any]
) -> RunOutput:
    stored_digests, chunk_results = _load_column_digests(run, "results"), _assess_changed_items(run, changed_tags)
    new_results = pd.concat([chunk_result.results for chunk_result in chunk_results], ignore_index=True)
    stored_core_results = run.load_frame("results", {*COMBINED_COLUMNS, *SUMMARY_COLUMNS, *TOXIC_SITE_RESULT_COLUMNS})
    row_indices = find_text_indices(stored_core_results["tag"], new_results["tag"])
    changed_columns = _build_changed_columns(
        run, row_indices, to_arrow_table(new_results), stored_core_results.num_rows
    )

    core_results = to_pandas_frame(_replace_columns(stored_core_results, changed_columns))
    kind_lists = _update_kind_lists(run, chunk_results)
    core_results, kind_lists = deduplicate_risks(core_results, kind_lists, run.settings)
    core_results = core_results.assign(rank=compute_ranks(core_results, run.settings))
    site_wide_columns = to_arrow_table(core_results[list(_SITE_WIDE_COLUMNS)])
    changed_columns |= dict(zip(site_wide_columns.column_names, site_wide_columns.columns, strict=True))

    stored_columns = {name: PackedArray(digest) for name, digest in stored_digests.items()}
    packed_frames = {name: pack_frame(rows) for name, rows in kind_lists.items()}
    packed_frames["results"] = PackedFrame(
        len(core_results), stored_columns | {name: pack_array(cells) for name, cells in changed_columns.items()}
    )
    if toxic_results := _recompute_toxic_risk(run, core_results, chunk_results, documents["exposures"]):
        receptors, documents["contributors"], documents["exposures"] = toxic_results
        packed_frames["receptor-results"] = pack_frame(receptors)
    has_valve_tests = frames.load_frame_metadata(run.context.store, run.owner, VALVE_TESTS.name).row_count > 0
    summary = {**summary, **summarise_ranking(core_results, run.settings, has_valve_tests)}
    return RunOutput(len(new_results), core_results, summary, packed_frames, documents)


def assess_incrementally(attempt: Attempt, previous_run: Run, run: PendingRun) -> RunOutput | None:
    """Build the output of `run` from `previous_run`, or return None if the whole site must be assessed.

    `previous_run` must have the same version, settings, frequencies and studies.
    """
    store = run.context.store
    with attempt.begin_read():
        if _is_deleted(previous_run):
            return None
        documents = {name: previous_run.load_document(name) for name in _COPIED_DOCUMENTS}
        if documents["exposures"] is None or _depends_on_whole_site(previous_run):
            return None
        changed_tags = _list_changed_tags(previous_run, run)
        ranked_rows = frames.load_run_frame(store, previous_run.owner, "results", ["tag"], should_cache=False)
    if not 0 < len(changed_tags) <= MAX_INCREMENTAL_ITEMS or not ranked_rows.num_rows:
        return None
    # The history of an unranked item is counted separately, in the summary, so it needs a full run.
    if (find_text_indices(ranked_rows["tag"], pd.Series(changed_tags, dtype="str")) < 0).any():
        return None
    with attempt.begin_write():
        if _is_deleted(previous_run):
            return None
        for name in _COPIED_FRAMES:
            frames.link_run_frame(store, previous_run.owner, run.owner, name)
    with attempt.begin_read():
        return _build_run_output(run, changed_tags, previous_run.row["summary"], documents)
