"""Rating of each of a site's flares for radiation and noise, in every relief scenario that feeds it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.engine.calculations.calculation import Calculation, ResultT
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.acoustics import SoundField
from rbi_service.engine.flare.flame import MAX_TIP_MACH
from rbi_service.engine.flare.noise import FLARE_NOISE, NoiseResult, compute_vent_noise_db
from rbi_service.engine.flare.radiation import SITE_FLARE_RADIATION, RadiationResult, build_radiator
from rbi_service.engine.flare.radiator import Radiator
from rbi_service.engine.flare.spectrum import FLARE_NOISE_SPECTRUM, SpectrumResult, build_sound_field
from rbi_service.engine.relief.flared_gas import build_scenario_flare_inputs, compute_flare_gas_properties
from rbi_service.engine.relief.load import FLARE_LOAD, LoadResult, build_credited_scenarios, run_flare_load
from rbi_service.engine.relief.scenarios import unify_load_names
from rbi_service.engine.site.flare_noise import compute_max_level_dba, filter_dominant_sound_fields, uses_spectrum_model
from rbi_service.engine.site.flare_result import FlareResult, ProfilePoint, ScenarioRating, build_flare_noise
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.site.truncation import (
    compute_max_list_length,
    truncate_noise_receptors,
    truncate_radiation_receptors,
    truncate_scenarios,
    truncate_spectrum_receptors,
)
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.inputs.flares import FLARES, RECEPTORS, SETTING_BY_FLARE_INPUT
from rbi_service.schema.inputs.relief import RELIEF_DEVICES, is_flare_load
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.valves import PER_LOAD_COLUMNS, PER_VALVE_COLUMNS

_PROFILE_POINT_COUNT = 81
_ENTERED_FLOW_SCENARIO = "typed flow"
_PLACEHOLDER_GAS = {"mass_flow_kg_s": 10, "temperature_c": 20, "molecular_weight": 44}
_PLACEHOLDER_COMBUSTION = {"lhv_mj_kg": 46, "lfl_vol_pct": 2.1, "heat_capacity_ratio": 1.13}
_FLARE_LOAD_COLUMNS = [
    column.name for column in RELIEF_DEVICES if column not in (*PER_VALVE_COLUMNS, *PER_LOAD_COLUMNS)
]

FlareEffect = Literal["radiation", "noise"]


@dataclass
class RatedFlare:
    """One flare's input row and its ratings, which the functions of this module fill in."""

    row: Record
    check_results: CheckResults = field(default_factory=CheckResults)
    load: LoadResult | None = None
    radiators: list[Radiator] = field(default_factory=list)
    scenarios: list[ScenarioRating] = field(default_factory=list)
    radiation: RadiationResult | None = None
    radiation_scenario: str | None = None
    noise: NoiseResult | None = None
    noise_spectrum: SpectrumResult | None = None
    sound_fields: list[SoundField] = field(default_factory=list)
    noise_scenario: str | None = None
    errors: list[str] = field(default_factory=list)
    incomplete_effects: set[FlareEffect] = field(default_factory=set)
    """The effects for which a load or a scenario is missing."""
    max_list_length: int = compute_max_list_length(1)
    """The maximum number of receptors, and of scenarios, in the flare's result."""
    omitted_receptor_count: int = 0

    @property
    def is_located(self) -> bool:
        return "x_m" in self.row

    @property
    def has_noise(self) -> bool:
        return bool(self.noise or self.sound_fields)

    def compute_noise_db(self, distance_m: Floats) -> Floats:
        """Compute the level at `distance_m` from the tip under the site's noise model. Requires `has_noise`."""
        if self.noise:
            return compute_vent_noise_db(self.noise, distance_m)
        return compute_max_level_dba(self.sound_fields, distance_m)

    def compute_flux_limit_ratio(self) -> float:
        """Compute maximum ground flux / limit; infinity for an unrated flare, which may be the worst."""
        if self.radiation is None:
            return float("inf")
        return float(self.radiation["max_ground_flux_kw_m2"] / self.radiation["radiation_limit_kw_m2"])

    def build_ground_profile(self) -> list[ProfilePoint]:
        """Build this flare's worst-case ground flux and noise level against distance from the stack base."""
        if not (self.radiators or self.has_noise):
            return []
        stack_height_m = self.row["stack_height_m"]
        flame_heights_m = (stack_height_m + radiator.flame.shape.centre_y_m for radiator in self.radiators)
        ground_distance_m = np.linspace(0, 4 * max(flame_heights_m, default=stack_height_m), _PROFILE_POINT_COUNT)
        fluxes = [radiator.compute_worst_flux_kw_m2(ground_distance_m, 0) for radiator in self.radiators]
        null_values = [None] * _PROFILE_POINT_COUNT
        max_fluxes = np.max(fluxes, axis=0).tolist() if fluxes else null_values
        levels = (
            self.compute_noise_db(np.hypot(ground_distance_m, stack_height_m)).tolist()
            if self.has_noise
            else null_values
        )
        return [
            {"distance_m": distance, "flux_kw_m2": flux, "noise_db": level}
            for distance, flux, level in zip(ground_distance_m.tolist(), max_fluxes, levels, strict=True)
        ]

    def as_result(self, rank: int) -> FlareResult:
        check_summary = self.check_results.build_summary()
        partial_results = [
            partial_result
            for partial_result in (check_summary, self.load, self.radiation, self.noise, self.noise_spectrum)
            if partial_result
        ]
        result: FlareResult = {
            "rank": rank,
            "tag": self.row["tag"],
            "description": self.row.get("description"),
            "x_m": self.row.get("x_m"),
            "y_m": self.row.get("y_m"),
            "radiation_scenario": self.radiation_scenario,
            "noise_scenario": self.noise_scenario,
            "radiation": self.radiation,
            "noise": build_flare_noise(self.noise, self.noise_spectrum),
            "noise_spectrum": self.noise_spectrum,
            "load": self.load,
            "scenarios": self.scenarios,
            "profile": self.build_ground_profile(),
            "check_details": check_summary["check_details"],
            "warnings": sorted({code for partial_result in partial_results for code in partial_result["warnings"]}),
            "errors": self.errors,
        }
        if self.omitted_receptor_count:
            result["receptors_left_out"] = self.omitted_receptor_count
        return truncate_scenarios(result, self.max_list_length)


