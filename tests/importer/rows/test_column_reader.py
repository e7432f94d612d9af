"""Reading one table column from the columns of a file."""

import json

import pytest

from tests.support.files import list_error_problems
from tests.support.importing import (
    format_propane_lines,
    select_valid_values,
)
from tests.support.plant import build_component_row, format_rows_as_csv


def test_fallback_column_fills_blanks_of_preferred_column(register_reader):
    content = format_propane_lines("Max Op Press (barg),Date in service,Year Built", "14,2004-05-01,1999", ",,1999")
    actual = select_valid_values(register_reader(content), "pressure_kpag", "in_service_date")
    assert actual == [(1400, "2004-05-01"), (1000, "1999-01-01")]


def test_tags_stay_text(register_reader):
    tags = ["007", "1e5", "NA", '1-1/2"-P-1001', "배관 1"]
    register = register_reader(format_rows_as_csv([build_component_row(tag) for tag in tags]))
    assert register.data["tag"].tolist() == tags


@pytest.mark.parametrize("value", [float("nan"), float("inf"), True, [1], 1e300])
def test_invalid_json_number_is_error_and_not_blank(register_reader, value):
    register = register_reader(json.dumps([build_component_row(mass_kg=value)]))
    assert [problem.column for problem in list_error_problems(register)] == ["mass_kg"]
