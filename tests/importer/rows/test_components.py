"""Register columns that are derived from several file columns."""

import pytest

from rbi_service.schema.inputs.materials import find_cost_material
from tests.support.importing import (
    PROPANE_HEADER,
    format_propane_lines,
    read_sample_register,
    select_valid_values,
)


@pytest.mark.parametrize("units", [{"diameter": "mm"}, None])
def test_id_column_of_row_numbers_is_not_diameter(units):
    register = read_sample_register("3a-id-is-a-row-number", units=units)
    assert select_valid_values(register, "diameter_mm") == [(168.3,), (219.1,), (114.3,)]


@pytest.mark.parametrize(
    ("id_cells", "expected_diameters_mm"),
    [(["7"], [168.3]), (["9001", "40", "512"], [168.3] * 3), (["154", "146"], [154, 146]), (["154", ""], [154, 168.3])],
)
def test_id_column_is_diameter_only_if_it_fits_nominal_size(register_reader, id_cells, expected_diameters_mm):
    register = register_reader(format_propane_lines("ID", *id_cells), units={"diameter": "mm"})
    assert register.data["diameter_mm"].tolist() == expected_diameters_mm


def test_large_line_list_keeps_nominal_sizes_and_combines_material_with_grade(register_reader):
    material_cells = ["A106,B", ",TP316L", "SS,316L", "ASTM A312,TP304", "stainless steel,S-1"]
    rows = [f"{2379 - 3 * index // 2},{material_cells[index % 5]}" for index in range(1479)]
    data = register_reader(format_propane_lines("ID,Material,Material Grade", *rows), units={"diameter": "mm"}).data
    assert set(data["diameter_mm"]) == {168.3}
    actual = [find_cost_material(text) for text in data["material"][:5]]
    assert actual == ["carbon_steel", "316_ss", "316_ss", "304_ss", "304_ss"]


def test_grade_without_specification_is_material():
    assert select_valid_values(read_sample_register("3c-grade-without-a-material"), "material") == [("TP316L",)]


def test_korean_statutory_vessel_form_is_read():
    register = read_sample_register("10e-korean-vessels")
    assert select_valid_values(register, "component_type", "fluid") == [
        ("TANKCOURSE", "톨루엔"),
        ("TANKCOURSE", "Acid"),
    ]
    assert "염산(35%)" in [problem.value for problem in register.problems]


@pytest.mark.parametrize(
    ("fluid", "expected_fluids"),
    [("98% sulfuric acid", ["Acid"]), ("HCl 20%", ["Acid"]), ("HCl 99%", []), ("H2S 2%", [])],
)
def test_fluid_with_concentration_is_accepted_only_for_aqueous_acid(register_reader, fluid, expected_fluids):
    register = register_reader(f"{PROPANE_HEADER}\nL-1,{fluid},liquid,6,10,40\n")
    assert register.data["fluid"].tolist() == expected_fluids
