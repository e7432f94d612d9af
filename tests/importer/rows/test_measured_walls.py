"""Thickness readings in each file layout, converted to inspection rows."""

import pytest

from rbi_service import assess
from rbi_service.schema.inputs.damage import INSPECTIONS
from tests.support.importing import (
    REGISTERS_DIRECTORY,
    list_error_codes,
    merge_csv,
    read_sample_register,
    select_valid_values,
    select_values,
)

NUMBERED_READINGS = [("1", "2012-04-04", 12), ("1", "2022-04-04", 9)]


@pytest.mark.parametrize(
    ("sample_name", "expected"),
    [
        ("1a-survey-over-two-days", [("1", 10.5), ("2", 12.5), ("1", 7.0), ("2", 12.3)]),
        ("1b-one-cml-read-again", [("1", 10.5), ("2", 12.5), ("1", 7.0), ("2", 12.3), ("2", 12.2)]),
        ("1c-fast-cml-behind-a-thin-one", [("1", 9), ("2", 12.6), ("1", 8.9), ("2", 12.5), ("1", 8.8), ("2", 9)]),
        ("1e-one-examination-over-four-days", [("W1", None), ("W2", None), ("W3", None), ("W4", None)]),
    ],
)
def test_each_reading_keeps_its_cml(sample_name, expected):
    register = read_sample_register(sample_name, table="inspections")
    assert select_values(register.data, "cml", "thickness_mm") == expected
    assert register.problems == []


def test_each_cml_has_separate_nominal_and_min_thickness():
    data = read_sample_register("1d-cml-on-a-small-branch", table="inspections").data
    actual = select_values(data, "cml", "nominal_thickness_mm", "min_thickness_mm", "thickness_mm")
    assert actual == [("1", 12.7, 5, 12.2), ("2", 3.91, 1.8, 3.8)]


@pytest.mark.parametrize(("header", "column_mapping"), [("TML", {}), ("Location", {}), ("Spot", {"Spot": "location"})])
def test_cml_is_normalised_like_tag(register_reader, header, column_mapping):
    rows = "".join(f"L-1,{cml},2020-01-01\n" for cml in ("W\u20101\u00a0", "007", "w-1", "N/A"))
    register = register_reader(f"Tag,{header},Date\n{rows}", table="inspections", profile={"columns": column_mapping})
    assert select_values(register.data, "cml", "note") == [("W-1", None), ("007", None), ("w-1", None), (None, None)]


def test_min_thickness_as_only_thickness_column_is_unclear(register_reader):
    register = register_reader("Tag,CML,Date,Min Thickness (mm)\nL-1,1,2020-01-01,2.4\n", table="inspections")
    assert list_error_codes(register) == ["UNCLEAR_COLUMN"]
    assert "Min Thickness (mm)" not in register.profile["columns"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("3,9.1,8.2,9.1", [("3/tml-1", 9.1), ("3/tml-2", 8.2)]),
        (",9.1,8.2,", [("tml-1", 9.1), ("tml-2", 8.2)]),
        ("3,9.1,0,7.0", [("3", 7.0), ("3/tml-1", 9.1)]),
        ("3,,,", [("3", None)]),
    ],
)
def test_point_readings_in_one_row_become_separate_cmls(cells, expected):
    outcome = merge_csv(INSPECTIONS, f"Tag,Date,CML,tml-1 (mm),tml-2 (mm),T Actual (mm)\nL-1,2020-01-01,{cells}\n")
    assert select_values(outcome.get_accepted_table().rows, "cml", "thickness_mm") == expected


def test_profile_can_map_several_columns_to_measured_thickness():
    profile_path = REGISTERS_DIRECTORY / "9b-profile.json"
    register = read_sample_register("9b-readings-round-the-pipe", table="inspections", profile=profile_path)
    actual = select_valid_values(register, "cml", "thickness_mm")
    assert actual == [("1/Top", 12.1), ("1/Bottom", 9.4), ("1/East", 11.8), ("1/West", 11.9)]


def test_first_numbered_reading_takes_unnumbered_date():
    register = read_sample_register("3d-readings-with-their-own-dates", table="inspections")
    assert sorted(select_valid_values(register, "cml", "date", "thickness_mm")) == NUMBERED_READINGS


def test_numbered_readings_take_dates_with_same_number(register_reader):
    content = "Tag,TML,Thk 1 (mm),Insp Date 1,Thk 2 (mm),Insp Date 2\nL-1,1,12,2012-04-04,9,2022-04-04\n"
    register = register_reader(content, table="inspections")
    assert sorted(select_valid_values(register, "cml", "date", "thickness_mm")) == NUMBERED_READINGS


def test_numbered_date_without_reading_is_unclear(register_reader):
    register = register_reader("Tag,Date,Reading (mm),Date 2\nL-1,2012-04-04,9,2022-04-04\n", table="inspections")
    assert list_error_codes(register) == ["UNCLEAR_COLUMN"]


def test_reading_lists_in_thickness_export_give_min_reading():
    register = read_sample_register("10c-thickness-export", table="inspections", units={"thickness": "in"})
    actual = select_valid_values(register, "cml", "date", "thickness_mm")
    assert actual == [("1.01", "2016-05-21", 11.938), ("1.01", "2022-06-14", 10.922)]


def test_reading_list_ignores_zero(register_reader):
    content = 'Tag,Date Taken,UT Reading (mm)\nL-1,2020-01-01,"7.1, 0, 6.9, 7, 7.2, 6.8"\n'
    assert select_valid_values(register_reader(content, table="inspections"), "thickness_mm") == [(6.8,)]


def test_damage_columns_in_register_give_corrosion_rate():
    register = read_sample_register("10a-damage-columns")
    column_names = ("insulation_type", "in_service_date", "weld_efficiency", "measured_mm", "measured_date")
    assert select_valid_values(register, *column_names) == [("unknown", "1996-01-01", 0.85, 5.9, "2019-01-01")]
    results = assess(register, settings={"rbi_date": "2026-01-01"}).results
    assert results["corrosion_rate_mm_y"][0] == pytest.approx((7.11 - 5.9) / 23, rel=1e-3)
