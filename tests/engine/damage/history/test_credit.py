"""The credit that inspections earn (method of thickness by location, section 2, steps 8 and 9)."""

import pytest

from tests.engine.component_results import explain_component
from tests.engine.input_rows import PIPE, SCHEDULE_40_PIPE, build_inspection
from tests.support.cases import assess_in_batches
from tests.support.probability import assess_probability_batch, build_probability_case

BASELINE = build_inspection("2010-01-01", thickness_mm=8.8, cml="a", grade="C")
ONE_INSPECTION = [BASELINE, build_inspection("2022-01-01")]
CLOSE_INSPECTIONS = [
    BASELINE,
    build_inspection("2022-01-01", grade="E"),
    build_inspection("2022-01-21"),
    build_inspection("2022-02-20"),
]
SURVEY_OF_OTHER_CML = build_inspection("2026-01-01", thickness_mm=10, cml="b")
INSPECTIONS_BY_CASE = {
    "one inspection": ONE_INSPECTION,
    "two within 30 days, after a grade E": CLOSE_INSPECTIONS,
    "two 31 days apart": [*ONE_INSPECTION, build_inspection("2022-02-01")],
    "one, and a survey of another CML": [*ONE_INSPECTION, SURVEY_OF_OTHER_CML],
    "two within 30 days, and a survey of another CML": [*CLOSE_INSPECTIONS, SURVEY_OF_OTHER_CML],
}


@pytest.fixture(scope="module")
def thinning_df_by_case():
    cases = [
        build_probability_case(name, PIPE | {"corrosion_rate_mm_y": 0.3}, rows)
        for name, rows in INSPECTIONS_BY_CASE.items()
    ]
    return {name: result["thinning_df"] for name, result in assess_in_batches(cases, assess_probability_batch).items()}


def test_inspections_within_30_days_earn_credit_once(thinning_df_by_case):
    assert thinning_df_by_case["two within 30 days, after a grade E"] == thinning_df_by_case["one inspection"]


def test_inspections_31_days_apart_earn_credit_twice(thinning_df_by_case):
    assert thinning_df_by_case["two 31 days apart"] < thinning_df_by_case["one inspection"]


@pytest.mark.parametrize(
    "case_name",
    [
        "one, and a survey of another CML",
        "two within 30 days, and a survey of another CML",
    ],
)
def test_survey_earns_no_credit_at_omitted_cml(thinning_df_by_case, case_name):
    assert thinning_df_by_case[case_name] == thinning_df_by_case["one inspection"]


@pytest.mark.parametrize(
    ("credit_settings", "expected_count"),
    [
        pytest.param({}, 1, id="default"),
        pytest.param({"inspection_credit": "all"}, 3, id="all"),
    ],
)
def test_inspection_credit_setting_selects_counted_inspections(credit_settings, expected_count):
    readings = [
        build_inspection(f"{year}-01-01", thickness_mm=7.11 - 0.1 * (year - 2000)) for year in (2008, 2012, 2016)
    ]
    steps = explain_component(SCHEDULE_40_PIPE, readings, rbi_date="2026-12-01", **credit_settings)["explanation"][
        "steps"
    ]
    (step,) = (step for step in steps if step["name"] == "thinning.posterior_1")
    step_inputs = {quantity["name"]: quantity["value"] for quantity in step["inputs"]}
    assert step_inputs["thinning.inspections_B"] == expected_count
