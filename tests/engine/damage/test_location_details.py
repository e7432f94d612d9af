import pytest
from pytest import approx

from tests.engine.component_results import explain_component
from tests.engine.input_rows import SCHEDULE_40_PIPE, add_days, build_inspection


@pytest.fixture(scope="module")
def pipe_result():
    readings = [
        build_inspection("2016-01-01", thickness_mm=6.5, cml="elbow"),
        build_inspection("2020-01-01", thickness_mm=5.5, cml="elbow"),
        build_inspection("2020-01-01", thickness_mm=3.7, cml="drain", nominal_thickness_mm=3.91, min_thickness_mm=1.8),
        build_inspection("2024-01-01", thickness_mm=3.6, cml="drain"),
    ]
    return explain_component(SCHEDULE_40_PIPE, readings, rbi_date="2026-12-01")


def test_cml_detail_has_supplied_thicknesses(pipe_result):
    drain, _ = pipe_result["cmls"]
    assert (drain["name"], drain["nominal_thickness_mm"], drain["min_thickness_mm"]) == ("drain", 3.91, 1.8)


def test_cml_detail_has_latest_reading_and_missed_surveys(pipe_result):
    drain, elbow = pipe_result["cmls"]
    assert (drain["thickness_mm"], drain["date"], drain["dates_missed"]) == (3.6, "2024-01-01", [])
    assert elbow["dates_missed"] == ["2024-01-01"]


def test_cml_detail_has_rates_and_end_date(pipe_result):
    _, elbow = pipe_result["cmls"]
    assert (elbow["short_term_rate_mm_y"], elbow["corrosion_rate_mm_y"]) == approx((0.25, 0.25))
    assert elbow["long_term_rate_mm_y"] == approx(1.61 / 20)
    assert elbow["end_date"] == add_days("2020-01-01", 3652)


def test_cml_detail_marks_governing_cml(pipe_result):
    drain, elbow = pipe_result["cmls"]
    assert (elbow["governs"], drain["governs"]) == (True, False)
    assert (pipe_result["governing_cml"], pipe_result["cml_count"], pipe_result["min_thickness_mm"]) == (
        "elbow",
        2,
        3.0,
    )


def test_component_result_takes_worst_cml_values(pipe_result):
    drain, elbow = pipe_result["cmls"]
    assert pipe_result["remaining_life_y"] == elbow["remaining_life_y"]
    assert pipe_result["thinning_df"] == max(elbow["damage_factor"], drain["damage_factor"])
