"""Radiation from a flame on its stack, as a point source or a line of points (Hankinson and Lowesmith 2012).

Coordinates are measured from the base of the stack: downwind, to the left of the wind, and up.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.engine.calculations.root_finding import find_root
from rbi_service.engine.flare.flame import Flame

LINE_POINT_COUNT, PEAK_POINT_NUMBER = 50, 37
# Each model is invalid closer to the flame than this fraction of the flame's length.
POINT_NEAR_FIELD_FRACTION, LINE_NEAR_FIELD_FRACTION = 0.5, 0.2
_SCAN_POINT_COUNT, _SCAN_ROUND_COUNT = 99, 5

Vector = tuple[float, float, float]


class RadiationZone(TypedDict):
    level_kw_m2: float
    reached: bool
    radius_m: float
    envelope_radius_m: float
    envelope_inner_radius_m: float


@dataclass(frozen=True)
class RadiatingPoint:
    """A point on the flame's axis, which emits the fraction `weight` of the radiated heat."""

    downwind_m: float
    above_tip_m: float
    weight: float


def _compute_line_weights() -> Floats:
    """Compute the points' weights, which rise from the tip to 3/4 of the flame's length and fall 3 times as fast.

    >>> (950 * _compute_line_weights())[[0, 36, 37, 49]].round().tolist()
    [1.0, 37.0, 37.0, 1.0]
    """
    point_numbers = np.arange(1, LINE_POINT_COUNT + 1)
    weights = np.where(
        point_numbers <= PEAK_POINT_NUMBER,
        point_numbers,
        PEAK_POINT_NUMBER - 3 * (point_numbers - PEAK_POINT_NUMBER - 1),
    )
    return weights / weights.sum()


def compute_point_source_zone(flame: Flame, stack_height_m: float, level_kw_m2: float) -> RadiationZone:
    """Compute where a point source gives at least `level_kw_m2` on the ground.

    The zone is a circle below the flame's centre. Its envelope is the annulus that it sweeps over all wind directions.
    """
    distance_m, centre_height_m = flame.compute_distance_m(level_kw_m2), stack_height_m + flame.shape.centre_y_m
    is_reached = distance_m > centre_height_m
    radius_m = math.sqrt(distance_m**2 - centre_height_m**2) if is_reached else 0.0
    return {
        "level_kw_m2": level_kw_m2,
        "reached": is_reached,
        "radius_m": radius_m,
        "envelope_radius_m": flame.shape.centre_x_m + radius_m if is_reached else 0.0,
        "envelope_inner_radius_m": max(0.0, flame.shape.centre_x_m - radius_m) if is_reached else 0.0,
    }


