"""Toxic plumes of one chunk of components: their distances, and their contributions at the site's receptors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, build_mask, scatter_to_rows
from rbi_service.engine.intermediate_values import StepValue
from rbi_service.engine.plume.atmosphere import build_atmosphere, get_preset_weather
from rbi_service.engine.plume.exposure import ReceptorExposure, compute_toxic_exposure
from rbi_service.engine.plume.leaks import Leaks, compute_leak_distances_m
from rbi_service.engine.plume.substances import get_thresholds_ppm
from rbi_service.engine.site.climate import build_ambient_conditions, build_site_wind_rose
from rbi_service.engine.site.toxic_sources import HoleReleases, ToxicStreams, build_toxic_sources
from rbi_service.schema.core.warnings import Flags, encode_flags
from rbi_service.schema.inputs.plume import FAR_FIELD_M, SUBSTANCES
from rbi_service.schema.inputs.settings import Settings


@dataclass(frozen=True)
class PlumeSiteInputs:
    """The site-wide inputs of a chunk's plume calculation."""

    receptors: pd.DataFrame
    """`x_m` and `y_m` of every receptor; NaN for one without coordinates."""
    weather: pd.DataFrame


@dataclass(frozen=True)
class ToxicReach:
    """The plume results of one chunk."""

    results: Mapping[str, StepValue]
    """Keyed by result column name."""
    hole_distance_m: Floats
    streams: ToxicStreams
    exposures: list[ReceptorExposure]
    """One entry per receptor that has coordinates."""


def _select_furthest_leaks(leaks: Leaks, distance_m: Floats, component_count: int) -> Ints:
    """Select the index of each component's furthest-reaching leak with a non-zero frequency; the first on a tie."""
    possible_indices = np.flatnonzero(leaks.frequency_per_year > 0)
    component_index, furthest_m = leaks.component_index[possible_indices], np.zeros(component_count)
    np.maximum.at(furthest_m, component_index, distance_m[possible_indices])
    leak_indices = possible_indices[distance_m[possible_indices] == furthest_m[component_index]]
    return leak_indices[np.diff(leaks.component_index[leak_indices], prepend=-1) != 0]


def assess_toxic_reach(
    tags: pd.Series,
    streams: ToxicStreams,
    has_dust: Bools,
    hole_releases: HoleReleases,
    site_inputs: PlumeSiteInputs,
    settings: Settings,
) -> ToxicReach:
    """Compute each component's toxic distance in the `plume_weather`, and the exposure of each located receptor."""
    component_count, endpoint = len(tags), settings["toxic_endpoint"]
    worst_weather = get_preset_weather(settings["plume_weather"])
    ambient_conditions = build_ambient_conditions(settings)
    sources = build_toxic_sources(streams, hole_releases, endpoint)
    leaks = sources.leaks

    leak_distance_m = compute_leak_distances_m(leaks, build_atmosphere(worst_weather, ambient_conditions))
    hole_distance_m = np.full(hole_releases.rate_kg_s.size, -1.0)
    np.maximum.at(hole_distance_m, sources.hole_index * component_count + leaks.component_index, leak_distance_m)
    furthest_leak_indices = _select_furthest_leaks(leaks, leak_distance_m, component_count)
    leaking_component_indices = leaks.component_index[furthest_leak_indices]
    distance_m = scatter_to_rows(leak_distance_m[furthest_leak_indices], leaking_component_indices, component_count)
    substance_index = np.full(component_count, -1)
    substance_index[leaking_component_indices] = leaks.substance_index[furthest_leak_indices]

    located_receptors = site_inputs.receptors.dropna()
    x_m, y_m = located_receptors["x_m"].to_numpy(float), located_receptors["y_m"].to_numpy(float)
    site_exposure = compute_toxic_exposure(
        leaks, tags.array, x_m, y_m, build_site_wind_rose(site_inputs.weather), worst_weather, ambient_conditions
    )

    def has_matching_leak(leak_mask: Bools) -> Bools:
        return build_mask(leaks.component_index[leak_mask], component_count)

    warnings: Flags = {
        "PLUME_ENDPOINT_SUBSTITUTED": has_matching_leak(np.isnan(get_thresholds_ppm(leaks.substance_index, endpoint))),
        "PLUME_FAR_FIELD": distance_m > FAR_FIELD_M,
        "PLUME_HF_LOW": has_matching_leak(leaks.substance_index == SUBSTANCES.index("HF")),
        "PLUME_NOT_MODELLED": has_dust,
        "PLUME_NO_COORDINATES": has_matching_leak(np.isnan(leaks.x_m) & (len(site_inputs.receptors) > 0)),
    }
    return ToxicReach(
        results={
            "toxic_distance_m": distance_m,
            "toxic_substance": CategoricalArray(SUBSTANCES, substance_index),
            "toxic_endpoint_ppm": scatter_to_rows(
                leaks.threshold_ppm[furthest_leak_indices], leaking_component_indices, component_count
            ),
            "receptor_risk_per_year": site_exposure.receptor_risk_per_year,
            "plume_warnings": encode_flags(dict(sorted(warnings.items())), component_count),
        },
        hole_distance_m=np.where(hole_distance_m < 0, np.nan, hole_distance_m).reshape(hole_releases.rate_kg_s.shape),
        streams=streams,
        exposures=site_exposure.receptors,
    )
