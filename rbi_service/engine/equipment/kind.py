"""The interface between a kind of equipment and the rest of the product."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, TypedDict

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Ints, join_on_parent
from rbi_service.engine.corrosion.origins import OriginKind
from rbi_service.engine.damage.location_details import LocationDetail
from rbi_service.engine.intermediate_values import (
    IntermediateValues,
    KeyedValue,
    StepValue,
    to_column_series,
    validate_declared_names,
    validate_supplied_names,
)
from rbi_service.engine.planning.forecast import Forecast
from rbi_service.engine.planning.schedule import Schedule
from rbi_service.engine.risk import Impact, Risk
from rbi_service.engine.row_warnings import RowWarnings
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.site.toxic_reach import PlumeSiteInputs, ToxicReach
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import group_rows_by_parent
from rbi_service.schema.core.response_types import IsoDate
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.run import KIND_SPECIFIC_RESULT_NAMES


@dataclass(frozen=True)
class Chunk:
    """A batch of items of one kind, with all the data needed to assess them on any host."""

    kind: str
    items: pd.DataFrame
    context: pd.DataFrame
    """Per-item data derived from the whole site: values by name, and warning masks by code."""
    history: pd.DataFrame
    """Sorted by `item`, a row index into `items`. Has only the columns that are in use."""
    frequencies: pd.DataFrame
    settings: Settings
    plume_environment: PlumeSiteInputs | None = None
    """None disables plume calculations."""
    related: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Further tables that the kind needs, such as a valve's loads. Each is sorted by `item`, like `history`."""

    def slice_items(self, start: int, stop: int) -> "Chunk":
        """Return a chunk of the items in the index range [`start`, `stop`)."""

        def slice_child_rows(rows: pd.DataFrame) -> pd.DataFrame:
            sliced_rows = rows[slice(*rows["item"].searchsorted([start, stop]))]
            return sliced_rows.assign(item=sliced_rows["item"] - start).reset_index(drop=True)

        return replace(
            self,
            items=self.items[start:stop].reset_index(drop=True),
            context=self.context[start:stop].reset_index(drop=True),
            history=slice_child_rows(self.history),
            related={name: slice_child_rows(rows) for name, rows in self.related.items()},
        )

    def select_items(self, item_indices: Ints) -> "Chunk":
        """Return a chunk of the items at `item_indices`, which may be in any order and may repeat."""

        def select_child_rows(rows: pd.DataFrame) -> pd.DataFrame:
            new_item_index, row_index = join_on_parent(item_indices, rows["item"].to_numpy(np.intp))
            return rows.take(row_index).assign(item=new_item_index).reset_index(drop=True)

        return replace(
            self,
            items=self.items.take(item_indices).reset_index(drop=True),
            context=self.context.take(item_indices).reset_index(drop=True),
            history=select_child_rows(self.history),
            related={name: select_child_rows(rows) for name, rows in self.related.items()},
        )


@dataclass(frozen=True)
class KindInputs:
    """The fields of a `Chunk` that each kind derives from the whole site in its own way."""

    items: pd.DataFrame
    context: Mapping[str, StepValue]
    related: Mapping[str, pd.DataFrame] = field(default_factory=dict)


class CountedInspection(TypedDict):
    """An inspection as the assessment credited it, after merging."""

    date: IsoDate
    mechanism: str
    effectiveness: str
    thickness_mm: float | None


