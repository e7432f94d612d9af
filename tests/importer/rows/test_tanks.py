"""Registers with tanks."""

import pytest

from tests.support.equipment import DRUM, FLOOR
from tests.support.importing import list_problem_fields, list_valid_records, read_csv_table, read_valid_records
from tests.support.plant import format_rows_as_csv

DRUM_AND_TANK_CSV = format_rows_as_csv([DRUM, {name: value for name, value in FLOOR.items() if name != "tank_model"}])


@pytest.fixture(scope="module")
def unanswered_result():
    return read_csv_table(DRUM_AND_TANK_CSV, "components")


@pytest.fixture(scope="module")
def answered_result():
    profile = {"defaults": {"tank_model": "atmospheric", "subsoil_type": "clay"}}
    return read_csv_table(DRUM_AND_TANK_CSV, "components", profile)


def collect_offered_names(read_result):
    return {offer["path"][1] for offer in read_result.proposal["offers"]}


def test_tank_model_is_offered_and_not_required(unanswered_result):
    expected = {"tank_model", "subsoil_type", "groundwater_depth_m", "release_barrier"}
    assert collect_offered_names(unanswered_result) >= expected
    assert unanswered_result.proposal["questions"] == []
    assert len(list_valid_records(unanswered_result, "components")) == 2


def test_tank_defaults_apply_only_to_tank_rows(answered_result):
    drum, floor = list_valid_records(answered_result, "components")
    assert (floor["tank_model"], floor["subsoil_type"]) == ("atmospheric", "clay")
    assert {"tank_model", "subsoil_type", "defaulted"}.isdisjoint(drum)


def test_answered_tank_defaults_are_no_longer_offered(unanswered_result, answered_result):
    actual = collect_offered_names(unanswered_result) - collect_offered_names(answered_result)
    assert actual == {"tank_model", "subsoil_type"}


def test_tank_columns_are_validated_when_tank_model_is_off():
    header = "tag,component_type,fluid,phase,diameter_mm,pressure_kpag,temperature_c,subsoil_type"
    outcome = read_csv_table(f"{header}\nV-1,DRUM,propane,liquid,900,1000,40,moon dust", "components").outcome
    assert list_problem_fields(outcome, "severity", "column") == [("error", "subsoil_type")]


def test_number_in_component_type_fills_blank_course():
    rows = [
        FLOOR | {"tag": "T-0", "component_type": "COURSE-3"},
        FLOOR | {"tag": "T-1", "component_type": "Shell Crs 02", "course": 4},
        FLOOR | {"tag": "T-2", "component_type": "tank"},
    ]
    assert [row.get("course") for row in read_valid_records(format_rows_as_csv(rows), "components")] == [3, 4, None]


@pytest.mark.parametrize(
    ("base_rows", "expected_suggestions"),
    [([FLOOR], ["subsoil_type", "floor_cathodic_protection"]), ([FLOOR, DRUM], ["soil", "cathodic_protection"])],
)
def test_soil_columns_are_offered_as_floor_columns_if_only_tanks_have_values(base_rows, expected_suggestions):
    rows = [row | {"Soil Type": "Clay", "Cathodic Protection": "Yes"} for row in base_rows]
    offers = read_csv_table(format_rows_as_csv(rows), "components").proposal["offers"]
    assert [offer["suggestion"] for offer in offers if offer["path"][0] == "columns"] == expected_suggestions


def test_tank_list_is_read_by_tank_number_with_specific_gravity():
    text = "Tank No.,Type,Fluid,Op Pressure (psig),Op Temp (F),SG\nTK-1,Atmospheric tank,gasoline,0,80,0.74\n"
    profile = {"columns": {"SG": "liquid_density_kg_m3"}, "header_units": {"SG": "specific gravity"}}
    (tank,) = read_valid_records(text, "components", profile)
    assert (tank["tag"], tank["component_type"]) == ("TK-1", "TANKCOURSE")
    assert tank["liquid_density_kg_m3"] == pytest.approx(740)
