import pytest

from rbi_service import InputError, calculate
from tests.support.cases import assert_matches, load_reference_cases, parametrize_cases

STANDALONE_CASES = [case for case in load_reference_cases("plume") if case["calculation"] == "toxic-plume"]


@parametrize_cases([case for case in STANDALONE_CASES if "expected" in case])
def test_plume_matches_reference_case(case):
    assert_matches(calculate("toxic-plume", case["input"]), case["expected"], case["rtol"], atol=1e-6)


@parametrize_cases([case for case in STANDALONE_CASES if "error" in case])
def test_invalid_plume_case_names_its_input(case):
    with pytest.raises(InputError) as error:
        calculate("toxic-plume", case["input"])
    assert error.value.problems[0].column == case["error"]
