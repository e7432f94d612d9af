"""The `flare-noise` calculation: the jet noise of gas vented through a flare (KOSHA D-59 8.2)."""

import math
from typing import Annotated, Any, TypedDict

import numpy as np

from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation
from rbi_service.engine.calculations.check_results import BaseResult, CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.flame import compute_sonic_velocity_m_s
from rbi_service.engine.flare.mixture import fill_gas_properties
from rbi_service.engine.flare.receptors import build_receptors_column
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs import flares

REFERENCE_DISTANCE_M = 30
MIN_PRESSURE_RATIO, MAX_PRESSURE_RATIO = 1.5, 10
# Beyond this distance atmospheric absorption, which the method omits, makes the estimate too high.
FAR_FIELD_M = 305

NOISE_CAVEAT = (
    "This is the jet noise of gas let down to atmosphere. It leaves out combustion roar and steam or air "
    "injection, which often dominate, so a burning flare can be louder. It also leaves out frequency content and "
    "A-weighting (the result is dB, not dB(A)), directivity, air absorption, wind, barriers and damping in the "
    "header. It cannot show compliance with a legal noise limit."
)


class NoiseSource(TypedDict):
    """The result keys that describe the source. `l30_db` is the level at 30 m from the tip."""

    pressure_ratio: float
    sonic_velocity_m_s: float
    chart_level_db: float
    l30_db: float
    ground_correction_db: float


class NoiseZone(TypedDict):
    level_db: float
    reached: bool
    radius_m: float
    overstated: Annotated[bool, "It ends over 305 m from the tip. The air absorbs sound, so the true zone is smaller."]


class ReceptorNoise(TypedDict):
    name: str
    distance_m: float
    level_db: float
    passed: bool | None


class NoiseOutputs(NoiseSource):
    base_level_db: float
    zones: Annotated[list[NoiseZone], "For each level, a circle about the stack's foot."]
    receptors: Annotated[list[ReceptorNoise], "The level at each place, and its distance from the tip."]


class NoiseResult(NoiseOutputs, BaseResult):
    """The result of flare-noise."""


def compute_vent_noise_db(source: NoiseSource, distance_m: Any) -> Any:
    """Compute the sound level of `source` at `distance_m` from the tip.

    >>> round(float(compute_vent_noise_db({"l30_db": 114, "ground_correction_db": 0}, 300)))
    94
    """
    spreading_loss_db = 20 * np.log10(np.maximum(distance_m, 1) / REFERENCE_DISTANCE_M)
    return source["l30_db"] + source["ground_correction_db"] - spreading_loss_db


def build_noise_source(inputs: Inputs, check_results: CheckResults) -> NoiseSource:
    """Build the source terms from the pressure ratio, using the API 521 chart."""
    from fluids.safety_valve import API521_noise_graph

    inputs = fill_gas_properties(inputs, check_results, "molecular_weight", "heat_capacity_ratio")
    pressure_ratio = inputs["relief_pressure_kpaa"] / inputs["ambient_pressure_kpaa"]
    if pressure_ratio <= 1:
        message = f"It must be above the ambient {inputs['ambient_pressure_kpaa']:g} kPa. Give an absolute pressure."
        raise inputs.build_error("relief_pressure_kpaa", message)
    check_results.add_warning("PRESSURE_RATIO_RANGE", not MIN_PRESSURE_RATIO <= pressure_ratio <= MAX_PRESSURE_RATIO)
    temperature_k = inputs["temperature_c"] + ZERO_CELSIUS_K
    sonic_velocity_m_s = compute_sonic_velocity_m_s(
        inputs["heat_capacity_ratio"], temperature_k, inputs["molecular_weight"]
    )
    chart_level_db = API521_noise_graph(pressure_ratio)
    return {
        "pressure_ratio": pressure_ratio,
        "sonic_velocity_m_s": sonic_velocity_m_s,
        "chart_level_db": chart_level_db,
        "l30_db": chart_level_db + 10 * math.log10(0.5 * inputs["mass_flow_kg_s"] * sonic_velocity_m_s**2),
        "ground_correction_db": 3 if inputs["stack_height_m"] < REFERENCE_DISTANCE_M else 0,
    }


