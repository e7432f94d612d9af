"""The proposed profile, and profiles that users have saved."""

import pytest

from rbi_service import InputError, assess
from rbi_service.importer.profile import PROFILE_FIELDS, ImportProfile, ProfileJson
from rbi_service.schema.core.response_types import build_response_columns
from tests.support.files import list_error_problems
from tests.support.importing import (
    LINE_HEADER,
    LINE_ROW,
    REGISTERS_DIRECTORY,
    index_by_path,
    read_sample_register,
    select_valid_values,
)


def test_profile_keys_match_declared_fields():
    json_field_names = [column.name for column in build_response_columns(ProfileJson)]
    assert list(ImportProfile().as_dict()) == [column.name for column in PROFILE_FIELDS] == json_field_names


def test_unanswered_fluid_codes_are_null_and_prevent_assessment():
    register = read_sample_register("2a-site-codes")
    assert register.profile["values"] == {"fluid": dict.fromkeys(("HS", "CH", "PG", "PW"))}
    assert {question["suggestion"] for question in register.questions} == {None}
    with pytest.raises(InputError):
        assess(REGISTERS_DIRECTORY / "2a-site-codes.csv", profile=register.profile, skip_bad_rows=True)


def test_proposed_profile_omits_suggestions(register_reader):
    register = register_reader("Line No,Fluid,Size (NPS),Op Presure (barg),Op Temp (°C)\nL-1,Amonia,4,5,20\n")
    questions = index_by_path(register.questions)
    assert questions["values", "fluid", "Amonia"]["suggestion"].lower() == "ammonia"
    assert questions["columns", "Op Presure (barg)"]["suggestion"] == "pressure_kpag"
    assert register.profile["values"] == {"fluid": {"Amonia": None}}
    assert "Op Presure (barg)" not in register.profile["columns"]


def test_proposed_profile_does_not_map_caustic_concentration_to_toxic_share():
    proposed_profile = read_sample_register("2b-near-miss-header").profile
    register = read_sample_register("2b-near-miss-header", profile=proposed_profile)
    assert list_error_problems(register) == []
    assert register.report["ignored"] == ["NaOH Concentration (%)"]


def test_header_units_override_unit_of_header_but_not_of_cell(register_reader):
    content = f"{LINE_HEADER}\n{LINE_ROW}\nL-2,water,4,5 barg,20\n"
    register = register_reader(content, profile={"header_units": {"Op Press (barg)": "MPag"}})
    assert register.data["pressure_kpag"].tolist() == [5000, 500]
    assert [problem.code for problem in register.problems if problem.severity == "warning"] == ["COLUMN_READ_AS"]


def test_profile_saved_by_first_release_is_applied(register_reader):
    saved_profile = {
        "sheet": None,
        "encoding": None,
        "columns": {"Comm": "fluid", "Design Temp": None},
        "units": {"pressure": "psig"},
        "values": {"fluid": {"PE": "crude"}},
        "defaults": {"phase": "liquid", "component_type": "PIPE"},
        "tag_columns": ["Comm", "Seq No"],
        "struck_rows": None,
    }
    content = "Seq No,Comm,Size (NPS),Op Press,Op Temp (°C),Design Temp\n7,PE,4,100,20,?!\n"
    register = register_reader(content, profile=saved_profile)
    assert select_valid_values(register, "tag", "fluid", "phase") == [("PE-7", "crude", "liquid")]
    assert round(register.data["pressure_kpag"][0]) == 689
    assert register.questions == []
