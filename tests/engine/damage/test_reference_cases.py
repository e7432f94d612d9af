"""The reference cases of the damage factors and the plan, and of thickness by location."""

import pytest

from rbi_service import InputError, assess
from rbi_service.schema.core.warnings import read_warning_catalogue
from tests.support.cases import assert_matches, load_reference_cases, parametrize_cases, parametrize_reference_cases
from tests.support.plant import build_component_row
from tests.support.probability import assess_reference_cases

THICKNESS_CASES = load_reference_cases("thickness")
THICKNESS_ALERTS = {"WALL_GREW", "CML_NOT_READ", "EXTERNAL_RATE_MEASURED"}


@pytest.fixture(scope="module")
def probability_results():
    return assess_reference_cases("probability")


@pytest.fixture(scope="module")
def thickness_results():
    return assess_reference_cases("thickness")


@parametrize_reference_cases("probability")
def test_probability_matches_reference_case(case, probability_results):
    actual = probability_results[case["name"]]
    assert_matches(actual, case["expected"], case["rtol"], atol=1e-12)
    assert set(actual["warnings"]) <= set(read_warning_catalogue())


@parametrize_cases([case for case in THICKNESS_CASES if "error" not in case])
def test_thickness_matches_reference_case(case, thickness_results):
    actual, expected = thickness_results[case["name"]], dict(case["expected"])
    expected_warnings = set(expected.pop("warnings"))
    assert_matches(actual, expected, case["rtol"], atol=1e-12)
    assert expected_warnings <= set(actual["warnings"])
    assert THICKNESS_ALERTS & set(actual["warnings"]) <= expected_warnings


@parametrize_cases([case for case in THICKNESS_CASES if "error" in case])
def test_invalid_thickness_case_names_its_column(case):
    with pytest.raises(InputError) as error:
        assess([build_component_row(case["input"]["tag"])], inspections=case["inspections"])
    assert [problem.column for problem in error.value.problems if problem.severity == "error"] == [case["error"]]
