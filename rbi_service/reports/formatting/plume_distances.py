"""Display of plume distances, which hides values beyond the model's valid range."""

from collections.abc import Mapping
from typing import Any

from rbi_service.schema.inputs.plume import FAR_FIELD_M

_FAR_FIELD_LABEL = f"over {FAR_FIELD_M // 1000} km"


def cap_display_distance(distance_m: float | None) -> float | str | None:
    """Replace a `distance_m` beyond `FAR_FIELD_M`, where the model extrapolates, with a label.

    >>> cap_display_distance(9500.0), cap_display_distance(12058.1)
    (9500.0, 'over 10 km')
    """
    return _FAR_FIELD_LABEL if distance_m is not None and distance_m > FAR_FIELD_M else distance_m


def cap_display_zone(zone: Mapping[str, Any]) -> dict[str, Any]:
    """Copy `zone`; beyond `FAR_FIELD_M`, replace its distance with a label and its width and area with None."""
    if zone["distance_m"] <= FAR_FIELD_M:
        return dict(zone)
    return {**zone, "distance_m": _FAR_FIELD_LABEL, "width_m": None, "area_m2": None}
