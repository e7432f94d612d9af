import math

import pytest

from tests.support.cells import build_register_csv, list_upload_errors, read_columns
from tests.support.files import list_error_problems


@pytest.mark.parametrize(
    ("column_name", "row", "expected"),
    [
        ("pressure_kpag", {"Op. Press (barg)": "40"}, 4000),
        ("pressure_kpag", {"Operating Pressure,psig": "100"}, 689.4757),
        ("pressure_kpag", {"pressure_psia": "114.6959"}, 689.4757),
        ("pressure_kpag", {"운전압력(㎏/㎠G)": "10"}, 980.665),
        ("pressure_kpag", {"압력\n(MPa)": "0.49"}, 490),
        ("pressure_kpag", {"Op Press (barg)": "5 bara"}, 398.675),
        ("pressure_kpag", {"Op Press": "3 K/G"}, 294.1995),
        ("pressure_kpag", {"Op Press": "1000 mmAq"}, 9.80665),
        ("pressure_kpag", {"Op Press (kPag)": "18 400"}, 18400),
        ("pressure_kpag", {"Op Press (kPag)": "300,5"}, 300.5),
        ("pressure_kpag", {"Op Press (kPag)": "270 / 247"}, 270),
        ("pressure_kpag", {"Op Press (kPag)": "ATM\n350"}, 350),
        ("pressure_kpag", {"Op Press": "2/3.5 barg"}, 350),
        ("pressure_kpag", {"Op Press": "상압"}, 0),
        ("pressure_kpag", {"Op Press (kPag)": "−50"}, -50),
        ("pressure_kpag", {"Op Press": "2", "Op Press Unit": "MPa"}, 2000),
        ("pressure_kpag", {"pressure_val": "2", "pressure_unit": "barg"}, 200),
        (
            "pressure_kpag",
            {
                "Minimum Operating Pressure (barg)": "1",
                "Maximum Operating Pressure (barg)": "2",
                "Test Press (barg)": "9",
            },
            200,
        ),
        ("temperature_c", {"Op Temp (degF)": "212"}, 100),
        ("temperature_c", {"Temp oC": "30"}, 30),
        ("temperature_c", {"온도": "30 ℃"}, 30),
        ("temperature_c", {"Op Temp (K)": "300"}, 26.85),
        ("temperature_c", {"Op Temp (°C)": "I/S AMB"}, 15),
        ("temperature_c", {"Op Temp (°C)": "-29 / 30"}, 30),
        ("temperature_c", {"Op Temp (°C)": "40-120"}, 120),
        ("temperature_c", {"Op Temp (°C)": "-45~-10"}, -10),
        ("temperature_c", {"Op Temp (°C)": "-29"}, -29),
        ("length_m", {"Length (mm)": "3188"}, 3.188),
        ("length_m", {"Height/Length (ft)": "10"}, 3.048),
        ("length_m", {"Length": "10'-6\""}, 3.2004),
        ("mass_kg", {"Inventory (lb)": "1000"}, 453.59237),
        ("mass_kg", {"보유량": "2 ton"}, 2000),
        ("mass_kg", {"Fluid Mass (kg)": "1,234.5"}, 1234.5),
        ("thickness_mm", {"Nominal Thickness": "12t"}, 12),
        ("thickness_mm", {"Nominal Thickness (mm)": "12 / 10"}, 10),
        ("thickness_mm", {"diameter_mm": '6"', "Sch": "80"}, 10.97),
        ("corrosion_rate_mm_y", {"Exp. Internal C.R\n(mpy)": "5"}, 0.127),
        ("corrosion_rate_mm_y", {"부식률": "50 µm/y"}, 0.05),
        ("corrosion_rate_mm_y", {"Corrosion Rate (mm/yr)": "TBD"}, math.nan),
        ("design_pressure_kpag", {"Design Press (MPa)": "5.5/FV"}, 5500),
        ("design_pressure_kpag", {"Design Press (MPa)": "F.V"}, math.nan),
        ("design_pressure_kpag", {"MAWP (barg)": "50 & FV"}, 5000),
    ],
)
def test_number_is_converted_to_column_unit(register_reader, column_name, row, expected):
    register = register_reader(build_register_csv(column_name, row))
    assert list_error_problems(register) == []
    assert register.data[column_name].tolist() == pytest.approx([expected], nan_ok=True)


@pytest.mark.parametrize(
    ("column_name", "header", "cell", "expected_code"),
    [
        ("pressure_kpag", "Op Press", "40", "NO_UNIT"),
        ("pressure_kpag", "Op Press (kPag)", "1,250", "UNCLEAR_NUMBER"),
        ("pressure_kpag", "Op Press (kPag)", "11 310      850", "NOT_A_NUMBER"),
        ("pressure_kpag", "Op Press (kPag)", "1 atm", "NO_UNIT"),
        ("pressure_kpag", "Op Press (mmHg)", "700", "NO_UNIT"),
        ("pressure_kpag", "Op Press (furlong)", "7", "UNKNOWN_UNIT"),
        ("pressure_kpag", "Op Press (kPag)", "FV", "NOT_A_NUMBER"),
        ("pressure_kpag", "Op Press (kPag)", "#REF!", "FORMULA_ERROR"),
        ("temperature_c", "Op Temp (°C)", "30f", "NOT_A_NUMBER"),
    ],
)
def test_invalid_or_ambiguous_number_is_error(register_reader, column_name, header, cell, expected_code):
    register = register_reader(build_register_csv(column_name, {header: cell}))
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.column) == (expected_code, header)
    assert register.data.empty


@pytest.mark.parametrize(
    ("row", "expected_option"), [({"Op Press": "40"}, "--unit pressure="), ({"Op Press (kPag)": "1,250"}, "decimal=")]
)
def test_error_names_option_that_resolves_it(register_reader, row, expected_option):
    register = register_reader(build_register_csv("pressure_kpag", row))
    assert expected_option in list_error_problems(register)[0].message


def test_missing_unit_is_one_problem_per_column(register_reader):
    register = register_reader(
        build_register_csv("pressure_kpag", *({"Op Press": pressure} for pressure in range(1, 80)))
    )
    (problem,) = list_error_problems(register)
    assert (problem.code, problem.column, problem.count) == ("NO_UNIT", "Op Press", 79)


def test_letter_typed_for_digit_is_not_reported_as_unit():
    (problem,) = list_upload_errors(read_columns({"Op Temp (°C)": ["31O"]}))
    assert (problem.code, problem.value) == ("NOT_A_NUMBER", "31O")
