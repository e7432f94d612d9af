"""The `toxic-plume` calculation: one release in one weather."""

from dataclasses import replace
from typing import Annotated, TypedDict

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.engine.calculations.calculation import Calculation
from rbi_service.engine.calculations.check_results import BaseResult, CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.plume.calculation_inputs import PlumeScenario, build_plume_scenario
from rbi_service.engine.plume.cloud import (
    MIN_DISTANCE_M,
    CrossSection,
    Plume,
    build_plume,
    compute_cross_section,
    compute_crosswind_concentration_ppm,
)
from rbi_service.engine.plume.endpoints import Endpoint, parse_endpoints
from rbi_service.engine.plume.lethality import compute_fatality_probability
from rbi_service.engine.plume.source import SOURCE_TYPES
from rbi_service.engine.plume.zones import compute_downwind_direction, compute_footprint
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs.plume import (
    ATMOSPHERE_INPUTS,
    FAR_FIELD_M,
    MAX_PLUME_DISTANCE_M,
    NEAR_FIELD_M,
    OUTPUT_OPTIONS,
    RELEASE_INPUTS,
    SUBSTANCE_PROPERTY_INPUTS,
)

SHORT_RELEASE_S = 60

PLUME_CAVEAT = (
    "The ground is flat and open, and the wind is steady. There are no buildings, slopes, water sprays, rain or "
    "chemistry. The release and the people are at ground level, outdoors, and nobody escapes. Jet mixing and plume "
    "rise are left out, so the first 100 m and any stack or vent read high. In field trials one value in three was "
    "wrong by more than a factor of two. This is a screening estimate, not a regulatory filing."
)


class CentrelinePoint(TypedDict):
    distance_m: float
    concentration_ppm: float
    core_half_width_m: float
    sigma_y_m: float
    depth_m: float
    arrival_s: Annotated[float, "Of the peak. The front comes sooner."]
    exposure_s: float
    fatality_probability: Annotated[float | None, "Null without a probit."]


class ToxicZone(TypedDict):
    endpoint: str
    concentration_ppm: Annotated[float | None, "Null for a lethal endpoint, where it depends on the exposure."]
    reached: bool
    distance_m: Annotated[float, "Beyond 10 km this is extrapolation. It is at most 50 km."]
    width_m: float
    area_m2: float
    polygon_m: Annotated[list[list[float]], "Points east and north of the source, anticlockwise and closed."]


class ReceptorConcentration(TypedDict):
    name: str
    distance_m: float
    concentration_ppm: Annotated[float, "In the given wind."]
    worst_concentration_ppm: Annotated[float, "With the wind straight at the place, or the given wind if greater."]
    worst_fatality_probability: float | None
    arrival_s: float


class PlumeOutputs(TypedDict):
    substance: str
    release_rate_kg_s: Annotated[float, "Of the whole stream."]
    source_type: Annotated[str, "gas, flashing, boiling or pool."]
    toxic_rate_kg_s: Annotated[float, "Into the air."]
    duration_s: Annotated[float, "Of the release, or of a pool's evaporation."]
    pool_area_m2: float | None
    mole_fraction: float
    volume_flow_m3_s: float
    density_excess: Annotated[float, "Over the air's density, as a share of it."]
    stability: str
    wind_10m_m_s: float
    cloud_speed_m_s: float
    dense_range_m: Annotated[float, "Where the dense-gas curves end."]
    zones: Annotated[list[ToxicZone], "For each endpoint, the ground over which it is exceeded."]
    receptors: Annotated[list[ReceptorConcentration], "What reaches each place."]
    centreline: Annotated[list[CentrelinePoint], "The cloud at each distance downwind."]


class PlumeResult(PlumeOutputs, BaseResult):
    """The result of toxic-plume."""


def _list_fatality_probabilities(scenario: PlumeScenario, section: CrossSection) -> list[float | None]:
    """Return the centreline fatality probability at each distance of `section`; all None without a probit."""
    if scenario.probit is None:
        return [None] * len(section.concentration_ppm)
    return list(compute_fatality_probability(scenario.probit, section).ravel().tolist())


def _build_centreline_points(scenario: PlumeScenario, plume: Plume, distances_m: list[float]) -> list[CentrelinePoint]:
    section = compute_cross_section(plume, scenario.atmosphere, np.array(distances_m, dtype=float)[:, None])
    fatality_probabilities = _list_fatality_probabilities(scenario, section)
    return [
        {
            "distance_m": distance_m,
            "concentration_ppm": section.concentration_ppm.item(index),
            "core_half_width_m": section.core_half_width_m.item(index),
            "sigma_y_m": section.sigma_y_m.item(index),
            "depth_m": section.depth_m.item(index),
            "arrival_s": section.arrival_s.item(index),
            "exposure_s": section.exposure_s.item(index),
            "fatality_probability": fatality_probabilities[index],
        }
        for index, distance_m in enumerate(distances_m)
    ]


def _build_toxic_zone(scenario: PlumeScenario, plume: Plume, endpoint: Endpoint, inputs: Inputs) -> ToxicZone:
    footprint = compute_footprint(plume, scenario.atmosphere, endpoint.threshold_function)
    return {
        "endpoint": endpoint.name,
        "concentration_ppm": endpoint.concentration_ppm,
        "reached": footprint.distance_m > 0,
        "distance_m": footprint.distance_m,
        "width_m": footprint.width_m,
        "area_m2": footprint.area_m2,
        "polygon_m": footprint.compute_polygon_m(inputs["wind_from_deg"]).tolist(),
    }


