"""Loading of the subset of a frozen site that the results of a few items depend on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from rbi_service.engine.corrosion.loops import fill_from_loops
from rbi_service.engine.site.site_data import SiteData
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.records import Record, to_pandas_frame
from rbi_service.schema.core.spelling_variants import is_name_in
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.frequencies import FREQUENCIES
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.services.runs import kind_lists
from rbi_service.services.runs.runs import FrozenSite, Run
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.selection import Selection, select_row_indices

_GROUPING_COLUMNS = ["tag", "component_type", "loop", "inventory_group", "defaulted"]


def load_rows_with_tags(
    frozen_site: FrozenSite, table: Table, tags: Sequence[str], columns: Sequence[str] | None = None
) -> pa.Table:
    """Load the frozen rows of `table` that have one of `tags`."""
    rows = frozen_site.load_frame(table.name, columns)
    matching_indices = select_row_indices(rows, table, Selection({"tag": tags})) if tags else ()
    return rows.take(matching_indices) if len(matching_indices) else rows[:0]


def load_component_subset(frozen_site: FrozenSite, tags: Sequence[str]) -> SiteData:
    """Load the components with `tags`, and their inventory groups, loops and history. A tank course adds the floors."""
    components = frozen_site.load_frame(COMPONENTS.name)
    loops = LOOPS.add_missing_columns(to_pandas_frame(frozen_site.load_frame(LOOPS.name)))
    tagged_components = COMPONENTS.add_missing_columns(
        to_pandas_frame(load_rows_with_tags(frozen_site, COMPONENTS, tags, _GROUPING_COLUMNS))
    )
    effective_components = fill_from_loops(tagged_components, loops) if len(loops) else tagged_components
    inventory_groups = effective_components["inventory_group"].dropna().unique().tolist()
    filters = {"tag": list(tags), "inventory_group": inventory_groups}
    if tagged_components["component_type"].eq("TANKCOURSE").any():
        filters["component_type"] = ["TANKBOTTOM"]
    group_loop_names = loops["loop"][is_name_in(loops["inventory_group"], effective_components["inventory_group"])]
    if len(group_loop_names):
        referenced_loop_names = components["loop"].unique().drop_null().to_pandas().astype("str")
        filters["loop"] = referenced_loop_names[is_name_in(referenced_loop_names, group_loop_names)].tolist()
    index_arrays = [
        select_row_indices(components, COMPONENTS, Selection({name: values}))
        for name, values in filters.items()
        if values
    ]
    tables = {
        COMPONENTS.name: to_pandas_frame(
            components.take(np.unique(np.concatenate(index_arrays))) if index_arrays else components[:0]
        ),
        INSPECTIONS.name: to_pandas_frame(load_rows_with_tags(frozen_site, INSPECTIONS, tags)),
        LOOPS.name: loops,
    }
    frequencies = to_pandas_frame(frozen_site.load_frame(FREQUENCIES.name))
    return SiteData(
        tables,
        frozen_site.settings,
        frequencies,
        table_loading.load_skipped_rows(frozen_site.context.store, frozen_site.owner),
    )


def load_kind_subset(frozen_site: FrozenSite, tag: str, kind: str, protected_tags: list[str]) -> SiteData:
    """Load the data that the item `tag` of `kind` depends on. `protected_tags` is empty unless it is a valve."""
    if kind not in ITEM_TABLES_BY_KIND:
        return load_component_subset(frozen_site, [tag])
    site_data = load_component_subset(frozen_site, protected_tags)
    kind_tables = {
        table.name: to_pandas_frame(load_rows_with_tags(frozen_site, table, [tag]))
        for table in ITEM_TABLES_BY_KIND[kind]
    }
    return replace(site_data, tables={**site_data.tables, **kind_tables})


def load_item_subset(run: Run, result: Record) -> SiteData:
    """Load the data that the item of `result` depends on, including the components that a valve protects."""
    tag, kind = result["tag"], result["kind"]
    protected_tags = (
        kind_lists.list_kind_rows_with_tags(run, "valves", [tag])[0]["protected_tags"] if kind == "valve" else []
    )
    return load_kind_subset(run, tag, kind, protected_tags)
