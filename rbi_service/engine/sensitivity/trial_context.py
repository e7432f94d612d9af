"""The assumptions of each item in a chunk, their range ends, and the construction of trial rows from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, build_mask, join_on_parent
from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.engine.assessment.kind_registry import EQUIPMENT_KINDS
from rbi_service.engine.assessment.pipeline import assess_chunk_items, collect_item_values
from rbi_service.engine.components.component_adapter import AssessedWallItems
from rbi_service.engine.corrosion.limit_comparisons import is_above
from rbi_service.engine.corrosion.services import HIGH_TEMPERATURE_C
from rbi_service.engine.damage.history.timeline import compute_max_by_parent, compute_min_by_parent
from rbi_service.engine.dates import parse_epoch_day, to_epoch_days
from rbi_service.engine.equipment.kind import AssessedItems, Chunk
from rbi_service.engine.intermediate_values import IntermediateValues
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.sensitivity.input_overrides import OVERRIDE_RULES, BaselineValues
from rbi_service.engine.sensitivity.ranges import AssumptionRange, get_assumption_ranges, list_service_inputs
from rbi_service.engine.tanks.tank_adapter import TankFloorKind
from rbi_service.engine.typical_values import compute_absolute_pressure_kpaa
from rbi_service.engine.valves.aggregation import PROTECTED_ROWS_KEY
from rbi_service.engine.valves.protected import build_protected_chunk
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.warnings import Flags, parse_flags, read_warning_catalogue
from rbi_service.schema.inputs.components import COMPONENTS

BASELINE_END = -1
END_INDICES = (0, 1)
GROUP_MASS_COLUMN = "group_mass_kg"
GROUP_MASS_END_COLUMNS = ("group_mass_at_one_end_kg", "group_mass_at_other_end_kg")
"""Two companions of `GROUP_MASS_COLUMN`: the group totals with every estimated mass at one end of its range."""
GROUP_MASS_ASSUMPTION = "MASS_ESTIMATED"

EndsByAssumption = Mapping[str, Ints]
"""Each trial's end index, keyed by assumption."""
MULTI_INPUT_WARNINGS = ("CHEMISTRY_ASSUMED", "GROUND_ASSUMED", "LEAK_COST_ASSUMED", "BUNDLE_COST_ASSUMED")
"""Warnings that cover several inputs, each of which counts as a separate assumption."""
# A blank cell follows the chemistry estimate, so the column default is not always the effective value.
_ESTIMATED_IF_BLANK_COLUMNS = ("thinning_type",)


@dataclass(frozen=True)
class Variation:
    """One assumption's range ends for the items in `item_mask`, which carry it."""

    assumption: str
    column: str
    """The input column that resolves the assumption."""
    item_mask: Bools
    ends: tuple[pd.Series, pd.Series]
    """One value per item. Blank where the item does not carry the assumption, or already has that value."""


def _collect_assumption_masks(assessed: AssessedItems, intermediate_values: IntermediateValues) -> Flags:
    """Collect an item mask for each assumption warning, and for each input that took a default or a typical value."""
    warning_columns = assessed.row_warnings.build_result_columns()
    warning_masks = parse_flags(warning_columns["warnings"])
    masks = {
        code: item_mask
        for code, item_mask in warning_masks.items()
        if read_warning_catalogue()[code].kind == "assumption"
    }
    masks = {code: item_mask for code, item_mask in masks.items() if code not in MULTI_INPUT_WARNINGS}
    typical_inputs = (
        None if "assumed_inputs" in assessed.list_blank_results() else intermediate_values["assumed_inputs"]
    )
    for name_lists in (
        warning_columns["assumed"],
        typical_inputs.to_series() if isinstance(typical_inputs, CategoricalArray) else None,
    ):
        for name, item_mask in parse_flags(name_lists).items():
            masks[name] = masks.get(name, False) | item_mask
    return dict(sorted(masks.items()))


def _cast_to_column_type(cells: pd.Series, column: Column) -> pd.Series:
    return cells.astype(float) if column.kind == "number" else cells.astype(column.dtype)


def _get_effective_cells(items: pd.DataFrame, column: Column) -> pd.Series:
    """Get the cells of `column`, with blanks filled by its default where that default always applies."""
    cells = items[column.name] if column.name in items else pd.Series(index=items.index, dtype=column.dtype)
    return (
        cells if column.default is None or column.name in _ESTIMATED_IF_BLANK_COLUMNS else cells.fillna(column.default)
    )


