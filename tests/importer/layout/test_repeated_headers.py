"""A second header row in the middle of a sheet."""

import pytest

from tests.support.files import list_error_problems
from tests.support.importing import PROPANE_CELLS, PROPANE_HEADER, read_sample_register, select_valid_values


def test_second_header_sets_units_of_following_rows():
    register = read_sample_register("5a-second-header-other-units")
    first_row, second_row = select_valid_values(register, "pressure_kpag", "temperature_c", "diameter_mm")
    assert first_row == (1000, 40, 1500)
    assert second_row == pytest.approx((1034.21, 40, 914.4), abs=0.01)


@pytest.mark.parametrize(
    ("second_header", "expected_pressure_kpag"),
    [
        (PROPANE_HEADER, 1000),
        (PROPANE_HEADER.upper().replace("BARG", "MPaG"), 10_000),
        (f"{PROPANE_HEADER}\n,,,,kPag,C", 10),
    ],
)
def test_units_apply_until_next_header(register_reader, second_header, expected_pressure_kpag):
    headers = (PROPANE_HEADER, second_header, PROPANE_HEADER)
    content = "".join(f"{header}\nL-{number},{PROPANE_CELLS}\n" for number, header in enumerate(headers, 1))
    assert select_valid_values(register_reader(content), "pressure_kpag") == [
        (1000,),
        (expected_pressure_kpag,),
        (1000,),
    ]


@pytest.mark.parametrize(
    "second_header",
    ["Line No,Fluid,Phase,NPS,Op Temp (C),Op Press (barg)", "Pipe No,Medium,State,DN,Design Press (barg),Op Temp (C)"],
)
def test_second_header_with_different_columns_rejects_file(register_reader, second_header):
    register = register_reader(f"{PROPANE_HEADER}\nL-1,{PROPANE_CELLS}\n{second_header}\nL-2,{PROPANE_CELLS}\n")
    assert [(problem.code, problem.row) for problem in list_error_problems(register)] == [("SECOND_HEADER", 3)]
    assert register.data.empty
