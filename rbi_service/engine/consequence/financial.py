"""The financial consequence of a failure (API RP 581 Part 3, eq. 3.85 to 3.94), in US dollars."""

from dataclasses import dataclass, fields

import numpy as np

from rbi_service.arrays import CategoricalArray, Floats
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.consequence.areas import ConsequenceAreas
from rbi_service.engine.consequence.fluid import Fluid, get_fluid_property
from rbi_service.engine.consequence.holes import Holes, get_hole_coefficients
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.materials import find_cost_material
from rbi_service.schema.inputs.settings import OWNER_COSTS

COST_MATERIALS = tuple(read_coefficient_table("material_cost")["material"])
UNKNOWN_MATERIAL = "316_ss"
# A liquid with a lower boiling point evaporates before it can be cleaned up.
CLEANUP_BOILING_POINT_C = 93.0


@dataclass(frozen=True)
class Prices:
    """Each field is the row's value in the column of that name, else the site setting of that name."""

    equipment_cost_per_m2: Floats
    production_cost_per_day: Floats
    population_density_per_m2: Floats
    injury_cost_per_person: Floats
    cleanup_cost_per_m3: Floats
    repair_cost_factor: Floats
    outage_factor: Floats


@dataclass(frozen=True)
class Costs:
    """The five costs of a failure, preceded by the values that they are computed from."""

    prices: Prices
    cost_material: CategoricalArray
    material_cost_factor: Floats
    repair_cost_2001: Floats
    repair_days: Floats
    outage_days: Floats
    spill_m3: Floats
    repair_cost: Floats
    surrounding_damage_cost: Floats
    production_loss_cost: Floats
    injury_cost: Floats
    environmental_cost: Floats

    @property
    def total(self) -> Floats:
        """The financial consequence. API RP 581 (2016) Part 3, eq. 3.85."""
        plant_cost = self.repair_cost + self.surrounding_damage_cost + self.production_loss_cost
        return plant_cost + self.injury_cost + self.environmental_cost


def compute_surrounding_outage_days(damage_cost: Floats) -> Floats:
    """Compute the outage needed to repair surrounding equipment from its `damage_cost`, in US dollars.

    >>> round(float(compute_surrounding_outage_days(np.array(1e6))), 1)
    17.5
    """
    return 10**1.242 * (damage_cost / 1e6) ** 0.585


def _classify_cost_material(register: RegisterColumns) -> CategoricalArray:
    """Map each row's `material` text to one of `COST_MATERIALS`.

    A blank is carbon steel, and an unrecognised text is `UNKNOWN_MATERIAL`.
    """
    index_by_material = {name: index for index, name in enumerate(COST_MATERIALS)}
    codes = register.get_texts("material").map_with_function(
        lambda text: index_by_material.get(find_cost_material(text), -1),
        index_by_material["carbon_steel"],
    )
    register.record_if_assumed("material")
    register.add_warning("MATERIAL_UNKNOWN", codes < 0)
    return CategoricalArray(COST_MATERIALS, np.where(codes < 0, index_by_material[UNKNOWN_MATERIAL], codes))


def _compute_spill_volume_m3(fluid: Fluid, released_mass_kg: Floats) -> Floats:
    """Compute the volume of liquid to clean up after 24 hours of evaporation."""
    needs_cleanup = (
        fluid.final_liquid & (fluid.boiling_point_c >= CLEANUP_BOILING_POINT_C) & (fluid.autoignition_weight < 1)
    )
    remaining_mass_kg = released_mass_kg * (1 - get_fluid_property(fluid.name, "evaporated_fraction_24h"))
    return needs_cleanup * remaining_mass_kg / fluid.liquid_density_kg_m3


def compute_failure_costs(
    register: RegisterColumns, fluid: Fluid, holes: Holes, areas: ConsequenceAreas, released_mass_kg: Floats
) -> Costs:
    """Compute the five costs of a failure. `released_mass_kg` has shape (hole, component)."""
    prices = Prices(**{field.name: register.get_numbers_or_setting(field.name) for field in fields(Prices)})
    for column in OWNER_COSTS:
        if column.name not in register.settings.supplied_values:
            register.add_warning("DEFAULT_COSTS", register.is_blank(column.name))

    material = _classify_cost_material(register)
    material_factor = read_coefficient_table("material_cost")["cost_factor"].to_numpy(float)[material.codes]
    repair_cost_2001 = holes.compute_weighted_mean(
        get_hole_coefficients("repair_cost", "cost_usd_2001", holes.component_class)
    )
    register.add_warning(
        "OUTAGE_FILLED", holes.has_any_hole(get_hole_coefficients("outage", "filled", holes.component_class) > 0)
    )
    repair_days = holes.compute_weighted_mean(get_hole_coefficients("outage", "outage_days", holes.component_class))

    damage_cost = areas.flammable_damage_area_m2 * prices.equipment_cost_per_m2
    outage_days = repair_days * prices.outage_factor + compute_surrounding_outage_days(damage_cost)
    spill_m3 = _compute_spill_volume_m3(fluid, holes.compute_weighted_mean(released_mass_kg))
    injured_count = areas.injury_area_m2 * prices.population_density_per_m2
    return Costs(
        prices=prices,
        cost_material=material,
        material_cost_factor=material_factor,
        repair_cost_2001=repair_cost_2001,
        repair_days=repair_days,
        outage_days=outage_days,
        spill_m3=spill_m3,
        repair_cost=repair_cost_2001 * material_factor * prices.repair_cost_factor,
        surrounding_damage_cost=damage_cost,
        production_loss_cost=outage_days * prices.production_cost_per_day,
        injury_cost=injured_count * prices.injury_cost_per_person,
        environmental_cost=spill_m3 * prices.cleanup_cost_per_m3,
    )
