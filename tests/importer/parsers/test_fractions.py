import pytest

from tests.support.cells import list_parsed_values, list_upload_errors, read_columns


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Nominal Thickness (in)", "11/16", 17.4625),
        ("Nominal Thickness (in)", "3/32", 2.38125),
        ("Nominal Thickness (in)", "1-1/8", 28.575),
        ("Nominal Thickness (in)", "1⅛", 28.575),
        ("Nominal Thickness (in)", "1/2 / 3/8", 9.525),
        ("Nominal Thickness (mm)", '3/8"', 9.525),
        ("Nominal Thickness (mm)", "11/16", 11),
        ("Length", "10'-6 1/2\"", 3.2131),
    ],
)
def test_slash_is_fraction_only_in_inches(header, cell, expected):
    upload = read_columns({header: [cell]})
    assert list_upload_errors(upload) == []
    assert list_parsed_values(upload) == [expected]
