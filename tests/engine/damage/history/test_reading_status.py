"""Readings that are thicker than an earlier one (method of thickness by location, section 2, step 6)."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.reports.plan.inspection_plan import build_plan_rows
from rbi_service.schema.core.warnings import read_warning_catalogue
from tests.engine.component_results import (
    assert_values_match,
    assert_warnings_match,
    assess_components,
    explain_component,
)
from tests.engine.input_rows import (
    PIPE,
    SCHEDULE_40_PIPE,
    THINNING_PIPE,
    build_inspection,
    build_renewal,
    compute_rate_mm_y,
)
from tests.support.plant import build_component_row, build_component_site


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=8), build_inspection("2026-01-01", thickness_mm=8.5)],
            {"long_term_rate_mm_y": 1.5 / 20},
            {},
            id="one tolerance is retained",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=8), build_inspection("2026-01-01", thickness_mm=8.51)],
            {"long_term_rate_mm_y": 2 / 16},
            {"WALL_GREW": False},
            id="over one tolerance is scatter",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=8), build_inspection("2026-01-01", thickness_mm=9)],
            {},
            {"WALL_GREW": False},
            id="two tolerances is scatter",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2022-01-01", thickness_mm=8), build_inspection("2026-01-01", thickness_mm=9.01)],
            {"long_term_rate_mm_y": 2 / 16},
            {"WALL_GREW": True},
            id="over two tolerances is growth",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2026-01-01", thickness_mm=20)],
            {},
            {"WALL_GREW": False},
            id="twice the furnished thickness",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2026-01-01", thickness_mm=20.1)],
            {},
            {"WALL_GREW": True},
            id="over twice the furnished thickness",
        ),
        pytest.param(
            PIPE | {"thickness_mm": 21},
            [build_inspection("2022-01-01", thickness_mm=20), build_inspection("2026-01-01", thickness_mm=22)],
            {},
            {"WALL_GREW": False},
            id="tolerance of a thick wall is 5 percent",
        ),
    ],
)
def test_thicker_reading_is_retained_scatter_or_growth_by_its_excess(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_warnings"),
    [
        pytest.param(
            PIPE,
            [
                build_inspection("2010-01-01", thickness_mm=8, cml="a"),
                build_inspection("2014-01-01", thickness_mm=9.5, cml="a"),
                build_renewal("2018-01-01", cml="a"),
            ],
            {"WALL_GREW": False},
            id="before a CML renewal",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2010-01-01", thickness_mm=8),
                build_inspection("2014-01-01", thickness_mm=9.5),
                build_renewal("2018-01-01", cml="all"),
            ],
            {"WALL_GREW": False},
            id="before a component renewal",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=8, mechanism="external"),
                build_inspection("2026-01-01", thickness_mm=9.5, mechanism="external"),
            ],
            {"WALL_GREW": True},
            id="external readings",
        ),
    ],
)
def test_growth_is_reported_only_for_current_wall(probability_result, expected_warnings):
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE,
            [build_inspection("2026-01-01", thickness_mm=10.5)],
            {"long_term_rate_mm_y": -0.5 / 20},
            id="one tolerance above",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2026-01-01", thickness_mm=10.51)],
            {"long_term_rate_mm_y": None},
            id="over one tolerance above",
        ),
    ],
)
def test_first_reading_above_furnished_thickness_gives_rate_only_within_tolerance(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2022-01-01", thickness_mm=9), build_inspection("2026-01-01", thickness_mm=9.4)],
            {"remaining_life_y": 6 / 0.1},
            id="later reading is thicker",
        ),
    ],
)
def test_remaining_life_starts_from_thinnest_reading(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.fixture(scope="module")
def result_with_typo():
    inspections = [
        build_inspection("2020-06-01", thickness_mm=5.0),
        build_inspection("2023-06-01", thickness_mm=4.3),
        build_inspection("2026-06-01", thickness_mm=6.3),
    ]
    return explain_component(SCHEDULE_40_PIPE, inspections, rbi_date="2026-12-01")


def test_excluded_growth_reading_leaves_earlier_trend(result_with_typo):
    elapsed_y = (date(2026, 12, 1) - date(2023, 6, 1)).days / 365.25
    expected = (4.3 - 3.0) / compute_rate_mm_y(loss_mm=0.7, days=1095) - elapsed_y
    assert result_with_typo["remaining_life_y"] == approx(expected)


def test_growth_reading_raises_warning_with_remedy_in_action(result_with_typo):
    assert "WALL_GREW" in result_with_typo["warnings"]
    assert read_warning_catalogue()["WALL_GREW"].remedy.lower() in result_with_typo["explanation"]["action"].lower()


def test_growth_reading_is_listed_in_cml_detail(result_with_typo):
    (cml,) = result_with_typo["cmls"]
    assert cml["set_aside"] == [{"date": "2026-06-01", "thickness_mm": 6.3, "reason": "wall_grew"}]


@pytest.mark.parametrize(
    ("thickness_mm", "is_excluded"),
    [
        (6.5, False),
        (53, False),
        (65, True),
    ],
)
def test_diameter_bounds_first_reading_without_furnished_thickness(thickness_mm, is_excluded):
    pipe = SCHEDULE_40_PIPE | {"thickness_mm": None, "corrosion_rate_mm_y": 0.2}
    inspections = [build_inspection("2026-06-01", thickness_mm=thickness_mm)]
    results = assess_components(
        {"measured": pipe, "unmeasured": pipe}, {"measured": inspections}, rbi_date="2026-12-01"
    )
    assert ("WALL_GREW" in results["measured"]["warnings"]) == is_excluded
    assert (results["measured"]["risk_m2_per_year"] == results["unmeasured"]["risk_m2_per_year"]) == is_excluded


def test_growth_alert_puts_component_in_plan_with_no_inspection_due():
    inspections = [
        build_inspection("2020-06-01", thickness_mm=7.0, tag="P-1"),
        build_inspection("2026-06-01", thickness_mm=9.0, tag="P-1"),
    ]
    site = build_component_site(
        [build_component_row("P-1", **SCHEDULE_40_PIPE)],
        {"rbi_date": "2026-12-01", "apply_code_intervals": False},
        inspections=inspections,
    )
    plan = build_plan_rows(assess_site(site).results, site.tables["components"], "2026-12-01")
    assert plan["next_inspection_date"].isna().all()
    assert plan["due_date"].tolist() == [pd.Timestamp("2026-12-01")]
