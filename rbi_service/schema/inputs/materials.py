"""Lookup of a user's material name in the coefficient tables of costs, strengths and tubes."""

from functools import cache

from rbi_service.coefficients import read_name_aliases

_COST_TABLE, _STRENGTH_TABLE, _TUBE_TABLE = "material_cost", "material_strengths", "bundle_materials"


def normalise_material_name(text: str) -> str:
    """Normalise `text` for comparison: drop case, punctuation, "grade" and "gr", and the S of an SA prefix.

    >>> normalise_material_name("SA-516 Gr. 70")
    'a51670'
    """
    key = "".join(filter(str.isalnum, text.casefold())).replace("grade", "").replace("gr", "")
    return key[1:] if key.startswith("sa") else key


@cache
def _read_materials_by_key(table_name: str) -> dict[str, str]:
    return {normalise_material_name(spelling): name for spelling, name in read_name_aliases(table_name).items()}


def _find_material(text: str, table_name: str, fallback_table_name: str) -> str | None:
    """Find a material's name in `table_name`, directly or through its name in `fallback_table_name`."""
    key = normalise_material_name(text)
    return _read_materials_by_key(table_name).get(key) or _read_materials_by_key(table_name).get(
        normalise_material_name(_read_materials_by_key(fallback_table_name).get(key, ""))
    )


def find_cost_material(text: str) -> str | None:
    """Find the name of the material `text` in the table of material costs.

    >>> find_cost_material("A312 TP304")
    '304_ss'
    """
    return _find_material(text, _COST_TABLE, _STRENGTH_TABLE)


def find_strength_material(text: str) -> str | None:
    return _find_material(text, _STRENGTH_TABLE, _COST_TABLE)


def find_tube_material(text: str) -> str | None:
    """Find the name of the material `text` in the table of tube materials, directly or through the cost table.

    >>> find_tube_material("SA-179"), find_tube_material("A312 TP304"), find_tube_material("wood")
    ('carbon_steel', '304_ss', None)
    """
    return _read_materials_by_key(_TUBE_TABLE).get(normalise_material_name(text)) or _read_materials_by_key(
        _TUBE_TABLE
    ).get(normalise_material_name(find_cost_material(text) or ""))
