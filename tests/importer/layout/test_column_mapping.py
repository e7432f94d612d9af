import pytest

from tests.support.cells import build_register_csv
from tests.support.files import format_delimited_text, list_error_problems
from tests.support.sheets import PIPE_ROW, REGISTER_HEADER


@pytest.mark.parametrize(
    ("column_name", "row", "expected_code", "expected_header"),
    [
        ("temperature_c", {"Op Temp Shell/Tube (°C)": "30 / 90"}, "UNCLEAR_COLUMN", "Op Temp Shell/Tube (°C)"),
        ("fluid", {"Service": "Inlet"}, "UNCLEAR_COLUMN", "Service"),
        ("x_m", {"Latitude": "35.1", "Longitude": "129.2"}, "UNCLEAR_COLUMN", "Latitude"),
        ("thickness_mm", {"Current Thickness (mm)": "7"}, "MISSING_COLUMN", "Current Thickness (mm)"),
    ],
)
def test_ambiguous_column_is_error(register_reader, column_name, row, expected_code, expected_header):
    register = register_reader(build_register_csv(column_name, row))
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.column) == (expected_code, expected_header)
    assert register.data.empty


def test_duplicate_header_is_error(register_reader):
    register = register_reader(
        "Tag,Type,Fluid,Op Temp (°C),Op Press (barg),Op Press (barg)\nV-1,drum,hydrogen,40,1,2\n"
    )
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.column) == ("DUPLICATE_COLUMN", "Op Press (barg)")
    assert register.data.empty


def test_next_inspection_date_is_ignored_and_not_reported_as_misspelt(register_reader):
    register = register_reader(
        format_delimited_text([[*REGISTER_HEADER, "Next Inspection Date"], [*PIPE_ROW, "2031-05-01"]])
    )
    assert list_error_problems(register) == []
    assert len(register.data) == 1
