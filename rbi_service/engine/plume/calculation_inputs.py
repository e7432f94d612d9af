"""Converts the inputs of `toxic-plume` to the arrays that the equations take. Each array has one row."""

import math
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.coefficients import find_canonical_name, read_coefficient_table, read_name_aliases
from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.consequence import discharge
from rbi_service.engine.consequence.containment import MIN_DRIVING_PRESSURE_KPA, compute_gas_density_kg_m3
from rbi_service.engine.consequence.release import compute_release_rate_kg_s
from rbi_service.engine.plume.atmosphere import AmbientConditions, Atmosphere, Weather, build_atmosphere
from rbi_service.engine.plume.source import (
    SOURCE_TYPES,
    SourceTerm,
    ToxicRelease,
    build_source_term,
    classify_source_types,
)
from rbi_service.engine.plume.substances import Probit, SubstanceProperties, get_probits, get_substance_properties
from rbi_service.schema.core.problems import format_spelling_suggestion
from rbi_service.schema.inputs.plume import DEFAULT_LIQUID_HEAT_CAPACITY_KJ_KG_K, SUBSTANCES

WORST_CASE_DURATION_S = 600


@dataclass(frozen=True)
class PlumeScenario:
    """One release of one substance in one weather."""

    substance: str
    """The name in `SUBSTANCES`, or the supplied name of any other substance."""
    probit: Probit | None
    weather: Weather
    atmosphere: Atmosphere
    release: ToxicRelease
    source: SourceTerm


def _to_array(value: float | None) -> Floats:
    """Convert `value` to an array of length 1. None becomes NaN."""
    return np.array([value], dtype=float)


def _resolve_substance_name(inputs: Inputs) -> str:
    supplied_name: str = inputs["substance"]
    if (name := find_canonical_name("fluids", supplied_name)) in SUBSTANCES:
        return str(name)
    if "molecular_weight" not in inputs:
        known_spellings = [spelling for spelling, name in read_name_aliases("fluids").items() if name in SUBSTANCES]
        suggestion = (
            format_spelling_suggestion(supplied_name, known_spellings) or f" The table has {', '.join(SUBSTANCES)}."
        )
        message = (
            f'"{supplied_name}" is not a known toxic substance.{suggestion} For any other, give its molecular_weight.'
        )
        raise inputs.build_error("molecular_weight", message, "MISSING_VALUE")
    return supplied_name


def _get_tabulated_properties(name: str) -> dict[str, float]:
    """Return the tabulated properties of the substance `name`, keyed by the input that overrides each."""
    if name not in SUBSTANCES:
        return {"liquid_heat_capacity_kj_kg_k": DEFAULT_LIQUID_HEAT_CAPACITY_KJ_KG_K}
    substance = get_substance_properties(np.array([SUBSTANCES.index(name)]))
    properties = {
        "molecular_weight": substance.molecular_weight,
        "boiling_point_c": (substance.boiling_point_k - ZERO_CELSIUS_K).round(9),
        "latent_heat_kj_kg": substance.latent_heat_kj_kg,
        "liquid_heat_capacity_kj_kg_k": substance.liquid_heat_capacity_kj_kg_k,
        "liquid_density_kg_m3": substance.liquid_density_kg_m3,
    }
    return {key: value.item() for key, value in properties.items() if not math.isnan(value.item())}


def _build_substance(inputs: Inputs, name: str, is_liquid: bool) -> SubstanceProperties:
    tabulated_properties = _get_tabulated_properties(name)

    def get_property(key: str) -> Floats:
        return _to_array(
            inputs.get(key, tabulated_properties.get(key)) if is_liquid or key == "molecular_weight" else None
        )

    for key in ("boiling_point_c", "latent_heat_kj_kg"):
        if is_liquid and key not in tabulated_properties:
            inputs.get_required(key, f"for a liquid, and the table has none for {name}")
    return SubstanceProperties(
        molecular_weight=get_property("molecular_weight"),
        boiling_point_k=get_property("boiling_point_c") + ZERO_CELSIUS_K,
        latent_heat_kj_kg=get_property("latent_heat_kj_kg"),
        liquid_heat_capacity_kj_kg_k=get_property("liquid_heat_capacity_kj_kg_k"),
        liquid_density_kg_m3=get_property("liquid_density_kg_m3"),
    )


