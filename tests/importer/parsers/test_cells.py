import pytest

from tests.support.cells import list_upload_errors, read_columns


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Op Temp (°C)", "31O"),
        ("Op Temp (°C)", "31 furlong"),
        ("Op Temp (°C)", "-600 °F"),
        ("Op Press (barg)", "1 atm"),
        ("Op Press (barg)", "1,250"),
        ("Op Press (barg)", "1,2,3 barg"),
        ("Op Press (barg)", "#REF!"),
        ("Op Press", "40"),
        ("Corrosion Rate (mm/y)", ">0.5"),
        ("Nominal Thickness (mm)", "<6"),
        ("Nominal Thickness (mm)", "1/8"),
        ("Nominal Thickness (in)", "11/2"),
        ("Size", "DN155"),
        ("Dimensions", "25OO x 3188 mm"),
        ("Date in service", "2020-02-30 10:00"),
        ("Date in service", "5 Jan 1900"),
        ("Toxic", "H2S 2 wt%, HS 1 wt%"),
        ("External Environment", "Arid/marine"),
        ("Type", "Fired Heater"),
    ],
)
def test_error_quotes_complete_cell(header, cell):
    problem = list_upload_errors(read_columns({header: [cell]}))[0]
    assert problem.value == cell
    assert f'"{cell}"' in problem.message


def test_error_in_joined_cells_quotes_invalid_cell():
    problem = list_upload_errors(read_columns({"Toxic wt%": ["2O"], "Toxic Fluid": ["H2S"]}))[0]
    assert problem.value == "2O"
    assert '"2O"' in problem.message


def test_question_has_row_count_header_and_suggestion():
    upload = read_columns({"Fluid": ["Amonia", "HS", "HS", "steam"], "Op Press": ["1", "2", "2", "3"]})
    questions = [question.as_dict() for question in upload.collector.questions]
    actual = {
        question["path"][-1]: (question["row_count"], question["suggestion"], question["header"])
        for question in questions
    }
    assert actual == {"Amonia": (1, "Ammonia", "Fluid"), "HS": (2, None, "Fluid"), "pressure": (4, None, "Op Press")}
    assert upload.rows["fluid"].notna().tolist() == [False, False, False, True]
