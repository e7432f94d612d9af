import pytest

from tests.support.cells import list_parsed_values, list_upload_errors, read_columns


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Nominal Thickness (mm)", "6 min.", 6),
        ("Corrosion Rate (mm/y)", "≤ 2 mpy", 0.0508),
        ("Corrosion Rate (mm/y)", "0.1 이하", 0.1),
        ("Op Temp (°C)", "Max. 120", 120),
        ("Toxic", "H2S <10 ppmw", "H2S:1e-05"),
    ],
)
def test_conservative_bound_is_used_as_value(header, cell, expected):
    upload = read_columns({header: [cell]})
    assert list_upload_errors(upload) == []
    assert list_parsed_values(upload) == [expected]
