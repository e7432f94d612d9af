import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbi_service.importer.readers.number_formats import apply_number_format
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.inputs.components import COMPONENTS
from tests.support.files import CELL_FILES_DIRECTORY, build_xlsx


@pytest.mark.parametrize(
    ("value", "number_format", "expected"),
    [
        (1.25, '0.0" MPa"', "1.25 MPa"),
        (150, r"0\ \p\s\i\g", "150 psig"),
        (40, "0℃", "40℃"),
        (40, 'General"°F"', "40°F"),
        (6, r"0\"", '6"'),
        (0.125, r"# ?/?\"", '0.125"'),
        (3, "0.0\\ [$kPa]", "3 kPa"),
        (150, '"DN"0', "DN150"),
        (7, '"V-"000', "V-007"),
        (0.1, '"<"0.0', "<0.1"),
        (-5, '0" °C";[Red]\\-0" °F"', "-5 °F"),
        (-5, '0" °C";\\(0" °C"\\)', "-5 °C"),
        (0, '0.0;-0.0;"ATM"', "ATM"),
        (1200, '[>=1000]0.0," MPa";0" kPa"', "1.2 MPa"),
        (900, '[>=1000]0.0," MPa";0" kPa"', "900 kPa"),
        ("12", '@" mm"', "12 mm"),
        ("N/A", '0" mm"', "N/A"),
        (0.02, "0.0%", "2%"),
        (2, '0"%"', "2%"),
        (2.5e6, '"$"0.0,,"M"', "2500000"),
        (1200, '#,##0"원"', "1200"),
        (1200, "#,##0.00\\ [$€-407]", "1200"),
        (0, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"??_);_(@_)', "0"),
        (1e-5, "0.00E+00", "1e-05"),
        (38047, 'yyyy"년" m"월"', "38047"),
        (5, ";;;", "5"),
    ],
)
def test_apply_number_format_adds_affixes_and_keeps_precision(value, number_format, expected):
    assert apply_number_format(value, number_format) == expected


@given(st.text('0#?.,;"\\[]<>=$%@_*E+-()ab ¨', max_size=12), st.floats(-1e9, 1e9))
def test_apply_number_format_accepts_any_format(number_format, value):
    assert isinstance(apply_number_format(value, number_format), str)


def test_unit_in_number_format_overrides_header(register_reader):
    register = register_reader((CELL_FILES_DIRECTORY / "unit-in-the-number-format.xlsx").read_bytes())
    assert register.data["pressure_kpag"].tolist() == [1000, 1200]


@pytest.mark.parametrize(
    ("header", "number_format", "column_name", "expected"),
    [
        ("Op Press (bara)", '0" bar"', "pressure_kpag", 4898.675),
        ("Op Temp (°F)", '0"°"', "temperature_c", 10),
        ("Diameter (mm)", '"Ø"0', "diameter_mm", 50),
        ("Nominal Thickness (mm)", '"t"0', "thickness_mm", 50),
        ("Nominal Thickness (in)", r"0.0\ \m\m", "thickness_mm", 50),
        ("Size", '0"A"', "diameter_mm", 60.3),
    ],
)
def test_number_format_is_combined_with_header_unit(header, number_format, column_name, expected):
    def write_formatted_cell(workbook, sheet):
        sheet.write("B2", 50, workbook.add_format({"num_format": number_format}))

    upload = read_upload(build_xlsx({"A": [["Tag", header], ["V-1"]]}, write_formatted_cell), COMPONENTS)
    assert upload.rows[column_name].tolist() == [expected]
