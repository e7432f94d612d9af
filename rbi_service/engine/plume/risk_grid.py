"""Individual risk on a grid over the site, and its contours.

The grid is an estimate: similar leaks are merged into one cluster, and nearby leaks into one cell. Unlike `exposure`,
it sums the substances of a component.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats, Ints
from rbi_service.engine.plume.atmosphere import AmbientConditions, Atmosphere, build_atmosphere
from rbi_service.engine.plume.cloud import MIN_DENSITY_EXCESS, build_plume, compute_cross_section
from rbi_service.engine.plume.leaks import Leaks
from rbi_service.engine.plume.lethality import compute_lethality
from rbi_service.engine.plume.source import SourceTerm
from rbi_service.engine.plume.substances import get_probits
from rbi_service.engine.plume.wind_rose import WeatherClass, WindRose, compute_bearing_rad, compute_half_angle_rad
from rbi_service.schema.inputs.plume import MAX_PLUME_DISTANCE_M

GRID_POINTS_PER_SIDE = 101
MIN_DRAWN_RISK_PER_YEAR = 1e-8
MIN_CELL_SIDE_M, CELLS_PER_SIDE = 10.0, 50
RADII_M = np.geomspace(1, MAX_PLUME_DISTANCE_M, 97)
_RADIUS_BAND_COUNT = 24
_LN_RADIUS_STEP = np.log(RADII_M[1] / RADII_M[0])
CONTOUR_LEVELS_PER_YEAR = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
# A single grid wide enough for the outer contour would be too coarse for the inner ones. Each grid is wider than the
# previous one.
_GRID_MIN_RISKS_PER_YEAR = (1e-5, 1e-10)
_RISK_FLOOR_PER_YEAR = 1e-12


@dataclass(frozen=True)
class RiskGrid:
    """Individual risk at the points of a rectangular grid."""

    x_m: Floats
    y_m: Floats
    individual_risk_per_year: Floats
    """A row for each y and a column for each x."""


@dataclass(frozen=True)
class _LeakCells:
    """The square cells into which leaks are grouped, with the coordinates of each cell."""

    side_m: float
    cell_index_by_leak: Ints
    x_m: Floats
    y_m: Floats


@dataclass(frozen=True)
class _RadialProfiles:
    """Sums for one weather class, with a row for each cell and a column for each of `RADII_M`."""

    weather_class: WeatherClass
    deaths_per_year: Floats
    """Σ frequency·P, as if the wind always blew at the receptor."""
    angle_weighted_deaths: Floats
    """Σ frequency·P·angle."""


def _compute_group_indices(*keys: Floats | Ints) -> Ints:
    """Compute a zero-based group index that is equal for rows whose `keys` all round to the same integers."""
    group_index = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        rounded_key = np.rint(key - np.rint(key.min())).astype(np.intp)
        group_index = pd.factorize(group_index * (rounded_key.max() + 1) + rounded_key)[0]
    return group_index


def _compute_weighted_group_means(values: Floats, group_index: Ints, weights: Floats) -> Floats:
    return np.bincount(group_index, weights * values) / np.bincount(group_index, weights)


def _build_leak_cells(leaks: Leaks) -> _LeakCells:
    """Group `leaks` into square cells. A cell's coordinates are the frequency-weighted centroid of its leaks."""
    side_m = max(MIN_CELL_SIDE_M, float(max(np.ptp(leaks.x_m), np.ptp(leaks.y_m))) / CELLS_PER_SIDE)
    cell_index = _compute_group_indices(
        (leaks.x_m - leaks.x_m.min()) // side_m, (leaks.y_m - leaks.y_m.min()) // side_m
    )
    frequency = leaks.frequency_per_year
    return _LeakCells(
        side_m,
        cell_index,
        x_m=_compute_weighted_group_means(leaks.x_m, cell_index, frequency),
        y_m=_compute_weighted_group_means(leaks.y_m, cell_index, frequency),
    )


def _compute_cluster_indices(substance_index: Ints, source: SourceTerm) -> Ints:
    """Cluster the sources by substance, type, and logarithmic bins of flow, duration, mole fraction and density."""
    return _compute_group_indices(
        substance_index,
        source.source_type,
        10 * np.log10(source.volume_flow_m3_s * source.mole_fraction),
        5 * np.log10(source.duration_s),
        5 * np.log10(source.mole_fraction),
        5 * np.log10(np.maximum(source.density_excess, 0.01)),
    )


