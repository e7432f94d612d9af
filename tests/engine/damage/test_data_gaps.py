import pytest

from tests.engine.component_results import assert_warnings_match
from tests.engine.input_rows import PIPE

ITEM = {"fatigue_df": 1, "temperature_c": 100}
STAINLESS = {"material": "304"}
INSULATED = {"insulation_type": "perlite"}
COOLING_STAINLESS_PIPE = PIPE | {
    "material": "304",
    "temperature_c": 200,
    "low_temperature_c": 100,
    "external_chloride_susceptibility": "none",
}


@pytest.mark.parametrize(
    ("inputs", "expects_warning"),
    [
        pytest.param(ITEM | {"temperature_c": -12}, False, id="-12 C"),
        pytest.param(ITEM | {"temperature_c": -11.9}, True, id="-11.9 C"),
        pytest.param(ITEM | {"temperature_c": 175.9}, True, id="175.9 C"),
        pytest.param(ITEM | {"temperature_c": 176}, False, id="176 C"),
        pytest.param(ITEM | STAINLESS | {"temperature_c": 48.9}, False, id="stainless at 48.9 C"),
        pytest.param(ITEM | STAINLESS | {"temperature_c": 49}, True, id="stainless at 49 C"),
        pytest.param(ITEM | STAINLESS | INSULATED | {"temperature_c": 149}, True, id="insulated stainless at 149 C"),
        pytest.param(ITEM | STAINLESS | {"temperature_c": 149.1}, False, id="stainless at 149.1 C"),
        pytest.param(
            ITEM | STAINLESS | {"external_chloride_susceptibility": "none"}, False, id="stainless with susceptibility"
        ),
        pytest.param(ITEM | INSULATED, False, id="insulated"),
        pytest.param(ITEM | {"external_environment": "none"}, False, id="environment none"),
        pytest.param(ITEM | {"external_rate_mm_y": 0}, False, id="supplied external rate"),
        pytest.param(ITEM | {"damage_factor": 5}, False, id="supplied damage factor"),
        pytest.param(ITEM | {"fatigue_df": None}, False, id="no damage data"),
    ],
)
def test_unassessed_external_damage_is_reported_only_where_possible(result, expects_warning):
    assert ("EXTERNAL_NOT_ASSESSED" in result["warnings"]) == expects_warning


@pytest.mark.parametrize(
    ("inputs", "expects_warning"),
    [
        pytest.param({"temperature_c": 121, "low_temperature_c": 120.9}, True, id="bare, cools into range"),
        pytest.param({"temperature_c": 300, "low_temperature_c": 121}, False, id="bare, always above range"),
        pytest.param({"temperature_c": 120.9, "low_temperature_c": 20}, False, id="bare, always in range"),
        pytest.param(
            INSULATED | {"temperature_c": 176, "low_temperature_c": 175.9}, True, id="insulated, cools into range"
        ),
        pytest.param(
            INSULATED | {"temperature_c": 300, "low_temperature_c": 176}, False, id="insulated, always above range"
        ),
        pytest.param(
            INSULATED | {"temperature_c": 175.9, "low_temperature_c": 20}, False, id="insulated, always in range"
        ),
        pytest.param(
            STAINLESS | {"temperature_c": 149, "low_temperature_c": 148.9}, True, id="stainless, cools into range"
        ),
        pytest.param(
            STAINLESS | {"temperature_c": 300, "low_temperature_c": 149}, False, id="stainless, always above range"
        ),
        pytest.param(
            STAINLESS | {"temperature_c": 148.9, "low_temperature_c": 20}, False, id="stainless, always in range"
        ),
    ],
)
def test_cooling_into_external_damage_range_raises_warning(result, expects_warning):
    assert ("TEMPERATURE_RANGE" in result["warnings"]) == expects_warning


@pytest.mark.parametrize(
    ("inputs", "expected_warnings"),
    [
        pytest.param(COOLING_STAINLESS_PIPE, {"TEMPERATURE_RANGE": True}, id="no review"),
        pytest.param(
            COOLING_STAINLESS_PIPE | {"service": "steam"}, {"TEMPERATURE_RANGE": False}, id="reviewed for steam service"
        ),
    ],
)
def test_damage_review_replaces_temperature_range_warning(probability_result, expected_warnings):
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "expected_warnings"),
    [
        pytest.param({"ssc_susceptibility": "low"}, {"AGE_ASSUMED"}, id="cracking without a date"),
        pytest.param({"fatigue_df": 5}, set(), id="fatigue without a date"),
        pytest.param(
            {"ssc_susceptibility": "low", "in_service_date": "2026-01-01"},
            set(),
            id="in service from the assessment date",
        ),
        pytest.param({"in_service_date": "2026-01-02"}, {"NOT_IN_SERVICE"}, id="in service from the next day"),
    ],
)
def test_missing_age_is_reported_only_for_age_dependent_damage(result, expected_warnings):
    assert set(result["warnings"]) & {"AGE_ASSUMED", "NOT_IN_SERVICE"} == expected_warnings
