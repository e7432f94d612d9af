import pytest

from rbi_service import InputError, assess
from tests.engine.site.small_sites import NEUTRAL_WEATHER, TOXIC_DRUM
from tests.support.cases import assert_names_values


def test_four_equal_winds_give_same_risk_as_uniform_wind_at_every_bearing():
    receptors = [{"tag": "north", "x_m": 0, "y_m": 300}, {"tag": "north-east", "x_m": 212.132, "y_m": 212.132}]
    weather = [NEUTRAL_WEATHER | {"wind_from_deg": direction_deg} for direction_deg in (0, 90, 180, 270)]
    actual = assess([TOXIC_DRUM], receptors=receptors, weather=weather)
    uniform = assess([TOXIC_DRUM], receptors=receptors, weather=[NEUTRAL_WEATHER])
    expected_per_year = uniform.receptors["individual_risk_per_year"][0]
    assert expected_per_year > 1e-7
    assert actual.receptors["individual_risk_per_year"].tolist() == pytest.approx([expected_per_year] * 2, rel=1e-5)
    assert not actual.problems


def test_wind_rose_with_two_opposite_directions_reports_gaps():
    weather = [NEUTRAL_WEATHER | {"wind_from_deg": direction_deg} for direction_deg in (90, 270)]
    (problem,) = assess([TOXIC_DRUM], weather=weather).problems
    assert problem.code == "PLUME_ROSE_GAPS"
    assert_names_values(problem.message, ["270"])


@pytest.mark.parametrize(
    ("arguments", "expected_code", "expected_column", "expected_values"),
    [
        pytest.param(
            {"weather": [NEUTRAL_WEATHER | {"share": 0}]}, "OUT_OF_RANGE", "share", ["0"], id="zero total share"
        ),
        pytest.param(
            {"weather": [NEUTRAL_WEATHER | {"wind_speed_m_s": 1 + index / 10} for index in range(101)]},
            "TOO_LARGE",
            "wind_speed_m_s",
            ["101", "100"],
            id="too many weather classes",
        ),
        pytest.param(
            {"settings": {"toxic_endpoint": "lethal-50"}},
            "UNKNOWN_WORD",
            "toxic_endpoint",
            ["lethal-50"],
            id="unsupported endpoint",
        ),
    ],
)
def test_invalid_plume_input_is_rejected(arguments, expected_code, expected_column, expected_values):
    with pytest.raises(InputError) as error:
        assess([TOXIC_DRUM], **arguments)
    (problem,) = error.value.problems
    assert (problem.code, problem.column) == (expected_code, expected_column)
    assert_names_values(problem.message, expected_values)
