"""The size of each component, and the height of the liquid in it."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import GRAVITY_M_S2
from rbi_service.engine.register_columns import RegisterColumns


@dataclass(frozen=True)
class Dimensions:
    """Each component's size, with blank inputs filled."""

    diameter_mm: Floats
    length_m: Floats
    is_tank: Bools
    height_if_liquid_m: Floats
    """The liquid height if the contents are liquid. A tank with a blank `liquid_height_m` is assumed full."""


def compute_liquid_head_kpa(density_kg_m3: Floats, height_m: Floats) -> Floats:
    """Compute the hydrostatic pressure under `height_m` of a liquid of `density_kg_m3`.

    Adding it to the operating pressure is our own rule; without it a tank would not leak.

    >>> round(float(compute_liquid_head_kpa(np.array(1000.0), np.array(10.0))), 1)
    98.1
    """
    return density_kg_m3 * GRAVITY_M_S2 * height_m / 1000


def build_dimensions(register: RegisterColumns) -> Dimensions:
    """Build the dimensions of each row, with the defaults of its component type for blanks."""
    component_type, defaults = register.get_choices("component_type"), read_coefficient_table("component_types")
    length_m = fill_nan(
        register.get_numbers("length_m"), defaults["default_length_m"].to_numpy(float)[component_type.codes]
    )
    is_tank = component_type.is_in("TANKCOURSE", "TANKBOTTOM")
    return Dimensions(
        diameter_mm=fill_nan(
            register.get_numbers("diameter_mm"), defaults["default_diameter_mm"].to_numpy(float)[component_type.codes]
        ),
        length_m=length_m,
        is_tank=is_tank,
        height_if_liquid_m=fill_nan(register.get_numbers("liquid_height_m"), np.where(is_tank, length_m, 0)),
    )
