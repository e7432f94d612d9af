"""The construction and service conditions of each valve."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, fill_nan, is_above_limit
from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table
from rbi_service.engine.damage.history.timeline import compute_max_by_parent
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.valves.protected import ProtectedComponents

# Defaults for a valve with no matched components.
ASSUMED_OPERATING_RATIO, ASSUMED_TEMPERATURE_C = 0.9, 20


@dataclass(frozen=True)
class ValveDevice:
    """The properties of each valve, with blank inputs filled."""

    valve_type: CategoricalArray
    service_severity: CategoricalArray
    leak_severity: CategoricalArray
    discharge: CategoricalArray
    is_piped: Bools
    set_pressure_kpag: Floats
    operating_ratio: Floats
    """The maximum operating pressure of its components, divided by its set pressure."""
    max_operating_ratio: Floats
    """NaN for a device with a rupture disk."""
    temperature_c: Floats
    orifice_area_mm2: Floats
    total_orifice_area_mm2: Floats
    has_parallel_devices: Bools


def get_valve_type_property(valve_type: CategoricalArray, column: str) -> Floats:
    """Look up `column` of the `valve_types` table for each `valve_type`."""
    return valve_type.map_to_floats(read_coefficient_table("valve_types").set_index("valve_type")[column])


def build_valve_device(valves: RegisterColumns, protected: ProtectedComponents, feeds_flare: Bools) -> ValveDevice:
    def compute_component_max(name: str) -> Floats:
        return compute_max_by_parent(protected.valve_index, protected.register.get_numbers(name), len(valves))

    severity, leak_severity = valves.get_choices("service_severity"), valves.get_choices("leak_severity")
    discharge = valves.get_choices("discharge").replace_where(valves.is_blank("discharge") & feeds_flare, "flare")
    discharge = discharge.fill_blanks("atmosphere")
    set_pressure_kpag = valves.get_numbers("set_pressure_kpag")
    total_area_mm2 = valves.get_numbers("total_orifice_area_mm2")
    standard_area_mm2 = valves.get_choices("orifice").map_to_floats(
        read_coefficient_table("valve_orifices").set_index("orifice")["area_mm2"]
    )
    area_mm2 = fill_nan(valves.get_numbers("orifice_area_mm2"), standard_area_mm2)
    for name in ("valve_type", "service_severity"):
        valves.record_if_assumed(name)
    valves.record_if_assumed("discharge", ~feeds_flare)
    valves.add_warning("SET_BELOW_OPERATING", is_above_limit(compute_component_max("pressure_kpag"), set_pressure_kpag))
    return ValveDevice(
        valve_type=valves.get_choices("valve_type"),
        service_severity=severity,
        leak_severity=CategoricalArray(
            severity.categories, np.where(leak_severity.is_blank, severity.codes, leak_severity.codes)
        ),
        discharge=discharge,
        is_piped=discharge.is_in(*filter_coefficient_rows("valve_discharge", "piped", "yes")["discharge"]),
        set_pressure_kpag=set_pressure_kpag,
        operating_ratio=fill_nan(
            np.maximum(compute_component_max("pressure_kpag"), 0) / set_pressure_kpag, ASSUMED_OPERATING_RATIO
        ),
        max_operating_ratio=get_valve_type_property(valves.get_choices("valve_type"), "max_operating_ratio"),
        temperature_c=fill_nan(compute_component_max("temperature_c"), ASSUMED_TEMPERATURE_C),
        orifice_area_mm2=area_mm2,
        total_orifice_area_mm2=total_area_mm2,
        has_parallel_devices=is_above_limit(total_area_mm2, area_mm2),
    )
