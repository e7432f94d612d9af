"""Corrosion loops: proposes loops, and fills a component's blank values from its loop (section 2.1).

These rules are our own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray
from rbi_service.engine.corrosion.material_class import build_alloy, classify_material, is_lower_alloy_steel
from rbi_service.engine.register_columns import RegisterColumns, factorize_texts
from rbi_service.schema.core.comparison import find_text_indices
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.spelling_variants import is_name_in, unify_spellings
from rbi_service.schema.core.warnings import Flags, join_flags, parse_flags
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.corrosion import CHEMISTRY_COLUMNS, CRACKING_MECHANISMS
from rbi_service.schema.inputs.loops import INHERITED_COLUMNS, LOOPS
from rbi_service.schema.inputs.materials import normalise_material_name
from rbi_service.schema.inputs.settings import Settings

FROM_LOOP_COLUMN, UNKNOWN_LOOP_COLUMN = "from_loop", "loop_is_unknown"
"""The added register columns: the names of the inherited columns, and whether the loop does not exist."""

_MATERIAL_COLUMNS = {"material", "material_class", "yield_strength_mpa", "tensile_strength_mpa", "allowable_stress_mpa"}
_RATE_COLUMNS = ("corrosion_rate_mm_y", "rate_confidence")
_STREAM_COLUMNS = {*(column.name for column in CHEMISTRY_COLUMNS), "inhibitor_efficiency_pct", *_RATE_COLUMNS}
_NO_DAMAGE_VALUES = {
    **{f"{name}_susceptibility": "none" for name in CRACKING_MECHANISMS},
    **dict.fromkeys(("external_rate_mm_y", "htha_df", "brittle_df"), 0),
}
"""For each column, the value that rules out its damage mechanism."""
# The limits at which water freezes, caustic begins to corrode, water is no longer liquid, and steel oxidises.
BAND_LIMITS_C = (0, 65, 204, 482)
TEMPERATURE_BANDS = ("up to 0 °C", "0 to 65 °C", "65 to 204 °C", "204 to 482 °C", "above 482 °C")


@dataclass(frozen=True)
class LoopProposal:
    """The proposed corrosion loops, and their members."""

    loops: pd.DataFrame
    """One row per loop: `loop`, `description`, `service`, and the member count in `components`."""
    members: pd.DataFrame
    """Each component's `tag` and `loop`."""


def build_loop_proposal(components: pd.DataFrame, existing_names: set[str], settings: Settings) -> LoopProposal:
    """Propose one loop per (unit, service, material class, temperature band) for the components without a loop.

    `fluid` is the fallback for a blank `service`. A proposed loop has only values that all its members already have, so
    accepting the proposal changes no result. Names in `existing_names` are not reused, in any spelling.
    """
    all_columns = RegisterColumns(components, settings)
    is_unassigned = all_columns.is_blank("loop") & ~all_columns.get_choices("service_state").is_in("retired")
    register = RegisterColumns(components[is_unassigned].reset_index(drop=True), settings)
    service = register.get_series("service")
    group_keys = pd.DataFrame(
        {
            "unit": register.get_series("unit"),
            "service": service,
            "stream": service.str.replace("_", " ").fillna(register.get_series("fluid")),
            "material": build_alloy(register).material_class.to_series().str.replace("_", " "),
            "band": CategoricalArray(
                TEMPERATURE_BANDS, np.searchsorted(BAND_LIMITS_C, register.get_numbers("temperature_c"))
            ).to_series(),
        }
    )
    groups = group_keys.groupby(list(group_keys), dropna=False)
    loops = groups.size().rename("components").reset_index()
    candidate_names = pd.Series(
        [f"CL-{number:03d}" for number in range(1, len(loops) + len(existing_names) + 1)], dtype="str"
    )
    is_taken = is_name_in(candidate_names, pd.Series(list(existing_names), dtype="str"))
    names = candidate_names[~is_taken][: len(loops)].reset_index(drop=True)
    descriptions = (loops["unit"] + ": ").fillna("") + loops["stream"] + ", " + loops["material"] + ", " + loops["band"]
    return LoopProposal(
        loops=pd.DataFrame({"loop": names, "description": descriptions, **loops[["service", "components"]]}),
        members=pd.DataFrame({"tag": register.get_series("tag"), "loop": names.array.take(groups.ngroup().to_numpy())}),
    )


def _is_different_material(component_values: pd.Series, loop_values: pd.Series) -> Bools:
    """Compare the values by their normalised material key. A blank in `loop_values` counts as different."""
    component_keys = factorize_texts(component_values).map_with_function(normalise_material_name, "")
    loop_keys = factorize_texts(loop_values).map_with_function(normalise_material_name, "")
    is_different: Bools = component_keys != loop_keys
    return is_different


