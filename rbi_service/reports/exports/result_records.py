"""Results as JSON records, each with its inputs."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from rbi_service.engine.valves.aggregation import build_valve_rows
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.inputs.bundles import BUNDLES
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.site_tables import select_ranked_tags
from rbi_service.schema.results.review import DAMAGE_REVIEW
from rbi_service.schema.results.run import HOLE_RESULTS, RESULTS

TableRows: TypeAlias = pd.DataFrame | pa.Table


def build_result_records(
    results: TableRows,
    inputs: TableRows,
    holes: TableRows | None = None,
    other_kind_inputs: Mapping[str, Record] | None = None,
) -> list[Record]:
    """Join each of `results` with its `inputs` and `holes` by tag. An item without holes has no `holes` key.

    `other_kind_inputs` has the inputs of the items that are not in the register, keyed by tag.
    """
    inputs_by_tag = {row["tag"]: drop_blank_fields(row) for row in to_records(inputs, COMPONENTS)}
    results_by_tag = {result["tag"]: result for result in to_records(results, RESULTS)}
    for tag, result in results_by_tag.items():
        result["inputs"] = inputs_by_tag.get(tag) or (other_kind_inputs or {}).get(tag, {})
    for hole in [] if holes is None else to_records(holes, HOLE_RESULTS):
        results_by_tag[hole.pop("tag")].setdefault("holes", {})[hole.pop("hole")] = hole
    return list(results_by_tag.values())


def collect_other_kind_inputs(get_rows: Callable[[Table], pd.DataFrame]) -> dict[str, Record]:
    """Collect each bundle's row and each valve's valve-level cells from `get_rows`, keyed by tag."""
    devices = get_rows(RELIEF_DEVICES)
    valve_tags = select_ranked_tags(RELIEF_DEVICES, devices)
    valves = (
        to_records(build_valve_rows(devices[is_text_in(devices["tag"], valve_tags)]), RELIEF_DEVICES)
        if len(valve_tags)
        else []
    )
    return {row["tag"]: drop_blank_fields(row) for row in (*to_records(get_rows(BUNDLES), BUNDLES), *valves)}


def drop_damage_review(results: pa.Table) -> pa.Table:
    """Drop the nested damage review column for spreadsheets, which show only the active and unknown mechanisms."""
    return results.select([name for name in results.column_names if name != DAMAGE_REVIEW.name])