def _apply_site_defaults(row: Record, settings: Settings) -> Record:
    return {name: settings[setting] for name, setting in SETTING_BY_FLARE_INPUT.items()} | row


def validate_flare_row(row: Record) -> None:
    """Raise `InputError` if no run could rate `row` of the flares table, whatever its relief devices."""
    inputs = _apply_site_defaults(row, Settings({}))
    if "mass_flow_kg_s" in row:
        Inputs(FLARES, row).get_required("temperature_c", "with an entered flow")
    else:
        compute_flare_gas_properties(row, _PLACEHOLDER_GAS["temperature_c"], CheckResults())
        inputs |= _PLACEHOLDER_GAS | _PLACEHOLDER_COMBUSTION
    SITE_FLARE_RADIATION(inputs)
    if "relief_pressure_kpaa" in row:
        FLARE_NOISE(inputs)
    if "sound_power_db" in row:
        FLARE_NOISE_SPECTRUM(inputs)


def _resolve_scenario_inputs(rated_flare: RatedFlare, inputs: Record, loads: list[Record]) -> dict[str, Record]:
    """Return the calculation inputs of each scenario, and set `rated_flare.load` from `loads`.

    An entered `mass_flow_kg_s` is the only scenario, and is checked against the relief devices' load.
    """
    entered_flow_kg_s = inputs.get("mass_flow_kg_s")
    if loads:
        rated_flare.load = run_flare_load(loads, inputs)
        if entered_flow_kg_s:
            rated_flare.check_results.check_limits(
                "typed_flow", entered_flow_kg_s, low=rated_flare.load["mass_flow_kg_s"]
            )
    if entered_flow_kg_s:
        return {_ENTERED_FLOW_SCENARIO: inputs}
    if not loads:
        raise InputError.from_field(
            "mass_flow_kg_s", "MISSING_VALUE", "The flare has no load. Enter its mass flow, or add relief devices."
        )
    scenarios = build_credited_scenarios(loads, Inputs(FLARE_LOAD.inputs, inputs))
    return {
        scenario.name: build_scenario_flare_inputs(scenario, inputs, rated_flare.check_results)
        for scenario in scenarios
    }


