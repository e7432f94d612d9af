"""Fills inputs that a component and its loop leave blank with the typical chemistry of its service (section 2.2).

The values are our judgement of a typical plant, not measured data.
"""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.corrosion.limit_comparisons import is_above, is_at_most
from rbi_service.engine.interpolation import to_yes_no
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.typical_values import compute_typical_numbers, get_typical_choices
from rbi_service.schema.core.warnings import Flags
from rbi_service.schema.inputs.components import COMPONENTS

# Above this temperature, water is assumed not to be liquid, and sulfur corrodes dry metal.
HIGH_TEMPERATURE_C = 204
_WATER_CHEMISTRY_COLUMNS = ("ph", "chloride_ppm", "h2s_water_ppm", "nh4hs_wt_pct", "water_system")


@dataclass(frozen=True)
class FilledInputs:
    """The register with typical and assumed values filled in."""

    register: RegisterColumns
    typical_masks: Flags
    """For each input, the rows in which it is the service's typical value."""
    assumed_masks: Flags
    """`typical_masks`, plus the inputs that a rule filled."""


def get_service_values(service: CategoricalArray, column_name: str) -> Floats:
    return service.map_to_floats(
        read_coefficient_table("corrosion_service_names").set_index("service")[column_name].to_dict()
    )


def is_water_assumed(is_wet_service: Bools, dry_above_c: Floats, can_be_wet: Bools, min_temperature_c: Floats) -> Bools:
    """Test whether to assume liquid water where `water_present` is blank. An unknown stream is not assumed to be dry.

    >>> is_wet_service, can_be_wet = np.array([True, True, False, False]), np.array([False, False, True, False])
    >>> dry_above_c = np.array([150, np.nan, np.nan, np.nan])
    >>> is_water_assumed(is_wet_service, dry_above_c, can_be_wet, np.full(4, 200.0)).tolist()
    [False, True, True, False]
    """
    return np.where(
        is_wet_service,
        ~is_above(min_temperature_c, dry_above_c),
        can_be_wet & is_at_most(min_temperature_c, HIGH_TEMPERATURE_C),
    )


def fill_typical_values(register: RegisterColumns, is_screened: Bools) -> FilledInputs:
    """Fill blank inputs with the service's typical values, then default `water_present` and the soil inputs."""
    values: dict[str, Floats | CategoricalArray] = {}
    typical_masks: Flags = {}
    for name in read_coefficient_table("services")["input"].unique():
        is_blank = register.is_blank(name)
        if COMPONENTS[name].kind == "choice":
            typical_choices = get_typical_choices(register, name)
            values[name] = CategoricalArray(
                typical_choices.categories, np.where(is_blank, typical_choices.codes, register.get_choices(name).codes)
            )
            typical_masks[name] = is_blank & ~typical_choices.is_blank
        else:
            typical_numbers = compute_typical_numbers(register, name)
            values[name] = fill_nan(register.get_numbers(name), typical_numbers)
            typical_masks[name] = is_blank & ~np.isnan(typical_numbers)

    service, water_present = register.get_choices("service"), values["water_present"]
    assert isinstance(water_present, CategoricalArray), f"water_present must be categorical; got {type(water_present)}."
    is_wet = is_water_assumed(
        is_wet_service=water_present.is_in("yes"),
        dry_above_c=get_service_values(service, "dry_above_c"),
        can_be_wet=service.is_blank | register.has_any_value(COMPONENTS[name] for name in _WATER_CHEMISTRY_COLUMNS),
        min_temperature_c=np.fmin(register.get_numbers("low_temperature_c"), register.get_numbers("temperature_c")),
    )
    is_water_defaulted = is_screened & register.is_blank("water_present")
    values["water_present"] = CategoricalArray(
        water_present.categories, np.where(is_water_defaulted, to_yes_no(is_wet).codes, water_present.codes)
    )

    assumed_masks = typical_masks | {"water_present": is_water_defaulted}
    is_buried = ~register.is_blank("soil")
    for name, default_choice in (("cathodic_protection", "none"), ("soil_coating", "unknown")):
        assumed_masks[name] = is_buried & register.is_blank(name)
        values[name] = register.get_choices(name).replace_where(assumed_masks[name], default_choice)
    return FilledInputs(register.replace_arrays(values), typical_masks, assumed_masks)
