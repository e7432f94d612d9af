"""A wind rose: a petal for each direction that the wind comes from, in bands by stability."""

import math
from collections import defaultdict
from dataclasses import dataclass

from rbi_service.engine.plume.wind_rose import SectorsByDirection
from rbi_service.schema.core.records import Record

RADIUS_PX = 60
_DEFAULT_SECTORS_DEG: SectorsByDirection = {centre: (centre - 22.5, centre + 22.5) for centre in range(0, 360, 45)}


@dataclass(frozen=True)
class Petal:
    stability: str
    path: str
    title: str


@dataclass(frozen=True)
class RoseDrawing:
    petals: list[Petal]
    """The outer bands first, so that the inner ones are drawn over them."""
    outer_fraction: float
    """The fraction of the year that a sector reaching the outer circle represents."""
    stabilities: dict[str, float]


def _format_wedge_path(start_deg: float, end_deg: float, radius: float) -> str:
    margin_deg = 0.05 * (end_deg - start_deg)
    edges = (math.radians(start_deg + margin_deg), math.radians(end_deg - margin_deg))
    start, end = (f"{radius * math.sin(edge):.1f} {-radius * math.cos(edge):.1f}" for edge in edges)
    return f"M0 0L{start}A{radius:.1f} {radius:.1f} 0 0 1 {end}Z"


def build_rose_drawing(rows: list[Record], sectors_deg: SectorsByDirection) -> RoseDrawing:
    """A row without a direction is spread over all sectors. If no row has a direction, eight sectors are drawn."""
    sectors_deg = sectors_deg or _DEFAULT_SECTORS_DEG
    fractions_by_direction: dict[float, dict[str, float]] = {direction: defaultdict(float) for direction in sectors_deg}
    stabilities: dict[str, float] = defaultdict(float)
    for row in sorted(rows, key=lambda row: row["stability"]):
        stabilities[row["stability"]] += row["share"]
        if row["wind_from_deg"] is None:
            for direction, (start_deg, end_deg) in sectors_deg.items():
                fractions_by_direction[direction][row["stability"]] += row["share"] * (end_deg - start_deg) / 360
        else:
            fractions_by_direction[row["wind_from_deg"] % 360][row["stability"]] += row["share"]
    outer_fraction = max(
        sum(fraction_by_stability.values()) for fraction_by_stability in fractions_by_direction.values()
    )
    petals = []
    for direction, fraction_by_stability in fractions_by_direction.items():
        cumulative_fraction = sum(fraction_by_stability.values())
        for stability, fraction in reversed(fraction_by_stability.items()):
            title = f"From {direction:g}°, class {stability}: {100 * fraction:.1f} %"
            path = _format_wedge_path(*sectors_deg[direction], RADIUS_PX * cumulative_fraction / outer_fraction)
            petals.append(Petal(stability, path, title))
            cumulative_fraction = max(cumulative_fraction - fraction, 0)
    return RoseDrawing(petals=petals, outer_fraction=outer_fraction, stabilities=dict(stabilities))