def _calculate_scenarios(
    rated_flare: RatedFlare,
    effect: FlareEffect,
    calculation: Calculation[ResultT],
    inputs_by_scenario: dict[str, Record],
) -> dict[str, ResultT]:
    """Run `calculation` for each scenario. Record a scenario's input errors on `rated_flare`, and omit its result."""
    results = {}
    for scenario, scenario_inputs in inputs_by_scenario.items():
        try:
            results[scenario] = calculation(scenario_inputs)
        except InputError as error:
            rated_flare.incomplete_effects.add(effect)
            rated_flare.errors += [
                f'{effect.capitalize()} in scenario "{scenario}". {problem}' for problem in error.problems
            ]
    return results


def _build_scenario_rating(
    name: str, scenario_inputs: Record, radiation: RadiationResult | None, noise: NoiseResult | None
) -> ScenarioRating:
    return {
        "name": name,
        "mass_flow_kg_s": scenario_inputs.get("mass_flow_kg_s"),
        "molecular_weight": scenario_inputs.get("molecular_weight"),
        "temperature_c": scenario_inputs.get("temperature_c"),
        "lhv_mj_kg": scenario_inputs.get("lhv_mj_kg"),
        "heat_release_kw": radiation["heat_release_kw"] if radiation else None,
        "mach": radiation["mach"] if radiation else None,
        "max_ground_flux_kw_m2": radiation["max_ground_flux_kw_m2"] if radiation else None,
        "zones": radiation["zones"] if radiation else None,
        "base_level_db": noise["base_level_db"] if noise else None,
    }


def _assess_spectrum_noise(
    rated_flare: RatedFlare, inputs_by_scenario: dict[str, Record], receptors: list[Record]
) -> None:
    """Rate noise with the spectrum model. The site's noise levels and receptor limits are interpreted as dB(A)."""
    inputs_by_scenario = {
        name: scenario_inputs | {"levels_dba": scenario_inputs["levels_db"]}
        for name, scenario_inputs in inputs_by_scenario.items()
    }
    spectra = _calculate_scenarios(rated_flare, "noise", FLARE_NOISE_SPECTRUM, inputs_by_scenario)
    if not spectra:
        return
    worst_scenario = rated_flare.noise_scenario = max(spectra, key=lambda name: spectra[name]["base_level_dba"])
    spectrum_receptors = [receptor | {"limit_dba": receptor.get("limit_db")} for receptor in receptors]
    receptor_result = FLARE_NOISE_SPECTRUM(inputs_by_scenario[worst_scenario] | {"receptors": spectrum_receptors})
    rated_flare.noise_spectrum = truncate_spectrum_receptors(receptor_result, rated_flare.max_list_length)
    rated_flare.sound_fields = filter_dominant_sound_fields(map(build_sound_field, spectra.values()))
    for scenario in rated_flare.scenarios:
        if scenario_spectrum := spectra.get(scenario["name"]):
            scenario["base_level_db"] = scenario_spectrum["base_level_dba"]
            scenario["noise_zones"] = scenario_spectrum["zones"]


def _assess_scenarios(
    rated_flare: RatedFlare, inputs_by_scenario: dict[str, Record], receptors: list[Record], is_spectrum_model: bool
) -> None:
    """Rate radiation and noise in every scenario, and at `receptors` in the worst one; store all on `rated_flare`."""
    radiation = _calculate_scenarios(rated_flare, "radiation", SITE_FLARE_RADIATION, inputs_by_scenario)
    uses_vent_model = "relief_pressure_kpaa" in rated_flare.row and not is_spectrum_model
    noise = _calculate_scenarios(rated_flare, "noise", FLARE_NOISE, inputs_by_scenario) if uses_vent_model else {}
    rated_flare.radiators = [
        build_radiator(Inputs(SITE_FLARE_RADIATION.inputs, inputs_by_scenario[name]), CheckResults())
        for name in radiation
    ]
    if radiation:
        worst_scenario = rated_flare.radiation_scenario = max(
            radiation, key=lambda name: radiation[name]["max_ground_flux_kw_m2"]
        )
        receptor_result = SITE_FLARE_RADIATION(inputs_by_scenario[worst_scenario] | {"receptors": receptors})
        rated_flare.radiation = truncate_radiation_receptors(receptor_result, rated_flare.max_list_length)
        for name in (name for name in radiation if name != worst_scenario):
            rated_flare.check_results.add_warning("TIP_CHOKED", "TIP_CHOKED" in radiation[name]["warnings"])
            rated_flare.check_results.check_limits("tip_mach", radiation[name]["mach"], high=MAX_TIP_MACH, subject=name)
    if noise:
        worst_scenario = rated_flare.noise_scenario = max(noise, key=lambda name: noise[name]["base_level_db"])
        rated_flare.noise = truncate_noise_receptors(
            FLARE_NOISE(inputs_by_scenario[worst_scenario] | {"receptors": receptors}), rated_flare.max_list_length
        )
    rated_flare.scenarios = [
        _build_scenario_rating(name, scenario_inputs, radiation.get(name), noise.get(name))
        for name, scenario_inputs in inputs_by_scenario.items()
    ]
    if is_spectrum_model:
        _assess_spectrum_noise(rated_flare, inputs_by_scenario, receptors)
    if radiation or rated_flare.has_noise:
        rated_flare.omitted_receptor_count = max(len(receptors) - rated_flare.max_list_length, 0)


