import pytest
from pytest import approx

from tests.engine.component_results import assert_values_match, assert_warnings_match, assess_components
from tests.engine.input_rows import EXTERNALLY_CORRODING_PIPE, PIPE, build_inspection

SEVERE = {"external_environment": "severe", "temperature_c": 71}
INSULATED = {"insulation_type": "fiberglass", "temperature_c": 71}
WORST_DETAILS = {"insulation_condition": "poor", "insulation_complexity": "high", "water_trap": "yes"}
BARE_DEFAULTS = {"insulation_type", "water_trap", "coating_quality"}
INSULATION_DEFAULTS = {"insulation_condition", "insulation_complexity", "water_trap", "coating_quality"}


@pytest.mark.parametrize(
    ("inputs", "expected_mm_y", "expected_assumed", "is_environment_assumed"),
    [
        pytest.param(SEVERE, 0.254, BARE_DEFAULTS, False, id="bare"),
        pytest.param(
            SEVERE | {"temperature_c": 89}, (0.254 + 0.051) / 2, BARE_DEFAULTS, False, id="interpolated temperature"
        ),
        pytest.param(
            SEVERE | WORST_DETAILS | {"insulation_type": "none"},
            2 * 0.254,
            {"coating_quality"},
            False,
            id="bare with water trap",
        ),
        pytest.param(INSULATED, 0.254 * 1.25, INSULATION_DEFAULTS, True, id="insulated"),
        pytest.param(
            SEVERE | INSULATED | WORST_DETAILS,
            0.508 * 2 * 1.25**3,
            {"coating_quality"},
            False,
            id="insulated, worst case",
        ),
        pytest.param(INSULATED | {"external_rate_mm_y": 0.03}, 0.03, {"coating_quality"}, False, id="supplied rate"),
        pytest.param(SEVERE | INSULATED | {"temperature_c": -20}, None, set(), False, id="below temperature range"),
        pytest.param(SEVERE | {"temperature_c": 130}, None, set(), False, id="above temperature range"),
        pytest.param(INSULATED | {"material": "304"}, None, set(), False, id="stainless"),
        pytest.param({"temperature_c": 71}, None, set(), False, id="no environment or insulation"),
    ],
)
def test_external_rate_is_tabulated_and_reports_defaults_used(
    result, expected_mm_y, expected_assumed, is_environment_assumed
):
    assert result["external_rate_mm_y"] == approx(expected_mm_y)
    assert set(result["assumed"]) & (BARE_DEFAULTS | INSULATION_DEFAULTS) == expected_assumed
    assert ("ENVIRONMENT_ASSUMED" in result["warnings"]) == is_environment_assumed


@pytest.fixture(scope="module")
def results():
    wall = {"in_service_date": "2014-01-01", "thickness_mm": 12, "min_thickness_mm": 6}
    return assess_components(
        {
            "tabulated": wall | {"external_environment": "severe", "rate_confidence": "high"},
            "supplied": wall | {"external_rate_mm_y": 0.254, "deadleg": "yes", "rate_confidence": "high"},
            "internal, low confidence": wall | {"corrosion_rate_mm_y": 0.254},
            "internal, high confidence": wall | {"corrosion_rate_mm_y": 0.254, "rate_confidence": "high"},
            "new": wall
            | {
                "external_environment": "severe",
                "in_service_date": "2026-01-01",
                "min_thickness_mm": 1,
                "pressure_kpag": 0,
            },
        }
    )


def test_tabulated_rate_gives_thinning_factor_at_low_confidence(results):
    assert results["tabulated"]["external_df"] == approx(results["internal, low confidence"]["thinning_df"])


def test_supplied_rate_gives_thinning_factor_at_supplied_confidence(results):
    assert results["supplied"]["external_df"] == approx(results["internal, high confidence"]["thinning_df"])


def test_external_factor_has_no_floor(results):
    assert 0 < results["new"]["external_df"] < 0.1


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            EXTERNALLY_CORRODING_PIPE,
            [build_inspection("2026-01-01", thickness_mm=7.5, mechanism="external")],
            {"external_rate_mm_y": 0.1},
            {"EXTERNAL_RATE_MEASURED": False},
            id="one tolerance",
        ),
        pytest.param(
            EXTERNALLY_CORRODING_PIPE,
            [build_inspection("2026-01-01", thickness_mm=7.4, mechanism="external")],
            {"external_rate_mm_y": 0.13},
            {"EXTERNAL_RATE_MEASURED": True},
            id="over one tolerance",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=9, mechanism="external"),
                build_inspection("2026-01-01", thickness_mm=8, mechanism="external"),
            ],
            {"external_rate_mm_y": 0.25},
            {},
            id="short-term rate governs",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=8.1, mechanism="external"),
                build_inspection("2026-01-01", thickness_mm=8, mechanism="external"),
            ],
            {"external_rate_mm_y": 0.1},
            {},
            id="long-term rate governs",
        ),
    ],
)
def test_measured_external_rate_applies_above_one_tolerance_of_unexplained_loss(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=9.5, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
                build_inspection("2026-01-01", thickness_mm=6, cml="b", mechanism="external"),
            ],
            {"external_rate_mm_y": 0.1},
            id="internal loss at the same CML",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
                build_inspection("2026-01-01", thickness_mm=6, cml="c", mechanism="external"),
            ],
            {"external_rate_mm_y": 0.15},
            id="smallest internal loss at other CMLs",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2026-01-01", thickness_mm=10.4),
                build_inspection("2026-01-01", thickness_mm=8, mechanism="external"),
            ],
            {"external_rate_mm_y": 0.1},
            id="internal gain is ignored",
        ),
    ],
)
def test_measured_external_rate_excludes_internal_loss(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            EXTERNALLY_CORRODING_PIPE
            | {"external_rate_mm_y": 0.2, "coating_quality": "high", "coating_date": "2014-01-01"},
            [build_inspection("2026-01-01", thickness_mm=7, mechanism="external")],
            {"external_rate_mm_y": 0.2, "remaining_life_y": 20},
            id="supplied rate is the lower bound",
        ),
    ],
)
def test_loss_under_intact_coating_cancels_coating_credit(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)
