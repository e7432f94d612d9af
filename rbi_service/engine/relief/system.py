"""The `flare-system` calculation: runs load, header, drum, stack, radiation, noise and steam on one input.

Every part is calculated for every scenario, because the largest flow does not always govern each part.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from operator import itemgetter
from typing import Any

from rbi_service.constants import GAS_CONSTANT_J_KMOL_K, STANDARD_ATMOSPHERE_KPA, ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import Check, CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.noise import FLARE_NOISE
from rbi_service.engine.flare.radiation import FLARE_RADIATION
from rbi_service.engine.flare.receptors import build_receptors_column
from rbi_service.engine.flare.stack import FLARE_STACK
from rbi_service.engine.flare.steam import SMOKELESS_STEAM, STEAM_OPTIONS
from rbi_service.engine.relief.blending import (
    blend_streams,
    compute_blended_heat_capacity_ratio,
    compute_mass_weighted_mean,
    compute_mole_weighted_mean,
)
from rbi_service.engine.relief.drum import DRUM_DESIGN_FIELDS, KNOCKOUT_DRUM
from rbi_service.engine.relief.flared_gas import build_scenario_flare_inputs
from rbi_service.engine.relief.header import CONNECTION_FIELDS, FLARE_HEADER, PIPEWORK_FIELDS, TRANSPORT_PROPERTY_FIELDS
from rbi_service.engine.relief.load import (
    FLARE_LOAD,
    LOAD_OPTIONS,
    build_credited_scenarios,
    build_devices_column,
    list_device_loads,
)
from rbi_service.engine.relief.scenarios import ReliefScenario
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import format_spelling_suggestion
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.flares import FLUX_LIMIT, LETDOWN_INPUTS, NOISE_LIMIT, RADIATION_INPUTS
from rbi_service.schema.inputs.relief import COMBUSTION_INPUTS, STREAM_INPUTS

ACCUMULATION_FACTOR = 1.1
# The stack height must be positive, even where radiation requires none.
MIN_STACK_HEIGHT_M = 1
PART_CALCULATIONS: dict[str, Calculation[Any]] = {
    "load": FLARE_LOAD,
    "header": FLARE_HEADER,
    "drum": KNOCKOUT_DRUM,
    "stack": FLARE_STACK,
    "radiation": FLARE_RADIATION,
    "noise": FLARE_NOISE,
    "steam": SMOKELESS_STEAM,
}
_DEFAULT_TRANSPORT_PROPERTIES = {column.name: column.default for column in TRANSPORT_PROPERTY_FIELDS}


def _blend_loads(loads: list[Record]) -> Record:
    """Blend `loads` into one stream. A property that no load supplies is left to the next calculation's default."""
    stream: Record = dict(blend_streams(loads))
    loads_with_defaults = [_DEFAULT_TRANSPORT_PROPERTIES | load for load in loads]
    for name, compute_mean in (
        ("compressibility", compute_mole_weighted_mean),
        ("viscosity_cp", compute_mass_weighted_mean),
    ):
        if any(name in load for load in loads):
            stream[name] = compute_mean(loads_with_defaults, itemgetter(name))
    if all("heat_capacity_ratio" in load for load in loads):
        stream["heat_capacity_ratio"] = compute_blended_heat_capacity_ratio(loads, itemgetter("heat_capacity_ratio"))
    return stream


def _build_header_sources(inputs: Inputs, scenarios: list[ReliefScenario]) -> list[Record]:
    """Build a flare-header source for each device in each scenario. Errors refer to the fields of `devices`."""
    segment_ids = [segment["id"] for segment in inputs["header"]["segments"]]
    for device in (device for device in inputs.list_items("devices") if device["to_flare"]):
        if device.get_required("segment", "for a device on the header") not in segment_ids:
            suggestion = (
                format_spelling_suggestion(device["segment"], segment_ids)
                or " Give the id of one of the header's segments."
            )
            raise device.build_error(
                "segment", f'There is no segment "{device["segment"]}".{suggestion}', "UNKNOWN_WORD"
            )
        if device["valve_type"] != "other" or "allowable_back_pressure_pct" in device:
            device.get_required("set_pressure_kpag", "to check the valve's back pressure")
    k = inputs["flare"].get("heat_capacity_ratio")
    sources = []
    for scenario in scenarios:
        loads_by_tag = defaultdict(list)
        for load in scenario.loads:
            loads_by_tag[load["tag"]].append(({"heat_capacity_ratio": k} if k else {}) | load)
        sources += [loads[0] | _blend_loads(loads) | {"case": scenario.name} for loads in loads_by_tag.values()]
    return sources