def _add_receptor_offsets(flare: Record, receptor: Record) -> Record:
    """Return `receptor` with its `east_m` and `north_m` relative to `flare`."""
    east_m, north_m = receptor["x_m"] - flare["x_m"], receptor["y_m"] - flare["y_m"]
    return receptor | {"name": receptor["tag"], "east_m": east_m, "north_m": north_m}


def _assess_flare(row: Record, loads: list[Record], receptors: list[Record], site: SiteData) -> RatedFlare:
    rated_flare = RatedFlare(row, max_list_length=compute_max_list_length(len(site.get_complete_table("flares"))))
    warn, is_spectrum_model = rated_flare.check_results.add_warning, uses_spectrum_model(site.settings)
    warn("FLARE_NOT_LOCATED", not rated_flare.is_located)
    warn("NO_RELIEF_PRESSURE", "relief_pressure_kpaa" not in row and not is_spectrum_model)
    warn("PROFILE_DEFAULT", any("defaulted" in input_row for input_row in (row, *loads)))
    warn("UPDATE_REJECTED", site.list_skipped_rows("flares")["tag"].eq(row["tag"]).any())
    skipped_load_flares = site.list_skipped_rows("relief-devices")["flare"]
    if (skipped_load_flares.eq(row["tag"]) | ~skipped_load_flares.isin(site.get_complete_table("flares")["tag"])).any():
        warn("RELIEF_LOAD_INCOMPLETE")
        if "mass_flow_kg_s" not in row:
            rated_flare.incomplete_effects |= {"radiation", "noise"}
    offset_receptors = [
        _add_receptor_offsets(row, receptor) for receptor in receptors if rated_flare.is_located and "x_m" in receptor
    ]
    try:
        inputs_by_scenario = _resolve_scenario_inputs(rated_flare, _apply_site_defaults(row, site.settings), loads)
        _assess_scenarios(rated_flare, inputs_by_scenario, offset_receptors, is_spectrum_model)
    except InputError as error:
        rated_flare.errors += map(str, error.problems)
    warn("FLARE_NOT_RATED", bool(rated_flare.errors))
    return rated_flare


def _group_loads_by_flare(site: SiteData) -> dict[str, list[Record]]:
    loads, relief_devices = defaultdict(list), site.get_complete_table(RELIEF_DEVICES.name)
    load_rows = relief_devices.loc[is_flare_load(relief_devices), _FLARE_LOAD_COLUMNS]
    for load in map(drop_blank_fields, to_records(load_rows, RELIEF_DEVICES)):
        loads[load["flare"]].append(load)
    return {tag: unify_load_names(flare_loads) for tag, flare_loads in loads.items()}


def assess_site_flares(site: SiteData) -> list[RatedFlare]:
    """Rate the site's flares, sorted by descending ratio of maximum ground flux to limit."""
    receptors = [drop_blank_fields(row) for row in to_records(site.get_complete_table("receptors"), RECEPTORS)]
    rows_by_tag = {row["tag"]: drop_blank_fields(row) for row in to_records(site.get_complete_table("flares"), FLARES)}
    loads_by_tag = _group_loads_by_flare(site)
    flares = [_assess_flare(row, loads_by_tag.get(tag, []), receptors, site) for tag, row in rows_by_tag.items()]
    for tag in loads_by_tag.keys() - rows_by_tag.keys():
        error_message = (
            "Relief devices feed this flare, but the site has no flare of this tag. Add it, or correct the devices."
        )
        flares.append(RatedFlare({"tag": tag}, CheckResults(warnings={"FLARE_NOT_RATED"}), errors=[error_message]))
    return sorted(flares, key=lambda flare: (-flare.compute_flux_limit_ratio(), flare.row["tag"]))
