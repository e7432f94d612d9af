import pytest
from pytest import approx

from tests.engine.component_results import compute_explained_values
from tests.engine.input_rows import build_inspection

EIGHT_YEARS_OLD = {"in_service_date": "2018-01-01"}
HIGH_SSC = EIGHT_YEARS_OLD | {"ssc_susceptibility": "high"}
HIGH_EXTERNAL_CHLORIDE = EIGHT_YEARS_OLD | {"external_chloride_susceptibility": "high"}
SEVERITY_INDICES = {
    **{name: {"none": 0, "low": 50, "medium": 500, "high": 5000} for name in ("caustic", "polythionic", "chloride")},
    **{name: {"none": 0, "low": 10, "medium": 100, "high": 1000} for name in ("amine", "carbonate")},
    **{name: {"none": 0, "low": 1, "medium": 10, "high": 100} for name in ("ssc", "hic_h2s", "hsc_hf", "hic_hf")},
}


@pytest.mark.parametrize(
    ("inputs", "severity_index", "monitoring_divisor"),
    [
        pytest.param(
            EIGHT_YEARS_OLD | {f"{mechanism}_susceptibility": level, "hic_monitoring_factor": 4},
            severity_index,
            4 if mechanism.startswith("hic") else 1,
            id=f"{mechanism} {level}",
        )
        for mechanism, indices in SEVERITY_INDICES.items()
        for level, severity_index in indices.items()
    ],
)
def test_cracking_factor_grows_to_5000_and_monitoring_reduces_only_hic(result, severity_index, monitoring_divisor):
    assert result["cracking_df"] == approx(min(severity_index * 8**1.1 / monitoring_divisor, 5000))


def build_monthly_inspections(grades):
    """Build one caustic cracking inspection for each character of `grades`, in successive months of 2025."""
    return [
        build_inspection(f"2025-{month:02}-{month * 3:02}", grade=grade, mechanism="caustic")
        for month, grade in enumerate(grades, 1)
    ]


BASE_DF_BY_GRADES = {
    "E": 5000,
    "D": 4000,
    "DD": 1670,
    "C": 1670,
    "DC": 1670,
    "CC": 500,
    "DCB": 500,
    "BB": 250,
    "A": 250,
    "DCBA": 250,
    "AA": 50,
    "AAAA": 2,
    "AAAAA": 1,
    "AAAAAAAA": 1,
}


@pytest.mark.parametrize(
    "inputs", [pytest.param({"in_service_date": "2025-01-02", "caustic_susceptibility": "high"}, id="severity 5000")]
)
@pytest.mark.parametrize(
    ("inspections", "expected_df"),
    [
        pytest.param(build_monthly_inspections(grades), base_df, id=grades)
        for grades, base_df in BASE_DF_BY_GRADES.items()
    ],
)
def test_two_inspections_equal_one_of_next_grade_up_to_six_of_grade_a(result, expected_df):
    """API RP 581 table 6.3. The age is under one year, so the factor equals the base factor."""
    assert result["cracking_df"] == approx(expected_df)


@pytest.mark.parametrize(
    ("inputs", "inspections", "expected_df"),
    [
        pytest.param(HIGH_SSC, [build_inspection("2022-01-01", grade="C", mechanism="ssc")], 33 * 4**1.1, id="grade C"),
        pytest.param(HIGH_SSC, [build_inspection("2022-01-01", grade="D", mechanism="ssc")], 80 * 8**1.1, id="grade D"),
        pytest.param(HIGH_SSC, [], 100 * 8**1.1, id="no inspection"),
    ],
)
def test_inspection_of_grade_c_or_better_resets_age(result, expected_df):
    assert result["cracking_df"] == approx(expected_df)


@pytest.mark.parametrize(
    "settings",
    [
        pytest.param(
            {
                "risk_target_m2_per_year": None,
                "pof_target_per_year": None,
                "plan_date": "2030-01-01",
                "df_target": 1300,
            },
            id="limit 1300 until 2030",
        )
    ],
)
@pytest.mark.parametrize(
    ("inputs", "expected_grade", "expected_df"),
    [
        pytest.param(HIGH_SSC, "D", 1 + 80 * 12**1.1, id="grade D suffices"),
        pytest.param(HIGH_SSC | {"fatigue_df": 1000}, "C", 1001 + 33 * 4**1.1, id="grade C required"),
    ],
)
def test_planned_inspection_of_grade_c_or_better_resets_age(result, expected_grade, expected_df):
    assert result["required_effectiveness"] == expected_grade
    assert result["plan_df_with"] == approx(expected_df)


@pytest.mark.parametrize(
    ("inputs", "expected_external_df", "expected_cracking_df", "expected_assumed"),
    [
        pytest.param(HIGH_SSC | {"coating_quality": "medium"}, 0, 100 * 8**1.1, set(), id="internal, coated"),
        pytest.param(HIGH_SSC, 0, 100 * 8**1.1, set(), id="internal, bare"),
        pytest.param(
            HIGH_EXTERNAL_CHLORIDE | {"coating_quality": "medium"},
            50 * 3**1.1,
            0,
            {"coating_date"},
            id="external, coated",
        ),
        pytest.param(HIGH_EXTERNAL_CHLORIDE, 50 * 8**1.1, 0, {"coating_quality"}, id="external, bare"),
    ],
)
def test_coating_delays_only_external_cracking(result, expected_external_df, expected_cracking_df, expected_assumed):
    assert result["external_df"] == approx(expected_external_df)
    assert result["cracking_df"] == approx(expected_cracking_df)
    assert set(result["assumed"]) & {"coating_quality", "coating_date"} == expected_assumed


def test_explanation_shows_steps_of_cracking_factor():
    actual = compute_explained_values(
        EIGHT_YEARS_OLD | {"hic_hf_susceptibility": "high", "hic_monitoring_factor": 2},
        [build_inspection("2022-01-01", mechanism="hic_hf")],
    )
    expected = {"severity_index": 100, "inspection_score": 4, "base_df": 10, "age_y": 4, "monitoring_factor": 2}
    assert {name: actual[f"hic_hf.{name}"] for name in expected} == approx(expected)
