"""A site with a surveyed line, P-1, and a retired component, OLD."""

from tests.support.plant import build_component_row

LINE = build_component_row(
    "P-1", in_service_date="2000-01-01", thickness_mm=7.11, min_thickness_mm=3.0, pressure_kpag=1800
)
# Two locations are below the minimum thickness, and the third appears to grow.
READINGS = [
    {"tag": "P-1", "date": "2020-06-01", "cml": "<b>elbow", "thickness_mm": 2.6},
    {"tag": "P-1", "date": "2020-06-01", "cml": "drain", "thickness_mm": 2.9},
    {"tag": "P-1", "date": "2020-06-01", "cml": "run", "thickness_mm": 6.5},
    {"tag": "P-1", "date": "2024-06-01", "cml": "run", "thickness_mm": 9.4},
]


def populate_surveyed_site(site):
    """Import the components and readings into the empty `site`, run it, and return it."""
    site.import_rows([LINE, build_component_row("OLD", service_state="retired")])
    site.import_rows([*READINGS, {"tag": "OLD", "date": "2001-01-01"}], "inspections")
    site.run_assessment()
    return site
