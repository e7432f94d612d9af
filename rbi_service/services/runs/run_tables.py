"""Conversion of a run's worker results to its stored frames.

Uncompressed, the results and holes of a million components take 2 GB. So the worker results stay compressed. Only the
core columns, which the ranks and the summary need, are in memory together; the rest are concatenated and packed in
batches.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, TypedDict

import pandas as pd
import pyarrow as pa

from rbi_service.engine.assessment.pipeline import COMBINED_COLUMNS, ChunkResult, SiteResults, combine_chunk_results
from rbi_service.engine.assessment.preparation import PreparedSite
from rbi_service.engine.plume.exposure import ReceptorExposure
from rbi_service.jobs.chunks import WorkerResult
from rbi_service.parallel_columns import map_columns_in_threads
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import to_pandas_frame
from rbi_service.schema.results.run import HOLE_RESULTS, RESULTS
from rbi_service.schema.results.summary import Summary
from rbi_service.store.columnar.packing import (
    CompressedTable,
    PackedArray,
    PackedFrame,
    compute_column_batch_size,
    pack_array,
    pack_frame,
)

SUMMARY_COLUMNS = (
    *("unit", "risk_level", "plan_status", "has_history", "warnings", "assumed"),
    *("risk_m2_per_year", "financial_risk_per_year", "ranking_risk_m2_per_year"),
    *("counted_risk_m2_per_year", "counted_financial_risk_per_year"),
)
"""The result columns from which a run's summary, totals and warning counts are computed."""
MAX_STORED_EXPOSURES = 1000


@dataclass(frozen=True)
class RunOutput:
    """Everything that a run stores."""

    assessed_count: int
    """The number of items that were assessed, rather than copied from the previous run."""
    core_results: pd.DataFrame
    """The results, with at least the `SUMMARY_COLUMNS`."""
    summary: Summary
    frames: dict[str, PackedFrame]
    documents: dict[str, Any]


class ChunkExposures(TypedDict):
    """The contribution of the plumes of result rows `start:stop` to each receptor that has coordinates."""

    start: int
    stop: int
    receptors: list[ReceptorExposure] | None


def combine_core_results(prepared_site: PreparedSite, worker_results: Sequence[WorkerResult]) -> SiteResults:
    """Combine `worker_results` into the site's results, with only the columns that rank and summarise them."""
    column_names = {*COMBINED_COLUMNS, *SUMMARY_COLUMNS}
    chunk_results = (
        ChunkResult(
            results=to_pandas_frame(worker_result.results.read_columns(column_names)),
            details={name: to_pandas_frame(rows.read_columns()) for name, rows in worker_result.details.items()},
            exposures=worker_result.exposures,
        )
        for worker_result in worker_results
    )
    return combine_chunk_results(prepared_site, chunk_results, columns=column_names)


def _select_column(rows: pa.Table, column: Column) -> pa.Table:
    """Select one column of a chunk. A number column that is entirely null is cast to float."""
    cells = rows[column.name]
    return pa.table({column.name: cells.cast(pa.float64()) if column.kind == "number" else cells})


def _concatenate_and_pack(
    table: Table, chunk_tables: Sequence[CompressedTable], combined_columns: pd.DataFrame
) -> PackedFrame:
    """Concatenate `chunk_tables` into one packed frame. `combined_columns` has the columns already concatenated."""
    if not chunk_tables:
        return pack_frame(table.add_missing_columns(combined_columns))

    def pack_batch(columns: Sequence[Column]) -> dict[str, PackedArray]:
        chunk_rows = [chunk_table.read_columns([column.name for column in columns]) for chunk_table in chunk_tables]
        concatenated_columns = (
            pa.concat_tables([_select_column(rows, column) for rows in chunk_rows], promote_options="permissive")
            for column in columns
        )
        return {
            column.name: pack_array(rows[column.name])
            for column, rows in zip(columns, concatenated_columns, strict=True)
        }

    row_count = sum(chunk_table.row_count for chunk_table in chunk_tables)
    arrays = dict(pack_frame(combined_columns).columns)
    remaining_columns = [column for column in table if column.name not in arrays]
    batch_size = compute_column_batch_size(row_count)
    column_batches = [
        remaining_columns[start : start + batch_size] for start in range(0, len(remaining_columns), batch_size)
    ]
    for packed_batch in map_columns_in_threads(pack_batch, column_batches, row_count):
        arrays |= packed_batch
    return PackedFrame(row_count, {name: arrays[name] for name in table.columns_by_name})


def pop_hole_results(worker_results: Sequence[WorkerResult]) -> PackedFrame:
    """Remove the hole results from `worker_results`, to free memory, and return them packed.

    Call this before `combine_core_results`: they are the longest columns.
    """
    details_with_holes = [
        worker_result.details for worker_result in worker_results if HOLE_RESULTS.name in worker_result.details
    ]
    return _concatenate_and_pack(
        HOLE_RESULTS, [details.pop(HOLE_RESULTS.name) for details in details_with_holes], pd.DataFrame()
    )


def pack_result_tables(
    site_results: SiteResults, worker_results: Sequence[WorkerResult], holes: PackedFrame
) -> dict[str, PackedFrame]:
    """Pack the complete results, their detail tables and the receptors' results, by frame name."""
    return {
        "results": _concatenate_and_pack(
            RESULTS, [worker_result.results for worker_result in worker_results], site_results.results
        ),
        **{
            name: holes if name == HOLE_RESULTS.name else pack_frame(rows)
            for name, rows in site_results.details.items()
        },
        "receptor-results": pack_frame(site_results.receptors),
    }


def list_chunk_exposures(worker_results: Sequence[WorkerResult]) -> list[ChunkExposures] | None:
    """List each chunk's receptor exposures, or return None if there are more than `MAX_STORED_EXPOSURES`."""
    receptor_count = max((len(worker_result.exposures or ()) for worker_result in worker_results), default=0)
    if len(worker_results) * receptor_count > MAX_STORED_EXPOSURES:
        return None
    row_ranges = pairwise(accumulate((worker_result.results.row_count for worker_result in worker_results), initial=0))
    return [
        ChunkExposures(start=start, stop=stop, receptors=worker_result.exposures)
        for worker_result, (start, stop) in zip(worker_results, row_ranges, strict=True)
    ]
