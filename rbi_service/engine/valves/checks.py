"""Checks of a valve's orifice area and set pressure (API 520 Part I). Neither changes its risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, build_mask, fill_nan, is_above_limit
from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.equipment.kind import build_detail_rows
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.valves.aggregation import exceeds_set_pressure_limit
from rbi_service.engine.valves.burst import get_input_mawp_kpag
from rbi_service.engine.valves.device import ValveDevice, get_valve_type_property
from rbi_service.engine.valves.loads import ValveLoads
from rbi_service.engine.valves.protected import ProtectedComponents
from rbi_service.schema.inputs.valves import VALVE_CHECKS

FIRE_ACCUMULATION, MULTIPLE_ACCUMULATION, SINGLE_ACCUMULATION = 1.21, 1.16, 1.1
MULTIPLE_SET_PRESSURE_RATIO = 1.05
# The lowest ratio that a gas can have, which requires the largest orifice.
ASSUMED_HEAT_CAPACITY_RATIO = 1.01


def compute_gas_orifice_area_mm2(
    *,
    flow_kg_s: Floats,
    temperature_k: Floats,
    compressibility: Floats,
    molecular_weight: Floats,
    heat_capacity_ratio: Floats,
    inlet_kpaa: Floats,
    outlet_kpaa: Floats,
    coefficient: Floats,
) -> Floats:
    """Compute the required effective area for critical or subcritical gas flow, with Kb = 1.

    API 520 Part I. The doctest is its first gas example.

    Args:
        flow_kg_s: Relief load, kg/s.
        temperature_k: Relieving temperature, K.
        compressibility: Z at the inlet.
        molecular_weight: Molar mass, kg/kmol.
        heat_capacity_ratio: k = Cp/Cv.
        inlet_kpaa: Absolute relieving pressure, kPa.
        outlet_kpaa: Absolute back pressure, kPa.
        coefficient: Kd · Kc, the discharge coefficient times the combination factor.

    >>> inputs = {"flow_kg_s": 24270 / 3600, "temperature_k": 348, "compressibility": 0.9, "molecular_weight": 51}
    >>> inputs |= {"heat_capacity_ratio": 1.11, "inlet_kpaa": 670, "outlet_kpaa": 101.325, "coefficient": 0.975}
    >>> round(float(compute_gas_orifice_area_mm2(**{name: np.array(value) for name, value in inputs.items()})))
    3699
    """
    k, r = heat_capacity_ratio, outlet_kpaa / inlet_kpaa
    is_critical = r < (2 / (k + 1)) ** (k / (k - 1))
    c = 0.03948 * np.sqrt(k * (2 / (k + 1)) ** ((k + 1) / (k - 1)))
    f2 = np.sqrt(k / (k - 1) * r ** (2 / k) * (1 - r ** ((k - 1) / k)) / (1 - r))
    flow_term = 3600 * flow_kg_s / coefficient * np.sqrt(temperature_k * compressibility / molecular_weight)
    subcritical_mm2 = 17.9 * flow_term / (f2 * np.sqrt(inlet_kpaa * (inlet_kpaa - outlet_kpaa)))
    return np.where(is_critical, flow_term / (c * inlet_kpaa), subcritical_mm2)


def _compute_required_area_mm2(device: ValveDevice, loads: ValveLoads) -> Floats:
    load_inputs = loads.inputs
    valve_index = loads.valve_index
    atmosphere_kpa = loads.inputs.settings["atmospheric_pressure_kpa"]
    accumulation = np.select(
        [loads.cause.is_in("fire"), device.has_parallel_devices[valve_index]],
        [FIRE_ACCUMULATION, MULTIPLE_ACCUMULATION],
        SINGLE_ACCUMULATION,
    )
    set_pressure_kpag, valve_type = device.set_pressure_kpag[valve_index], device.valve_type
    back_pressure_kpag = np.minimum(load_inputs.get_numbers_or_default("back_pressure_kpag"), set_pressure_kpag)
    return compute_gas_orifice_area_mm2(
        flow_kg_s=load_inputs.get_numbers("mass_flow_kg_s"),
        temperature_k=load_inputs.get_numbers("temperature_c") + ZERO_CELSIUS_K,
        compressibility=load_inputs.get_numbers_or_default("compressibility"),
        molecular_weight=load_inputs.get_numbers("molecular_weight"),
        heat_capacity_ratio=fill_nan(load_inputs.get_numbers("heat_capacity_ratio"), ASSUMED_HEAT_CAPACITY_RATIO),
        inlet_kpaa=accumulation * set_pressure_kpag + atmosphere_kpa,
        outlet_kpaa=back_pressure_kpag + atmosphere_kpa,
        coefficient=(
            get_valve_type_property(valve_type, "discharge_coefficient")
            * get_valve_type_property(valve_type, "combination_factor")
        )[valve_index],
    )


@dataclass(frozen=True)
class ValveChecks:
    """The results of the capacity and set pressure checks."""

    required_area_mm2: Floats
    """For each load."""
    has_failure: Bools
    failures: pd.DataFrame
    """Rows of `VALVE_CHECKS`."""


def check_valves(
    valves: RegisterColumns, device: ValveDevice, loads: ValveLoads, protected: ProtectedComponents
) -> ValveChecks:
    """Check each valve's orifice against its `loads`, and its set pressure against the MAWP of its components."""
    required_mm2, installed_mm2 = _compute_required_area_mm2(device, loads), device.orifice_area_mm2[loads.valve_index]
    set_pressure_kpag = device.set_pressure_kpag[protected.valve_index]
    max_set_pressure_kpag = (
        get_input_mawp_kpag(protected)
        * np.where(device.has_parallel_devices, MULTIPLE_SET_PRESSURE_RATIO, 1)[protected.valve_index]
    )
    is_too_small = is_above_limit(required_mm2, installed_mm2)
    is_set_too_high = exceeds_set_pressure_limit(set_pressure_kpag, max_set_pressure_kpag)

    valve_index = np.concatenate([loads.valve_index[is_too_small], protected.valve_index[is_set_too_high]])
    failure_columns = {
        "code": pd.Series(
            ["valve_capacity"] * is_too_small.sum() + ["valve_set_pressure"] * is_set_too_high.sum(), dtype="str"
        ),
        "subject": pd.concat(
            [loads.cause.to_series()[is_too_small], protected.register.get_series("tag")[is_set_too_high]]
        ),
        "value": np.concatenate([required_mm2[is_too_small], set_pressure_kpag[is_set_too_high]]),
        "limit": np.concatenate([installed_mm2[is_too_small], max_set_pressure_kpag[is_set_too_high]]),
    }
    failures = build_detail_rows(VALVE_CHECKS, valves.get_series("tag").take(valve_index), failure_columns)

    has_failure, is_checked = build_mask(valve_index, len(valves)), ~np.isnan(required_mm2 + installed_mm2)
    valves.add_warning("VALVE_CHECK_FAILED", has_failure)
    valves.add_warning("CAPACITY_NOT_CHECKED", loads.has_any_load(~is_checked))
    for name in ("back_pressure_kpag", "compressibility"):
        valves.row_warnings.record_assumed_input(name, loads.has_any_load(is_checked & loads.inputs.is_blank(name)))
    return ValveChecks(
        required_mm2, has_failure, failures.take(np.argsort(valve_index, kind="stable")).reset_index(drop=True)
    )
