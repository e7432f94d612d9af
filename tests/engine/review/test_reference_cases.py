import pytest

from tests.engine.component_results import filter_warnings
from tests.support.cases import assert_matches, parametrize_reference_cases
from tests.support.probability import assess_reference_cases

COMPARED_WARNINGS = {
    "SUPPLIED_BELOW_DERIVED",
    "SUSCEPTIBILITY_ASSUMED",
    "DAMAGE_UNKNOWN",
    "CRACKS_REMAIN",
    "BELOW_MDMT",
    "HTHA_CURVE_APPROXIMATE",
    "LINING_NOT_CREDITED",
}


@pytest.fixture(scope="module")
def results():
    return assess_reference_cases("susceptibility")


@parametrize_reference_cases("susceptibility")
def test_damage_review_matches_reference_case(case, results):
    assert_matches(filter_warnings(results[case["name"]], COMPARED_WARNINGS), case["expected"], case["rtol"])
