"""The `flare-load` calculation: a flare's load from its relief devices (KOSHA D-59 5.1, 5.4, forms 1 and 2)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, TypedDict

from rbi_service.engine.calculations.calculation import Calculation
from rbi_service.engine.calculations.check_results import BaseResult, CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.relief.blending import Gas
from rbi_service.engine.relief.scenarios import (
    MIN_CREDITED_SIL,
    ReliefScenario,
    build_relief_scenarios,
    unify_load_names,
)
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs.flares import NEW_PLANT
from rbi_service.schema.inputs.relief import DEVICE_INPUTS, LOAD_INPUTS, MAX_DEVICES

MIN_FIRE_ZONE_M2, MAX_FIRE_ZONE_M2 = 230, 460
MAX_SCENARIOS = 1000
MAX_LOADS_PER_DEVICE = 50


class UnitLoad(Gas):
    group: str | None


class CreditedLoad(UnitLoad):
    failed_sis: str | None
    sis_credit_kg_s: float


class _ScenarioName(TypedDict):
    name: str
    cause: str


class ScenarioLoad(_ScenarioName, CreditedLoad):
    pass


class LoadOutputs(TypedDict):
    governing_cause: str
    governing_group: str | None
    mass_flow_kg_s: float
    molecular_weight: float
    temperature_c: float
    hydraulic_cause: str
    hydraulic_group: str | None
    hydraulic_failed_sis: str | None
    units: Annotated[
        dict[str, Annotated[dict[str, UnitLoad], "By cause."]],
        "By unit and cause, the largest scenario of the unit's own loads, before credit.",
    ]
    causes: Annotated[dict[str, CreditedLoad], "By cause, the largest scenario of the site, after credit."]
    scenarios: Annotated[list[ScenarioLoad], "Every scenario, after credit: one for each trip that can fail."]


class LoadResult(LoadOutputs, BaseResult):
    """The result of flare-load."""


def list_device_loads(inputs: Inputs) -> list[Record]:
    """Return every load that discharges to the flare, merged with its device's values."""
    loads = []
    for device in inputs.list_unique_items("devices", "tag"):
        for load in device.list_unique_items("loads", "cause", "group") if device["to_flare"] else ():
            loads.append(
                {name: value for name, value in device.supplied_values.items() if name != "loads"}
                | load.supplied_values
            )
    if not loads:
        raise inputs.build_error("devices", "No device discharges to the flare. Give at least one that does.")
    return unify_load_names(loads)


def build_credited_scenarios(loads: Sequence[Record], inputs: Inputs) -> list[ReliefScenario]:
    """Build the scenarios of `loads`, one for each SIS that can fail. A new plant gets no credit (5.4(1))."""
    if len({(load["cause"], load.get("group")) for load in loads}) > MAX_SCENARIOS:
        raise inputs.build_error("devices", f"There are over {MAX_SCENARIOS:,} groups. Split the system.", "TOO_LARGE")
    scenarios = build_relief_scenarios(loads)
    if not any("sis_sil" in load for load in loads) or inputs["new_plant"]:
        return scenarios
    if sum(max(len(scenario.flow_kg_s_by_sis) - 1, 0) for scenario in scenarios) > MAX_SCENARIOS:
        message = f"The failures of single trips add over {MAX_SCENARIOS:,} scenarios. Split the system."
        raise inputs.build_error("devices", message, "TOO_LARGE")
    return [failure for scenario in scenarios for failure in scenario.list_sis_failures()]


def _select_largest_by_cause(scenarios: Iterable[ReliefScenario]) -> dict[str, ReliefScenario]:
    scenarios_by_cause = defaultdict(list)
    for scenario in scenarios:
        scenarios_by_cause[scenario.cause].append(scenario)
    return {
        cause: max(cause_scenarios, key=ReliefScenario.get_flow_kg_s)
        for cause, cause_scenarios in scenarios_by_cause.items()
    }


def _build_unit_loads(loads: Sequence[Record]) -> dict[str, dict[str, UnitLoad]]:
    """Build each unit's largest scenario for each cause, from that unit's loads only and before SIS credit."""
    loads_by_unit = defaultdict(list)
    for load in loads:
        loads_by_unit[load["unit"]].append(load)
    return {
        unit: {
            cause: {**scenario.gas, "group": scenario.group}
            for cause, scenario in _select_largest_by_cause(build_relief_scenarios(unit_loads)).items()
        }
        for unit, unit_loads in loads_by_unit.items()
    }


