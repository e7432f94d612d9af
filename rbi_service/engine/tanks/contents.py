"""The liquid above a floor or a shell course, and the adjustment factors for a tank's construction."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.engine.consequence.containment import compute_cylinder_volume_m3
from rbi_service.engine.consequence.dimensions import build_dimensions
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.register_columns import RegisterColumns

MIN_HEAD_M = 0.3


@dataclass(frozen=True)
class TankContents:
    """The liquid above each floor, or above the bottom of each course."""

    diameter_m: Floats
    fill_height_m: Floats
    liquid_head_m: Floats
    volume_m3: Floats
    density_kg_m3: Floats

    @property
    def mass_kg(self) -> Floats:
        return self.density_kg_m3 * self.volume_m3


def compute_liquid_head_m(fill_height_m: Floats, course: Floats, course_height_m: Floats) -> Floats:
    """Compute the height of liquid above the bottom of a course.

    API RP 581 (2016) Part 3, 6; the minimum head is our own.

    Args:
        fill_height_m: Liquid level above the floor, m.
        course: Course number, from 1 at the bottom.
        course_height_m: Height of each course, m.

    >>> compute_liquid_head_m(np.array(12.0), np.array([1.0, 3.0, 6.0]), np.array(2.5)).tolist()
    [12.0, 7.0, 0.3]
    """
    return np.maximum(fill_height_m - (course - 1) * course_height_m, MIN_HEAD_M)


def build_tank_contents(register: RegisterColumns, fluid: Fluid) -> TankContents:
    dimensions, is_course = build_dimensions(register), register.get_choices("component_type").is_in("TANKCOURSE")
    course = np.where(is_course, register.get_numbers_or_default("course"), 1)
    head_m = compute_liquid_head_m(
        dimensions.height_if_liquid_m, course, register.get_numbers_or_default("course_height_m")
    )
    input_volume_m3 = register.get_numbers("mass_kg") / fluid.liquid_density_kg_m3

    is_missing_height = register.is_blank("liquid_height_m") & register.is_blank("length_m")
    register.add_warning("SIZE_ASSUMED", register.is_blank("diameter_mm") | is_missing_height)
    register.record_if_assumed("liquid_height_m")
    register.record_if_assumed("course", is_course)
    register.record_if_assumed("course_height_m", course > 1)
    return TankContents(
        diameter_m=dimensions.diameter_mm / 1000,
        fill_height_m=dimensions.height_if_liquid_m,
        liquid_head_m=head_m,
        volume_m3=np.fmin(compute_cylinder_volume_m3(dimensions.diameter_mm, head_m), input_volume_m3),
        density_kg_m3=fluid.liquid_density_kg_m3,
    )


def apply_tank_contents(register: RegisterColumns, contents: TankContents) -> RegisterColumns:
    """Return a copy of `register` in which only the liquid above the leak is available for release."""
    mass_kg = contents.mass_kg
    return register.replace_columns(liquid_height_m=contents.liquid_head_m, mass_kg=mass_kg, inventory_mass_kg=mass_kg)


@cache
def get_tank_factors(quantity: str) -> dict[str, dict[str, float]]:
    """Return the `tank_factors` that multiply `quantity`, keyed by input column and then by its value.

    >>> get_tank_factors("damage_factor")["riveted"]
    {'no': 1.0, 'yes': 10.0}
    """
    rows_by_input = filter_coefficient_rows("tank_factors", "multiplies", quantity).groupby("input")
    return {name: rows.set_index("value")["factor"].to_dict() for name, rows in rows_by_input}


def compute_tank_factor(register: RegisterColumns, quantity: str) -> Floats:
    """Multiply each row's `tank_factors` for `quantity`. API RP 581 (2016) Part 2, 4.5 and Annex 2.B."""
    product = np.ones(len(register))
    for name, factors in get_tank_factors(quantity).items():
        product = product * register.get_choices(name).map_to_floats(factors)
        register.record_if_assumed(name)
    return product
