import pytest
from pytest import approx

from tests.engine.component_results import assess_components

CORRODING_WALL = {
    "in_service_date": "2014-01-01",
    "thickness_mm": 12,
    "min_thickness_mm": 5,
    "corrosion_rate_mm_y": 0.2,
}
INPUTS_BY_TAG = {
    "default pipe": CORRODING_WALL,
    "injection point": CORRODING_WALL
    | {"injection_point": "yes", "rate_confidence": "low", "thinning_type": "general"},
    "injection point and deadleg": CORRODING_WALL | {"injection_point": "yes", "deadleg": "yes"},
    "inspected and monitored": CORRODING_WALL
    | {"injection_point": "inspected", "deadleg": "inspected", "online_monitoring_factor": 2},
    "drum": CORRODING_WALL | {"component_type": "DRUM"},
    "no rate": CORRODING_WALL | {"corrosion_rate_mm_y": None},
}


@pytest.fixture(scope="module")
def results():
    return assess_components(INPUTS_BY_TAG)


@pytest.mark.parametrize(
    ("tag", "expected_ratio"),
    [
        ("injection point", 3),
        ("injection point and deadleg", 9),
        ("inspected and monitored", 0.5),
    ],
)
def test_thinning_factor_is_scaled_by_injection_point_deadleg_and_monitoring(results, tag, expected_ratio):
    assert results[tag]["thinning_df"] / results["default pipe"]["thinning_df"] == approx(expected_ratio)


@pytest.mark.parametrize(
    ("input_name", "expected_tags"),
    [
        pytest.param("injection_point", {"default pipe"}, id="injection_point"),
        pytest.param("deadleg", {"default pipe", "injection point"}, id="deadleg"),
        pytest.param(
            "rate_confidence",
            {"default pipe", "injection point and deadleg", "inspected and monitored", "drum"},
            id="rate_confidence",
        ),
        pytest.param(
            "thinning_type",
            {"default pipe", "injection point and deadleg", "inspected and monitored", "drum"},
            id="thinning_type",
        ),
    ],
)
def test_thinning_default_is_reported_only_where_used(results, input_name, expected_tags):
    assert {tag for tag, result in results.items() if input_name in result["assumed"]} == expected_tags