def _check_sis_and_fire_zones(loads: Sequence[Record], inputs: Inputs, check_results: CheckResults) -> None:
    sis_levels = [(load.get("sis_id") or load["tag"], load["sis_sil"]) for load in loads if "sis_sil" in load]
    if sis_levels:
        check_results.record_check("sis_existing_plant", not inputs["new_plant"])
    for sis_id, sil in dict.fromkeys(sis_levels):
        check_results.check_limits("sis_level", sil, low=MIN_CREDITED_SIL, subject=sis_id)
        check_results.add_warning("SIL4_NO_EXTRA_CREDIT", sil > MIN_CREDITED_SIL)
    areas_m2 = inputs.get("fire_zone_areas_m2", {}).values()
    check_results.add_warning(
        "FIRE_ZONE_AREA", any(not MIN_FIRE_ZONE_M2 <= area_m2 <= MAX_FIRE_ZONE_M2 for area_m2 in areas_m2)
    )
    unzoned_units = {load["unit"] for load in loads if load["cause"] == "fire" and not load.get("group")}
    check_results.add_warning("FIRE_SUMMED_ACROSS_UNITS", len(unzoned_units) > 1)


def _build_credited_load(scenario: ReliefScenario) -> CreditedLoad:
    return {
        **scenario.gas,
        "group": scenario.group,
        "failed_sis": scenario.failed_sis,
        "sis_credit_kg_s": scenario.sis_credit_kg_s,
    }


def _calculate_flare_load(loads: Sequence[Record], inputs: Inputs, check_results: CheckResults) -> LoadOutputs:
    """Calculate the scenarios of `loads`, and select those with the largest mass flow and hydraulic load."""
    scenarios = build_credited_scenarios(loads, inputs)
    governing_scenario = max(scenarios, key=ReliefScenario.get_flow_kg_s)
    hydraulic_scenario = max(scenarios, key=ReliefScenario.compute_hydraulic_load)
    _check_sis_and_fire_zones(loads, inputs, check_results)
    check_results.add_warning("OTHER_CASE_GOVERNS_HYDRAULICS", governing_scenario is not hydraulic_scenario)
    return {
        "governing_cause": governing_scenario.cause,
        "governing_group": governing_scenario.group,
        **governing_scenario.gas,
        "hydraulic_cause": hydraulic_scenario.cause,
        "hydraulic_group": hydraulic_scenario.group,
        "hydraulic_failed_sis": hydraulic_scenario.failed_sis,
        "units": _build_unit_loads(loads),
        "causes": {
            cause: _build_credited_load(scenario) for cause, scenario in _select_largest_by_cause(scenarios).items()
        },
        "scenarios": [
            {"name": scenario.name, "cause": scenario.cause, **_build_credited_load(scenario)} for scenario in scenarios
        ],
    }


def build_devices_column(
    extra_device_fields: Iterable[Column] = (), extra_load_fields: Iterable[Column] = ()
) -> Column:
    """Build the `devices` input column, with additional fields for each device and each load."""
    loads_column = Column(
        "loads",
        "list",
        "One for each cause and group.",
        required=True,
        fields=(*LOAD_INPUTS, *extra_load_fields),
        max_items=MAX_LOADS_PER_DEVICE,
    )
    help_text = "Relief and depressuring devices."
    return Column(
        "devices",
        "list",
        help_text,
        required=True,
        fields=(*DEVICE_INPUTS, *extra_device_fields, loads_column),
        max_items=MAX_DEVICES,
    )


LOAD_OPTIONS = (
    NEW_PLANT,
    Column(
        "fire_zone_areas_m2",
        "mapping",
        "Ground area by group.",
        item=Column("area_m2", "number", "Area.", above=0),
        max_items=MAX_SCENARIOS,
    ),
)


def _add_mapping_item_names(column: Column) -> Column:
    """Name the items of the `units` and `causes` mappings. Reports use the name as the header of the keys.

    A type annotation cannot supply that name.
    """
    if column.name == "units":
        return replace(
            column,
            item=Column(
                "unit",
                "mapping",
                "By cause.",
                item=Column("cause", "object", "By cause.", fields=build_response_columns(UnitLoad)),
            ),
        )
    if column.name == "causes":
        return Column(
            column.name,
            "mapping",
            column.help,
            item=Column("cause", "object", column.help, fields=build_response_columns(CreditedLoad)),
        )
    return column


FLARE_LOAD: Calculation[LoadResult] = Calculation(
    "flare-load",
    "Relief loads by unit and cause, with fire zones and SIS credit, and the case that governs.",
    "KOSHA D-59 5.1, 5.4, forms 1 and 2",
    (build_devices_column(), *LOAD_OPTIONS),
    tuple(map(_add_mapping_item_names, build_response_columns(LoadOutputs))),
    lambda inputs, check_results: _calculate_flare_load(list_device_loads(inputs), inputs, check_results),
    ("With fire zones or SIS credit, a cause's total need not be the sum of its units' rows.",),
)


def run_flare_load(loads: Sequence[Record], options: Record) -> LoadResult:
    """Run flare-load on `loads` that already include their devices' values, as a site's rows do."""
    return replace(FLARE_LOAD, compute=partial(_calculate_flare_load, loads))(options)
