from rbi_service import calculate
from tests.support.cases import assert_matches, load_reference_cases, parametrize_cases


@parametrize_cases([*load_reference_cases("flare_relief"), *load_reference_cases("flare_detail")])
def test_calculation_matches_reference_case(case):
    actual = calculate(case["calculation"], case["input"])
    assert_matches(actual, case["expected"], case["rtol"], atol=1e-6)
    if "warnings" in case["expected"] and "checks" in case["expected"]:
        assert actual["checks"] == case["expected"]["checks"]
