"""A run's lists of valves, valve loads, tanks and bundles. A list is empty if the run has no item of its kind."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from rbi_service.reports.summary.ground_defaults import list_top_floors_with_default_ground
from rbi_service.schema.core.records import Record, to_arrow_table, to_pandas_frame, to_records
from rbi_service.schema.results.run import COMPONENT_KIND, KIND_RESULT_TABLES
from rbi_service.services.runs.runs import Run
from rbi_service.store.columnar.selection import Selection, find_row_indices_by_tag, select_row_indices
from rbi_service.store.paging import PageRequest, PageResult


def load_kind_list(run: Run, list_name: str, selection: Selection) -> pa.Table:
    """Load the rows of `list_name` that match `selection`, in rank order unless `selection` specifies a sort."""
    table = KIND_RESULT_TABLES[list_name]
    rows = run.load_frame(table.name)
    if not rows.num_rows:
        return to_arrow_table(table.build_empty_frame())
    matching_indices = select_row_indices(rows, table, selection)
    if not selection.sort:
        results = run.load_frame("results", ["tag", "rank"])
        item_ranks = results["rank"].to_numpy()[find_row_indices_by_tag(results, rows)]
        matching_indices = matching_indices[np.argsort(item_ranks[matching_indices], kind="stable")]
    return rows.take(matching_indices)


def list_kind_rows(run: Run, list_name: str, selection: Selection, page: PageRequest) -> PageResult[Record]:
    rows = load_kind_list(run, list_name, selection)
    return page.build_result(
        to_records(rows.slice(page.offset, page.limit), KIND_RESULT_TABLES[list_name]), rows.num_rows
    )


def list_kind_rows_with_tags(run: Run, list_name: str, tags: Sequence[str]) -> list[Record]:
    return to_records(load_kind_list(run, list_name, Selection({"tag": tags})), KIND_RESULT_TABLES[list_name])


def load_all_kind_lists(run: Run) -> dict[str, pd.DataFrame]:
    """Load each non-empty list, by name."""
    frames = {list_name: run.load_frame(table.name) for list_name, table in KIND_RESULT_TABLES.items()}
    return {list_name: to_pandas_frame(rows) for list_name, rows in frames.items() if rows.num_rows}


def has_mixed_kinds(run: Run) -> bool:
    """Return whether `run` ranks a valve, a tank or a bundle."""
    return any(kind != COMPONENT_KIND for kind in run.load_frame("results", ["kind"])["kind"].unique().to_pylist())


def list_floors_with_assumed_ground(run: Run) -> list[Record]:
    """List the tank floors near the top of the ranking whose ground conditions were assumed."""
    if not run.load_frame(KIND_RESULT_TABLES["tanks"].name, ["tag"]).num_rows:
        return []
    return list_top_floors_with_default_ground(
        run.load_frame("results", ["tag", "rank", "kind", "component_type", "assumed"])
    )
