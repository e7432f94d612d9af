"""Which rows of the inspection history count (method of thickness by location, section 2, step 1)."""

import pytest

from tests.engine.component_results import assert_values_match, assert_warnings_match
from tests.engine.input_rows import PIPE, THINNING_PIPE, add_days, build_inspection, build_renewal, build_retirement
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import assess_component_rows, build_component_row


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values", "expected_warnings"),
    [
        pytest.param(
            PIPE,
            [build_inspection("2026-01-01", thickness_mm=8)],
            {"corrosion_rate_mm_y": 0.1, "has_history": True},
            {"INSPECTION_IGNORED": False},
            id="on the assessment date",
        ),
        pytest.param(
            PIPE,
            [build_inspection(add_days("2026-01-01", 1), thickness_mm=8)],
            {"corrosion_rate_mm_y": None, "has_history": False},
            {"INSPECTION_IGNORED": True},
            id="one day after the assessment date",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2006-01-01", thickness_mm=9), build_inspection("2026-01-01", thickness_mm=8)],
            {"corrosion_rate_mm_y": 0.05},
            {"INSPECTION_IGNORED": False},
            id="on the in-service date",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2006-01-01", thickness_mm=9.6), build_inspection("2026-01-01", thickness_mm=8)],
            {"corrosion_rate_mm_y": 0.08},
            {},
            id="on the in-service date, near the furnished thickness",
        ),
        pytest.param(
            PIPE,
            [
                build_inspection(add_days("2006-01-01", -1), thickness_mm=9),
                build_inspection("2026-01-01", thickness_mm=8),
            ],
            {"corrosion_rate_mm_y": 0.1},
            {"INSPECTION_IGNORED": True},
            id="one day before the in-service date",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2030-01-01", thickness_mm=8, excluded="yes")],
            {},
            {"INSPECTION_IGNORED": False},
            id="excluded future reading raises no warning",
        ),
    ],
)
def test_reading_counts_only_between_in_service_date_and_assessment_date(
    probability_result, expected_values, expected_warnings
):
    assert_values_match(probability_result, expected_values)
    assert_warnings_match(probability_result, expected_warnings)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [build_renewal("2022-01-01", cml="a"), build_retirement("2022-01-01", cml="b")],
            {"has_history": False},
            id="renewal and retirement are not inspections",
        ),
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2022-01-01", thickness_mm=9, grade=None)],
            {"art": 2 / 10},
            id="ungraded reading is not a baseline",
        ),
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2022-01-01", thickness_mm=9, grade=None, excluded="yes")],
            {"has_history": False},
            id="excluded ungraded reading",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2026-01-01", thickness_mm=8, cml="all")],
            {"cml_count": 0, "governing_cml": None},
            id="CML all is the unnamed CML",
        ),
    ],
)
def test_row_is_interpreted_by_its_event_grade_and_cml(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2026-01-01", thickness_mm=8, grade="A", mechanism="ssc")],
            {"long_term_rate_mm_y": 0.1, "art": 0.1 * 20 / 10},
            id="cracking inspection, which earns no thinning credit",
        ),
        pytest.param(
            PIPE,
            [build_inspection("2026-01-01", thickness_mm=8, mechanism="lining")],
            {"long_term_rate_mm_y": 0.1},
            id="lining inspection",
        ),
    ],
)
def test_reading_for_another_mechanism_gives_a_rate(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_values"),
    [
        pytest.param(
            THINNING_PIPE | {"in_service_date": None},
            [],
            {"art": 0.1 * 10957 / 365.25 / 10},
            id="default age of 10957 days",
        ),
        pytest.param(
            THINNING_PIPE | {"in_service_date": None},
            [build_inspection("1986-01-01")],
            {"art": 0.1 * 40 / 10},
            id="date of an older first row",
        ),
    ],
)
def test_missing_in_service_date_is_assumed(probability_result, expected_values):
    assert_values_match(probability_result, expected_values)