class AssessedItems(Protocol):
    """The results of one chunk. The four attributes are all that the ranking, risk matrix and plan need."""

    impact: Impact
    risk: Risk
    schedule: Schedule
    row_warnings: RowWarnings

    def collect_intermediate_values(self) -> IntermediateValues:
        """Collect the kind's other values by name. Each result column takes the value of the same name."""
        return {}

    def list_blank_results(self) -> frozenset[str]:
        """List the `KIND_SPECIFIC_RESULT_NAMES` that `collect_intermediate_values` omits, and so leaves blank."""
        return KIND_SPECIFIC_RESULT_NAMES

    def compute_plumes(self, plume_environment: PlumeSiteInputs) -> ToxicReach | None:
        """Compute the toxic plumes of the items; None for a kind that has no toxic leaks."""
        return None

    def build_detail_tables(self, plumes: ToxicReach | None = None) -> Mapping[str, pd.DataFrame]:
        """Build the items' rows of the `DETAIL_TABLES`, keyed by table name."""
        return {}

    def compute_forecast(self, day: float, with_plan: bool) -> Forecast:
        """Compute the risk on `day`, including the effect of the planned work if `with_plan` is true."""

    def collect_explanation_values(self) -> Mapping[str, StepValue | KeyedValue]:
        """Collect the values that explanation steps need in addition to the intermediate values.

        For single-item chunks.
        """
        return {}

    def list_counted_inspections(self) -> list[CountedInspection]:
        """List the inspections that the assessment credited. For explaining a single-item chunk."""
        return []

    def collect_input_origins(self) -> Mapping[str, OriginKind]:
        """Collect the origin of each input's value. For single-item chunks."""
        return {}

    def list_location_details(self) -> list[LocationDetail]:
        """List the locations at which wall thickness is tracked. For explaining a single-item chunk."""
        return []


class EquipmentKind(Protocol):
    """Selects the rows of a site that are of one kind, collects their inputs and assesses them."""

    name: str
    listed_as: str = "component"
    """The value of the `kind` result column. Several kinds may share one."""
    table: Table
    """The site table whose rows are its items."""
    history_table: Table
    explanation_files: tuple[str, ...]
    """The files in `data/explanation` that define its steps, in order.

    A step replaces an earlier step of the same name; a step without a formula removes the earlier one.
    """
    work_date_column: str = "target_date"
    """The result column with the date on which the planned work is done."""

    def build_row_mask(self, site: SiteData) -> Bools:
        """Return a mask of the rows of `table` that are of this kind."""

    def compute_site_context(self, site: SiteData) -> Mapping[str, StepValue]:
        """Compute, for every row of `table`, the values that depend on the whole site."""
        return {}

    def collect_inputs(self, site: SiteData, row_mask: Bools, components: Chunk | None) -> KindInputs:
        """Collect the inputs of the rows in `row_mask`; by default, one item per row.

        `components` is the chunk of all ordinary components, for a kind that depends on them.
        """
        items, context = site.get_input_table(self.table.name), self.compute_site_context(site)
        if row_mask.all():
            return KindInputs(items, context)
        selected_context = {name: np.asarray(values)[row_mask] for name, values in context.items()}
        return KindInputs(items[row_mask].reset_index(drop=True), selected_context)

    def assess_items(self, chunk: Chunk) -> AssessedItems: ...


def list_results_except(*supplied_names: str) -> frozenset[str]:
    """List the blank results of a kind that supplies only `supplied_names` of the `KIND_SPECIFIC_RESULT_NAMES`."""
    validate_declared_names("Kind-specific results", supplied_names, KIND_SPECIFIC_RESULT_NAMES)
    return KIND_SPECIFIC_RESULT_NAMES.difference(supplied_names)


def index_history_by_item(history: pd.DataFrame, tags: pd.Series) -> pd.DataFrame:
    """Select the `history` rows of `tags`, in that order, replacing `tag` by `item`, an index into `tags`."""
    row_groups = group_rows_by_parent(tags, history["tag"])
    trimmed_history = history.drop(columns=["id", "tag", "note", "defaulted"], errors="ignore")
    return trimmed_history.take(row_groups.row_indices).assign(item=row_groups.parent_index)


def build_detail_rows(
    table: Table, tags: pd.Series, values: Mapping[str, StepValue | pd.Series], blank_names: Collection[str] = ()
) -> pd.DataFrame:
    """Build rows of one of the `DETAIL_TABLES`. Each column not in `blank_names` is taken from `values` by name."""
    validate_supplied_names(f"Table {table.name!r}", table.columns_by_name, {"tag", *values}, blank_names)
    supplied_columns = ((column, values[column.name]) for column in table if column.name in values)
    cells = {
        column.name: value.reset_index(drop=True) if isinstance(value, pd.Series) else to_column_series(value, column)
        for column, value in supplied_columns
    }
    return table.add_missing_columns(pd.DataFrame({**cells, "tag": tags.reset_index(drop=True)}, copy=False))