def _build_cluster_sources(
    source: SourceTerm, cluster_index: Ints, member_indices: Ints, frequency: Floats
) -> SourceTerm:
    """Build each cluster's frequency-weighted geometric mean source. `member_indices` has one row of each cluster."""

    def compute_mean(values: Floats) -> Floats:
        return np.exp(_compute_weighted_group_means(np.log(values), cluster_index, frequency))

    has_pool = source.pool_area_m2 > 0
    return SourceTerm(
        source_type=source.source_type[member_indices],
        toxic_rate_kg_s=compute_mean(source.toxic_rate_kg_s),
        duration_s=compute_mean(source.duration_s),
        pool_area_m2=compute_mean(np.where(has_pool, source.pool_area_m2, 1)) * has_pool[member_indices],
        mole_fraction=compute_mean(source.mole_fraction),
        volume_flow_m3_s=compute_mean(source.volume_flow_m3_s),
        density_excess=compute_mean(np.maximum(source.density_excess, MIN_DENSITY_EXCESS)),
        ceiling_ppm=compute_mean(source.ceiling_ppm),
    )


def _compute_radial_profiles(
    leaks: Leaks, cells: _LeakCells, weather_class: WeatherClass, atmosphere: Atmosphere
) -> _RadialProfiles:
    from scipy.sparse import csc_array

    source = leaks.build_source(atmosphere)
    cluster_index = _compute_cluster_indices(leaks.substance_index, source)
    member_indices = np.empty(cluster_index.max() + 1, dtype=np.intp)
    member_indices[cluster_index] = np.arange(len(cluster_index))
    plume = build_plume(
        _build_cluster_sources(source, cluster_index, member_indices, leaks.frequency_per_year), atmosphere
    )
    probit, lethal_clusters = get_probits(leaks.substance_index[member_indices]), np.arange(len(member_indices))
    frequency_by_cell_and_cluster = csc_array((leaks.frequency_per_year, (cells.cell_index_by_leak, cluster_index)))
    deaths, angle_weighted_deaths = np.zeros((2, len(cells.x_m), len(RADII_M)))
    for band_indices in np.array_split(np.arange(len(RADII_M)), _RADIUS_BAND_COUNT):
        radii_m = RADII_M[band_indices, None]
        lethality = compute_lethality(probit, compute_cross_section(plume, atmosphere, radii_m))
        half_angle_rad = compute_half_angle_rad(lethality.effective_half_width_m, radii_m)
        frequency = frequency_by_cell_and_cluster[:, lethal_clusters]
        deaths[:, band_indices] = frequency @ lethality.fatality_probability.T
        angle_weighted_deaths[:, band_indices] = frequency @ (lethality.fatality_probability * half_angle_rad).T
        # Most clusters cease to be lethal long before the last radius, so drop them from the later bands.
        lethal_indices = np.flatnonzero(lethality.fatality_probability.any(axis=0))
        if not len(lethal_indices):
            break
        plume = plume.select_rows(lethal_indices)
        probit = probit.select_rows(lethal_indices)
        lethal_clusters = lethal_clusters[lethal_indices]
    return _RadialProfiles(
        weather_class=weather_class, deaths_per_year=deaths, angle_weighted_deaths=angle_weighted_deaths
    )


def _compute_grid_margin_m(profiles: list[_RadialProfiles], min_risk_per_year: float) -> float:
    """Compute the last radius with a direction-averaged risk of `min_risk_per_year`, with all leaks at one point."""
    mean_risk = sum(
        profile.weather_class.total_fraction / np.pi * profile.angle_weighted_deaths.sum(axis=0) for profile in profiles
    )
    return float(RADII_M[np.asarray(mean_risk) >= min_risk_per_year].max(initial=0))


class _RadialInterpolator:
    """Interpolates a cell's profile over `RADII_M` at fixed distances, linearly in ln r."""

    def __init__(self, distance_m: Floats) -> None:
        fractional_index = np.minimum(np.log(distance_m) / _LN_RADIUS_STEP, len(RADII_M) - 1)
        self.inner_index = fractional_index.astype(np.intp)
        self.outer_weight = fractional_index - self.inner_index

    def interpolate_profile(self, profile: Floats) -> Floats:
        return profile.take(self.inner_index) + self.outer_weight * np.diff(profile, append=0).take(self.inner_index)


def _compute_grid_risk_per_year(cells: _LeakCells, profiles: list[_RadialProfiles], x_m: Floats, y_m: Floats) -> Floats:
    # Without sectors the time fraction is proportional to the angle, so all such classes are summed first.
    uniform_risk = np.zeros((len(cells.x_m), len(RADII_M)))
    for profile in profiles:
        if not profile.weather_class.has_sectors:
            uniform_risk += profile.weather_class.uniform_fraction / np.pi * profile.angle_weighted_deaths
    sector_profiles = [profile for profile in profiles if profile.weather_class.has_sectors]
    risk = np.zeros((len(y_m), len(x_m)))
    for cell_index in range(len(cells.x_m)):
        east_m, north_m = np.broadcast_arrays(cells.x_m[cell_index] - x_m, cells.y_m[cell_index] - y_m[:, None])
        distance_m = np.maximum(np.sqrt(east_m**2 + north_m**2), cells.side_m / 4)
        lethal_radius_indices = np.flatnonzero(sum(profile.deaths_per_year[cell_index] for profile in profiles))
        if not len(lethal_radius_indices):
            continue
        point_indices = np.flatnonzero(distance_m < RADII_M[min(lethal_radius_indices[-1] + 1, len(RADII_M) - 1)])
        interpolator = _RadialInterpolator(distance_m.take(point_indices))
        cell_risk = interpolator.interpolate_profile(uniform_risk[cell_index])
        bearing_rad = (
            compute_bearing_rad(east_m.take(point_indices), north_m.take(point_indices))
            if sector_profiles
            else np.zeros(1)
        )
        for profile in sector_profiles:
            deaths = interpolator.interpolate_profile(profile.deaths_per_year[cell_index])
            angle_weighted_deaths = interpolator.interpolate_profile(profile.angle_weighted_deaths[cell_index])
            mean_angle_rad = angle_weighted_deaths / np.where(deaths > 0, deaths, 1)
            cell_risk += deaths * profile.weather_class.compute_time_fraction(bearing_rad, mean_angle_rad)
        risk.reshape(-1)[point_indices] += cell_risk
    return risk


