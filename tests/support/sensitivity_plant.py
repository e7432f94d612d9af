"""Two invented components whose order in the ranking depends on the assumed age of one."""

from tests.support.plant import build_component_row

_WALL = {
    "thickness_mm": 9,
    "min_thickness_mm": 4,
    "corrosion_rate_mm_y": 0.15,
    "deadleg": "no",
    "external_environment": "none",
}
SENSITIVITY_COMPONENTS = [
    build_component_row("vague", **_WALL),
    build_component_row("dated", **_WALL, in_service_date="1990-01-01"),
]
