"""The distance to which a cloud exceeds a threshold, and its footprint on the ground."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.engine.plume.atmosphere import Atmosphere
from rbi_service.engine.plume.cloud import (
    MIN_DISTANCE_M,
    CrossSection,
    Plume,
    compute_cross_section,
    compute_half_width_m,
)
from rbi_service.schema.inputs.plume import MAX_PLUME_DISTANCE_M

STATION_COUNT = 41
_SCAN_POINT_COUNT, _SCAN_ROUND_COUNT = 49, 7
# The tolerance in ln x and ln c. One more secant step follows, so the error in the distance is smaller.
_TOLERANCE = 2e-3
_MAX_ITERATIONS = 60

ThresholdFunction = Callable[[CrossSection], Floats]
"""Returns the threshold concentration at a cross-section. A lethal threshold falls as the exposure time grows."""


@dataclass(frozen=True)
class Footprint:
    """The ground on which a threshold is exceeded. All fields are 0 or empty if it is not reached."""

    distance_m: float
    downwind_m: Floats
    half_width_m: Floats

    @property
    def width_m(self) -> float:
        return 2 * float(self.half_width_m.max(initial=0))

    @property
    def area_m2(self) -> float:
        return 2 * float(np.trapezoid(self.half_width_m, self.downwind_m))

    def compute_polygon_m(self, wind_from_deg: float) -> Floats:
        """Compute the closed outline as rows of (east, north) from the source: out on the right, back on the left."""
        along_m = np.concatenate([self.downwind_m, self.downwind_m[::-1], self.downwind_m[:1]])
        right_m = np.concatenate([self.half_width_m, -self.half_width_m[::-1], self.half_width_m[:1]])
        east, north = compute_downwind_direction(wind_from_deg)
        return np.column_stack([along_m * east + right_m * north, along_m * north - right_m * east])


def compute_downwind_direction(wind_from_deg: float) -> tuple[float, float]:
    """Compute the downwind unit vector (east, north) for a wind from `wind_from_deg`.

    >>> [round(part) for part in compute_downwind_direction(270)]
    [1, 0]
    """
    return -math.sin(math.radians(wind_from_deg)), -math.cos(math.radians(wind_from_deg))


def build_fixed_threshold(concentration_ppm: float) -> ThresholdFunction:
    return lambda section: np.array(concentration_ppm)


def _compute_max_distance_m(plume: Plume, atmosphere: Atmosphere, threshold_function: ThresholdFunction) -> float:
    """Compute, for one source, the greatest distance that reaches the threshold, even if a nearer one does not."""
    near_m, far_m = MIN_DISTANCE_M, float(MAX_PLUME_DISTANCE_M)
    for _ in range(_SCAN_ROUND_COUNT):
        candidates_m = np.geomspace(near_m, far_m, _SCAN_POINT_COUNT)
        section = compute_cross_section(plume, atmosphere, candidates_m[:, None])
        exceeding_indices = np.flatnonzero(section.concentration_ppm >= threshold_function(section))
        if not len(exceeding_indices):
            return 0.0
        if exceeding_indices[-1] == _SCAN_POINT_COUNT - 1:
            return far_m
        near_m, far_m = float(candidates_m[exceeding_indices[-1]]), float(candidates_m[exceeding_indices[-1] + 1])
    return near_m


def compute_footprint(plume: Plume, atmosphere: Atmosphere, threshold_function: ThresholdFunction) -> Footprint:
    """Compute the footprint of one source. Stations are denser at both ends, where the outline curves most."""
    distance_m = _compute_max_distance_m(plume, atmosphere, threshold_function)
    if not distance_m:
        return Footprint(distance_m=0.0, downwind_m=np.empty(0), half_width_m=np.empty(0))
    downwind_m = distance_m * (1 - np.cos(np.linspace(0, np.pi, STATION_COUNT))) / 2
    section = compute_cross_section(plume, atmosphere, downwind_m[:, None])
    half_widths_m = compute_half_width_m(section, threshold_function(section))
    half_widths_m[-1] = section.core_half_width_m[-1]
    return Footprint(distance_m=distance_m, downwind_m=downwind_m, half_width_m=half_widths_m.ravel())


def compute_threshold_distances_m(plume: Plume, atmosphere: Atmosphere, threshold_ppm: Floats) -> Floats:
    """Compute `_compute_max_distance_m` within 0.1 % for an array of sources, each with a fixed `threshold_ppm`.

    ln c is almost linear in ln x, so false position (Anderson and Björck's) takes half the steps of bisection.
    """

    def compute_margin(plume: Plume, threshold_ppm: Floats, ln_distance_m: Floats) -> Floats:
        return np.log(compute_cross_section(plume, atmosphere, np.exp(ln_distance_m)).concentration_ppm / threshold_ppm)

    # The root always lies between `latest_ln_m` and `bracket_ln_m`.
    latest_ln_m = np.log(np.clip(plume.dense_range_m, 2 * MIN_DISTANCE_M, MAX_PLUME_DISTANCE_M / 2))
    latest_margin = compute_margin(plume, threshold_ppm, latest_ln_m)
    outward_mask = latest_margin >= 0
    bracket_ln_m = np.where(outward_mask, math.log(MAX_PLUME_DISTANCE_M), math.log(MIN_DISTANCE_M))
    bracket_margin = compute_margin(plume, threshold_ppm, bracket_ln_m)
    distances_m = np.where(outward_mask, float(MAX_PLUME_DISTANCE_M), 0.0)
    row_indices, active_mask = np.arange(len(distances_m)), outward_mask != (bracket_margin >= 0)
    for _ in range(_MAX_ITERATIONS):
        if not active_mask.any():
            return distances_m
        if not active_mask.all():
            active_indices = np.flatnonzero(active_mask)
            plume = plume.select_rows(active_indices)
            threshold_ppm, row_indices = threshold_ppm[active_indices], row_indices[active_indices]
            latest_ln_m = latest_ln_m[active_indices]
            latest_margin = latest_margin[active_indices]
            bracket_ln_m = bracket_ln_m[active_indices]
            bracket_margin = bracket_margin[active_indices]
        guess_ln_m = latest_ln_m - latest_margin * (latest_ln_m - bracket_ln_m) / (latest_margin - bracket_margin)
        guess_margin = compute_margin(plume, threshold_ppm, guess_ln_m)
        crossed_mask = (guess_margin >= 0) != (latest_margin >= 0)
        scale_factor = 1 - guess_margin / np.where(latest_margin == 0, np.inf, latest_margin)
        bracket_ln_m = np.where(crossed_mask, latest_ln_m, bracket_ln_m)
        bracket_margin = np.where(
            crossed_mask, latest_margin, bracket_margin * np.where(scale_factor > 0.01, scale_factor, 0.5)
        )
        latest_ln_m, latest_margin = guess_ln_m, guess_margin
        step = latest_margin * (latest_ln_m - bracket_ln_m) / (latest_margin - bracket_margin)
        distances_m[row_indices] = np.exp(latest_ln_m - step)
        active_mask = (np.abs(step) > _TOLERANCE / 4) | (np.abs(latest_margin) > _TOLERANCE)
    return distances_m