def _build_range_variation(
    assumption_range: AssumptionRange, item_mask: Bools, items: pd.DataFrame, table: Table
) -> Variation:
    first_end, second_end = (
        pd.Series(end_value, items.index, dtype="str").where(item_mask) for end_value in assumption_range.ends
    )
    if assumption_range.assumption in OVERRIDE_RULES:
        return Variation(
            assumption_range.assumption,
            OVERRIDE_RULES[assumption_range.assumption].column,
            item_mask,
            (first_end.astype(float), second_end.astype(float)),
        )
    column = table[assumption_range.quantity]
    effective_cells = _get_effective_cells(items, column)
    first_end = _cast_to_column_type(first_end, column)
    second_end = _cast_to_column_type(second_end, column)
    return Variation(
        assumption_range.assumption,
        column.name,
        item_mask,
        (first_end.mask(first_end == effective_cells), second_end.mask(second_end == effective_cells)),
    )


def _build_service_variation(column_name: str, is_assumed: Bools, register: RegisterColumns) -> Variation:
    """Build the variation between the service's low and high values.

    An end equal to the typical value stays blank, so that the rules for a blank cell still apply to it.
    """
    column, service = COMPONENTS[column_name], register.get_series("service")
    service_rows = filter_coefficient_rows("services", "input", column_name).set_index("service")
    item_mask = is_assumed & service.isin(service_rows.index).to_numpy()
    first_end, second_end = (
        _cast_to_column_type(
            service.map(service_rows[end_column].mask(service_rows[end_column] == service_rows["typical"])).where(
                item_mask
            ),
            column,
        )
        for end_column in ("low", "high")
    )
    if (is_pressure_scaled := service.map(service_rows["scale"]).eq("pressure_kpaa")).any():
        scale = np.where(is_pressure_scaled, compute_absolute_pressure_kpaa(register.get_numbers("pressure_kpag")), 1)
        first_end, second_end = first_end * scale, second_end * scale
    if column_name == "water_present":
        is_too_hot = is_above(
            np.fmin(register.get_numbers("low_temperature_c"), register.get_numbers("temperature_c")),
            HIGH_TEMPERATURE_C,
        )
        first_end, second_end = first_end.mask(is_too_hot), second_end.mask(is_too_hot)
    return Variation(column_name, column_name, item_mask, (first_end, second_end))


def _list_variations(assumption_masks: Flags, chunk: Chunk) -> list[Variation]:
    """List the variations in order of application. Other assumptions in `assumption_masks` are not varied."""
    items = chunk.items
    table = EQUIPMENT_KINDS[chunk.kind].table
    register = RegisterColumns(chunk.items, chunk.settings)
    ranged_assumptions = [
        name for name in dict.fromkeys([*OVERRIDE_RULES, *get_assumption_ranges()]) if name in assumption_masks
    ]
    return [
        *(
            _build_range_variation(get_assumption_ranges()[name], assumption_masks[name], items, table)
            for name in ranged_assumptions
        ),
        *(
            _build_service_variation(name, assumption_masks[name], register)
            for name in list_service_inputs()
            if name in assumption_masks
        ),
    ]


def _build_baseline_values(
    chunk: Chunk, assessed: AssessedItems, intermediate_values: IntermediateValues
) -> BaselineValues:
    item_count, parent_index = len(chunk.items), chunk.history["item"].to_numpy(np.intp)
    history = EQUIPMENT_KINDS[chunk.kind].history_table.add_missing_columns(chunk.history)

    def get_wall_values(name: str) -> Floats:
        return (
            np.asarray(intermediate_values[name], dtype=float)
            if isinstance(assessed, AssessedWallItems)
            else np.full(item_count, np.nan)
        )

    # A floor without a supplied thickness has the thinnest plate that is built, which counts as known.
    is_known = np.full(item_count, chunk.kind == TankFloorKind.name)
    if "thickness_mm" in chunk.items:
        is_known |= chunk.items["thickness_mm"].notna().to_numpy()
    if "thickness_mm" in history:
        is_known |= ~np.isnan(compute_max_by_parent(parent_index, history["thickness_mm"].to_numpy(float), item_count))
    return BaselineValues(
        today=np.full(item_count, parse_epoch_day(chunk.settings["rbi_date"])),
        mass_kg=get_wall_values("mass_kg"),
        min_thickness_mm=get_wall_values("min_thickness_mm"),
        known_wall_mm=np.where(is_known, get_wall_values("furnished_thickness_mm"), np.nan),
        oldest_inspection_day=compute_min_by_parent(parent_index, to_epoch_days(history["date"]), item_count),
    )


