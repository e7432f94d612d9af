"""Aggregates `relief-devices`, one row per load, into one row per valve with its loads and protected components."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, Floats, Ints, build_mask, is_above_limit, join_on_parent
from rbi_service.engine.damage.history.timeline import compute_index_in_group, find_first_index_by_parent
from rbi_service.engine.equipment.kind import Chunk, KindInputs
from rbi_service.engine.register_columns import encode_choices
from rbi_service.schema.core.comparison import is_cell_changed, is_text_in, take_rows_or_blank
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.spelling_variants import build_spelling_keys
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.relief import LOAD_INPUTS, RELIEF_DEVICES, is_flare_load, is_relief_load
from rbi_service.schema.inputs.valves import PER_LOAD_COLUMNS, PER_VALVE_COLUMNS, PROTECTED_COMPONENTS

LOADS_KEY, PROTECTED_ROWS_KEY, PROTECTED_HISTORY_KEY = "loads", "protected", "protected-history"
"""The related tables of a chunk of valves."""

_LABEL_COLUMNS = ("unit", "equipment", "description", "cmms_id")
"""The rows of one valve may differ in these columns without a conflict."""
_VALVE_COLUMNS = ("unit", "equipment", "set_pressure_kpag", "defaulted", *(column.name for column in PER_VALVE_COLUMNS))
_LOAD_COLUMNS = [*(column.name for column in (*LOAD_INPUTS, *PER_LOAD_COLUMNS)), "heat_capacity_ratio"]
# The tolerance is our own: 0.5 psi, and at most 1 %.
ROUNDING_TOLERANCE_KPA, MAX_ROUNDING_FRACTION = 3.45, 0.01


def exceeds_set_pressure_limit(set_pressure_kpag: Floats, limit_kpag: Floats) -> Bools:
    """Return a mask of where `set_pressure_kpag` exceeds `limit_kpag` by more than a rounding error.

    Nameplates and registers round in different units: 1,500 kPag is written as 218 psig, which is 1,503 kPag.

    >>> exceeds_set_pressure_limit(np.array([1503.1, 1504, 50.4, 51]), np.array([1500, 1500, 50, 50])).tolist()
    [False, True, False, True]
    """
    return is_above_limit(
        set_pressure_kpag, limit_kpag + np.minimum(ROUNDING_TOLERANCE_KPA, MAX_ROUNDING_FRACTION * np.abs(limit_kpag))
    )


def _sort_device_rows(rows: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Sort `rows` by valve, cause and group, blanks first. Also returns each sorted row's valve index."""
    valve_index = pd.factorize(rows["tag"])[0]
    cause_codes = encode_choices(rows["cause"], RELIEF_DEVICES["cause"])
    group_codes = pd.factorize(rows["group"], sort=True)[0]
    order = np.lexsort((group_codes, cause_codes, valve_index))
    return rows.take(order).reset_index(drop=True), valve_index[order]


def _explode_lists(lists: pd.Series, valve_index: Ints) -> pd.DataFrame:
    """Split the list cells `lists` into one row per unique (`item`, `name`) pair."""
    entries = pc.split_pattern(pa.array(lists, pa.large_string()), ITEM_SEPARATOR)
    item_index = valve_index[pc.list_parent_indices(entries).to_numpy()]
    return pd.DataFrame({"item": item_index, "name": pd.array(pc.list_flatten(entries), "str")}).drop_duplicates(
        ignore_index=True
    )


def join_list_entries(entries: pd.Series, item_index: Ints, item_count: int) -> pd.Series:
    """Join `entries` by `item_index` into one list cell for each of `item_count` items; blank for an item with none."""
    entry_counts = np.bincount(item_index, minlength=item_count)
    sorted_entries = pa.array(entries.to_numpy()[np.argsort(item_index, kind="stable")], pa.string())
    lists = pa.ListArray.from_arrays(
        np.append(0, np.cumsum(entry_counts)), sorted_entries, mask=pa.array(entry_counts == 0)
    )
    return pd.Series(pd.array(pc.binary_join(lists, ITEM_SEPARATOR), "str"))


