"""Tags that are built from several columns."""

from tests.support.files import list_error_problems
from tests.support.importing import LINE_HEADER, REGISTERS_DIRECTORY, index_by_path, read_sample_register, select_values


def test_duplicate_line_number_raises_tag_columns_question():
    register = read_sample_register("9a-line-numbers-by-service")
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.value) == ("DUPLICATE_KEY", "101")
    assert '"101"' in problem.message
    assert "tag_columns" in problem.message
    assert index_by_path(register.questions)["tag_columns",]["suggestion"] == "Line No + Service Code"
    assert register.profile["tag_columns"] == []


def test_line_list_with_composite_tags_is_read_as_pipes():
    register = read_sample_register("9a-line-numbers-by-service", profile=REGISTERS_DIRECTORY / "9a-profile.json")
    assert select_values(register.data, "tag", "component_type") == [("water-101", "PIPE"), ("steam-101", "PIPE")]


def test_row_counter_is_not_suggested_as_tag_column(register_reader):
    rows = "1,A1,7,water,4,5,20\n2,B2,7,water,4,6,20\n3,A1,8,water,4,5,20\n"
    register = register_reader(f"Count,Spool Class,{LINE_HEADER}\n{rows}")
    assert index_by_path(register.questions)["tag_columns",]["suggestion"] == "Spool Class + Line No"
