import pytest

from tests.support.cells import build_register_csv, list_upload_errors, read_columns
from tests.support.files import list_error_problems

SITE_CODE_COLUMNS = {"Toxic Fluid": ["SG", "SG"], "Toxic wt%": ["2", "3"]}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"Toxic Fluid": "H2S", "Toxic fluid wt%": "2"}, "H2S:0.02"),
        ({"독성물질": "황화수소", "농도(wt%)": "2"}, "황화수소:0.02"),
        ({"Toxic": "H2S 500 ppmv"}, "H2S:0.0085"),
        ({"Toxic": "H2S 2 wt%, NH3 100 ppmw"}, "H2S:0.02;NH3:0.0001"),
        ({"H2S (mol%)": "1", "NH3 (wt%)": "3"}, "H2S:0.17;Ammonia:0.03"),
        ({"Toxic Fluid": "None", "Toxic fluid wt%": "0"}, None),
    ],
)
def test_concentration_is_converted_to_mass_fraction(register_reader, row, expected):
    register = register_reader(build_register_csv("toxics", row))
    assert list_error_problems(register) == []
    assert register.data["toxics"].to_numpy(object, na_value=None).tolist() == [expected]


@pytest.mark.parametrize(
    ("row", "expected_code", "expected_header"),
    [
        ({"Toxic Fluid": "H2S", "Toxic Fluid Percentage (%)": "2"}, "NO_UNIT", "Toxic Fluid Percentage (%)"),
        ({"Toxic": "H2S 500 ppm"}, "NO_UNIT", "Toxic"),
        ({"Toxic Fluid": "H2S"}, "MISSING_VALUE", "Toxic Fluid"),
    ],
)
def test_missing_basis_or_concentration_is_error(register_reader, row, expected_code, expected_header):
    register = register_reader(build_register_csv("toxics", row))
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.column) == (expected_code, expected_header)
    assert register.data.empty


def test_unknown_substance_is_one_problem_for_all_concentrations():
    problems = list_upload_errors(read_columns(SITE_CODE_COLUMNS))
    assert [(problem.value, problem.count) for problem in problems] == [("SG", 2)]


def test_profile_maps_site_code_to_substance():
    upload = read_columns(SITE_CODE_COLUMNS, values={"toxics": {"SG": "H2S"}})
    assert upload.rows["toxics"].tolist() == ["H2S:0.02", "H2S:0.03"]