def _has_conflict(cells: pd.Series, used_cells: pd.Series) -> Bools:
    if cells.name != "set_pressure_kpag":
        return np.asarray(cells.notna().to_numpy() & is_cell_changed(cells, used_cells))
    row_kpag, used_kpag = cells.to_numpy(float), used_cells.to_numpy(float)
    return exceeds_set_pressure_limit(row_kpag, used_kpag) | exceeds_set_pressure_limit(used_kpag, row_kpag)


def _merge_valve_rows(rows: pd.DataFrame, valve_index: Ints, valve_count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Merge `rows` into one row per valve: the union for a list column, else the first non-blank cell.

    Also returns a mask, by valve and column, of where the rows conflict.
    """
    cells = {"tag": rows["tag"].take(find_first_index_by_parent(valve_index, valve_count)).reset_index(drop=True)}
    conflicts = {}
    for name in (name for name in _VALVE_COLUMNS if rows[name].count()):
        if RELIEF_DEVICES[name].kind == "list":
            entries = _explode_lists(rows[name], valve_index)
            cells[name] = join_list_entries(entries["name"], entries["item"].to_numpy(), valve_count)
            continue
        input_cells = rows[name]
        is_filled = input_cells.notna().to_numpy()
        cells[name] = pd.Series(
            input_cells.array.take(find_first_index_by_parent(valve_index, valve_count, is_filled), allow_fill=True)
        )
        is_repeated = np.bincount(valve_index[is_filled]).max() > 1
        if is_repeated and name not in _LABEL_COLUMNS:
            conflicts[name] = build_mask(
                valve_index[_has_conflict(input_cells, pd.Series(cells[name].array.take(valve_index)))], valve_count
            )
    return pd.DataFrame(cells, copy=False), pd.DataFrame(conflicts, pd.RangeIndex(valve_count), dtype=bool)


def find_valve_conflicts(devices: pd.DataFrame) -> dict[str, list[str]]:
    """Map each column in which the rows of a valve conflict to the tags of those valves."""
    rows, valve_index = _sort_device_rows(RELIEF_DEVICES.add_missing_columns(devices))
    valves, conflicts = _merge_valve_rows(rows, valve_index, int(valve_index.max(initial=-1)) + 1)
    return {
        str(name): valves["tag"][has_conflict].tolist()
        for name, has_conflict in conflicts.items()
        if has_conflict.any()
    }


def build_valve_rows(devices: pd.DataFrame) -> pd.DataFrame:
    """Merge `devices`, rows of `relief-devices`, into one row per valve with the valve-level columns."""
    rows, valve_index = _sort_device_rows(RELIEF_DEVICES.add_missing_columns(devices))
    return _merge_valve_rows(rows, valve_index, int(valve_index.max(initial=-1)) + 1)[0]


def match_component_names(names: pd.Series, components: pd.DataFrame) -> pd.DataFrame:
    """Return a (`name`, `row`) pair for each of `names` and each row of `components` that it matches.

    A name matches the component with that tag, and all components with that `equipment` in any spelling.

    >>> components = pd.DataFrame({"tag": ["E-1", "E-1-T", "V-S"], "equipment": ["E-1", "E-1", "V"]}, dtype="str")
    >>> match_component_names(pd.Series(["E-1", "V", "X"], dtype="str"), components).to_numpy().tolist()
    [['E-1', 0], ['E-1', 1], ['V', 2]]
    """

    def match_keys(name_keys: pd.Series, component_keys: pd.Series) -> pd.DataFrame:
        row_indices = np.flatnonzero(is_text_in(component_keys, name_keys))
        matching_rows = pd.DataFrame({"key": component_keys.array.take(row_indices), "row": row_indices})
        return matching_rows.merge(pd.DataFrame({"key": name_keys, "name": distinct_names}))[["name", "row"]]

    distinct_names = names.drop_duplicates(ignore_index=True)
    matches = [match_keys(distinct_names, components["tag"])]
    if "equipment" in components:
        matches.append(match_keys(build_spelling_keys(distinct_names), build_spelling_keys(components["equipment"])))
    return pd.concat(matches).drop_duplicates(ignore_index=True)


def _build_protected_history(components: Chunk, item_index: Ints, component_index: Ints) -> pd.DataFrame:
    """Select the inspections of each (valve, component) pair, with the pair's `index_in_valve`."""
    pair_index, inspection_index = join_on_parent(component_index, components.history["item"].to_numpy(np.intp))
    inspections = components.history.take(inspection_index).reset_index(drop=True)
    return inspections.assign(
        item=item_index[pair_index], index_in_valve=compute_index_in_group(item_index)[pair_index]
    )


def _build_protected_tables(
    references: pd.DataFrame, components: Chunk | None
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Build the related tables of the (valve, component) pairs, sorted by tag.

    Also returns the unmatched `references`.
    """
    if components is None:
        return {}, references
    matches = match_component_names(references["name"], components.items)
    protected_pairs = references.merge(matches)[["item", "row"]].drop_duplicates()
    protected_pairs = protected_pairs.assign(
        tag=components.items["tag"].array.take(protected_pairs["row"].to_numpy())
    ).sort_values(["item", "tag"])
    item_index, component_index = protected_pairs["item"].to_numpy(np.intp), protected_pairs["row"].to_numpy(np.intp)
    group_mass_kg: Floats = components.context["group_mass_kg"].to_numpy()[component_index]
    protected_rows = components.items.take(component_index).reset_index(drop=True)
    related = {
        PROTECTED_ROWS_KEY: protected_rows.assign(item=item_index, group_mass_kg=group_mass_kg),
        PROTECTED_HISTORY_KEY: _build_protected_history(components, item_index, component_index),
    }
    return related, references[~is_text_in(references["name"], matches["name"])]


def _fill_valve_units(valves: pd.DataFrame, protected: pd.DataFrame | None) -> pd.DataFrame:
    """Fill each valve's blank `unit` with that of the first component that it protects."""
    if protected is None or "unit" not in protected:
        return valves
    first_row_index = find_first_index_by_parent(protected["item"].to_numpy(np.intp), len(valves))
    component_units = take_rows_or_blank(protected[[COMPONENTS["unit"].name]], first_row_index)["unit"]
    return valves.assign(unit=valves["unit"].fillna(component_units) if "unit" in valves else component_units)


def collect_valve_inputs(devices: pd.DataFrame, components: Chunk | None) -> KindInputs:
    """Collect the inputs of a chunk of valves from `devices`, all the rows of the ranked valves.

    A valve with no load gets one load with no cause.
    """
    rows, valve_index = _sort_device_rows(RELIEF_DEVICES.add_missing_columns(devices))
    valve_count = int(valve_index[-1]) + 1
    valves, conflicts = _merge_valve_rows(rows, valve_index, valve_count)
    related, unmatched_references = _build_protected_tables(
        _explode_lists(rows[PROTECTED_COMPONENTS.name], valve_index), components
    )

    load_mask = (is_relief_load(rows) & rows["cause"].notna()).to_numpy(bool, copy=True)
    has_no_load = ~build_mask(valve_index[load_mask], valve_count)
    load_mask[find_first_index_by_parent(valve_index, valve_count)[has_no_load]] = True
    unmatched_names = join_list_entries(
        unmatched_references["name"], unmatched_references["item"].to_numpy(), valve_count
    )
    return KindInputs(
        items=_fill_valve_units(valves, related.get(PROTECTED_ROWS_KEY)).assign(protected_not_found=unmatched_names),
        context={
            "feeds_flare": build_mask(valve_index[is_flare_load(rows).to_numpy(bool)], valve_count),
            "VALVE_DATA_CONFLICT": conflicts.any(axis=1).to_numpy(),
            "PROTECTED_NOT_FOUND": unmatched_names.notna().to_numpy(),
            "NO_RELIEF_LOAD": has_no_load,
        },
        related={
            LOADS_KEY: rows.loc[load_mask, _LOAD_COLUMNS].assign(item=valve_index[load_mask]).reset_index(drop=True),
            **related,
        },
    )
