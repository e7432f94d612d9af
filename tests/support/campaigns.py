"""A four-component site for campaign tests, and functions that load it and solve campaigns through the API."""

from datetime import date, timedelta

from tests.support.plant import build_component_row

TODAY = date.today()
DATES = {"date": str(TODAY + timedelta(100)), "until": str(TODAY + timedelta(1926))}
_WALL = {"material": "carbon_steel", "thickness_mm": 12, "min_thickness_mm": 3, "external_environment": "none"}
_AGED_WALL = _WALL | {"in_service_date": str(TODAY - timedelta(7305)), "corrosion_rate_mm_y": 0.1}
COMPONENTS = [
    build_component_row(
        "CRACKS/1", **_AGED_WALL, ssc_susceptibility="high", equipment="V-1", access_cost=3000, cmms_id="EQ7"
    ),
    build_component_row(
        "THINS", **_AGED_WALL | {"corrosion_rate_mm_y": 0.4}, equipment="V-1", access_cost=1000, unit="Crude"
    ),
    build_component_row("SOUND", **_AGED_WALL, inspection_cost_factor=2, unit="Crude"),
    build_component_row("BARE"),
]
READINGS = [
    {"tag": "THINS", "date": str(TODAY - timedelta(365)), "effectiveness": "B", "cml": cml, "thickness_mm": wall_mm}
    for cml, wall_mm in (("elbow", 4.5), ("tee", 9))
]


def load_and_run_site(site):
    site.import_rows(COMPONENTS)
    site.import_rows(READINGS, "inspections")
    site.run_assessment()
    return site


def solve_campaign(site, name, **inputs):
    job = site.wait_for_job(site.request_json("PUT", f"/campaigns/{name}", json=DATES | inputs))
    assert job["status"] == "succeeded", job
    return site.get(f"/campaigns/{name}")
