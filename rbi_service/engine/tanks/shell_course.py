"""A tank shell course: its wall under a liquid head (API 653, 4.3.3), and the consequence of a leak.

The consequence is a component's flammable and toxic areas, plus a tank's spill (API RP 581 Part 3, 6).
"""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, fill_nan, is_above_limit
from rbi_service.constants import GRAVITY_M_S2
from rbi_service.engine.consequence.consequence_pipeline import Consequence, assess_fluid_consequence
from rbi_service.engine.consequence.dimensions import compute_liquid_head_kpa
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.damage.damage_pipeline import DamageMethod
from rbi_service.engine.damage.lining import UncreditedLining
from rbi_service.engine.damage.material import Material
from rbi_service.engine.damage.mechanism import DamageInputs
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.engine.damage.series_loss import ActiveSeries, SeriesLoss
from rbi_service.engine.damage.thinning import Thinning
from rbi_service.engine.damage.wall import (
    ASSUMED_ALLOWANCE_MM,
    SHAPE_FACTORS,
    Wall,
    build_pressure_wall,
    compute_flow_stress_mpa,
    compute_load_thickness_mm,
    compute_minimum_thickness_cap_mm,
    record_strength_warnings,
)
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import build_impact, compute_equivalent_area_m2
from rbi_service.engine.tanks.contents import TankContents, apply_tank_contents, compute_tank_factor
from rbi_service.engine.tanks.spill import SpillPrices, compute_spill_prices
from rbi_service.schema.inputs.frequencies import HOLE_SIZES

UNKNOWN_WELD_EFFICIENCY = 0.7
RIVETED_STRESS_MPA, MAX_TENSILE_MPA = 145, 552
MIN_THICKNESS_MM = 2.54
MAX_DIAMETER_M = 61
# About one leak a year. The cap is our own.
MAX_COURSE_DF = 10_000
_MIN_THICKNESS_INPUTS = ("liquid_density_kg_m3", "diameter_mm", "weld_efficiency")
# The standard's rupture is a quarter of the diameter, with the fire confined to the dike. Using an ordinary component's
# rupture size instead is our own choice.
HOLE_SIZES_MM = {"small": 3.175, "medium": 6.35, "large": 50.8, "rupture": 406.4}
DETECTION_DAYS = {"small": 7, "medium": 1, "large": 1, "rupture": np.inf}
DISCHARGE_COEFFICIENT = 0.61
SMALL_HOLE_INDEX = HOLE_SIZES.index("small")


def compute_shell_leak_m3_day(hole_mm: Floats, head_m: Floats) -> Floats:
    """Compute the flow through a hole of diameter `hole_mm` under a liquid head of `head_m`.

    API RP 581 (2016) Part 3, 6; the equation's number is not known.

    >>> round(float(compute_shell_leak_m3_day(np.array(3.175), np.array(12.0))), 1)
    6.4
    """
    return 86_400 * DISCHARGE_COEFFICIENT * np.pi / 4 * (hole_mm / 1000) ** 2 * np.sqrt(2 * GRAVITY_M_S2 * head_m)


@dataclass(frozen=True)
class CourseSpill:
    """The spill from each course, and its unit clean-up costs."""

    prices: SpillPrices
    leak_rate_m3_day: Floats
    leak_volume_m3: Floats
    """For the small hole, as is `leak_rate_m3_day`."""