def _find_probit(inputs: Inputs, name: str) -> Probit | None:
    """Return the supplied probit, else the tabulated one, which is recorded as an assumption, else None."""
    if coefficients := inputs["probit"]:
        return Probit(a=_to_array(coefficients["a"]), b=_to_array(coefficients["b"]), n=_to_array(coefficients["n"]))
    if name not in SUBSTANCES:
        return None
    probit = get_probits(np.array([SUBSTANCES.index(name)]))
    inputs.assumed["probit"] = {"a": probit.a.item(), "b": probit.b.item(), "n": probit.n.item()}
    return probit


def _build_weather(inputs: Inputs, check_results: CheckResults) -> tuple[Weather, float]:
    """Build the weather from the inputs and the preset. Also return the air temperature in °C."""
    is_fully_specified = "stability" in inputs and "wind_speed_m_s" in inputs
    check_results.add_warning("PLUME_WEATHER_DEFAULT", "weather" not in inputs and not is_fully_specified)
    preset_name = (
        inputs.supplied_values.get("weather", inputs.columns["weather"].default)
        if is_fully_specified
        else inputs["weather"]
    )
    preset = read_coefficient_table("plume_weather").set_index("preset").loc[preset_name]
    weather = Weather(
        stability=inputs.get("stability", preset["stability"]),
        wind_speed_m_s=inputs.get("wind_speed_m_s", float(preset["wind_speed_m_s"])),
        wind_height_m=inputs["wind_height_m"],
    )
    return weather, inputs.get("ambient_temperature_c", float(preset["ambient_temperature_c"]))


def _get_stream_molecular_weight(inputs: Inputs, substance: SubstanceProperties, check_results: CheckResults) -> float:
    toxic_molecular_weight, mass_fraction = substance.molecular_weight.item(), inputs["mass_fraction"]
    if mass_fraction < 1:
        inputs.get_required("stream_molecular_weight", "for a gas whose mass_fraction is below 1")
    stream_molecular_weight: float = inputs.supplied_values.get("stream_molecular_weight", toxic_molecular_weight)
    # The 1 % tolerance avoids a warning for a rounded molecular weight, such as 71 for chlorine.
    check_results.add_warning(
        "PLUME_STREAM_TOO_HEAVY", stream_molecular_weight * mass_fraction > 1.01 * toxic_molecular_weight
    )
    return stream_molecular_weight


def _get_required_liquid_density_kg_m3(inputs: Inputs, substance: SubstanceProperties, purpose: str) -> Floats:
    if np.isnan(substance.liquid_density_kg_m3).any():
        inputs.get_required("liquid_density_kg_m3", purpose)
    return substance.liquid_density_kg_m3


def _compute_driving_pressure_kpa(inputs: Inputs, check_results: CheckResults) -> Floats:
    pressure_kpag = inputs.get_required("pressure_kpag", "with a hole")
    check_results.add_warning("LOW_PRESSURE", pressure_kpag < MIN_DRIVING_PRESSURE_KPA)
    return _to_array(max(pressure_kpag, MIN_DRIVING_PRESSURE_KPA))


def _compute_liquid_hole_flux_kg_s_m2(inputs: Inputs, driving_kpa: Floats, substance: SubstanceProperties) -> Floats:
    density_kg_m3 = _get_required_liquid_density_kg_m3(inputs, substance, "for a liquid that leaks through a hole")
    coefficient: float = inputs.get("discharge_coefficient", discharge.LIQUID_DISCHARGE_COEFFICIENT)
    return coefficient * discharge.compute_liquid_flux_kg_s_m2(driving_kpa, density_kg_m3)


def _compute_gas_hole_flux_kg_s_m2(
    inputs: Inputs, driving_kpa: Floats, molecular_weight: Floats, storage_temperature_k: Floats
) -> Floats:
    ambient_kpaa, k = _to_array(inputs["ambient_pressure_kpaa"]), _to_array(inputs["heat_capacity_ratio"])
    storage_kpaa = ambient_kpaa + driving_kpa
    density_kg_m3 = compute_gas_density_kg_m3(storage_kpaa, molecular_weight, storage_temperature_k)
    coefficient: float = inputs.get("discharge_coefficient", discharge.GAS_DISCHARGE_COEFFICIENT)
    if storage_kpaa > discharge.compute_transition_pressure_kpaa(ambient_kpaa, k):
        return coefficient * discharge.compute_sonic_flux_kg_s_m2(storage_kpaa, density_kg_m3, k)
    return coefficient * discharge.compute_subsonic_flux_kg_s_m2(storage_kpaa, density_kg_m3, k, ambient_kpaa)


