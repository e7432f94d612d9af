"""The `flare-radiation` calculation for an existing stack (KOSHA D-59 7.5 to 7.7; Lee et al. 2011, Table 1)."""

import math
from dataclasses import replace
from typing import Annotated, TypedDict

from rbi_service.engine.calculations.calculation import Calculation
from rbi_service.engine.calculations.check_results import BaseResult, CheckResults, is_at_most
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.flame import (
    POINT_SOURCE_CAVEAT,
    Flame,
    FlameOutputs,
    build_flame,
    check_stack,
    validate_level_above_solar,
)
from rbi_service.engine.flare.radiator import RadiationZone, Radiator, Vector
from rbi_service.engine.flare.receptors import build_receptors_column
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs.flares import (
    DETAILED_RADIATION_INPUTS,
    FLUX_LIMIT,
    SITE_RADIATION_INPUTS,
    SURFACE_NORMAL,
)

MULTI_POINT_CAVEAT = (
    "The flame is taken as a line of points. That usually gives less heat on the ground than one point does, so it "
    "does not show compliance with KOSHA D-59; close to the flame it can give more. The two flame models differ in "
    "radiant fraction and flame length, and are not interchangeable."
)


class ReceptorFlux(TypedDict):
    name: str
    flux_kw_m2: float | None
    worst_flux_kw_m2: float
    limit_kw_m2: float
    passed: bool


class RadiationOutputs(FlameOutputs):
    stack_height_m: float
    radiation_distance_m: float
    centre_east_m: float | None
    centre_north_m: float | None
    max_ground_flux_kw_m2: float
    point_ground_flux_kw_m2: Annotated[float | None, "Under multi-point, the greatest flux that one point would give."]
    zones: Annotated[
        list[RadiationZone],
        "For each level, a circle under the flame and the ring about the stack that all winds sweep.",
    ]
    receptors: Annotated[list[ReceptorFlux], "The flux in the given wind, and with the wind blowing towards the place."]


class RadiationResult(RadiationOutputs, BaseResult):
    """The result of flare-radiation."""


def build_radiator(inputs: Inputs, check_results: CheckResults) -> Radiator:
    return Radiator(
        build_flame(inputs, check_results), inputs["stack_height_m"], is_multi_point=_is_multi_point(inputs)
    )


def _is_multi_point(inputs: Inputs) -> bool:
    # Bypass the default: the point source is D-59's method, and is not reported as an assumption.
    return inputs.supplied_values.get("source_model") == "multi-point"


def _rotate_to_wind_axes(east: float, north: float, wind_from_deg: float) -> tuple[float, float]:
    """Convert the horizontal vector (`east`, `north`) to its downwind and leftward components."""
    sine, cosine = math.sin(math.radians(wind_from_deg)), math.cos(math.radians(wind_from_deg))
    return -east * sine - north * cosine, east * cosine - north * sine


def _parse_unit_normal(receptor: Inputs) -> Vector | None:
    """Return the receptor's surface normal as a unit vector (east, north, up), or None if it has none."""
    if "normal" not in receptor:
        return None
    length = math.hypot(*receptor["normal"])
    if len(receptor["normal"]) != 3 or not length:
        raise receptor.build_error(
            "normal", "Give three numbers, east, north and up, that are not all 0.", "OUT_OF_RANGE"
        )
    east, north, up = (component / length for component in receptor["normal"])
    return east, north, up


def _compute_flux_in_wind_kw_m2(receptor: Inputs, radiator: Radiator, wind_from_deg: float | None) -> float | None:
    """Compute the flux at `receptor` for the wind direction `wind_from_deg`; None without a direction."""
    normal = _parse_unit_normal(receptor)
    if wind_from_deg is None:
        return None
    if normal:
        east, north, up = normal
        normal = (*_rotate_to_wind_axes(east, north, wind_from_deg), up)
    downwind_m, left_m = _rotate_to_wind_axes(receptor["east_m"], receptor["north_m"], wind_from_deg)
    return float(radiator.compute_flux_kw_m2(downwind_m, left_m, receptor["height_m"], normal))


