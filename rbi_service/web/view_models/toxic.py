"""Plume and flare-zone content that several pages show; rendered by `macros/toxic.html`."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.summary.toxic import TOXIC_CAVEATS
from rbi_service.web.formatting import format_measure, format_quantity

_OVERSTATED_SUFFIX = " (overstated)"


@dataclass(frozen=True)
class ProtectionRow:
    receptor: str
    """Empty, like `receptor_risk`, in all but a receptor's first row."""
    receptor_risk: str
    tag: str
    next_inspection_date: str
    individual_risk: str
    risk_reduction: str


def format_toxic_caveats() -> str:
    return " ".join(TOXIC_CAVEATS)


def format_contour_level(contour: Mapping[str, Any]) -> str:
    """
    >>> format_contour_level({"level_per_year": 1e-6})
    '1e-6'
    """
    return f"{contour['level_per_year']:.0e}".replace("e-0", "e-")


def format_ring_level(ring: Mapping[str, Any]) -> str:
    """Format the flux or noise level at the edge of a flare zone."""
    if ring["kind"] == "radiation":
        level = format_quantity(ring["level_kw_m2"], "level_kw_m2")
    else:
        level = format_measure(ring["level_db"], ring["unit"])
    return level + _OVERSTATED_SUFFIX if ring.get("overstated") else level


def format_flare_zones(zones: Iterable[str], overstated_zones: Collection[str]) -> str:
    return "; ".join(zone + _OVERSTATED_SUFFIX if zone in overstated_zones else zone for zone in zones)


def build_protection_rows(items: Iterable[Mapping[str, Any]]) -> list[ProtectionRow]:
    """`items` are the plan's `protection` entries, ordered by receptor."""
    return [
        ProtectionRow(
            receptor="" if index else receptor,
            receptor_risk="" if index else format_display_value(item["receptor_risk_per_year"]),
            tag=item["tag"],
            next_inspection_date=format_display_value(item["next_inspection_date"]),
            individual_risk=format_display_value(item["individual_risk_per_year"]),
            risk_reduction=format_display_value(item["risk_reduction_per_year"]),
        )
        for receptor, receptor_items in groupby(items, lambda item: item["receptor"])
        for index, item in enumerate(receptor_items)
    ]