def _build_drum_inputs(inputs: Inputs, scenario: ReliefScenario) -> Record:
    """Build the inputs of knockout-drum for `scenario`, at the header's outlet pressure."""
    gas = _DEFAULT_TRANSPORT_PROPERTIES | _blend_loads(list(scenario.loads))
    pressure_kpaa = Inputs(PIPEWORK_FIELDS, inputs.get("header", {}), "header.", inputs.assumed)["outlet_pressure_kpaa"]
    zrt_j_kmol = gas["compressibility"] * GAS_CONSTANT_J_KMOL_K * (gas["temperature_c"] + ZERO_CELSIUS_K)
    return {
        **inputs["drum"],
        "vapour_flow_kg_s": gas["mass_flow_kg_s"],
        "vapour_density_kg_m3": 1000 * pressure_kpaa * gas["molecular_weight"] / zrt_j_kmol,
        "vapour_viscosity_cp": gas["viscosity_cp"],
    }


def _get_drum_severity(drum: Result) -> tuple[float, ...]:
    """Return a sort key that ranks sized drums by size, and rated drums by cut size."""
    return round(drum["diameter_m"], 9), round(drum["length_m"] or 0, 9), drum["cut_droplet_um"] or math.inf


class _SystemResults:
    """A collector of each part's result and governing scenario."""

    def __init__(self, inputs: Inputs, check_results: CheckResults) -> None:
        self.inputs, self.check_results = inputs, check_results
        self.results: Result = dict.fromkeys(PART_CALCULATIONS)
        self.governing_scenarios: dict[str, str] = {}

    def add_part_result(self, part_name: str, result: Mapping[str, Any]) -> None:
        """Store `result`, and merge its warnings, assumptions and checks into those of the system."""
        self.results[part_name] = result
        self.check_results.warnings.update(result["warnings"])
        self.inputs.assumed.update(result["assumed"])
        self._merge_checks(result["check_details"])

    def _merge_checks(self, checks: list[Check]) -> None:
        existing_keys = {(check["code"], check["subject"], check["passed"]) for check in self.check_results.checks}
        self.check_results.checks += [
            check for check in checks if (check["code"], check["subject"], check["passed"]) not in existing_keys
        ]

    def run_part(
        self, part_name: str, section: str, inputs_by_scenario: dict[str, Record], severity_key: Callable[[Result], Any]
    ) -> Result:
        """Run a part for each scenario, then store and return the result with the largest `severity_key`.

        The failed checks of the other scenarios are retained too, except a tip Mach number that is too low at a small
        flow. `section` prefixes the field names in errors.
        """
        results = {
            scenario: PART_CALCULATIONS[part_name](part_inputs, f"{section}.")
            for scenario, part_inputs in inputs_by_scenario.items()
        }
        self.governing_scenarios[part_name] = max(results, key=lambda scenario: severity_key(results[scenario]))
        governing_result: Result = results[self.governing_scenarios[part_name]]
        self.add_part_result(part_name, governing_result)
        for result in results.values():
            failed_checks = (check for check in result["check_details"] if not check["passed"])
            self._merge_checks(
                [check for check in failed_checks if check["code"] != "tip_mach" or check["value"] > check["limit"]]
            )
        return governing_result


def _compute_relief_pressure_kpaa(flare: Record, scenario: ReliefScenario) -> float | None:
    """Return the supplied relief pressure, else the scenario's highest set pressure at full lift, else None."""
    max_set_kpag = max(load.get("set_pressure_kpag", 0) for load in scenario.loads)
    return (
        flare.get("relief_pressure_kpaa")
        or (max_set_kpag and ACCUMULATION_FACTOR * max_set_kpag + STANDARD_ATMOSPHERE_KPA)
        or None
    )


