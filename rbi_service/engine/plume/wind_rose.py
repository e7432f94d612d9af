"""The wind rose: the fraction of the year with each weather and wind direction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.plume.atmosphere import Weather

# Directions that are farther apart are not neighbours. Sectors that met across such a gap would dilute the wind of a
# rose that lists only its prevailing direction.
MAX_NEIGHBOUR_GAP_DEG = 120.0
MAX_ISOLATED_SECTOR_WIDTH_DEG = 45.0

SectorsByDirection = dict[float, tuple[float, float]]
"""The start and end of each direction's sector, in degrees."""


@dataclass(frozen=True)
class WeatherClass:
    """One stability and wind speed, with its distribution of directions. Fractions are of the entire year."""

    weather: Weather
    uniform_fraction: float
    """The fraction that is uniformly distributed over all directions."""
    edges_rad: Floats
    """The edges of the sectors, repeated over enough revolutions for any arc. Empty without sectors."""
    cumulative_fraction: Floats

    @property
    def has_sectors(self) -> bool:
        return len(self.edges_rad) > 0

    @property
    def total_fraction(self) -> float:
        return float(self.compute_time_fraction(np.array(0.0), np.array(np.pi)))

    def compute_time_fraction(self, bearing_rad: Floats, half_angle_rad: Floats) -> Floats:
        """Compute the annual fraction of this weather with a wind within `half_angle_rad` (≤ π) of `bearing_rad`."""
        uniform_part = self.uniform_fraction / np.pi * half_angle_rad
        if not self.has_sectors:
            return uniform_part
        cumulative_at_end = np.interp(bearing_rad + half_angle_rad, self.edges_rad, self.cumulative_fraction)
        cumulative_at_start = np.interp(bearing_rad - half_angle_rad, self.edges_rad, self.cumulative_fraction)
        return uniform_part + (cumulative_at_end - cumulative_at_start)


@dataclass(frozen=True)
class WindRose:
    """The weather classes of a site, and the sectors of their directions."""

    classes: tuple[WeatherClass, ...]
    sectors_deg: SectorsByDirection

    @property
    def uncovered_deg(self) -> float:
        """The total angle that no sector covers; 0 if no row has a direction."""
        covered_deg = sum(end_deg - start_deg for start_deg, end_deg in self.sectors_deg.values())
        return round(360 - covered_deg, 6) if self.sectors_deg else 0.0


def compute_bearing_rad(east_m: Floats, north_m: Floats) -> Floats:
    """Compute the bearing of the offset (`east_m`, `north_m`), clockwise from north, from −π to π."""
    return np.arctan2(east_m, north_m)


def compute_half_angle_rad(half_width_m: Floats, distance_m: Floats) -> Floats:
    """Compute the maximum wind deviation at which a cloud of `half_width_m` still covers a receptor at `distance_m`."""
    return np.minimum(half_width_m / distance_m, np.pi)


def _compute_sectors_deg(directions_deg: Floats) -> SectorsByDirection:
    """Compute the sector of each of the sorted, distinct `directions_deg`, which ends halfway to each neighbour.

    On a side without a neighbour, it ends after half of the smallest gap, or of `MAX_ISOLATED_SECTOR_WIDTH_DEG`.

    >>> _compute_sectors_deg(np.array([20.0, 90.0, 350.0]))
    {20.0: (5.0, 55.0), 90.0: (55.0, 105.0), 350.0: (335.0, 365.0)}
    """
    gaps_deg = np.diff(directions_deg, append=directions_deg[:1] + 360)
    isolated_width_deg = gaps_deg.min(initial=MAX_ISOLATED_SECTOR_WIDTH_DEG)
    extents_deg = np.where(gaps_deg.round(6) <= MAX_NEIGHBOUR_GAP_DEG, gaps_deg, isolated_width_deg) / 2
    starts_deg, ends_deg = directions_deg - np.roll(extents_deg, 1), directions_deg + extents_deg
    return dict(zip(directions_deg.tolist(), zip(starts_deg.tolist(), ends_deg.tolist(), strict=True), strict=True))


def _build_weather_class(
    weather: Weather, from_deg: Floats, row_fractions: Floats, sectors_deg: SectorsByDirection
) -> WeatherClass:
    uniform_mask = np.isnan(from_deg)
    directions_deg, sector_index = np.unique(from_deg[~uniform_mask], return_inverse=True)
    offsets_deg = (-720, -360, 0, 360)
    sector_fractions = np.tile(np.bincount(sector_index, row_fractions[~uniform_mask]), len(offsets_deg))
    cumulative_at_end = np.cumsum(sector_fractions)
    cumulative_at_start = np.concatenate([[0], cumulative_at_end])[:-1]
    edges_deg = np.add.outer(offsets_deg, [sectors_deg[direction] for direction in directions_deg.tolist()]).ravel()
    return WeatherClass(
        weather=weather,
        uniform_fraction=float(row_fractions[uniform_mask].sum()),
        # Keep the edges monotonic: rounding could reorder those of adjacent sectors.
        edges_rad=np.maximum.accumulate(np.radians(edges_deg)),
        cumulative_fraction=np.column_stack([cumulative_at_start, cumulative_at_end]).ravel(),
    )


def build_wind_rose(wind_from_deg: Floats, stability: Sequence[str], wind_speed_m_s: Floats, share: Floats) -> WindRose:
    """Build a wind rose from table columns. `share` may be in any unit. A NaN direction means uniformly distributed."""
    if not share.sum() > 0:
        raise ValueError(f"Wind rose column 'share' must have a positive sum; got {share.sum()}.")
    share, from_deg = share / share.sum(), wind_from_deg % 360
    sectors_deg = _compute_sectors_deg(np.unique(from_deg[~np.isnan(from_deg)]))
    rows_by_weather: dict[Weather, list[int]] = {}
    for row_index in np.flatnonzero(share > 0).tolist():
        weather = Weather(stability[row_index], float(wind_speed_m_s[row_index]))
        rows_by_weather.setdefault(weather, []).append(row_index)
    return WindRose(
        classes=tuple(
            _build_weather_class(weather, from_deg[row_indices], share[row_indices], sectors_deg)
            for weather, row_indices in rows_by_weather.items()
        ),
        sectors_deg=sectors_deg,
    )


def build_default_wind_rose() -> WindRose:
    """Build the wind rose of the preset weathers, uniformly distributed over all directions.

    >>> [(one.weather.stability, one.total_fraction) for one in build_default_wind_rose().classes]
    [('F', 0.25), ('D', 0.75)]
    """
    rows = read_coefficient_table("plume_weather")
    speeds_m_s, fractions = rows["wind_speed_m_s"].to_numpy(float), rows["default_share"].to_numpy(float)
    return build_wind_rose(np.full(len(rows), np.nan), rows["stability"].tolist(), speeds_m_s, fractions)
