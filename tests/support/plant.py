"""Invented input rows, and functions that build and assess small sites from them."""

import csv
import io

import pandas as pd

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.reports.exports.result_records import build_result_records
from rbi_service.services.offline.assessment import read_site_inputs

GAS_FLARE = {
    **{"tag": "FL-1", "x_m": 0, "y_m": 0, "stack_height_m": 80, "tip_diameter_m": 0.91, "mass_flow_kg_s": 126},
    **{"temperature_c": 148.85, "molecular_weight": 46.1, "lhv_mj_kg": 50, "lfl_vol_pct": 2.1},
    **{"heat_capacity_ratio": 1.1, "relief_pressure_kpaa": 400, "solar_kw_m2": 0.8},
}


def build_component_row(tag="L-1", **values):
    """Build the row of a natural gas pipe, overridden by `values`."""
    pipe_defaults = {"component_type": "PIPE", "fluid": "natural gas", "phase": "gas", "pressure_kpag": 4000}
    return {"tag": tag, **pipe_defaults, "temperature_c": 30, "diameter_mm": 200} | values


def format_rows_as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def build_component_site(components, settings=None, skip_invalid=False, **tables):
    """Build a site from the rows in `components` and `tables`, whose keywords have underscores for hyphens."""
    rows_by_table = {"components": components} | {
        name.replace("_", "-"): rows for name, rows in tables.items() if len(rows)
    }
    return read_site_inputs(
        {name: pd.DataFrame(rows) for name, rows in rows_by_table.items()}, None, settings or {}, skip_invalid
    ).site


def assess_component_rows(components, settings=None, **tables):
    """Assess the site, and return each result as a JSON record with its holes, in input order."""
    site = build_component_site(components, settings, **tables)
    assessment = assess_site(site)
    return build_result_records(assessment.results, site.tables["components"], assessment.details["holes"])