def assess_course_consequence(
    register: RegisterColumns, fluid: Fluid, contents: TankContents, frequencies: pd.DataFrame
) -> tuple[Consequence, CourseSpill]:
    """Assess a course as a component, replacing its environmental cost with that of a tank spill."""
    consequence = assess_fluid_consequence(
        fluid, apply_tank_contents(register, contents), frequencies, contents.mass_kg, HOLE_SIZES_MM
    )
    register.row_warnings.remove_warnings("TANK_SIMPLIFIED")
    prices = compute_spill_prices(register, fluid)
    rate_m3_day = compute_shell_leak_m3_day(consequence.holes.diameter_mm, contents.liquid_head_m)
    hole_spill_m3 = np.minimum(
        rate_m3_day * np.array([[DETECTION_DAYS[hole]] for hole in HOLE_SIZES]), contents.volume_m3
    )
    mean_spill_m3 = consequence.holes.compute_weighted_mean(hole_spill_m3)
    costs = replace(
        consequence.costs, spill_m3=mean_spill_m3, environmental_cost=mean_spill_m3 * prices.spill_cost_per_m3
    )

    area_m2 = consequence.areas.max_area_m2
    spill_m2 = costs.environmental_cost / register.settings["equivalent_cost_per_m2"]
    equivalent_m2 = np.maximum(compute_equivalent_area_m2(area_m2, costs.total, register.settings), spill_m2)
    return (
        replace(consequence, costs=costs, impact=build_impact(area_m2, costs.total, equivalent_m2)),
        CourseSpill(prices, rate_m3_day[SMALL_HOLE_INDEX], hole_spill_m3[SMALL_HOLE_INDEX]),
    )


def compute_course_stress_mpa(yield_mpa: Floats, tensile_mpa: Floats, course: Floats, is_riveted: Bools) -> Floats:
    """Compute the allowable stress of a course of a tank in service.

    API 653, 4.3.3.

    Args:
        yield_mpa: Yield strength, MPa.
        tensile_mpa: Tensile strength, MPa.
        course: Course number, from 1 at the bottom.
        is_riveted: Whether the shell is riveted.

    >>> yield_mpa, tensile_mpa = np.array(205.0), np.array(380.0)
    >>> compute_course_stress_mpa(yield_mpa, tensile_mpa, np.array([2.0, 3.0]), np.array(False)).round().tolist()
    [163.0, 179.0]
    """
    tensile_mpa = np.minimum(tensile_mpa, MAX_TENSILE_MPA)
    lower_course_mpa = np.minimum(0.8 * yield_mpa, 0.429 * tensile_mpa)
    upper_course_mpa = np.minimum(0.88 * yield_mpa, 0.472 * tensile_mpa)
    return np.where(is_riveted, RIVETED_STRESS_MPA, np.where(course <= 2, lower_course_mpa, upper_course_mpa))


def compute_one_foot_minimum_mm(
    head_m: Floats, diameter_m: Floats, specific_gravity: Floats, joint_stress_mpa: Floats
) -> Floats:
    """Compute the minimum thickness for the liquid head 0.3 m above the bottom of the course.

    API 653, 4.3.3, in SI units.

    Args:
        head_m: Liquid height above the bottom of the course, m.
        diameter_m: Tank diameter, m.
        specific_gravity: Liquid density relative to water.
        joint_stress_mpa: Allowable stress times joint efficiency, MPa.

    >>> round(float(compute_one_foot_minimum_mm(np.array(12.192), np.array(15.85), np.array(1.0), np.array(113.9))), 1)
    8.1
    """
    return 4.9 * (head_m - 0.3) * diameter_m * specific_gravity / joint_stress_mpa


@dataclass(frozen=True)
class _CoursePlates(ActiveSeries):
    def compute_series_df(self, day: Floats | float, planned_grade: Ints | None = None) -> Floats:
        return np.minimum(super().compute_series_df(day, planned_grade), MAX_COURSE_DF)


class CourseThinning(Thinning):
    """Ordinary thinning, with the tank's adjustment factor and a cap of `MAX_COURSE_DF`."""

    def assess_damage(self, inputs: DamageInputs) -> SeriesLoss:
        loss = super().assess_damage(inputs)
        active_series, component_index = loss.active_series, loss.row_indices[loss.parent_index]
        tank_factor = compute_tank_factor(inputs.register, "damage_factor")[component_index]
        adjustment_factor = active_series.loss_parameters.adjustment_factor * tank_factor
        loss_parameters = replace(active_series.loss_parameters, adjustment_factor=adjustment_factor)
        wall_fields = {field.name: getattr(active_series, field.name) for field in fields(active_series)}
        return replace(loss, active_series=replace(_CoursePlates(**wall_fields), loss_parameters=loss_parameters))


