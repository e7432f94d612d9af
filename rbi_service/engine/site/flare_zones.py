"""A flare's radiation and noise zones on the plot plan, and the points that lie in them."""

from collections.abc import Iterator, Sequence
from typing import Literal, TypedDict

import numpy as np
import pandas as pd

from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.warnings import Flags, join_flags


class RadiationRing(TypedDict):
    kind: Literal["radiation"]
    level_kw_m2: float
    radius_m: float
    inner_radius_m: float
    scenario: str


class NoiseRing(TypedDict):
    kind: Literal["noise"]
    level_db: float
    unit: Literal["dB", "dB(A)"]
    overstated: bool
    """True if the radius is large enough for atmospheric absorption, which the vent model omits, to matter."""
    radius_m: float
    inner_radius_m: float
    scenario: str | None


Ring = RadiationRing | NoiseRing


def _iterate_radiation_rings(flare: FlareResult) -> Iterator[RadiationRing]:
    """Yield a ring for each flux level, covering all wind directions, from the scenario with the largest radius.

    A tall flame can reach farther than the flame with the highest flux beneath it.
    """
    zones_by_scenario = {scenario["name"]: scenario["zones"] for scenario in flare["scenarios"] if scenario["zones"]}
    # All scenarios list the flare's levels in the same order.
    for zones in zip(*zones_by_scenario.values(), strict=True):
        zone_by_scenario = dict(zip(zones_by_scenario, zones, strict=True))
        widest_scenario = max(zone_by_scenario, key=lambda scenario: zone_by_scenario[scenario]["envelope_radius_m"])
        zone = zone_by_scenario[widest_scenario]
        if zone["reached"]:
            yield {
                "kind": "radiation",
                "level_kw_m2": zone["level_kw_m2"],
                "radius_m": zone["envelope_radius_m"],
                "inner_radius_m": zone["envelope_inner_radius_m"],
                "scenario": widest_scenario,
            }


def _iterate_vent_noise_rings(flare: FlareResult) -> Iterator[NoiseRing]:
    if not (noise := flare["noise"]) or flare["noise_spectrum"]:
        return
    for zone in noise["zones"]:
        if zone["reached"]:
            yield {
                "kind": "noise",
                "level_db": zone["level_db"],
                "unit": "dB",
                "overstated": zone["overstated"],
                "radius_m": zone["radius_m"],
                "inner_radius_m": 0,
                "scenario": flare["noise_scenario"],
            }


def _iterate_spectrum_rings(flare: FlareResult) -> Iterator[NoiseRing]:
    """Yield a ring for each dB(A) level, from the scenario with the largest radius."""
    zones_by_scenario = {
        scenario_rating["name"]: scenario_rating["noise_zones"]
        for scenario_rating in flare["scenarios"]
        if "noise_zones" in scenario_rating
    }
    for zones in zip(*zones_by_scenario.values(), strict=True):
        scenario, zone = max(zip(zones_by_scenario, zones, strict=True), key=lambda pair: pair[1]["radius_m"])
        if zone["reached"]:
            yield {
                "kind": "noise",
                "level_db": zone["level_dba"],
                "unit": "dB(A)",
                "overstated": False,
                "radius_m": zone["radius_m"],
                "inner_radius_m": 0,
                "scenario": scenario,
            }


def iterate_flare_rings(flare: FlareResult) -> Iterator[Ring]:
    """Yield each zone of `flare` that reaches the ground, as a ring centred on the stack base."""
    yield from _iterate_radiation_rings(flare)
    yield from _iterate_vent_noise_rings(flare)
    yield from _iterate_spectrum_rings(flare)


def format_ring_level(ring: Ring) -> str:
    return f"{ring['level_kw_m2']:g} kW/m²" if ring["kind"] == "radiation" else f"{ring['level_db']:g} {ring['unit']}"


def _format_zone_name(flare: FlareResult, ring: Ring) -> str:
    return f"{flare['tag']} {ring['kind']} {format_ring_level(ring)}".replace(ITEM_SEPARATOR, ",")


def collect_overstated_zone_names(flares: Sequence[FlareResult]) -> set[str]:
    """Return the names of the overstated noise zones, as `assign_flare_zones` formats them."""
    return {
        _format_zone_name(flare, ring)
        for flare in flares
        for ring in iterate_flare_rings(flare)
        if ring["kind"] == "noise" and ring["overstated"]
    }


def assign_flare_zones(points: pd.DataFrame, flares: Sequence[FlareResult]) -> pd.Series:
    """List, for each of `points`, the highest radiation zone and noise zone of each flare that contain it.

    A point within a ring's inner radius counts as inside the zone, because a lighter wind moves the flame over it.
    """
    mask_by_zone: Flags = {}
    for flare in (flare for flare in flares if flare["x_m"] is not None):
        distance_m = np.hypot(
            points["x_m"].to_numpy(float) - flare["x_m"], points["y_m"].to_numpy(float) - flare["y_m"]
        )
        previous_radius_m = {"radiation": -1.0, "noise": -1.0}
        for ring in sorted(iterate_flare_rings(flare), key=lambda ring: ring["radius_m"]):
            zone_name = _format_zone_name(flare, ring)
            is_in_ring = (previous_radius_m[ring["kind"]] < distance_m) & (distance_m <= ring["radius_m"])
            mask_by_zone[zone_name] = mask_by_zone.get(zone_name, False) | is_in_ring
            previous_radius_m[ring["kind"]] = ring["radius_m"]
    return join_flags(mask_by_zone, len(points))
