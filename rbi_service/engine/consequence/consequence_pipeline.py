"""Runs the steps of the consequence method in order, and retains every intermediate value."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import CategoricalArray, Floats
from rbi_service.engine.consequence.areas import ConsequenceAreas, compute_weighted_areas
from rbi_service.engine.consequence.containment import Containment, build_containment
from rbi_service.engine.consequence.discharge import FLOW_REGIMES, Discharge, compute_discharge
from rbi_service.engine.consequence.financial import Costs, compute_failure_costs
from rbi_service.engine.consequence.fire import FireAreas, compute_fire_areas
from rbi_service.engine.consequence.fluid import PHASES, Fluid, build_fluid
from rbi_service.engine.consequence.holes import HOLE_DIAMETERS_MM, Holes, build_holes
from rbi_service.engine.consequence.inventory import compute_inventory_mass_kg
from rbi_service.engine.consequence.nonflammable import compute_fluid_flashed_fraction, compute_nonflammable_area_m2
from rbi_service.engine.consequence.release import RELEASE_TYPES, Release, compute_release
from rbi_service.engine.consequence.toxic import ToxicAreas, compute_toxic_areas
from rbi_service.engine.intermediate_values import IntermediateValues, collect_array_fields
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import Impact, build_impact
from rbi_service.schema.inputs.frequencies import HOLE_SIZES


@dataclass(frozen=True)
class Consequence:
    """The result of every step of the consequence method."""

    fluid: Fluid
    containment: Containment
    holes: Holes
    discharge: Discharge
    inventory_mass_kg: Floats
    release: Release
    fire: FireAreas
    toxic: ToxicAreas
    nonflammable_by_hole_m2: Floats
    areas: ConsequenceAreas
    costs: Costs
    impact: Impact

    def collect_intermediate_values(self) -> IntermediateValues:
        """Collect the per-component values by name."""
        return {
            **collect_array_fields(
                self.fluid, self.containment, self.discharge, self.areas, self.costs, self.costs.prices
            ),
            **collect_array_fields(self.fluid.phase),
            "fluid": self.fluid.name,
            "stored_phase": CategoricalArray(PHASES, self.fluid.stored_liquid),
            "flashed_fraction": compute_fluid_flashed_fraction(self.fluid),
            "final_phase": CategoricalArray(PHASES, self.fluid.final_liquid),
            "component_class": self.holes.component_class,
            "inventory_mass_kg": self.inventory_mass_kg,
            "area_reduction_fraction": self.fire.area_reduction_fraction,
        }

    def collect_hole_values(self) -> IntermediateValues:
        """Collect the values that have shape (hole, component) by name."""
        shape = self.holes.diameter_mm.shape
        return {
            **collect_array_fields(self.release, self.toxic),
            "instantaneous_weight": self.fire.instantaneous_weight,
            "energy_efficiency": self.fire.energy_efficiency,
            "flammable_damage_area_m2": self.fire.flammable_damage_area_m2,
            "flammable_injury_area_m2": self.fire.flammable_injury_area_m2,
            "hole": CategoricalArray(HOLE_SIZES, np.broadcast_to(np.arange(len(HOLE_SIZES))[:, None], shape)),
            "diameter_mm": self.holes.diameter_mm,
            "generic_frequency_per_year": self.holes.frequency_per_year,
            "frequency_source": self.holes.frequency_source,
            "flow_regime": CategoricalArray(FLOW_REGIMES, np.broadcast_to(self.discharge.flow_regime.codes, shape)),
            "release_type": CategoricalArray(RELEASE_TYPES, self.release.is_instantaneous),
            "nonflammable_area_m2": self.nonflammable_by_hole_m2,
        }


def assess_consequence(register: RegisterColumns, frequencies: pd.DataFrame, group_mass_kg: Floats) -> Consequence:
    """Assess the consequence of a leak from each row of `register`, with the standard hole sizes."""
    return assess_fluid_consequence(build_fluid(register), register, frequencies, group_mass_kg)


def assess_fluid_consequence(
    fluid: Fluid,
    register: RegisterColumns,
    frequencies: pd.DataFrame,
    group_mass_kg: Floats,
    hole_sizes_mm: Mapping[str, float] = HOLE_DIAMETERS_MM,
) -> Consequence:
    """Assess the consequence of a leak of an already built `fluid` through holes of `hole_sizes_mm`."""
    containment = build_containment(register, fluid)
    holes = build_holes(register, containment, frequencies, hole_sizes_mm)
    discharge = compute_discharge(register, fluid, containment)
    inventory_kg = compute_inventory_mass_kg(register, containment.mass_kg, group_mass_kg)
    release = compute_release(register, holes, discharge.mass_flux_kg_s_m2, containment.mass_kg, inventory_kg)
    fire = compute_fire_areas(register, fluid, holes, release)
    toxic = compute_toxic_areas(register, fluid, holes, release)
    nonflammable_m2 = compute_nonflammable_area_m2(register, fluid, release, containment.driving_pressure_kpa)
    areas = compute_weighted_areas(holes, fire, toxic, nonflammable_m2)
    register.add_warning("NO_HAZARD_MODEL", areas.max_area_m2 == 0)
    costs = compute_failure_costs(register, fluid, holes, areas, release.released_mass_kg)
    return Consequence(
        fluid=fluid,
        containment=containment,
        holes=holes,
        discharge=discharge,
        inventory_mass_kg=inventory_kg,
        release=release,
        fire=fire,
        toxic=toxic,
        nonflammable_by_hole_m2=nonflammable_m2,
        areas=areas,
        costs=costs,
        impact=build_impact(areas.max_area_m2, costs.total),
    )