@pytest.mark.parametrize(
    ("inputs", "inspections", "is_assumed"),
    [
        pytest.param(
            THINNING_PIPE, [build_inspection("2022-01-01", thickness_mm=9, grade=None)], True, id="ungraded inspection"
        ),
        pytest.param(
            THINNING_PIPE,
            [build_inspection("2022-01-01", thickness_mm=9, grade=None, excluded="yes")],
            False,
            id="excluded ungraded inspection",
        ),
        pytest.param(THINNING_PIPE, [build_inspection("2022-01-01", thickness_mm=9)], False, id="graded inspection"),
        pytest.param(
            THINNING_PIPE, [build_inspection("2022-01-01", thickness_mm=9, grade="E")], False, id="grade E inspection"
        ),
        pytest.param(
            THINNING_PIPE,
            [build_renewal("2022-01-01", cml="a"), build_retirement("2022-01-01", cml="b")],
            False,
            id="renewal and retirement",
        ),
        pytest.param(THINNING_PIPE, [], False, id="no history"),
    ],
)
def test_grade_is_assumed_only_for_ungraded_inspection_that_counts(probability_result, is_assumed):
    assert ("effectiveness" in probability_result["assumed"]) == is_assumed


def test_inspections_on_one_date_merge_into_best_grade_and_thinnest_reading():
    pipes = [build_component_row(in_service_date="2010-01-01", thickness_mm=10)]
    survey = [
        build_inspection("2020-01-01", thickness_mm=thickness_mm, grade=grade, tag="L-1")
        for grade, thickness_mm in (("C", 8.0), ("A", 9.0), ("B", 8.5))
    ]
    merged = [build_inspection("2020-01-01", thickness_mm=8.0, grade="A", tag="L-1")]
    assert assess_component_rows(pipes, RUN_SETTINGS, inspections=survey) == assess_component_rows(
        pipes, RUN_SETTINGS, inspections=merged
    )


@pytest.mark.parametrize(
    "inputs", [pytest.param(PIPE | {"in_service_date": "2000-01-01", "min_thickness_mm": 4}, id="pipe")]
)
@pytest.mark.parametrize(
    ("inspections", "expected_values"),
    [
        *(
            pytest.param(
                [
                    build_inspection("2021-01-01", thickness_mm=9.5, cml=old_name),
                    build_inspection("2021-01-01", thickness_mm=7.5, cml="CML 2"),
                    build_inspection("2025-01-01", thickness_mm=7.0, cml=new_name),
                    build_inspection("2025-01-01", thickness_mm=7.3, cml="CML-02"),
                ],
                # 2.5 mm in 4 years leaves 3 / 0.625 = 4.8 years, of which 365 days have passed.
                {"cml_count": 2, "governing_cml": new_name, "remaining_life_y": 4.8 - 365 / 365.25},
                id=f"{old_name} and then {new_name}",
            )
            for old_name, new_name in (("CML 1", "CML-01"), ("1", "TML No. 1"), ("elbow", "Elbow"))
        ),
        pytest.param(
            [build_inspection("2025-01-01", thickness_mm=8, cml=cml) for cml in ("1.1", "1.01")],
            {"cml_count": 2},
            id="both read on one date",
        ),
        pytest.param(
            [
                build_inspection("2025-01-01", thickness_mm=8, cml="CML 1"),
                build_inspection("2025-01-01", thickness_mm=8, cml="CML-01", mechanism="external"),
            ],
            {"cml_count": 1},
            id="read on one date for different mechanisms",
        ),
        pytest.param(
            [
                build_inspection("2025-01-01", thickness_mm=3, cml="CML 1"),
                build_renewal("2025-01-01", cml="cml-01", thickness_mm=10),
            ],
            {"cml_count": 1},
            id="renewed on the date of a reading",
        ),
    ],
)
def test_spellings_are_one_cml_unless_read_in_one_survey(result, expected_values):
    assert_values_match(result, expected_values)
