"""The cost of a leaking valve (API RP 581 Part 1, 7)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, fill_nan, find_band_indices
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.damage.history.timeline import compute_max_by_parent
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.valves.device import ValveDevice
from rbi_service.engine.valves.loads import ValveLoads

SECONDS_PER_DAY = 86_400
STUCK_OPEN_FRACTION = 0.1
SMALL_LEAK_FLOW_FRACTION, STUCK_OPEN_FLOW_FRACTION, STUCK_OPEN_DURATION_S = 0.01, 0.25, 1800
SMALL_REPAIR_COST, LARGE_REPAIR_COST, MIN_LARGE_NPS = 1000, 2000, 6
_MAIN_INPUTS = ("rated_capacity_kg_s", "inlet_nps", "fluid_cost_per_kg", "shutdown_days")


@dataclass(frozen=True)
class LeakCost:
    """The cost of one leak of each valve, preceded by its parts."""

    rated_capacity_kg_s: Floats
    leak_days: Floats
    lost_fluid_cost: Floats
    leak_outage_cost: Floats
    valve_repair_cost: Floats
    leak_cost: Floats


def compute_leaked_mass_kg(capacity_kg_s: Floats, leak_days: Floats) -> Floats:
    """Compute the expected mass lost in one leak.

    90 % of leaks pass 1 % of `capacity_kg_s` for `leak_days`, until detected; the other 10 % pass 25 % for 30 minutes.

    >>> round(float(compute_leaked_mass_kg(np.array(1.0), np.array(15.0))))
    11709
    """
    small_leak_equivalent_s = (1 - STUCK_OPEN_FRACTION) * SMALL_LEAK_FLOW_FRACTION * SECONDS_PER_DAY * leak_days
    return capacity_kg_s * (
        small_leak_equivalent_s + STUCK_OPEN_FRACTION * STUCK_OPEN_FLOW_FRACTION * STUCK_OPEN_DURATION_S
    )


def compute_seat_load_factor(operating_ratio: Floats, max_operating_ratio: Floats) -> Floats:
    """Compute F_set, which lowers the leak probability of a valve that operates far below its set pressure.

    API RP 581 (2016) Part 1, 7.

    Args:
        operating_ratio: Operating pressure divided by set pressure.
        max_operating_ratio: The maximum for the valve type; NaN gives a factor of 1.

    >>> compute_seat_load_factor(np.array([0.45, 0.95, 0.45]), np.array([0.9, 0.9, np.nan])).tolist()
    [0.5, 1.0, 1.0]
    """
    return fill_nan(np.minimum(operating_ratio, max_operating_ratio) / max_operating_ratio, 1)


def compute_leak_cost(valves: RegisterColumns, device: ValveDevice, loads: ValveLoads) -> LeakCost:
    settings = valves.settings
    duration_table = read_coefficient_table("valve_leak_days")
    inlet_nps = valves.get_numbers_or_default("inlet_nps")
    max_load_kg_s = compute_max_by_parent(loads.valve_index, loads.inputs.get_numbers("mass_flow_kg_s"), len(valves))
    capacity_kg_s = fill_nan(valves.get_numbers("rated_capacity_kg_s"), fill_nan(max_load_kg_s, 0))
    band_index = find_band_indices(inlet_nps, duration_table["max_inlet_nps"])
    leak_days = np.where(
        device.is_piped,
        duration_table["piped_days"].to_numpy()[band_index],
        duration_table["atmosphere_days"].to_numpy()[band_index],
    )
    lost_fraction = device.discharge.map_to_floats(
        read_coefficient_table("valve_discharge").set_index("discharge")["lost_fraction"]
    )

    fluid_cost = (
        compute_leaked_mass_kg(capacity_kg_s, leak_days)
        * lost_fraction
        * valves.get_numbers_or_default("fluid_cost_per_kg")
    )
    shutdown_probability = np.where(valves.is_yes("leak_tolerated"), STUCK_OPEN_FRACTION, 1)
    outage_cost = (
        shutdown_probability * valves.get_numbers_or_default("shutdown_days") * settings["production_cost_per_day"]
    )
    repair_cost_2001 = np.where(inlet_nps < MIN_LARGE_NPS, SMALL_REPAIR_COST, LARGE_REPAIR_COST)
    repair_cost = repair_cost_2001 * float(settings["repair_cost_factor"])

    valves.add_warning("LEAK_COST_ASSUMED", np.any([valves.is_blank(name) for name in _MAIN_INPUTS], axis=0))
    valves.add_warning("DEFAULT_COSTS", np.full(len(valves), "production_cost_per_day" not in settings.supplied_values))
    for name in (*_MAIN_INPUTS, "leak_tolerated"):
        valves.record_if_assumed(name)
    return LeakCost(
        rated_capacity_kg_s=capacity_kg_s,
        leak_days=leak_days,
        lost_fluid_cost=fluid_cost,
        leak_outage_cost=outage_cost,
        valve_repair_cost=repair_cost,
        leak_cost=fluid_cost + valves.get_numbers_or_default("leak_environment_cost") + outage_cost + repair_cost,
    )