def _compute_concentration_in_wind_ppm(
    scenario: PlumeScenario, plume: Plume, east_m: Floats, north_m: Floats, wind_from_deg: float
) -> Floats:
    """Compute the concentration at (`east_m`, `north_m`) for the direction `wind_from_deg`. It is 0 upwind."""
    east, north = compute_downwind_direction(wind_from_deg)
    downwind_m, crosswind_m = east_m * east + north_m * north, east_m * north - north_m * east
    section = compute_cross_section(plume, scenario.atmosphere, downwind_m)
    return compute_crosswind_concentration_ppm(section, crosswind_m) * (downwind_m > -MIN_DISTANCE_M)


def _build_receptor_concentrations(
    scenario: PlumeScenario, plume: Plume, inputs: Inputs
) -> list[ReceptorConcentration]:
    if not (receptors := inputs.list_items("receptors")):
        return []
    east_m, north_m = (
        np.array([[receptor[axis]] for receptor in receptors], dtype=float) for axis in ("east_m", "north_m")
    )
    distance_m = np.hypot(east_m, north_m)
    in_wind_ppm = _compute_concentration_in_wind_ppm(scenario, plume, east_m, north_m, inputs["wind_from_deg"])
    centreline_section = compute_cross_section(plume, scenario.atmosphere, distance_m)
    # Off the centreline a receptor is less far downwind, so the core of a wide cloud is more concentrated there.
    worst_ppm = np.maximum(centreline_section.concentration_ppm, in_wind_ppm)
    fatality_probabilities = _list_fatality_probabilities(
        scenario, replace(centreline_section, concentration_ppm=worst_ppm)
    )
    return [
        {
            "name": receptor["name"],
            "distance_m": distance_m.item(index),
            "concentration_ppm": in_wind_ppm.item(index),
            "worst_concentration_ppm": worst_ppm.item(index),
            "worst_fatality_probability": fatality_probabilities[index],
            "arrival_s": centreline_section.arrival_s.item(index),
        }
        for index, receptor in enumerate(receptors)
    ]


def _add_plume_warnings(
    scenario: PlumeScenario, plume: Plume, outputs: PlumeOutputs, check_results: CheckResults
) -> None:
    zones = [zone for zone in outputs["zones"] if zone["reached"]]
    distances_m = [zone["distance_m"] for zone in zones] + [receptor["distance_m"] for receptor in outputs["receptors"]]
    check_results.add_warning("PLUME_WIND_RAISED", scenario.atmosphere.is_wind_clipped)
    check_results.add_warning("PLUME_BUOYANT", outputs["density_excess"] < 0)
    check_results.add_warning("PLUME_ALL_AIRBORNE", outputs["source_type"] in ("flashing", "boiling"))
    check_results.add_warning("PLUME_SHORT_RELEASE", outputs["duration_s"] < SHORT_RELEASE_S)
    check_results.add_warning("PLUME_HF_LOW", scenario.substance == "HF")
    check_results.add_warning("PLUME_BEYOND_DENSE_DATA", plume.is_beyond_dense_data.item())
    check_results.add_warning("PLUME_NEAR_FIELD", any(distance_m < NEAR_FIELD_M for distance_m in distances_m))
    check_results.add_warning("PLUME_FAR_FIELD", any(distance_m > FAR_FIELD_M for distance_m in distances_m))
    check_results.add_warning(
        "PLUME_DISTANCE_CAPPED", any(zone["distance_m"] >= MAX_PLUME_DISTANCE_M for zone in zones)
    )
    check_results.add_warning("PLUME_WIDE_CLOUD", any(zone["width_m"] > zone["distance_m"] for zone in zones))
    check_results.add_warning("PLUME_NO_PROBIT", scenario.probit is None)


def _calculate_toxic_plume(inputs: Inputs, check_results: CheckResults) -> PlumeOutputs:
    """Calculate the source term, each endpoint's zone, and the concentrations at receptors and on the centreline."""
    scenario = build_plume_scenario(inputs, check_results)
    endpoints = parse_endpoints(inputs, scenario.substance, scenario.probit)
    source, atmosphere = scenario.source, scenario.atmosphere
    plume = build_plume(source, atmosphere)
    outputs: PlumeOutputs = {
        "substance": scenario.substance,
        "release_rate_kg_s": scenario.release.rate_kg_s.item(),
        "source_type": SOURCE_TYPES[source.source_type.item()],
        "toxic_rate_kg_s": source.toxic_rate_kg_s.item(),
        "duration_s": source.duration_s.item(),
        "pool_area_m2": source.pool_area_m2.item() or None,
        "mole_fraction": source.mole_fraction.item(),
        "volume_flow_m3_s": source.volume_flow_m3_s.item(),
        "density_excess": source.density_excess.item(),
        "stability": scenario.weather.stability,
        "wind_10m_m_s": atmosphere.wind_10m_m_s,
        "cloud_speed_m_s": atmosphere.cloud_speed_m_s,
        "dense_range_m": plume.dense_range_m.item(),
        "zones": [_build_toxic_zone(scenario, plume, endpoint, inputs) for endpoint in endpoints],
        "receptors": _build_receptor_concentrations(scenario, plume, inputs),
        "centreline": _build_centreline_points(scenario, plume, inputs["distances_m"]),
    }
    _add_plume_warnings(scenario, plume, outputs, check_results)
    return outputs


TOXIC_PLUME: Calculation[PlumeResult] = Calculation(
    "toxic-plume",
    "How far a toxic release reaches: concentrations downwind, footprints, and the chance of death.",
    "Briggs 1973; Britter and McQuaid 1988",
    (*RELEASE_INPUTS, *ATMOSPHERE_INPUTS, *OUTPUT_OPTIONS, *SUBSTANCE_PROPERTY_INPUTS),
    build_response_columns(PlumeOutputs),
    _calculate_toxic_plume,
    (PLUME_CAVEAT,),
)
