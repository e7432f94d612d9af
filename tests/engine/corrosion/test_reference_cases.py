import pytest

from tests.engine.component_results import filter_warnings
from tests.support.cases import assert_matches, parametrize_reference_cases
from tests.support.probability import assess_reference_cases

COMPARED_WARNINGS = {
    "RATE_ESTIMATED",
    "ESTIMATE_USES_UP_WALL",
    "ESTIMATE_ABOVE_RATE",
    "ESTIMATE_BELOW_MEASURED",
    "CHEMISTRY_ASSUMED",
    "CHEMISTRY_MISSING",
    "ESTIMATE_NO_MODEL",
    "ESTIMATE_OFF_TABLE",
    "ESTIMATE_BY_ANALOGY",
    "MATERIAL_CLASS_ASSUMED",
    "LINING_NOT_CREDITED",
    "LOOP_UNKNOWN",
    "BELOW_MIN_THICKNESS",
}


@pytest.fixture(scope="module")
def results():
    return assess_reference_cases("corrosion")


@parametrize_reference_cases("corrosion")
def test_estimated_rate_matches_reference_case(case, results):
    assert_matches(filter_warnings(results[case["name"]], COMPARED_WARNINGS), case["expected"], case["rtol"])
