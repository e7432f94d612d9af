"""The history pipeline as a whole."""

import pytest
from pytest import approx

from tests.engine.component_results import explain_component
from tests.engine.input_rows import PIPE, SCHEDULE_40_PIPE, build_inspection, build_renewal
from tests.support.equipment import RUN_SETTINGS
from tests.support.probability import assess_probability_batch, build_probability_case


@pytest.fixture(scope="module", params=["all", "elbow"])
def results_by_renewal(request):
    """The explained results of a 7.11 mm pipe after a renewal of the whole component, or of one CML."""
    reading = build_inspection("2020-06-01", thickness_mm=5.0, cml="elbow")
    renewals = {
        "71 mm": {"thickness_mm": 71},
        "blank": {},
        "22 mm": {"thickness_mm": 22},
        "40 mm with nominal": {"thickness_mm": 40, "nominal_thickness_mm": 40},
    }
    return {
        name: explain_component(
            SCHEDULE_40_PIPE,
            [reading, build_inspection("2024-06-01", cml=request.param, event="renewal", **columns)],
            rbi_date="2026-12-01",
        )
        for name, columns in renewals.items()
    }


@pytest.mark.parametrize(
    ("renewal", "expects_warning"),
    [
        ("71 mm", True),
        ("22 mm", False),
        ("40 mm with nominal", False),
    ],
)
def test_implausible_renewal_thickness_raises_warning(results_by_renewal, renewal, expects_warning):
    assert ("NEW_WALL_DOUBTFUL" in results_by_renewal[renewal]["warnings"]) == expects_warning


def test_implausible_renewal_thickness_is_replaced_by_nominal(results_by_renewal):
    assert results_by_renewal["71 mm"]["cmls"] == results_by_renewal["blank"]["cmls"]


def test_result_does_not_depend_on_row_index():
    """Indices 0 and 1 are easily confused with a missing index."""
    pipe = PIPE | {"ssc_susceptibility": "medium"}
    inspections = [
        build_inspection("2010-01-01", thickness_mm=8),
        build_renewal("2010-01-01", cml="all", thickness_mm=12),
        build_renewal("2014-01-01", cml="all"),
        build_inspection("2018-01-01", thickness_mm=19, cml="a", nominal_thickness_mm=20),
        build_inspection("2018-01-01", grade="A", mechanism="ssc"),
    ]
    case = build_probability_case("with history", pipe, inspections)
    first, second, third = assess_probability_batch([case] * 3, RUN_SETTINGS)
    _, after_row_without_history = assess_probability_batch(
        [build_probability_case("no history", PIPE), case], RUN_SETTINGS
    )
    assert third["remaining_life_y"] == approx(9 / 0.5 - 12)
    assert first == second == after_row_without_history == third
