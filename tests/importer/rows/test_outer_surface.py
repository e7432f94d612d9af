"""Insulation and paint columns."""

import pytest

from tests.support.importing import format_propane_lines, read_sample_register, select_valid_values


def test_insulation_flag_and_type_are_combined():
    register = read_sample_register("3b-insulated-without-a-type")
    assert select_valid_values(register, "insulation_type") == [("unknown",), ("mineral_wool",)]


@pytest.mark.parametrize(
    ("headers", "rows", "expected_types"),
    [
        (
            "Insul Code,Insulation (mm)",
            ["PP,", "NI,0", ",40", ",", "H-50,0"],
            ["unknown", "none", "unknown", None, "unknown"],
        ),
        ("보온여부,보온재", ["O,", "X,", "O,암면"], ["unknown", "none", "mineral_wool"]),
        ("Insulated,Insulation", ["Y,perlite", "Y,"], ["perlite", "unknown"]),
        ("Heat Tracing", ["ST", "N"], ["unknown", None]),
    ],
)
def test_any_insulation_column_marks_row_insulated(register_reader, headers, rows, expected_types):
    register = register_reader(format_propane_lines(headers, *rows))
    assert [value for (value,) in select_valid_values(register, "insulation_type")] == expected_types


@pytest.mark.parametrize(
    ("sample_name", "expected"),
    [("4b-refractory", (10.31, None, None)), ("4c-insulation-material", (7.11, None, "mineral_wool"))],
)
def test_refractory_and_insulation_columns_do_not_set_wall_thickness_or_material(sample_name, expected):
    register = read_sample_register(sample_name)
    assert select_valid_values(register, "thickness_mm", "material", "insulation_type") == [expected]


def test_paint_code_gives_coating_quality_only_if_mapped(register_reader):
    content = format_propane_lines("Paint Code,Last Painted", "P1,2015", "P2,", "N,")
    register = register_reader(content, profile={"values": {"paint": {"P1": "high"}}})
    actual = select_valid_values(register, "coating_quality", "coating_date")
    assert actual == [("high", "2015-01-01"), (None, None), ("none", None)]
