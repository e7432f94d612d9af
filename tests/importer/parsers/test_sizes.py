import pytest

from tests.support.cells import build_register_csv
from tests.support.files import list_error_problems


@pytest.mark.parametrize(
    ("row", "expected_diameter_mm"),
    [
        ({"Nominal Size": "6"}, 168.3),
        ({"Nominal Size": '6"'}, 168.3),
        ({"Nominal Size": "DN150"}, 168.3),
        ({"Nominal Size": "150A"}, 168.3),
        ({"Nominal Size": "6B"}, 168.3),
        ({"Nominal Size": "NPS 6"}, 168.3),
        ({"Nominal Size": "150"}, 168.3),
        ({"Nominal Size": "4, 6"}, 168.3),
        ({"Nominal Size": "3\n6"}, 168.3),
        ({"Nominal Size": "4/6"}, 168.3),
        ({"Size": '1-1/2"'}, 48.3),
        ({"Size": "1 1/2"}, 48.3),
        ({"Size": "1½"}, 48.3),
        ({"Size": "11/2"}, 48.3),
        ({"SizeNPS": "1,2"}, 60.3),
        ({"SizeNPS": "3/4"}, 26.7),
        ({"Nominal Diameter,in": "6", "Schedule": "Sch 40"}, 154.08),
        ({"Size": "6", "SCH / THK(mm)": "40/80"}, 154.08),
        ({"Size": "6", "SCH / THK(mm)": "4.15"}, 160),
        ({"Diameter (in)": "6.065"}, 154.051),
        ({"Diameter": '2"'}, 60.3),
        ({"Inside Diameter (in)": "6"}, 152.4),
        ({"내경(㎜)": "154,1"}, 154.1),
        ({"직경 x 길이(mm)": "ID 2500 x 3188 T/T"}, 2500),
        ({"component_type": "PIPE-6"}, 168.3),
    ],
)
def test_size_is_converted_to_diameter(register_reader, row, expected_diameter_mm):
    register = register_reader(build_register_csv("diameter_mm", row))
    assert list_error_problems(register) == []
    assert register.data["diameter_mm"].tolist() == pytest.approx([expected_diameter_mm])


@pytest.mark.parametrize(
    ("row", "expected_code", "expected_header"),
    [
        ({"Size": "20"}, "NO_UNIT", "Size"),
        ({"SizeNPS": "6/3/4"}, "NOT_A_NUMBER", "SizeNPS"),
        ({"SizeNPS": "2020-01-02"}, "NOT_A_NUMBER", "SizeNPS"),
        ({"SizeNPS": "6", "SCH / THK(mm)": "7"}, "UNCLEAR_NUMBER", "SCH / THK(mm)"),
    ],
)
def test_invalid_or_ambiguous_size_is_error(register_reader, row, expected_code, expected_header):
    register = register_reader(build_register_csv("diameter_mm", row))
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.column) == (expected_code, expected_header)
    assert register.data.empty


def test_missing_unit_error_names_option_that_resolves_it(register_reader):
    register = register_reader(build_register_csv("diameter_mm", {"Size": "20"}))
    assert "--unit diameter=" in list_error_problems(register)[0].message
