import pytest

from tests.engine.component_results import assert_values_match
from tests.engine.input_rows import PIPE

AMMONIA_PIPE = PIPE | {"liquid_ammonia": "yes"}


@pytest.mark.parametrize(
    ("inputs", "expected_values"),
    [
        pytest.param(AMMONIA_PIPE, {"ammonia_susceptibility": "low"}, id="tabulated strength"),
        pytest.param(
            AMMONIA_PIPE | {"yield_strength_mpa": 356}, {"ammonia_susceptibility": "medium"}, id="supplied 356 MPa"
        ),
    ],
)
def test_ammonia_susceptibility_depends_on_yield_strength(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "expected_values"),
    [
        pytest.param(
            PIPE | {"service": "crude", "low_temperature_c": 200},
            {"damage_review": {"ssc": {"reason": "derived"}}},
            id="crude remains wet",
        ),
    ],
)
def test_low_temperature_above_operating_temperature_is_ignored(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize("inputs", [pytest.param({"cracks_found": "SSC, HIC H2S"}, id="titles separated by a comma")])
def test_detected_cracks_give_high_susceptibility_and_warning(result):
    assert result["ssc_susceptibility"] == result["hic_h2s_susceptibility"] == "high"
    assert "CRACKS_REMAIN" in result["warnings"]


@pytest.mark.parametrize("inputs", [pytest.param({"cracks_found": "None"}, id="capitalised")])
def test_detected_cracks_of_none_give_no_warning(result):
    assert "CRACKS_REMAIN" not in result["warnings"]