def _is_min_thickness_estimated(register: RegisterColumns) -> Bools:
    return register.is_blank("min_thickness_mm") & np.any(
        [register.is_blank(name) for name in _MIN_THICKNESS_INPUTS], axis=0
    )


class CourseDamageMethod(DamageMethod):
    """The damage method with a course's thinning and API 653 wall, and no lining credit."""

    def __init__(self, contents: TankContents) -> None:
        self.contents = contents
        self.mechanisms = {**MECHANISMS, "thinning": CourseThinning(), "lining": UncreditedLining()}

    def build_wall(self, register: RegisterColumns, material: Material, max_reading_mm: Floats) -> Wall:
        """Build the wall of each course.

        A liquid with no supplied density is assumed to be at least as dense as water. This rule is our own.
        """
        contents, vessel_wall = self.contents, build_pressure_wall(register, material, max_reading_mm)
        yield_mpa, tensile_mpa = vessel_wall.yield_strength_mpa, vessel_wall.tensile_strength_mpa
        code_stress_mpa = compute_course_stress_mpa(
            yield_mpa, tensile_mpa, register.get_numbers_or_default("course"), register.is_yes("riveted")
        )
        stress_mpa = fill_nan(register.get_numbers("allowable_stress_mpa"), code_stress_mpa)
        efficiency = fill_nan(register.get_numbers("weld_efficiency"), UNKNOWN_WELD_EFFICIENCY)
        specific_gravity = np.maximum(
            contents.density_kg_m3 / 1000, np.where(register.is_blank("liquid_density_kg_m3"), 1, 0)
        )

        one_foot_minimum_mm = compute_one_foot_minimum_mm(
            contents.liquid_head_m, contents.diameter_m, specific_gravity, stress_mpa * efficiency
        )
        cap_mm = np.where(
            _is_min_thickness_estimated(register),
            compute_minimum_thickness_cap_mm(register.get_numbers("thickness_mm")),
            np.nan,
        )
        minimum_mm = np.maximum(
            fill_nan(register.get_numbers("min_thickness_mm"), np.fmin(one_foot_minimum_mm, cap_mm)), MIN_THICKNESS_MM
        )

        head_kpa = compute_liquid_head_kpa(contents.density_kg_m3, contents.liquid_head_m)
        pressure_kpag = np.maximum(register.get_numbers("pressure_kpag"), 0) + head_kpa
        load_n_mm = pressure_kpag * contents.diameter_m / SHAPE_FACTORS["cylinder"]
        flow_mpa = compute_flow_stress_mpa(yield_mpa, tensile_mpa, efficiency)
        known_mm = fill_nan(register.get_numbers("thickness_mm"), max_reading_mm)
        return replace(
            vessel_wall,
            allowable_stress_mpa=stress_mpa,
            weld_efficiency=efficiency,
            design_pressure_kpag=pressure_kpag,
            furnished_thickness_mm=fill_nan(known_mm, minimum_mm + ASSUMED_ALLOWANCE_MM),
            furnished_less_allowance_mm=np.full(len(register), np.nan),
            supplied_minimum_mm=minimum_mm,
            min_thickness_mm=minimum_mm,
            flow_stress_mpa=flow_mpa,
            load_thickness_mm=compute_load_thickness_mm(stress_mpa * efficiency, minimum_mm, load_n_mm, flow_mpa),
        )

    def record_wall_warnings(self, inputs: DamageInputs, has_wall_loss: Bools) -> None:
        register = inputs.register
        is_minimum_computed = register.is_blank("min_thickness_mm")
        record_strength_warnings(register, inputs.material, has_wall_loss | is_minimum_computed)
        register.add_warning("THICKNESS_ASSUMED", has_wall_loss & register.is_blank("thickness_mm"))
        register.add_warning("TMIN_ESTIMATED", _is_min_thickness_estimated(register))
        register.add_warning(
            "TANK_DIAMETER_RANGE", is_minimum_computed & is_above_limit(self.contents.diameter_m, MAX_DIAMETER_M)
        )
        register.record_if_assumed("weld_efficiency", has_wall_loss | is_minimum_computed)
