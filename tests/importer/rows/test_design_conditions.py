"""Design conditions as the fallback for missing operating conditions."""

from rbi_service import assess
from tests.support.files import list_error_problems
from tests.support.importing import (
    LINE_HEADER,
    LINE_ROW,
    index_by_path,
    read_sample_register,
    select_valid_values,
    select_values,
)

CONTENT = f"{LINE_HEADER},Design Press (barg),Design Temp (°F)\n{LINE_ROW},9,see note\nL-2,water,4,,,9,-20/212\n"


def test_missing_operating_conditions_raise_question(register_reader):
    register = register_reader(CONTENT)
    assert list(index_by_path(register.questions)) == [("missing_operating",)]
    assert register.data["tag"].tolist() == ["L-1"]


def test_design_answer_fills_blanks_and_is_reported_as_default(register_reader):
    register = register_reader(CONTENT, profile={"missing_operating": "design"})
    assert select_values(register.data, "pressure_kpag", "temperature_c") == [(500, 20), (900, 100)]
    warnings_by_tag = assess(register).results.set_index("tag")["warnings"]
    assert "PROFILE_DEFAULT" not in warnings_by_tag["L-1"]
    assert "PROFILE_DEFAULT" in warnings_by_tag["L-2"]


def test_skip_answer_skips_row_without_question(register_reader):
    register = register_reader(CONTENT, profile={"missing_operating": "skip"})
    assert register.questions == []
    assert register.skipped["tag"].tolist() == ["L-2"]


def test_columns_under_design_caption_are_not_operating_conditions():
    errors = list_error_problems(read_sample_register("4a-design-conditions"))
    actual = [(problem.code, problem.column) for problem in errors]
    assert actual == [("MISSING_COLUMN", "pressure_kpag"), ("MISSING_COLUMN", "temperature_c")]


def test_pressure_under_design_caption_is_design_pressure():
    profile = {"defaults": {"pressure_kpag": 1000, "temperature_c": 40}}
    register = read_sample_register("4a-design-conditions", profile=profile)
    assert select_valid_values(register, "design_pressure_kpag") == [(1800,)]


def test_design_and_operating_columns_are_distinguished():
    register = read_sample_register("4d-design-beside-operating")
    assert select_valid_values(register, "pressure_kpag", "temperature_c", "design_pressure_kpag") == [(1000, 40, 1800)]
