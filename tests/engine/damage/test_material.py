import pandas as pd
import pytest
from pytest import approx

from rbi_service.coefficients import read_name_aliases
from rbi_service.engine.corrosion.material_class import STEEL_GROUPS, build_alloy
from rbi_service.engine.damage.material import build_material
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.settings import Settings

INSULATED_PIPE = {
    "fluid": "diesel",
    "phase": "liquid",
    "pressure_kpag": 1500,
    "temperature_c": 90,
    "in_service_date": "2000-01-01",
    "thickness_mm": 10,
    "min_thickness_mm": 4,
    "external_environment": "moderate",
    "insulation_type": "mineral_wool",
    "corrosion_rate_mm_y": 0.01,
}


def build_register(**columns):
    return RegisterColumns(pd.DataFrame(columns, dtype="str"), Settings({}))


@pytest.mark.parametrize(
    "inputs",
    [
        *(INSULATED_PIPE | {"material": name} for name in ("SA-312 TP321", "316H", "2205", "Monel", "410", "titanium")),
        INSULATED_PIPE | {"material": "1.4571", "material_class": "ss_316"},
    ],
    ids=lambda inputs: inputs["material"],
)
def test_alloy_has_no_tabulated_external_rate(result):
    assert result["external_rate_mm_y"] is None
    assert result["damage_factor"] == approx(0.1)


@pytest.mark.parametrize(
    "inputs",
    [INSULATED_PIPE | {"material": name} for name in ("P12", "A333-3", "clad_316_ss", "unlisted")],
    ids=lambda inputs: inputs["material"],
)
def test_steel_or_unknown_material_has_tabulated_external_rate(result):
    assert result["external_rate_mm_y"] > 0.1


@pytest.mark.parametrize(
    ("material", "material_class", "expected_mpa", "expects_recognised"),
    [
        ("SA-312 TP321", None, (170, 485), True),
        ("P12", None, (205, 415), True),
        ("A333-3", None, (205, 380), True),
        (None, "ss_347", (170, 485), True),
        ("A516-70", "ss_316", (260, 485), True),
        ("P12", "ss_316", (205, 415), True),
        ("2205", None, (205, 380), False),
        ("unlisted", None, (205, 380), False),
    ],
)
def test_strength_comes_from_name_or_else_from_group(material, material_class, expected_mpa, expects_recognised):
    actual = build_material(build_register(material=[material], material_class=[material_class]))
    actual_mpa = tuple(actual.get_tabulated_values(f"{name}_strength_mpa")[0] for name in ("yield", "tensile"))
    assert (actual_mpa, actual.is_recognised[0]) == (expected_mpa, expects_recognised)


def test_every_tabulated_name_has_class_and_matching_family():
    tables = ("material_strengths", "material_cost", "material_classes")
    names = [name for table in tables for name in read_name_aliases(table)]
    register = build_register(material=names)
    material, alloy = build_material(register), build_alloy(register)
    assert not alloy.is_assumed.any()
    assert material.is_in_family("ferritic").tolist() == alloy.group.is_in(*STEEL_GROUPS).tolist()
    assert material.is_in_family("austenitic").tolist() == alloy.group.is_in("austenitic").tolist()
