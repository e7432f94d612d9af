"""The components that valves protect: their probabilities of failure, and the consequences of their bursts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints
from rbi_service.engine.components.component_adapter import ComponentKind
from rbi_service.engine.consequence.consequence_pipeline import assess_consequence
from rbi_service.engine.damage.damage_pipeline import assess_component_damage
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.engine.equipment.kind import Chunk
from rbi_service.engine.planning.forecast import build_risk_model, forecast_risk
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.valves.aggregation import PROTECTED_HISTORY_KEY, PROTECTED_ROWS_KEY
from rbi_service.schema.inputs.components import COMPONENTS


@dataclass(frozen=True)
class ProtectedComponents:
    """One row per (valve, component) pair, sorted by valve and then by tag."""

    valve_index: Ints
    rows: pd.DataFrame
    register: RegisterColumns
    pof_today: Floats
    pof_on_plan_date: Floats
    has_no_damage_data: Bools
    area_m2: Floats
    cost: Floats
    mass_kg: Floats
    inventory_kg: Floats


def _build_empty_protected(chunk: Chunk) -> ProtectedComponents:
    rows, empty = COMPONENTS.build_empty_frame(), np.zeros(0)
    return ProtectedComponents(
        valve_index=np.zeros(0, dtype=np.intp),
        rows=rows,
        register=RegisterColumns(rows, chunk.settings),
        pof_today=empty,
        pof_on_plan_date=empty,
        has_no_damage_data=np.zeros(0, dtype=bool),
        area_m2=empty,
        cost=empty,
        mass_kg=empty,
        inventory_kg=empty,
    )


def build_protected_chunk(chunk: Chunk) -> Chunk | None:
    """Build a chunk of the components that the valves of `chunk` protect, one item per pair; None if there are none."""
    rows = chunk.related.get(PROTECTED_ROWS_KEY)
    if rows is None or rows.empty:
        return None
    valve_index, history = rows["item"].to_numpy(np.intp), chunk.related[PROTECTED_HISTORY_KEY]
    first_pair_index = np.searchsorted(valve_index, history["item"].to_numpy(np.intp))
    pair_index = first_pair_index + history["index_in_valve"].to_numpy(np.intp)
    context = rows[["group_mass_kg"]]
    return Chunk(ComponentKind.name, rows, context, history.assign(item=pair_index), chunk.frequencies, chunk.settings)


def assess_protected_components(chunk: Chunk) -> ProtectedComponents:
    """Assess the protected components with the same steps as ordinary ones.

    Their warnings are not copied to the valve.
    """
    components = build_protected_chunk(chunk)
    if components is None:
        return _build_empty_protected(chunk)
    rows, register = components.items, RegisterColumns(components.items, chunk.settings)
    consequence = assess_consequence(register, chunk.frequencies, rows["group_mass_kg"].to_numpy(float))
    damage_assessment = assess_component_damage(register, components.history)
    model = build_risk_model(
        damage_assessment.damage, consequence.holes.total_frequency_per_year, consequence.impact, chunk.settings
    )
    return ProtectedComponents(
        valve_index=rows["item"].to_numpy(np.intp),
        rows=rows,
        register=register,
        pof_today=model.pof_per_df * damage_assessment.damage_factor,
        pof_on_plan_date=forecast_risk(model, parse_epoch_day(chunk.settings["plan_date"])).pof_per_year,
        has_no_damage_data=damage_assessment.data_gaps.has_no_damage_data,
        area_m2=consequence.impact.consequence_area_m2,
        cost=consequence.impact.financial_consequence,
        mass_kg=consequence.containment.mass_kg,
        inventory_kg=consequence.inventory_mass_kg,
    )


def compute_burst_consequence(
    protected: ProtectedComponents, pair_index: Ints, pressure_kpag: Floats, chunk: Chunk
) -> tuple[Floats, Floats]:
    """Compute the consequence area and cost of the components at `pair_index` bursting at `pressure_kpag`.

    Neither is less than at the operating pressure. This rule is our own.
    """
    if not len(pair_index):
        return np.zeros(0), np.zeros(0)
    # Most loads of a valve reach the same pressure, so each unique (pair, pressure) is assessed once.
    case_index, unique_cases = pd.MultiIndex.from_arrays([pair_index, pressure_kpag]).factorize()
    case_pair_index, case_pressure_kpag = (unique_cases.get_level_values(level).to_numpy() for level in (0, 1))
    rows = protected.rows.take(case_pair_index).reset_index(drop=True)
    register = RegisterColumns(
        rows.assign(pressure_kpag=case_pressure_kpag, mass_kg=protected.mass_kg[case_pair_index]), chunk.settings
    )
    burst_impact = assess_consequence(register, chunk.frequencies, protected.inventory_kg[case_pair_index]).impact
    return (
        np.maximum(burst_impact.consequence_area_m2[case_index], protected.area_m2[pair_index]),
        np.maximum(burst_impact.financial_consequence[case_index], protected.cost[pair_index]),
    )
