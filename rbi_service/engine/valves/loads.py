"""The causes and rates of the demands on each valve (API RP 581 Part 1, 7)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, build_mask, fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.equipment.kind import Chunk
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.valves.aggregation import LOADS_KEY
from rbi_service.schema.inputs.relief import RELIEF_DEVICES


@dataclass(frozen=True)
class ValveLoads:
    """One row per load, sorted by valve. Every valve has at least one."""

    valve_index: Ints
    inputs: RegisterColumns
    cause: CategoricalArray
    demand_case: CategoricalArray
    demand_rate_per_year: Floats

    def has_any_load(self, load_mask: Bools) -> Bools:
        """Return a mask of the valves that have a load in `load_mask`."""
        return build_mask(self.valve_index[load_mask], int(self.valve_index[-1]) + 1)


def build_valve_loads(valves: RegisterColumns, chunk: Chunk) -> ValveLoads:
    rows, demands = chunk.related[LOADS_KEY], read_coefficient_table("valve_demands").set_index("demand_case")
    inputs = RegisterColumns(rows, chunk.settings, RELIEF_DEVICES)
    cause, input_case = inputs.get_choices("cause").fill_blanks("other"), inputs.get_choices("demand_case")
    default_case = cause.map_to_categories(
        {default_cause: case for case, default_cause in demands["default_for_cause"].items()}, input_case.categories
    )
    case = CategoricalArray(input_case.categories, np.where(input_case.is_blank, default_case.codes, input_case.codes))
    default_rate_per_year = case.map_to_floats(demands["events_per_year"] * demands["reduction_factor"])
    loads = ValveLoads(
        valve_index=rows["item"].to_numpy(np.intp),
        inputs=inputs,
        cause=cause,
        demand_case=case,
        demand_rate_per_year=fill_nan(inputs.get_numbers("demand_rate_per_year"), default_rate_per_year),
    )
    may_not_reach_burst = case.is_in(*demands.index[demands["reaches_burst"] == "no"])
    valves.add_warning(
        "OVERPRESSURE_ASSUMED", loads.has_any_load(inputs.is_blank("overpressure_kpag") & may_not_reach_burst)
    )
    valves.row_warnings.record_assumed_input(
        "demand_rate_per_year", loads.has_any_load(inputs.is_blank("demand_rate_per_year"))
    )
    return loads