def fill_from_loops(components: pd.DataFrame, loops: pd.DataFrame) -> pd.DataFrame:
    """Return `components` with blank cells filled from `loops`.

    A loop's value also replaces an import profile's default. Column `loop` gets one spelling for each loop: that in
    `loops`, if it is there.
    """
    if "loop" not in components:
        return components
    all_columns = COMPONENTS.add_missing_columns(components)
    all_loops = LOOPS.add_missing_columns(loops)
    row_count = len(components)
    loop_names = unify_spellings(components["loop"], all_loops["loop"])
    loop_index = find_text_indices(all_loops["loop"], loop_names)
    defaulted_masks = parse_flags(all_columns["defaulted"])

    def get_loop_values(name: str) -> pd.Series:
        return pd.Series(all_loops[name].array.take(loop_index, allow_fill=True), components.index)

    def is_supplied(name: str) -> Bools:
        supplied_mask: Bools = all_columns[name].notna().to_numpy() & ~defaulted_masks.get(name, np.False_)
        return supplied_mask

    has_different_material: Bools = np.any(
        [
            is_supplied(name) & _is_different_material(all_columns[name], get_loop_values(name))
            for name in ("material", "material_class")
        ],
        axis=0,
    )
    loop_service = get_loop_values("service")
    has_different_service: Bools = (
        is_supplied("service") & (loop_service.notna() & all_columns["service"].ne(loop_service)).to_numpy()
    )
    excluded_masks: Flags = dict.fromkeys(LOOPS.columns_by_name, np.zeros(row_count, dtype=bool))
    excluded_masks |= dict.fromkeys(_MATERIAL_COLUMNS, has_different_material)
    excluded_masks |= dict.fromkeys(_STREAM_COLUMNS, has_different_service)
    # A loop's corrosion rate and immunity to damage do not apply to a member of lower-alloy steel.
    component_class = classify_material(
        *(all_columns[name].where(is_supplied(name)) for name in ("material", "material_class"))
    )
    is_lower_alloy = has_different_material & is_lower_alloy_steel(
        component_class, classify_material(get_loop_values("material"), get_loop_values("material_class"))
    )
    if is_lower_alloy.any():
        excluded_masks |= dict.fromkeys(_RATE_COLUMNS, has_different_service | is_lower_alloy)
        excluded_masks |= {
            name: is_lower_alloy & get_loop_values(name).isin([value]).to_numpy()
            for name, value in _NO_DAMAGE_VALUES.items()
        }

    filled_columns: dict[str, pd.Series] = {}
    inherited_masks: Flags = {}
    for name in (column.name for column in INHERITED_COLUMNS if all_loops[column.name].notna().any()):
        loop_values = get_loop_values(name)
        inherited_masks[name] = loop_values.notna().to_numpy() & ~is_supplied(name) & ~excluded_masks[name]
        filled_columns[name] = loop_values.where(inherited_masks[name], all_columns[name])
    # A value that the loop received from an import profile's default remains marked as a default.
    loop_defaulted_masks = parse_flags(get_loop_values("defaulted"))
    for name, is_inherited in inherited_masks.items():
        defaulted_masks[name] = np.where(
            is_inherited, loop_defaulted_masks.get(name, False), defaulted_masks.get(name, False)
        )
    defaulted_column = join_flags(defaulted_masks, row_count).set_axis(components.index)
    added_columns = {
        "loop": loop_names,
        "defaulted": defaulted_column.where(defaulted_column != ""),
        FROM_LOOP_COLUMN: join_flags(inherited_masks, row_count).set_axis(components.index),
        UNKNOWN_LOOP_COLUMN: components["loop"].notna() & (loop_index < 0),
    }
    return pd.DataFrame(dict(components.items()) | filled_columns | added_columns, copy=False)


@dataclass(frozen=True)
class LoopInheritance:
    """The components after inheritance from their loops."""

    components: pd.DataFrame
    """The components that can be assessed."""
    incomplete: pd.DataFrame
    """The other components, each with its missing `columns` and the `reason`."""


def resolve_loop_inheritance(components: pd.DataFrame, loops: pd.DataFrame) -> LoopInheritance:
    """Fill `components` from `loops`, and separate the rows that still lack a required value.

    A row that names a loop may leave required values for the loop to supply.
    """
    if "loop" not in components or components["loop"].isna().all():
        return LoopInheritance(components, pd.DataFrame())
    filled_components = fill_from_loops(components, loops)
    all_columns = COMPONENTS.add_missing_columns(filled_components)
    missing_masks = {
        column.name: all_columns[column.name].isna().to_numpy() for column in COMPONENTS if column.required_unless
    }
    missing_masks["diameter_mm"] = (
        all_columns["component_type"].eq("PIPE") & all_columns["diameter_mm"].isna()
    ).to_numpy()
    is_incomplete = np.any(list(missing_masks.values()), axis=0) & all_columns["service_state"].ne("retired").to_numpy()
    if not is_incomplete.any():
        return LoopInheritance(filled_components, pd.DataFrame())
    incomplete_rows = all_columns[is_incomplete]
    missing_columns = join_flags(missing_masks, len(filled_components))[is_incomplete]
    loop_text = 'its loop "' + incomplete_rows["loop"] + '"'
    reason_prefix = ("Neither it nor " + loop_text + " has").mask(
        incomplete_rows[UNKNOWN_LOOP_COLUMN], "The site lacks " + loop_text + ", so it has no"
    )
    reason = (
        reason_prefix + " " + missing_columns.str.replace(ITEM_SEPARATOR, ", ") + ". Give that, here or in the loop."
    )
    incomplete_table = incomplete_rows[["tag", "unit", "inventory_group"]].assign(
        columns=missing_columns, reason=reason
    )
    return LoopInheritance(
        filled_components[~is_incomplete].reset_index(drop=True), incomplete_table.reset_index(drop=True)
    )


def is_from_loop(register: RegisterColumns, column_name: str) -> Bools:
    """Test in which rows `column_name` was inherited from the loop."""
    return register.has_list_entry(FROM_LOOP_COLUMN, column_name)


def record_unknown_loop_warning(register: RegisterColumns) -> None:
    register.add_warning("LOOP_UNKNOWN", register.get_mask(UNKNOWN_LOOP_COLUMN))
