"""The series of readings at each CML (method of thickness by location, section 2, steps 4 to 8)."""

import pytest

from tests.engine.component_results import assert_warnings_match
from tests.engine.input_rows import THINNING_PIPE, add_days, build_inspection


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_warnings"),
    [
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection(add_days("2026-01-01", -30), thickness_mm=6, cml="a"),
                build_inspection("2026-01-01", thickness_mm=9, cml="b"),
            ],
            {"CML_NOT_READ": False},
            id="readings 30 days apart are one survey",
        ),
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection(add_days("2026-01-01", -31), thickness_mm=6, cml="a"),
                build_inspection("2026-01-01", thickness_mm=9, cml="b"),
            ],
            {"CML_NOT_READ": True},
            id="readings 31 days apart are two surveys",
        ),
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2022-01-01", thickness_mm=6, cml="a"), build_inspection("2026-01-01")],
            {"CML_NOT_READ": False},
            id="inspection without readings omits no CML",
        ),
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=6, cml="a"),
                build_inspection("2026-01-01", thickness_mm=6.8, cml="a"),
                build_inspection("2026-01-01", thickness_mm=9, cml="b"),
            ],
            {"CML_NOT_READ": False},
            id="reading excluded as scatter counts",
        ),
        pytest.param(
            THINNING_PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=6, cml="a"),
                build_inspection("2026-01-01", thickness_mm=7.5, cml="a"),
                build_inspection("2026-01-01", thickness_mm=9, cml="b"),
            ],
            {"CML_NOT_READ": True},
            id="reading excluded as growth does not count",
        ),
    ],
)
def test_cml_omitted_from_latest_survey_raises_warning(probability_result, expected_warnings):
    assert_warnings_match(probability_result, expected_warnings)