@dataclass(frozen=True)
class TrialContext:
    """A chunk's baseline assessment, with everything that is needed to build trials of its items."""

    chunk: Chunk
    assessed: AssessedItems
    assumption_masks: Flags
    variations: Mapping[str, Variation]
    baseline: BaselineValues
    protected_context: "TrialContext | None"
    """For valves: the context of the protected components, whose assumptions also affect the valves."""

    @property
    def assumptions(self) -> list[str]:
        """The assumptions that may affect any item, whether or not that item carries them."""
        group_assumptions = [GROUP_MASS_ASSUMPTION] if GROUP_MASS_END_COLUMNS[0] in self.chunk.context else []
        return sorted(
            {
                *self.variations,
                *group_assumptions,
                *(self.protected_context.assumptions if self.protected_context else ()),
            }
        )

    @property
    def _protecting_valve_index(self) -> Ints:
        valve_index: Ints = self.chunk.related[PROTECTED_ROWS_KEY]["item"].to_numpy(np.intp)
        return valve_index

    def needs_trial(self, assumption: str, end_index: int) -> Bools:
        """Return a mask of the items whose inputs change with `assumption` at `end_index`."""
        context, item_count = self.chunk.context, len(self.chunk.items)
        trial_mask = np.zeros(item_count, dtype=bool)
        if assumption in self.variations:
            trial_mask |= self.variations[assumption].ends[end_index].notna().to_numpy()
        if assumption == GROUP_MASS_ASSUMPTION and GROUP_MASS_END_COLUMNS[end_index] in context:
            trial_mask |= (
                (context[GROUP_MASS_END_COLUMNS[end_index]] - context[GROUP_MASS_COLUMN]).abs().gt(0).to_numpy()
            )
        if self.protected_context:
            trial_mask |= build_mask(
                self._protecting_valve_index[self.protected_context.needs_trial(assumption, end_index)], item_count
            )
        return trial_mask

    def _apply_variation(
        self, rows: pd.DataFrame, item_indices: Ints, variation: Variation, end_indices: Ints
    ) -> pd.DataFrame:
        first_end, second_end = (cells.take(item_indices).reset_index(drop=True) for cells in variation.ends)
        values = first_end.where(end_indices == END_INDICES[0], second_end).where(end_indices != BASELINE_END)
        if variation.assumption in OVERRIDE_RULES:
            cells = OVERRIDE_RULES[variation.assumption].build_cells(
                values.to_numpy(float), rows, self.baseline.select_rows(item_indices)
            )
        else:
            cells = {variation.column: values}
        is_overridden = values.notna()
        return rows.assign(
            **{
                name: new_cells.where(is_overridden, rows[name]) if name in rows else new_cells.where(is_overridden)
                for name, new_cells in cells.items()
            }
        )

    def build_trials(self, item_indices: Ints, ends: EndsByAssumption) -> Chunk:
        """Build a chunk with one trial per entry of `item_indices`, which may repeat, with assumptions at `ends`."""
        copies = self.chunk.select_items(item_indices)
        rows, context, related = copies.items, copies.context, dict(copies.related)
        for name, variation in self.variations.items():
            if (ends[name] != BASELINE_END).any():
                rows = self._apply_variation(rows, item_indices, variation, ends[name])
        if GROUP_MASS_END_COLUMNS[0] in context:
            group_masses = [context[name] for name in (*GROUP_MASS_END_COLUMNS, GROUP_MASS_COLUMN)]
            context = context.assign(
                **{GROUP_MASS_COLUMN: np.choose(ends[GROUP_MASS_ASSUMPTION], group_masses, mode="wrap")}
            )
        if self.protected_context:
            trial_indices, component_indices = join_on_parent(item_indices, self._protecting_valve_index)
            protected_trials = self.protected_context.build_trials(
                component_indices, {name: end_indices[trial_indices] for name, end_indices in ends.items()}
            )
            related[PROTECTED_ROWS_KEY] = protected_trials.items.assign(
                item=trial_indices, **{GROUP_MASS_COLUMN: protected_trials.context[GROUP_MASS_COLUMN]}
            )
        return replace(copies, items=rows, context=context, related=related)


def build_trial_context(chunk: Chunk) -> TrialContext:
    assessed, protected_context = assess_chunk_items(chunk), None
    intermediate_values = collect_item_values(chunk, assessed)
    assumption_masks = _collect_assumption_masks(assessed, intermediate_values)
    if components := build_protected_chunk(chunk):
        protected_context = build_trial_context(
            replace(components, context=components.items[[GROUP_MASS_COLUMN, *GROUP_MASS_END_COLUMNS]])
        )
    variations_by_assumption = {
        variation.assumption: variation for variation in _list_variations(assumption_masks, chunk)
    }
    return TrialContext(
        chunk,
        assessed,
        assumption_masks,
        variations_by_assumption,
        _build_baseline_values(chunk, assessed, intermediate_values),
        protected_context,
    )