@dataclass(frozen=True)
class Radiator:
    """A flame on its stack. Every flux includes solar radiation. A distance or height may be a scalar or an array."""

    flame: Flame
    stack_height_m: float
    is_multi_point: bool = False

    @cached_property
    def points(self) -> list[RadiatingPoint]:
        shape = self.flame.shape
        if not self.is_multi_point:
            return [RadiatingPoint(downwind_m=shape.centre_x_m, above_tip_m=shape.centre_y_m, weight=1.0)]
        tilt_rad = math.radians(shape.tilt_deg)
        axial_distances_m = (np.arange(LINE_POINT_COUNT) + 0.5) * shape.length_m / LINE_POINT_COUNT
        return [
            RadiatingPoint(
                downwind_m=axial_distance_m * math.sin(tilt_rad),
                above_tip_m=axial_distance_m * math.cos(tilt_rad),
                weight=weight,
            )
            for axial_distance_m, weight in zip(
                axial_distances_m.tolist(), _compute_line_weights().tolist(), strict=True
            )
        ]

    def compute_flux_kw_m2(self, downwind_m: Any, left_m: Any, height_m: Any, normal: Vector | None = None) -> Any:
        """Compute the flux on a plane with the unit `normal`; without one, an upper bound for any orientation."""
        fraction_per_m2 = 0.0
        for point in self.points:
            ahead_m, above_m = point.downwind_m - downwind_m, self.stack_height_m + point.above_tip_m - height_m
            distance_m = np.maximum(np.sqrt(ahead_m**2 + left_m**2 + above_m**2), 1)
            incidence_cosine = 1.0
            if normal is not None:
                downwind, left, up = normal
                incidence_cosine = np.maximum(ahead_m * downwind - left_m * left + above_m * up, 0) / distance_m
            transmitted_fraction = point.weight * self.flame.transmissivity.compute_transmitted_fraction(distance_m)
            fraction_per_m2 += transmitted_fraction * incidence_cosine / (4 * np.pi * distance_m**2)
        return self.flame.radiated_kw * fraction_per_m2 + self.flame.solar_kw_m2

    def compute_worst_flux_kw_m2(self, ground_distance_m: Any, height_m: Any) -> Any:
        """Compute the flux at a receptor that is directly downwind of the stack."""
        return self.compute_flux_kw_m2(ground_distance_m, 0, height_m)

    def is_in_near_field(self, ground_distance_m: Any, height_m: Any) -> Any:
        """Return whether, for some wind direction, a receptor is too close to the flame for the model to be valid."""
        min_distance_m = np.inf
        for point in self.points:
            above_m = self.stack_height_m + point.above_tip_m - height_m
            min_distance_m = np.minimum(min_distance_m, np.hypot(ground_distance_m - point.downwind_m, above_m))
        near_field_fraction = LINE_NEAR_FIELD_FRACTION if self.is_multi_point else POINT_NEAR_FIELD_FRACTION
        return min_distance_m < near_field_fraction * self.flame.shape.length_m

    @cached_property
    def peak_flux_distance_m(self) -> float:
        """The downwind distance of the maximum ground flux, which lies below the flame."""
        low_m, high_m = self.points[0].downwind_m, self.points[-1].downwind_m
        for _ in range(_SCAN_ROUND_COUNT if self.is_multi_point else 0):
            candidates_m = np.linspace(low_m, high_m, _SCAN_POINT_COUNT)
            peak_index = int(self.compute_worst_flux_kw_m2(candidates_m, 0).argmax())
            low_m = candidates_m[max(peak_index - 1, 0)]
            high_m = candidates_m[min(peak_index + 1, _SCAN_POINT_COUNT - 1)]
        return float(low_m + high_m) / 2

    @cached_property
    def max_ground_flux_kw_m2(self) -> float:
        return float(self.compute_worst_flux_kw_m2(self.peak_flux_distance_m, 0))

    def _find_zone_edge_m(self, level_kw_m2: float, outside_m: float) -> float:
        """Find the outermost distance between the peak and `outside_m` at which the ground flux is `level_kw_m2`."""
        # A flame close to the ground has a local maximum below each point, so the first crossing may not be the last.
        point_distances_m = [point.downwind_m for point in self.points]
        bounds_m = sorted((self.peak_flux_distance_m, outside_m))
        inner_distances_m = (x for x in point_distances_m if bounds_m[0] < x < bounds_m[1])
        candidates_m = sorted({*bounds_m, *inner_distances_m}, key=lambda x: abs(x - self.peak_flux_distance_m))
        inside_mask = self.compute_worst_flux_kw_m2(np.array(candidates_m), 0) >= level_kw_m2
        last_inside_index = np.flatnonzero(inside_mask).max(initial=0)
        return find_root(
            lambda x: self.compute_worst_flux_kw_m2(x, 0) - level_kw_m2,
            candidates_m[last_inside_index],
            candidates_m[last_inside_index + 1],
        )

    def compute_zone(self, level_kw_m2: float) -> RadiationZone:
        """Compute the circle, centred below the flame's centre, that encloses all ground above `level_kw_m2`."""
        if not self.is_multi_point:
            return compute_point_source_zone(self.flame, self.stack_height_m, level_kw_m2)
        is_reached = self.max_ground_flux_kw_m2 > level_kw_m2
        near_edge_m = far_edge_m = radius_m = 0.0
        if is_reached:
            search_margin_m = 2 * self.flame.compute_distance_m(level_kw_m2) + 1
            near_edge_m = self._find_zone_edge_m(level_kw_m2, -search_margin_m)
            far_edge_m = self._find_zone_edge_m(level_kw_m2, self.points[-1].downwind_m + search_margin_m)
            radius_m = max(far_edge_m - self.flame.shape.centre_x_m, self.flame.shape.centre_x_m - near_edge_m)
        return {
            "level_kw_m2": level_kw_m2,
            "reached": is_reached,
            "radius_m": radius_m,
            "envelope_radius_m": far_edge_m,
            "envelope_inner_radius_m": max(0.0, near_edge_m),
        }
