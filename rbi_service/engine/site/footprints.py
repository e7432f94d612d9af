"""Toxic footprints of one component's leak, for a hole size, a weather class and a wind direction."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, Ints
from rbi_service.engine.plume.atmosphere import Atmosphere, Weather, build_atmosphere
from rbi_service.engine.plume.endpoints import build_standard_endpoints
from rbi_service.engine.plume.leaks import Leaks, compute_leak_distances_m
from rbi_service.engine.plume.substances import get_probits
from rbi_service.engine.plume.zones import Footprint, compute_footprint
from rbi_service.engine.site.climate import build_ambient_conditions
from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.plume import FAR_FIELD_M, LETHAL_ENDPOINTS, SUBSTANCES


@dataclass(frozen=True)
class EndpointZone:
    """The footprint of one substance at one toxic endpoint."""

    substance: str
    endpoint: str
    concentration_ppm: float | None
    footprint: Footprint


@dataclass(frozen=True)
class LeakFootprints:
    """The endpoint zones of one component's leak through one hole, in one weather class."""

    tag: str
    hole: str
    weather: Weather
    x_m: float
    """NaN for a component without coordinates."""
    y_m: float
    zones: list[EndpointZone]
    """The zones whose endpoint is reached, by descending distance."""

    def compute_outline_m(self, zone: EndpointZone, wind_from_deg: float) -> Floats:
        """Compute the plot-plan polygon of `zone`, clipped at `FAR_FIELD_M`, beyond which the model extrapolates."""
        full_footprint = zone.footprint
        downwind_m = np.unique(np.minimum(full_footprint.downwind_m, FAR_FIELD_M))
        half_width_m = np.interp(downwind_m, full_footprint.downwind_m, full_footprint.half_width_m)
        clipped_footprint = Footprint(
            distance_m=float(downwind_m[-1]), downwind_m=downwind_m, half_width_m=half_width_m
        )
        return clipped_footprint.compute_polygon_m(wind_from_deg) + np.array([self.x_m, self.y_m])


def _build_endpoint_zones(leak: Leaks, atmosphere: Atmosphere, site_endpoint: str) -> list[EndpointZone]:
    substance, probit = SUBSTANCES[leak.substance_index[0]], get_probits(leak.substance_index)
    available_endpoints = build_standard_endpoints(substance, None if np.isnan(probit.a).any() else probit)
    endpoint_names = dict.fromkeys(
        [site_endpoint if site_endpoint in available_endpoints else "planning", "erpg-3", *LETHAL_ENDPOINTS]
    )
    plume = leak.build_plume(atmosphere)
    return [
        EndpointZone(
            substance,
            name,
            endpoint.concentration_ppm,
            compute_footprint(plume, atmosphere, endpoint.threshold_function),
        )
        for name in endpoint_names
        if (endpoint := available_endpoints.get(name))
    ]


def _select_furthest_hole(leaks: Leaks, hole_indices: Ints, atmosphere: Atmosphere) -> str:
    """Select the hole whose plume reaches furthest, preferring holes with a non-zero frequency."""
    sort_indices = np.lexsort((compute_leak_distances_m(leaks, atmosphere), leaks.frequency_per_year > 0))
    return HOLE_SIZES[hole_indices[sort_indices[-1]]]


def build_leak_footprints(site: ToxicSite, tag: str, hole: str | None, weather: Weather) -> LeakFootprints | None:
    """Build the footprints of component `tag`, or return None if it has no toxic leak.

    If `hole` is None, uses the hole whose plume reaches furthest.
    """
    leak_indices = np.flatnonzero(np.isin(site.sources.leaks.component_index, np.flatnonzero(site.tags == tag)))
    if not len(leak_indices):
        return None
    leaks, hole_indices = site.sources.leaks.select_rows(leak_indices), site.sources.hole_index[leak_indices]
    atmosphere = build_atmosphere(weather, build_ambient_conditions(site.settings))
    hole = hole or _select_furthest_hole(leaks, hole_indices, atmosphere)
    zones = [
        zone
        for leak_index in np.flatnonzero(hole_indices == HOLE_SIZES.index(hole))
        for zone in _build_endpoint_zones(
            leaks.select_rows(np.array([leak_index])), atmosphere, site.settings["toxic_endpoint"]
        )
        if zone.footprint.distance_m
    ]
    zones.sort(key=lambda zone: -zone.footprint.distance_m)
    return LeakFootprints(tag, hole, weather, x_m=float(leaks.x_m[0]), y_m=float(leaks.y_m[0]), zones=zones)