def is_zone_overstated(radius_m: float, stack_height_m: float) -> bool:
    """Return whether a zone of `radius_m` extends beyond `FAR_FIELD_M` from the tip, and so is overestimated.

    The method omits atmospheric absorption.

    >>> is_zone_overstated(290, 60), is_zone_overstated(300, 60), is_zone_overstated(0, 400)
    (False, True, False)
    """
    return radius_m > 0 and math.hypot(radius_m, stack_height_m) > FAR_FIELD_M


def compute_stack_height_m(noise: NoiseOutputs) -> float:
    """Compute the stack height, which the result `noise` does not contain, from its `base_level_db`."""
    attenuation_db = compute_vent_noise_db(noise, REFERENCE_DISTANCE_M) - noise["base_level_db"]
    return float(REFERENCE_DISTANCE_M * 10 ** (attenuation_db / 20))


def _build_noise_zone(
    source: NoiseSource, stack_height_m: float, level_db: float, check_results: CheckResults
) -> NoiseZone:
    distance_m = REFERENCE_DISTANCE_M * 10 ** ((compute_vent_noise_db(source, REFERENCE_DISTANCE_M) - level_db) / 20)
    check_results.add_warning("FAR_FIELD", distance_m > FAR_FIELD_M)
    radius_m = math.sqrt(max(0, distance_m**2 - stack_height_m**2))
    return {
        "level_db": level_db,
        "reached": distance_m > stack_height_m,
        "radius_m": radius_m,
        "overstated": is_zone_overstated(radius_m, stack_height_m),
    }


def _assess_receptor_noise(
    source: NoiseSource, stack_height_m: float, receptor: Inputs, check_results: CheckResults
) -> ReceptorNoise:
    distance_m = math.hypot(receptor["east_m"], receptor["north_m"], stack_height_m - receptor["height_m"])
    check_results.add_warning("FAR_FIELD", distance_m > FAR_FIELD_M)
    level_db, limit_db = compute_vent_noise_db(source, distance_m), receptor["limit_db"]
    passed = limit_db and check_results.check_limits(
        "receptor_noise", level_db, high=limit_db, subject=receptor["name"]
    )
    return {
        "name": receptor["name"],
        "distance_m": distance_m,
        "level_db": level_db,
        "passed": passed,
    }


def calculate_flare_noise(inputs: Inputs, check_results: CheckResults) -> NoiseOutputs:
    """Calculate the vent noise at the stack's base, the zone of each level, and the level at each receptor."""
    check_results.add_warning("VENT_NOISE_ONLY")
    source, stack_height_m = build_noise_source(inputs, check_results), inputs["stack_height_m"]
    return {
        **source,
        "base_level_db": compute_vent_noise_db(source, stack_height_m),
        "zones": [
            _build_noise_zone(source, stack_height_m, level_db, check_results) for level_db in inputs["levels_db"]
        ],
        "receptors": [
            _assess_receptor_noise(source, stack_height_m, receptor, check_results)
            for receptor in inputs.list_items("receptors")
        ],
    }


FLARE_NOISE: Calculation[NoiseResult] = Calculation(
    "flare-noise",
    "Vent noise at the foot of a stack, its zones, and the level at places that matter.",
    "KOSHA D-59 8.2",
    (
        flares.MASS_FLOW,
        flares.GAS_TEMPERATURE,
        flares.MOLECULAR_WEIGHT,
        flares.HEAT_CAPACITY_RATIO,
        flares.COMPOSITION,
        flares.STACK_HEIGHT,
        *flares.LETDOWN_INPUTS,
        build_receptors_column(flares.NOISE_LIMIT),
    ),
    build_response_columns(NoiseOutputs),
    calculate_flare_noise,
    (NOISE_CAVEAT,),
)