def compute_risk_grid(
    leaks: Leaks, wind_rose: WindRose, ambient: AmbientConditions, min_risk_per_year: float = MIN_DRAWN_RISK_PER_YEAR
) -> RiskGrid | None:
    """Compute a grid that extends beyond the plant to about `min_risk_per_year`.

    A higher `min_risk_per_year` gives a smaller and so a finer grid. Returns None if no leak has both coordinates and a
    frequency.
    """
    leaks = leaks.select_rows(leaks.find_risk_row_indices())
    if not len(leaks):
        return None
    cells = _build_leak_cells(leaks)
    profiles = [
        _compute_radial_profiles(leaks, cells, weather_class, build_atmosphere(weather_class.weather, ambient))
        for weather_class in wind_rose.classes
    ]
    margin_m = max(_compute_grid_margin_m(profiles, min_risk_per_year), cells.side_m)
    x_m = np.linspace(leaks.x_m.min() - margin_m, leaks.x_m.max() + margin_m, GRID_POINTS_PER_SIDE)
    y_m = np.linspace(leaks.y_m.min() - margin_m, leaks.y_m.max() + margin_m, GRID_POINTS_PER_SIDE)
    return RiskGrid(x_m=x_m, y_m=y_m, individual_risk_per_year=_compute_grid_risk_per_year(cells, profiles, x_m, y_m))


@dataclass(frozen=True)
class RiskContour:
    """The area in which individual risk exceeds one level."""

    individual_risk_per_year: float
    polygons: list[list[Floats]]
    """Each polygon is a closed anticlockwise outline followed by its holes. A ring has rows of x and y."""

    @property
    def points_m(self) -> Floats:
        return np.concatenate([polygon[0] for polygon in self.polygons])

    @property
    def area_m2(self) -> float:
        """The enclosed area. Holes run clockwise, so their signed areas are negative."""
        rings = (ring - ring[0] for polygon in self.polygons for ring in polygon)
        return sum(float(np.trapezoid(ring[:, 0], ring[:, 1])) for ring in rings)


def _compute_max_edge_risk_per_year(grid: RiskGrid) -> float:
    risk = grid.individual_risk_per_year
    return float(max(risk[[0, -1]].max(), risk[:, [0, -1]].max()))


def compute_risk_contour(grid: RiskGrid, level_per_year: float) -> RiskContour:
    """Compute the contour at `level_per_year`, interpolating in lg(risk) because risk varies by decades per point."""
    from contourpy import contour_generator

    lg_risk = np.log10(np.maximum(grid.individual_risk_per_year, _RISK_FLOOR_PER_YEAR))
    generator = contour_generator(grid.x_m, grid.y_m, lg_risk, fill_type="OuterOffset")
    points, offsets = generator.filled(np.log10(level_per_year), np.inf)[:2]
    polygons = [
        np.split(np.asarray(polygon_points), np.asarray(ring_offsets)[1:-1])
        for polygon_points, ring_offsets in zip(points, offsets, strict=True)
    ]
    return RiskContour(individual_risk_per_year=level_per_year, polygons=polygons)


def compute_risk_contours(leaks: Leaks, wind_rose: WindRose, ambient: AmbientConditions) -> list[RiskContour]:
    """Compute the contour of each level that is reached, highest first, on the finest grid that encloses it."""
    contours: list[RiskContour] = []
    for min_risk_per_year in _GRID_MIN_RISKS_PER_YEAR:
        remaining_levels = CONTOUR_LEVELS_PER_YEAR[len(contours) :]
        if not remaining_levels or (grid := compute_risk_grid(leaks, wind_rose, ambient, min_risk_per_year)) is None:
            break
        is_widest = min_risk_per_year == _GRID_MIN_RISKS_PER_YEAR[-1]
        contours += [
            compute_risk_contour(grid, level)
            for level in remaining_levels
            if is_widest or level > _compute_max_edge_risk_per_year(grid)
        ]
    return [contour for contour in contours if contour.polygons]
