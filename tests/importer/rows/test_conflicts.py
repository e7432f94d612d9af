"""Two columns that should agree and do not."""

import pytest

from tests.support.files import filter_problems_by_code
from tests.support.importing import format_propane_lines, list_error_codes, select_valid_values


@pytest.mark.parametrize(
    (
        "headers",
        "cells",
        "suspect_header",
        "source_column",
        "target_column",
        "expected_if_mapped",
        "expected_if_ignored",
    ),
    [
        ("Bore (mm)", "25", "Bore (mm)", "diameter_mm", "diameter_mm", 25, 168.3),
        ("Material,Grade", "CS,TP316L", "Grade", "material_grade", "material", "TP316L", "CS"),
        ("Insulation Type,Insulated", "none,Y", "Insulated", "insulated", "insulation_type", "unknown", "none"),
        ("Insulated,Ins Thk", "N,50", "Ins Thk", "insulation_thickness", "insulation_type", "unknown", "none"),
        ("Des Press (kPag)", "18", "Des Press (kPag)", "design_pressure_kpag", "design_pressure_kpag", 18, None),
    ],
)
def test_conflict_is_error_until_profile_maps_or_ignores_column(
    register_reader,
    headers,
    cells,
    suspect_header,
    source_column,
    target_column,
    expected_if_mapped,
    expected_if_ignored,
):
    content = format_propane_lines(headers, cells, cells)
    unanswered_register = register_reader(content)
    assert list_error_codes(unanswered_register) == ["COLUMNS_CLASH"]
    assert list_error_codes(register_reader(content, profile=unanswered_register.profile)) == ["COLUMNS_CLASH"]

    mapped_register = register_reader(content, profile={"columns": {suspect_header: source_column}})
    assert select_valid_values(mapped_register, target_column)[0] == (expected_if_mapped,)
    assert filter_problems_by_code(mapped_register, "INCONSISTENT")

    ignoring_register = register_reader(content, profile={"columns": {suspect_header: None}})
    assert select_valid_values(ignoring_register, target_column)[0] == (expected_if_ignored,)
