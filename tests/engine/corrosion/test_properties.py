"""Invariants of estimated rates and the damage review, on random registers."""

import numpy as np
import pandas as pd
import pytest

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.review.screens import get_screen_settings
from rbi_service.example.plant import generate_plant
from rbi_service.schema.core.records import to_records
from rbi_service.schema.inputs.corrosion import CHEMISTRY_COLUMNS, MATERIAL_CLASSES, REVIEW_INPUTS, SERVICES
from rbi_service.schema.results.review import ESTIMATE_RESULTS, REVIEW_RESULTS
from rbi_service.schema.results.run import RESULTS
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import build_component_row, build_component_site

WALL = {"in_service_date": "2006-01-01", "thickness_mm": 9, "min_thickness_mm": 3}


def build_random_components(row_count, seed):
    """Build rows with a random service, material and temperature, and 4 % of the optional inputs."""
    rng = np.random.default_rng(seed)

    def draw_value(column):
        if column.kind == "choice":
            return str(rng.choice(column.choices))
        low, high = column.at_least or max(column.above or 0, -60) + 0.01, column.at_most or 600
        return int(rng.integers(0, 12)) if column.kind == "integer" else low + (high - low) * rng.random() ** 4

    optional_columns = [
        column for column in (*CHEMISTRY_COLUMNS, *REVIEW_INPUTS) if column.kind in ("choice", "number", "integer")
    ]
    return [
        build_component_row(
            f"L-{index}",
            service=str(rng.choice(SERVICES)),
            material_class=str(rng.choice(["carbon_steel", *MATERIAL_CLASSES[::3]])),
            temperature_c=rng.uniform(-60, 700) * rng.random(),
            **(WALL if index % 2 else {}),
            **{column.name: draw_value(column) for column in optional_columns if rng.random() < 0.04},
        )
        for index in range(row_count)
    ]


@pytest.fixture(scope="module")
def random_site():
    return build_component_site(build_random_components(1500, seed=14), RUN_SETTINGS)


@pytest.fixture(scope="module")
def result_table(random_site):
    return assess_site(random_site).results


@pytest.fixture(scope="module")
def results(result_table):
    return to_records(result_table, RESULTS)


def test_estimate_alone_never_reports_wall_below_minimum(results):
    assert sum("ESTIMATE_USES_UP_WALL" in result["warnings"] for result in results) > 200
    for result in results:
        assert "BELOW_MIN_THICKNESS" not in result["warnings"]
        assert "repair_or_replace" not in result["plan_actions"] or result["plan_status"] == "mitigate"


def test_damage_factor_is_positive_and_finite(results):
    assert all(0 < result["damage_factor"] < np.inf for result in results)


def test_review_lists_every_mechanism(results):
    for result in results:
        assert list(result["damage_review"]) == list(get_screen_settings())


def test_review_status_agrees_with_missing_inputs_and_active_mechanisms(results):
    for result in results:
        for mechanism, entry in result["damage_review"].items():
            assert bool(entry["needs"]) == (entry["status"] == "unknown"), (mechanism, entry)
            assert (mechanism in result["active_mechanisms"]) == (entry["status"] == "active")


def test_results_do_not_depend_on_chunk_size(random_site, result_table):
    pd.testing.assert_frame_equal(assess_site(random_site, chunk_rows=401).results, result_table)


def test_rows_without_chemistry_are_unaffected_by_rows_with_it():
    tables = generate_plant(40).tables
    expected = assess_site(
        build_component_site(tables["components"], RUN_SETTINGS, inspections=tables["inspections"])
    ).results
    extra_rows = pd.DataFrame(build_random_components(20, seed=1)).drop(columns="in_service_date")
    combined_site = build_component_site(
        pd.concat([tables["components"], extra_rows]), RUN_SETTINGS, inspections=tables["inspections"]
    )
    actual = assess_site(combined_site).results[:40]
    pd.testing.assert_frame_equal(actual.drop(columns="rank"), expected.drop(columns="rank"))
    assert expected[[column.name for column in (*ESTIMATE_RESULTS, *REVIEW_RESULTS)]].isna().all(axis=None)