def _resolve_rate_and_duration(inputs: Inputs, rate_kg_s: float | None) -> tuple[float, float]:
    """Return the release rate in kg/s and its duration in s, deriving either from `mass_kg` where necessary."""
    if rate_kg_s is None:
        if "mass_kg" not in inputs:
            message = "The release has no size. Give rate_kg_s, or hole_diameter_mm with pressure_kpag, or mass_kg."
            raise inputs.build_error("rate_kg_s", message, "MISSING_VALUE")
        duration_s = inputs.get("duration_s", WORST_CASE_DURATION_S)
        return inputs["mass_kg"] / duration_s, duration_s
    if "mass_kg" not in inputs:
        inputs.get_required("duration_s", "here or for mass_kg, to say when the leak ends")
    return rate_kg_s, min(inputs["duration_s"] or math.inf, (inputs["mass_kg"] or math.inf) / rate_kg_s)


def _build_release(
    inputs: Inputs,
    substance: SubstanceProperties,
    is_liquid: bool,
    air_temperature_c: float,
    check_results: CheckResults,
) -> ToxicRelease:
    storage_temperature_k = _to_array(inputs.get("temperature_c", air_temperature_c) + ZERO_CELSIUS_K)
    molecular_weight = _to_array(None if is_liquid else _get_stream_molecular_weight(inputs, substance, check_results))
    rate_kg_s = inputs["rate_kg_s"]
    if "hole_diameter_mm" in inputs:
        if rate_kg_s:
            raise inputs.build_error(
                "rate_kg_s", "The rate is calculated from hole_diameter_mm. Give only one of the two."
            )
        driving_kpa = _compute_driving_pressure_kpa(inputs, check_results)
        if is_liquid:
            flux_kg_s_m2 = _compute_liquid_hole_flux_kg_s_m2(inputs, driving_kpa, substance)
        else:
            flux_kg_s_m2 = _compute_gas_hole_flux_kg_s_m2(inputs, driving_kpa, molecular_weight, storage_temperature_k)
        rate_kg_s = compute_release_rate_kg_s(flux_kg_s_m2, _to_array(inputs["hole_diameter_mm"])).item()
    elif "pressure_kpag" in inputs:
        inputs.get_required("hole_diameter_mm", "with pressure_kpag, which is used only to calculate a hole's rate")
    rate_kg_s, duration_s = _resolve_rate_and_duration(inputs, rate_kg_s)
    return ToxicRelease(
        is_liquid=np.array([is_liquid]),
        temperature_k=storage_temperature_k,
        mass_fraction=_to_array(inputs["mass_fraction"]),
        stream_molecular_weight=molecular_weight,
        rate_kg_s=_to_array(rate_kg_s),
        duration_s=_to_array(duration_s),
    )


def build_plume_scenario(inputs: Inputs, check_results: CheckResults) -> PlumeScenario:
    """Build the scenario from `inputs`. Raise `InputError` if they are incomplete or inconsistent."""
    name, is_liquid = _resolve_substance_name(inputs), inputs["phase"] != "gas"
    substance = _build_substance(inputs, name, is_liquid)
    weather, air_temperature_c = _build_weather(inputs, check_results)
    ambient = AmbientConditions(
        temperature_k=air_temperature_c + ZERO_CELSIUS_K,
        pressure_kpaa=inputs["ambient_pressure_kpaa"],
        roughness_m=inputs["roughness_m"],
        max_exposure_s=inputs["max_exposure_s"],
        averaging_time_s=inputs["averaging_time_s"],
    )
    atmosphere = build_atmosphere(weather, ambient)
    release = _build_release(inputs, substance, is_liquid, air_temperature_c, check_results)
    if SOURCE_TYPES[classify_source_types(release, substance, ambient.temperature_k).item()] == "pool":
        _get_required_liquid_density_kg_m3(inputs, substance, "for a liquid that forms a pool")
    is_instantaneous = not any(key in inputs for key in ("rate_kg_s", "hole_diameter_mm", "duration_s"))
    source = build_source_term(
        release, substance, atmosphere, inputs["bund_area_m2"] or math.inf, is_instantaneous=is_instantaneous
    )
    return PlumeScenario(
        substance=name,
        probit=_find_probit(inputs, name),
        weather=weather,
        atmosphere=atmosphere,
        release=release,
        source=source,
    )
