"""A site's toxic leaks, rebuilt from a run's results for on-demand contours, grids and footprints."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats
from rbi_service.engine.plume.atmosphere import get_preset_weather
from rbi_service.engine.plume.exposure import ReceptorExposure, compute_toxic_exposure
from rbi_service.engine.plume.risk_grid import RiskContour, RiskGrid, compute_risk_contours, compute_risk_grid
from rbi_service.engine.plume.wind_rose import WindRose
from rbi_service.engine.site.climate import build_ambient_conditions, build_site_wind_rose
from rbi_service.engine.site.toxic_sources import (
    HoleReleases,
    ToxicSources,
    build_toxic_sources,
    compute_hole_frequency_per_year,
    restore_toxic_streams,
)
from rbi_service.schema.core.comparison import find_text_indices
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.weather import WEATHER

TOXIC_SITE_RESULT_COLUMNS = ("tag", "pof_per_year", "x_m", "y_m")
TOXIC_SITE_HOLE_COLUMNS = ("tag", "release_rate_kg_s", "toxic_duration_s", "generic_frequency_per_year")


@dataclass(frozen=True)
class ToxicSite:
    """The toxic leak sources of an assessed site, with its weather and settings."""

    tags: pd.Series
    """Tags of the toxic components, in the order of the component indices in `sources`."""
    sources: ToxicSources
    weather: pd.DataFrame
    settings: Settings

    @cached_property
    def wind_rose(self) -> WindRose:
        return build_site_wind_rose(self.weather)

    @cached_property
    def grid(self) -> RiskGrid | None:
        return compute_risk_grid(self.sources.leaks, self.wind_rose, build_ambient_conditions(self.settings))

    @cached_property
    def contours(self) -> list[RiskContour]:
        return compute_risk_contours(self.sources.leaks, self.wind_rose, build_ambient_conditions(self.settings))

    def compute_receptor_exposures(self, receptors: pd.DataFrame) -> list[ReceptorExposure]:
        """Compute the exposure of `receptors` to these leaks. Every receptor must have coordinates."""
        x_m, y_m = receptors["x_m"].to_numpy(float), receptors["y_m"].to_numpy(float)
        worst_weather = get_preset_weather(self.settings["plume_weather"])
        ambient_conditions = build_ambient_conditions(self.settings)
        return compute_toxic_exposure(
            self.sources.leaks, self.tags.array, x_m, y_m, self.wind_rose, worst_weather, ambient_conditions
        ).receptors

    def compute_contour_distance_m(self, contour: RiskContour) -> float:
        """Compute the maximum distance from a point of `contour` to its nearest leak."""
        from scipy.spatial import KDTree

        leaks = self.sources.leaks
        leak_indices = leaks.find_risk_row_indices()
        leak_indices = leak_indices[np.diff(leaks.component_index[leak_indices], prepend=-1) != 0]
        tree = KDTree(
            np.column_stack([leaks.x_m[leak_indices], leaks.y_m[leak_indices]]),
            balanced_tree=False,
            compact_nodes=False,
        )
        return float(np.max(tree.query(contour.points_m)[0]))


def build_toxic_site(
    streams: pd.DataFrame, holes: pd.DataFrame, results: pd.DataFrame, weather: pd.DataFrame, settings: Settings
) -> ToxicSite | None:
    """Rebuild the leaks from a run's stored tables; None for a run without plumes or without a toxic component.

    `holes` must have four consecutive rows per item.
    """
    if streams.empty:
        return None
    component_index, unique_tags = pd.factorize(streams["tag"])
    tags = pd.Series(unique_tags)
    toxic_results = results[list(TOXIC_SITE_RESULT_COLUMNS)].take(find_text_indices(results["tag"], tags))
    first_hole_index = len(HOLE_SIZES) * find_text_indices(
        holes["tag"][:: len(HOLE_SIZES)].reset_index(drop=True), tags
    )

    def select_hole_values(column_name: str) -> Floats:
        values: Floats = holes[column_name].to_numpy(float)[first_hole_index + np.arange(len(HOLE_SIZES))[:, None]]
        return values

    pof_per_year = toxic_results["pof_per_year"].to_numpy(float)
    hole_releases = HoleReleases(
        rate_kg_s=select_hole_values("release_rate_kg_s"),
        duration_s=select_hole_values("toxic_duration_s"),
        frequency_per_year=compute_hole_frequency_per_year(
            pof_per_year, select_hole_values("generic_frequency_per_year")
        ),
        x_m=toxic_results["x_m"].to_numpy(float),
        y_m=toxic_results["y_m"].to_numpy(float),
    )
    sources = build_toxic_sources(
        restore_toxic_streams(streams, component_index), hole_releases, settings["toxic_endpoint"]
    )
    return ToxicSite(tags=tags, sources=sources, weather=WEATHER.add_missing_columns(weather), settings=settings)