def _run_flare_parts(system: _SystemResults, scenarios: list[ReliefScenario]) -> None:
    """Run the stack, radiation and noise parts, all with the largest tip that any scenario requires."""
    flare = system.inputs["flare"]
    gases = {
        scenario.name: build_scenario_flare_inputs(scenario, flare, system.check_results, "flare.")
        for scenario in scenarios
    }
    largest_tip_result = max((FLARE_STACK(gas, "flare.") for gas in gases.values()), key=itemgetter("tip_diameter_m"))
    system.inputs.assumed.update(largest_tip_result["assumed"])
    gases = {name: gas | {"tip_diameter_m": largest_tip_result["tip_diameter_m"]} for name, gas in gases.items()}
    required_height_m = system.run_part("stack", "flare", gases, itemgetter("stack_height_m"))["stack_height_m"]
    height_m = flare.get("stack_height_m") or max(required_height_m, MIN_STACK_HEIGHT_M)
    gases = {name: gas | {"stack_height_m": height_m} for name, gas in gases.items()}
    system.run_part("radiation", "flare", gases, itemgetter("max_ground_flux_kw_m2"))
    pressures_kpaa = {scenario.name: _compute_relief_pressure_kpaa(flare, scenario) for scenario in scenarios}
    system.check_results.add_warning("NO_RELIEF_PRESSURE", not all(pressures_kpaa.values()))
    if all(pressures_kpaa.values()):
        noise_inputs = {name: gas | {"relief_pressure_kpaa": pressures_kpaa[name]} for name, gas in gases.items()}
        system.run_part("noise", "flare", noise_inputs, itemgetter("base_level_db"))
        if not flare.get("relief_pressure_kpaa"):
            system.inputs.assumed["flare.relief_pressure_kpaa"] = pressures_kpaa[system.governing_scenarios["noise"]]


def _calculate_flare_system(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate every part for which there are inputs, and report the governing scenario of each."""
    system = _SystemResults(inputs, check_results)
    scenarios = build_credited_scenarios(list_device_loads(inputs), inputs)
    system.add_part_result("load", FLARE_LOAD(inputs.supplied_values))
    if "header" in inputs:
        system.add_part_result(
            "header", FLARE_HEADER(inputs["header"] | {"sources": _build_header_sources(inputs, scenarios)}, "header.")
        )
    if "drum" in inputs:
        system.run_part(
            "drum",
            "drum",
            {scenario.name: _build_drum_inputs(inputs, scenario) for scenario in scenarios},
            _get_drum_severity,
        )
    _run_flare_parts(system, scenarios)
    steam_inputs = {scenario.name: {**inputs.get("steam", {}), **scenario.gas} for scenario in scenarios}
    system.run_part("steam", "steam", steam_inputs, itemgetter("steam_kg_s"))
    return {"governing_scenarios": system.governing_scenarios, **system.results}


_STREAM_FIELD_NAMES = {column.name for column in STREAM_INPUTS}
_CALCULATED_FIELD_NAMES = ("tip_diameter_m", "stack_height_m", "relief_pressure_kpaa")
_FLARE_FIELDS = {
    column.name: column
    for column in (*RADIATION_INPUTS, *FLARE_STACK.inputs, *LETDOWN_INPUTS)
    if column.name not in _STREAM_FIELD_NAMES
}
_FLARE_FIELDS |= {
    name: replace(
        _FLARE_FIELDS[name], required=False, help=f"{_FLARE_FIELDS[name].help} Blank means that it is worked out."
    )
    for name in _CALCULATED_FIELD_NAMES
}

FLARE_SYSTEM: Calculation[Result] = Calculation(
    "flare-system",
    "A whole flare system from one description: load, header, drum, stack, radiation, noise and steam.",
    "KOSHA D-59 and D-60",
    (
        build_devices_column(
            [replace(column, required=False) for column in CONNECTION_FIELDS],
            (*COMBUSTION_INPUTS, *TRANSPORT_PROPERTY_FIELDS),
        ),
        *LOAD_OPTIONS,
        Column("header", "object", "The pipework. Each scenario is one of its cases.", fields=PIPEWORK_FIELDS),
        Column("drum", "object", "The knock-out drum at the header's outlet.", fields=DRUM_DESIGN_FIELDS),
        replace(
            Column(
                "flare",
                "object",
                "The stack. Its gas comes from the devices.",
                fields=(*_FLARE_FIELDS.values(), build_receptors_column(FLUX_LIMIT, NOISE_LIMIT)),
            ),
            required=True,
        ),
        Column("steam", "object", "The smokeless assist.", fields=STEAM_OPTIONS),
    ),
    (
        Column(
            "governing_scenarios",
            "object",
            "The scenario that is worst for each part.",
            fields=(
                Column("drum", "text"),
                Column("stack", "text"),
                Column("radiation", "text"),
                Column("noise", "text"),
                Column("steam", "text"),
            ),
        ),
        *(
            Column(name, "object", f"The result of {calculation.name}.", fields=calculation.outputs)
            for name, calculation in PART_CALCULATIONS.items()
        ),
    ),
    _calculate_flare_system,
    tuple(dict.fromkeys(caveat for calculation in PART_CALCULATIONS.values() for caveat in calculation.caveats)),
)
