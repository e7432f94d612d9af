"""The shapes of the site map, in metres. North is up, so y is negated."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.services.sites.plot_plans import PlotPlan, build_image_transform

MARGIN_FACTOR = 1.12
_LABEL_POSITION_COUNT = 48
Circle = tuple[float, float, float]


@dataclass(frozen=True)
class Shape:
    path: str
    label_positions: str
    """Candidate label positions on its outline, in order of preference."""


@dataclass(frozen=True)
class Background:
    plan: PlotPlan
    transform: str
    corners: list[Circle]


def compute_view_box(circles: list[Circle]) -> list[float]:
    """Compute the SVG view box that encloses `circles`."""
    xs = [x + side * radius for x, _, radius in circles for side in (-1, 1)]
    ys = [-y + side * radius for _, y, radius in circles for side in (-1, 1)]
    width, height = (MARGIN_FACTOR * max(max(values) - min(values), 50) for values in (xs, ys))
    return [
        round(value, 1) for value in ((min(xs) + max(xs) - width) / 2, (min(ys) + max(ys) - height) / 2, width, height)
    ]


def _format_points(points_m: Floats) -> str:
    return " ".join(f"{x:.1f},{-y:.1f}" for x, y in points_m.tolist())


def build_shape(rings_m: Iterable[Floats], first_label_fraction: float = 0) -> Shape:
    """`first_label_fraction` is the position of the preferred label, as a fraction of the outline's points."""
    rings = list(rings_m)
    points = np.concatenate(rings)
    label_fractions = (first_label_fraction + np.arange(_LABEL_POSITION_COUNT) / _LABEL_POSITION_COUNT) % 1
    return Shape(
        "".join(f"M{_format_points(ring)}Z" for ring in rings),
        _format_points(points[(label_fractions * len(points)).astype(int)]),
    )


def format_ring_label_positions(x_m: float, y_m: float, radius_m: float) -> str:
    angles = np.pi / 4 + np.linspace(0, 2 * np.pi, _LABEL_POSITION_COUNT, endpoint=False)
    return _format_points(np.column_stack([x_m + radius_m * np.cos(angles), y_m + radius_m * np.sin(angles)]))


def build_background(plan: PlotPlan | None) -> Background | None:
    """Return None until the plot plan's image has reference points."""
    if not (plan and plan["points"]):
        return None
    georeference = build_image_transform(*plan["points"])
    scale, corner = georeference.metres_per_pixel, georeference.corner_m
    return Background(
        plan=plan,
        transform=f"matrix({scale.real} {scale.imag} {-scale.imag} {scale.real} {corner.real} {corner.imag})",
        corners=[
            (*georeference.to_site_coordinates_m(x, y), 0.0)
            for x in (0, plan["width_px"])
            for y in (0, plan["height_px"])
        ],
    )
