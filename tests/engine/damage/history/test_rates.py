"""The measured rate of a thinning series (method of thickness by location, section 3)."""

import pytest

from tests.engine.component_results import assert_values_match
from tests.engine.input_rows import (
    PIPE,
    PIPE_WITHOUT_THICKNESS,
    UNDATED_PIPE,
    add_days,
    build_inspection,
    build_renewal,
    compute_rate_mm_y,
)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE,
            [
                build_inspection(add_days("2026-01-01", -730), thickness_mm=8.3, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="a"),
            ],
            {"short_term_rate_mm_y": compute_rate_mm_y(loss_mm=0.3, days=730)},
            id="730 days",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection(add_days("2026-01-01", -729), thickness_mm=8.75, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="a"),
            ],
            {"short_term_rate_mm_y": 0.1},
            id="729 days and 1.5 tolerances",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection(add_days("2026-01-01", -180), thickness_mm=8.76, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="a"),
            ],
            {"short_term_rate_mm_y": compute_rate_mm_y(loss_mm=0.76, days=180)},
            id="180 days and over 1.5 tolerances",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection(add_days("2026-01-01", -179), thickness_mm=9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="a"),
            ],
            {"short_term_rate_mm_y": 0.1},
            id="179 days",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection(add_days("2026-01-01", -400), thickness_mm=8.4, cml="a"),
                build_inspection(add_days("2026-01-01", -200), thickness_mm=8.3, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="a"),
            ],
            {"short_term_rate_mm_y": compute_rate_mm_y(loss_mm=0.4, days=400)},
            id="no qualifying point uses the oldest",
        ),
    ],
)
def test_short_term_rate_needs_long_span_or_large_loss(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection(add_days("2026-01-01", -180), thickness_mm=9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
            ],
            {"corrosion_rate_mm_y": compute_rate_mm_y(loss_mm=1, days=180)},
            id="180 days later",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection(add_days("2026-01-01", -179), thickness_mm=9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
            ],
            {"corrosion_rate_mm_y": None},
            id="179 days later",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection("2018-01-01", thickness_mm=8.5, cml="a"),
                build_inspection("2022-01-01", thickness_mm=9, cml="b"),
                build_inspection("2022-01-01", thickness_mm=9.4, cml="c"),
                build_inspection("2026-01-01", thickness_mm=8, cml="d"),
                build_inspection("2018-01-01", thickness_mm=9, cml="e"),
            ],
            {"corrosion_rate_mm_y": 0.25, "governing_cml": "a"},
            id="from the newest and then thinnest reading",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection("2018-01-01", thickness_mm=10, cml="a"),
                build_inspection(add_days("2026-01-01", -180), thickness_mm=8, cml="b"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
            ],
            {"corrosion_rate_mm_y": 0.01},
            id="not once it has readings over 180 days",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection("2018-01-01", thickness_mm=10, cml="a"),
                build_inspection(add_days("2026-01-01", -179), thickness_mm=8, cml="b"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
            ],
            {"corrosion_rate_mm_y": 0.25},
            id="still with readings over 179 days",
        ),
    ],
)
def test_new_cml_continues_trend_of_earlier_cmls(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            UNDATED_PIPE,
            [
                *(
                    build_inspection("2022-01-01", thickness_mm=9, cml="a"),
                    build_inspection("2026-01-01", thickness_mm=8.8, cml="b"),
                ),
                *(
                    build_inspection("2022-01-01", thickness_mm=5, cml="c", nominal_thickness_mm=6),
                    build_inspection("2026-01-01", thickness_mm=4, cml="d", nominal_thickness_mm=6),
                ),
            ],
            {"corrosion_rate_mm_y": 0.25, "remaining_life_y": 4},
            id="one trend per nominal",
        ),
        pytest.param(
            UNDATED_PIPE,
            [
                build_inspection("2022-01-01", thickness_mm=9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=5, cml="b", nominal_thickness_mm=6),
            ],
            {"corrosion_rate_mm_y": None},
            id="different nominals",
        ),
        pytest.param(
            PIPE_WITHOUT_THICKNESS,
            [
                build_inspection("2022-01-01", thickness_mm=9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=5, cml="b", nominal_thickness_mm=6),
            ],
            {"corrosion_rate_mm_y": None},
            id="blank and supplied nominal",
        ),
        pytest.param(
            PIPE_WITHOUT_THICKNESS,
            [
                build_inspection("2022-01-01", thickness_mm=9, cml="a"),
                build_inspection("2026-01-01", thickness_mm=8, cml="b"),
            ],
            {"corrosion_rate_mm_y": 0.25},
            id="both blank",
        ),
    ],
)
def test_trend_continues_only_between_cmls_of_equal_nominal_thickness(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE,
            [
                build_inspection("2014-01-01", thickness_mm=6),
                build_renewal(add_days("2026-01-01", -1825), cml="all"),
                build_inspection("2026-01-01", thickness_mm=9.9),
            ],
            {"corrosion_rate_mm_y": 0.5},
            id="new wall of 1825 days",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2014-01-01", thickness_mm=6),
                build_renewal(add_days("2026-01-01", -1826), cml="all"),
                build_inspection("2026-01-01", thickness_mm=9.9),
            ],
            {"corrosion_rate_mm_y": compute_rate_mm_y(loss_mm=0.1, days=1826)},
            id="new wall of 1826 days has its measured rate",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2014-01-01", thickness_mm=6),
                build_renewal("2014-01-01", cml="all", thickness_mm=12),
                build_renewal("2018-01-01", cml="all", thickness_mm=14),
                build_renewal("2022-01-01", cml="all"),
            ],
            {"corrosion_rate_mm_y": 0.5, "remaining_life_y": 11 / 0.5 - 4},
            id="over three renewals",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2010-01-01", thickness_mm=6),
                build_renewal("2010-01-01", cml="all"),
                build_inspection("2018-01-01", thickness_mm=9),
                build_renewal("2022-01-01", cml="all"),
            ],
            {"corrosion_rate_mm_y": 1 / 8},
            id="not past a period with a measured rate",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2014-01-01", thickness_mm=9, cml="a"),
                build_inspection("2014-01-01", thickness_mm=6, cml="b"),
                build_inspection("2014-01-01", thickness_mm=8, cml="c"),
                build_renewal("2022-01-01", cml="all"),
            ],
            {"corrosion_rate_mm_y": 0.5, "cml_count": 0},
            id="from the fastest CML",
        ),
    ],
)
def test_rate_carries_over_component_renewal(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            PIPE,
            [
                build_inspection("2014-01-01", thickness_mm=6, cml="a"),
                build_renewal("2014-01-01", cml="a"),
                build_renewal("2018-01-01", cml="a", thickness_mm=12),
                build_renewal("2022-01-01", cml="a", thickness_mm=7),
                build_inspection("2022-01-01", thickness_mm=9.8, cml="b"),
            ],
            {"corrosion_rate_mm_y": 0.5, "remaining_life_y": 4 / 0.5 - 4, "governing_cml": "a", "cml_count": 2},
            id="three renewals",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2010-01-01", thickness_mm=6, cml="a"),
                build_renewal("2010-01-01", cml="a"),
                build_inspection("2018-01-01", thickness_mm=9, cml="a"),
                build_renewal("2022-01-01", cml="a", thickness_mm=5),
                build_inspection("2022-01-01", thickness_mm=9.8, cml="b"),
            ],
            {"corrosion_rate_mm_y": 1 / 8},
            id="second wall has a lower measured rate",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection("2010-01-01", thickness_mm=6, cml="a"),
                build_renewal("2010-01-01", cml="a"),
                build_inspection("2018-01-01", thickness_mm=9, cml="a"),
                build_renewal("2022-01-01", cml="all"),
            ],
            {"corrosion_rate_mm_y": 1 / 8},
            id="CML renewal before a component renewal",
        ),
    ],
)
def test_rate_carries_over_cml_renewal(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)
