"""Input rows for a drum, a tank, a valve and a bundle, and functions that assess small sites of them."""

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.importer.readers.json_text import build_sheet_from_records
from rbi_service.schema.core.records import to_records
from rbi_service.schema.results.run import KIND_RESULT_TABLES, RESULTS
from rbi_service.services.offline.assessment import read_site_inputs

RUN_SETTINGS = {"rbi_date": "2026-01-01"}
DRUM = {
    **{"tag": "V-1", "component_type": "DRUM", "fluid": "C3-C4", "phase": "gas", "pressure_kpag": 1400},
    **{"temperature_c": 60, "diameter_mm": 2400, "length_m": 8, "design_pressure_kpag": 1800},
    **{"in_service_date": "2006-01-01", "thickness_mm": 28, "min_thickness_mm": 22, "corrosion_rate_mm_y": 0.12},
}
FLOOR = {
    **{"tag": "T-1-F", "component_type": "TANKBOTTOM", "tank_model": "atmospheric", "fluid": "C9-C12"},
    **{"phase": "liquid", "pressure_kpag": 0, "temperature_c": 30, "diameter_mm": 40_000, "liquid_height_m": 12},
    **{"in_service_date": "2012-01-01", "thickness_mm": 8},
}
COURSE = FLOOR | {"tag": "T-1-C1", "component_type": "TANKCOURSE", "thickness_mm": 22, "corrosion_rate_mm_y": 0.05}
VALVE = {"tag": "PSV-1", "protected_components": ["V-1"], "set_pressure_kpag": 1800, "in_service_date": "2020-01-01"}
BUNDLE = {"tag": "E-1-B", "in_service_date": "2016-01-01", "mttf_y": 12}


def build_site(tables, settings=RUN_SETTINGS):
    """Build a site from `tables`, which maps each table name to a list of rows."""
    return read_site_inputs(
        {name: build_sheet_from_records(rows) for name, rows in tables.items()}, None, settings, False
    ).site


def collect_items_by_tag(assessment):
    """Return each item's result by tag, merged with its kind-specific columns, its `loads` and its `findings`."""
    items = {row["tag"]: row | {"loads": [], "findings": []} for row in to_records(assessment.results, RESULTS)}
    for list_name, rows in assessment.build_kind_lists().items():
        for row in to_records(rows, KIND_RESULT_TABLES[list_name]):
            if list_name == "valve_loads":
                items[row["tag"]]["loads"].append(row)
            else:
                items[row["tag"]] |= row
    for finding in (finding for finding in assessment.findings if finding["source"] == "valve"):
        items[finding["name"]]["findings"].append(finding)
    return items


def assess_tables(tables, **settings):
    """Assess a site of `tables`, and return the items by tag."""
    return collect_items_by_tag(assess_site(build_site(tables, RUN_SETTINGS | settings)))