def _compute_flame_centre_m(flame: Flame, wind_from_deg: float | None) -> tuple[float, float] | None:
    """Compute the flame centre's offset east and north of the stack; None without a wind direction."""
    if wind_from_deg is None:
        return None
    bearing_rad = math.radians(wind_from_deg)
    return -flame.shape.centre_x_m * math.sin(bearing_rad), -flame.shape.centre_x_m * math.cos(bearing_rad)


def _assess_receptor_flux(
    receptor: Inputs, radiator: Radiator, wind_from_deg: float | None, check_results: CheckResults
) -> ReceptorFlux:
    ground_distance_m, height_m = math.hypot(receptor["east_m"], receptor["north_m"]), receptor["height_m"]
    check_results.add_warning("RECEPTOR_NEAR_FLAME", radiator.is_in_near_field(ground_distance_m, height_m))
    worst_flux_kw_m2 = radiator.compute_worst_flux_kw_m2(ground_distance_m, height_m)
    limit_kw_m2 = receptor.get("limit_kw_m2", radiator.flame.limit_kw_m2)
    return {
        "name": receptor["name"],
        "flux_kw_m2": _compute_flux_in_wind_kw_m2(receptor, radiator, wind_from_deg),
        "worst_flux_kw_m2": worst_flux_kw_m2,
        "limit_kw_m2": limit_kw_m2,
        "passed": check_results.check_limits(
            "receptor_flux", worst_flux_kw_m2, high=limit_kw_m2, subject=receptor["name"]
        ),
    }


def _calculate_flare_radiation(inputs: Inputs, check_results: CheckResults) -> RadiationOutputs:
    """Calculate the maximum ground flux, the zone of each level, and the flux at each receptor."""
    radiator, wind_from_deg = build_radiator(inputs, check_results), inputs["wind_from_deg"]
    flame = radiator.flame
    for level_kw_m2 in inputs["levels_kw_m2"]:
        validate_level_above_solar(inputs, "levels_kw_m2", level_kw_m2)
    check_stack(flame, radiator.stack_height_m, check_results)
    is_ground_flux_acceptable = check_results.check_limits(
        "ground_flux", radiator.max_ground_flux_kw_m2, high=flame.limit_kw_m2
    )
    point_source_flux_kw_m2 = replace(radiator, is_multi_point=False).max_ground_flux_kw_m2
    check_results.add_warning(
        "POINT_SOURCE_FAILS", is_ground_flux_acceptable and not is_at_most(point_source_flux_kw_m2, flame.limit_kw_m2)
    )
    centre_east_m, centre_north_m = _compute_flame_centre_m(flame, wind_from_deg) or (None, None)
    return {
        **flame.build_outputs(),
        "stack_height_m": radiator.stack_height_m,
        "radiation_distance_m": flame.compute_distance_m(flame.limit_kw_m2),
        "centre_east_m": centre_east_m,
        "centre_north_m": centre_north_m,
        "max_ground_flux_kw_m2": radiator.max_ground_flux_kw_m2,
        "point_ground_flux_kw_m2": point_source_flux_kw_m2 if radiator.is_multi_point else None,
        "zones": [radiator.compute_zone(level_kw_m2) for level_kw_m2 in inputs["levels_kw_m2"]],
        "receptors": [
            _assess_receptor_flux(receptor, radiator, wind_from_deg, check_results)
            for receptor in inputs.list_items("receptors")
        ],
    }


_RECEPTORS = build_receptors_column(FLUX_LIMIT, SURFACE_NORMAL)

FLARE_RADIATION: Calculation[RadiationResult] = Calculation(
    "flare-radiation",
    "Radiation zones around an existing stack, and the flux at places that matter.",
    "KOSHA D-59 7.5 to 7.7; Lee et al. 2011, Table 1",
    (*DETAILED_RADIATION_INPUTS, _RECEPTORS),
    build_response_columns(RadiationOutputs),
    _calculate_flare_radiation,
    (POINT_SOURCE_CAVEAT,),
    find_model_caveats=lambda inputs: (MULTI_POINT_CAVEAT,) if _is_multi_point(inputs) else None,
)
SITE_FLARE_RADIATION = replace(FLARE_RADIATION, inputs=(*SITE_RADIATION_INPUTS, _RECEPTORS))
"""flare-radiation with the defaults of a site's `flares` table."""
