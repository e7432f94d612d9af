"""Each component's material, and its tabulated strength."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.corrosion.material_class import (
    GROUP_BY_MATERIAL_CLASS,
    MATERIAL_GROUPS,
    find_material_class_index,
)
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.corrosion import MATERIAL_CLASSES
from rbi_service.schema.inputs.materials import find_strength_material

MATERIALS = tuple(read_coefficient_table("material_strengths")["material"])
FAMILIES = ("ferritic", "austenitic")
_FAMILY_BY_MATERIAL = dict(zip(MATERIALS, read_coefficient_table("material_strengths")["family"], strict=True))
GENERIC_MATERIAL_BY_GROUP = {"carbon": "carbon_steel", "low_alloy": "1.25Cr-0.5Mo", "austenitic": "304_ss"}
"""The weakest generic row of `material_strengths` for each group of `material_classes` that has one."""
DERATING_START_C = 300
DERATING_END_C, MIN_STRENGTH_FRACTION = 550, 0.6


@dataclass(frozen=True)
class Material:
    """Each component's row in table `material_strengths`."""

    strength_material: CategoricalArray
    family: CategoricalArray
    """Blank for a known material that is neither carbon, low-alloy nor austenitic steel."""
    is_recognised: Bools
    """False where the strength of carbon steel is assumed."""

    def get_tabulated_values(self, column_name: str) -> Floats:
        return read_coefficient_table("material_strengths")[column_name].to_numpy(float)[self.strength_material.codes]

    def is_in_family(self, family: str) -> Bools:
        return self.family.is_in(family)


def compute_strength_fraction(temperature_c: Floats) -> Floats:
    """Compute the fraction of room-temperature strength that steel retains.

    This rule is our own; creep is not assessed.

    >>> compute_strength_fraction(np.array([20.0, 425.0, 700.0])).tolist()
    [1.0, 0.8, 0.6]
    """
    return np.interp(temperature_c, (DERATING_START_C, DERATING_END_C), (1, MIN_STRENGTH_FRACTION))


def _find_material_group(register: RegisterColumns) -> CategoricalArray:
    """Find the group of the class that `material` names, or else of `material_class`; blank if there is neither."""
    named_codes = register.get_texts("material").map_with_function(find_material_class_index, -1)
    codes = np.where(named_codes < 0, register.get_choices("material_class").codes, named_codes)
    return CategoricalArray(MATERIAL_CLASSES, codes).map_to_categories(GROUP_BY_MATERIAL_CLASS, MATERIAL_GROUPS)


def build_material(register: RegisterColumns) -> Material:
    """Build each component's material from its name in `material_strengths`, or else from its class's group.

    A group that is not in `GENERIC_MATERIAL_BY_GROUP` has the strength of carbon steel, but not its family. An unknown
    material has both.
    """
    index_by_name = {name: index for index, name in enumerate(MATERIALS)}
    named_codes = register.get_texts("material").map_with_function(
        lambda text: index_by_name.get(find_strength_material(text) or "", -1), -1
    )
    group = _find_material_group(register)
    codes = np.where(named_codes < 0, group.map_to_categories(GENERIC_MATERIAL_BY_GROUP, MATERIALS).codes, named_codes)
    is_recognised = codes >= 0
    strength_material = CategoricalArray(MATERIALS, codes).fill_blanks("carbon_steel")
    family = strength_material.map_to_categories(_FAMILY_BY_MATERIAL, FAMILIES)
    return Material(strength_material, family.clear_where(~is_recognised & ~group.is_blank), is_recognised)
