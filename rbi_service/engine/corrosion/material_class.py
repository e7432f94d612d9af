"""The material class that selects corrosion curves and cracking rules (section 2.3)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.register_columns import RegisterColumns, factorize_texts
from rbi_service.schema.inputs.corrosion import MATERIAL_CLASSES
from rbi_service.schema.inputs.materials import normalise_material_name

GROUP_BY_MATERIAL_CLASS: dict[str, str] = (
    read_coefficient_table("material_classes").set_index("material_class")["group"].to_dict()
)
MATERIAL_GROUPS = tuple(dict.fromkeys(GROUP_BY_MATERIAL_CLASS.values()))
STEEL_GROUPS = ("carbon", "low_alloy")


@dataclass(frozen=True)
class Alloy:
    """Each component's material class."""

    material_class: CategoricalArray
    is_assumed: Bools
    is_lined: Bools
    """The material's name says that it is clad or lined. Its class is that of the base metal."""

    @property
    def group(self) -> CategoricalArray:
        return self.material_class.map_to_categories(GROUP_BY_MATERIAL_CLASS, MATERIAL_GROUPS)

    @property
    def is_steel(self) -> Bools:
        return self.group.is_in(*STEEL_GROUPS)


@cache
def _build_class_index_by_key(*columns: str) -> dict[str, int]:
    rows = read_coefficient_table("material_classes").fillna("")
    return {
        normalise_material_name(name): MATERIAL_CLASSES.index(material_class)
        for column in columns
        for material_class, names in zip(rows["material_class"], rows[column], strict=True)
        for name in filter(None, names.split("|"))
    }


def find_material_class_index(material: str) -> int:
    """Find the index in `MATERIAL_CLASSES` of the class that the text `material` names; -1 if it names none."""
    class_index_by_key = _build_class_index_by_key("lined_aliases", "aliases", "material_class")
    return class_index_by_key.get(normalise_material_name(material), -1)


def classify_material(material: pd.Series, material_class: pd.Series) -> CategoricalArray:
    """Return the supplied `material_class`, or else the class of the `material` text; blank if neither names one.

    Uses the original text, because the strength and cost tables would map grade 321 to 304.
    """
    derived_codes = factorize_texts(material).map_with_function(find_material_class_index, -1)
    supplied_codes = factorize_texts(material_class).map_with_function(MATERIAL_CLASSES.index, -1)
    return CategoricalArray(MATERIAL_CLASSES, np.where(supplied_codes < 0, derived_codes, supplied_codes))


def is_lower_alloy_steel(material_class: CategoricalArray, reference_class: CategoricalArray) -> Bools:
    """Test whether `material_class` is a steel with less alloy than `reference_class`.

    Classes are in order of alloy content.

    >>> names = pd.Series(["carbon_steel", "cr_5", "cr_9", "ss_304"])
    >>> references = pd.Series(["nickel_steel", "cr_9", "cr_5", "ss_316"])
    >>> is_lower_alloy_steel(classify_material(names, names), classify_material(references, references)).tolist()
    [False, True, False, False]
    """
    is_steel = material_class.map_to_categories(GROUP_BY_MATERIAL_CLASS, MATERIAL_GROUPS).is_in(*STEEL_GROUPS)
    return (
        is_steel
        & (material_class.codes < reference_class.codes)
        & ~reference_class.map_to_categories(GROUP_BY_MATERIAL_CLASS, MATERIAL_GROUPS).is_in("carbon")
    )


def build_alloy(register: RegisterColumns) -> Alloy:
    """Build each component's material class. An unrecognised material is assumed to be carbon steel."""
    material_class = classify_material(register.get_series("material"), register.get_series("material_class"))
    lined_keys = _build_class_index_by_key("lined_aliases")
    is_lined = register.get_texts("material").map_with_function(
        lambda text: normalise_material_name(text) in lined_keys, False
    )
    is_lined &= register.is_blank("material_class")
    return Alloy(material_class.fill_blanks("carbon_steel"), is_assumed=material_class.is_blank, is_lined=is_lined)
