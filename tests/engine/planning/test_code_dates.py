import pytest

from tests.engine.component_results import assert_warnings_match
from tests.engine.input_rows import build_inspection

SINCE_2020 = {"in_service_date": "2020-01-01"}
FOUR_YEAR_LIFE = SINCE_2020 | {"thickness_mm": 10, "min_thickness_mm": 8, "corrosion_rate_mm_y": 0.5}
# An interval is the integer number of days in that many years of 365.25 days, here from 2020-01-01.
DATE_AFTER_YEARS = {2: "2021-12-31", 3: "2022-12-31", 5: "2024-12-31", 10: "2029-12-31"}


@pytest.mark.parametrize(
    ("inputs", "thickness_interval_y", "external_interval_y", "is_overdue"),
    [
        pytest.param(SINCE_2020, 5, 5, True, id="no class"),
        pytest.param(SINCE_2020 | {"piping_class": 2}, 10, 5, True, id="class 2"),
        pytest.param(SINCE_2020 | {"piping_class": 3}, 10, 10, False, id="class 3"),
        pytest.param(SINCE_2020 | {"piping_class": 3, "injection_point": "yes"}, 3, 10, True, id="injection point"),
        pytest.param(
            SINCE_2020 | {"piping_class": 2, "injection_point": "inspected"}, 3, 5, True, id="inspected injection point"
        ),
        pytest.param(SINCE_2020 | {"component_type": "DRUM", "injection_point": "yes"}, 10, 5, True, id="drum"),
        pytest.param(FOUR_YEAR_LIFE | {"piping_class": 2}, 2, 5, True, id="pipe with short life"),
        pytest.param(FOUR_YEAR_LIFE | {"component_type": "DRUM"}, 2, 2, True, id="drum with short life"),
    ],
)
def test_intervals_depend_on_class_injection_point_and_half_of_life(
    result, inputs, thickness_interval_y, external_interval_y, is_overdue
):
    assert result["code_thickness_date"] == DATE_AFTER_YEARS[thickness_interval_y]
    assert result["code_external_date"] == DATE_AFTER_YEARS[external_interval_y]
    assert ("OVERDUE" in result["warnings"]) == is_overdue
    is_pipe_without_class = not inputs.keys() & {"piping_class", "component_type"}
    assert ("piping_class" in result["assumed"]) == is_pipe_without_class


@pytest.mark.parametrize(
    ("inspections", "expected_thickness_date", "expected_external_date", "is_overdue"),
    [
        pytest.param([build_inspection("2020-01-01", grade="D")], "2024-12-31", None, True, id="grade D"),
        pytest.param([build_inspection("2020-01-01", grade="E")], None, None, False, id="grade E"),
        pytest.param(
            [build_inspection("2020-01-01", grade="E", thickness_mm=9)],
            "2024-12-31",
            None,
            True,
            id="grade E with a reading",
        ),
        pytest.param(
            [build_inspection("2020-01-01", grade="D", mechanism="external")],
            None,
            "2024-12-31",
            True,
            id="external corrosion",
        ),
        pytest.param(
            [
                build_inspection("2015-01-01", grade="A", mechanism="external"),
                build_inspection("2020-01-01", mechanism="external_chloride"),
            ],
            None,
            "2024-12-31",
            True,
            id="external cracking",
        ),
        pytest.param(
            [build_inspection("2020-01-01", grade="A", mechanism="ssc")], None, None, False, id="internal cracking"
        ),
    ],
)
def test_interval_restarts_at_graded_inspection_or_reading_of_same_kind(
    result, expected_thickness_date, expected_external_date, is_overdue
):
    assert result["code_thickness_date"] == expected_thickness_date
    assert result["code_external_date"] == expected_external_date
    assert_warnings_match(result, {"NO_CODE_DATE": True, "OVERDUE": is_overdue})


@pytest.mark.parametrize(
    ("inputs", "expected_date", "is_overdue"),
    [
        pytest.param({"in_service_date": "2021-01-01"}, "2026-01-01", False, id="due on the assessment date"),
        pytest.param({"in_service_date": "2020-12-31"}, "2025-12-31", True, id="due one day earlier"),
    ],
)
def test_inspection_is_overdue_from_day_after_code_date(result, expected_date, is_overdue):
    assert result["code_thickness_date"] == expected_date
    assert ("OVERDUE" in result["warnings"]) == is_overdue
    assert (result["next_inspection_date"], result["next_inspection_basis"]) == ("2026-01-01", "code_thickness")
