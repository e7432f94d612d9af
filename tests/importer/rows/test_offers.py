"""Optional questions: opt-in columns, and the grade of a survey."""

import pytest

from tests.support.files import list_error_problems
from tests.support.importing import LINE_HEADER, LINE_ROW, format_survey, index_by_path, read_csv_table

COLUMN_BY_HEADER = {
    "pH": "ph",
    "PWHT": "pwht",
    "Velocity (ft/s)": "velocity_m_s",
    "Lining": "lining_type",
    "Loop": "loop",
    "Soil": "soil",
    "MDMT (°F)": "mdmt_c",
    "Hardness": "hardness_hb",
    "염화물 (mg/L)": "chloride_ppm",
}
CONTENT = f"{LINE_HEADER},{','.join(COLUMN_BY_HEADER)}\n{LINE_ROW},6.5,Y,10,glass,CL-1,mild,-4,200,50\n"


@pytest.fixture(scope="module")
def opt_in_register(register_reader):
    return register_reader(CONTENT)


def test_opt_in_columns_are_offered_without_error_or_question(opt_in_register):
    assert opt_in_register.questions == []
    assert list_error_problems(opt_in_register) == []
    column_offers = [offer for offer in opt_in_register.offers if offer["path"][0] == "columns"]
    actual = {tuple(offer["path"]): offer["suggestion"] for offer in column_offers}
    assert actual == {("columns", header): column_name for header, column_name in COLUMN_BY_HEADER.items()}


def test_opt_in_columns_are_ignored_until_accepted(register_reader, opt_in_register):
    assert opt_in_register.data.equals(register_reader(f"{LINE_HEADER}\n{LINE_ROW}\n").data)
    assert opt_in_register.data.equals(register_reader(CONTENT, profile=opt_in_register.profile).data)


def test_accepted_opt_in_columns_are_parsed(register_reader):
    data = register_reader(CONTENT, profile={"columns": COLUMN_BY_HEADER}).data
    actual = data[list(COLUMN_BY_HEADER.values())].iloc[0].tolist()
    assert actual == [6.5, "yes", 3.048, "glass", "CL-1", "mild", -20, 200, 50]


def test_follow_up_questions_of_opt_in_columns_are_offered(register_reader):
    offers = index_by_path(register_reader(f"{LINE_HEADER},Velocity,PWHT\n{LINE_ROW},3,PER CODE\n").offers)
    assert ("units", "speed") in offers
    assert ("values", "pwht", "PER CODE") in offers


@pytest.mark.parametrize(
    ("text", "expected_paths"),
    [("Tag,Date,Reading (mm)\nL-1,2020-01-01,6", [["defaults", "effectiveness"]]), (format_survey((1, 6, "B")), [])],
    ids=["without_grade", "with_grade"],
)
def test_default_grade_is_offered_only_for_survey_without_grade(text, expected_paths):
    assert [offer["path"] for offer in read_csv_table(text, "inspections").proposal["offers"]] == expected_paths
