"""A leak through a tank floor into the soil, and its cost (API RP 581 Part 3, 6)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import CategoricalArray, Floats, classify_by_first_match, fill_nan, is_above_limit
from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import GRAVITY_M_S2
from rbi_service.engine.consequence.areas import ConsequenceAreas
from rbi_service.engine.consequence.containment import build_containment
from rbi_service.engine.consequence.financial import Costs, compute_failure_costs
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.consequence.holes import Holes, build_holes, get_hole_coefficients
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import Impact, build_impact, compute_equivalent_area_m2
from rbi_service.engine.tanks.contents import TankContents, apply_tank_contents
from rbi_service.engine.tanks.floor_damage import has_release_barrier
from rbi_service.engine.tanks.spill import (
    BARRELS_PER_M3,
    SpillPrices,
    blend_costs,
    check_ground_settings,
    compute_spill_prices,
)
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.tanks import LEAK_REGIMES, SUBSOIL_SETTINGS

HOLE_MM, HOLE_WITH_BARRIER_MM, HEAD_WITH_BARRIER_M = 12.7, 3.175, 0.0762
REFERENCE_DIAMETER_M = 30.5
PAVING_DETECTION_DAYS, BARRIER_DETECTION_DAYS, SOIL_DETECTION_DAYS = 7, 30, 360
ASSUMED_VISCOSITY_CP = 0.4
CONTACT_FACTOR = 0.21
M_DAY_PER_CM_S = 864
RUPTURE_INDEX = HOLE_SIZES.index("rupture")


def compute_conductivity_m_day(water_cm_s: Floats, density_kg_m3: Floats, viscosity_cp: Floats) -> Floats:
    """Compute the hydraulic conductivity of a soil for the stored liquid.

    API RP 581 (2016) Part 3, 6.

    Args:
        water_cm_s: Hydraulic conductivity of the soil for water, cm/s.
        density_kg_m3: Liquid density, kg/m³.
        viscosity_cp: Dynamic viscosity of the liquid, cP.

    >>> round(float(compute_conductivity_m_day(np.array(0.0055), np.array(800.0), np.array(2.0))), 2)
    1.9
    """
    return M_DAY_PER_CM_S * water_cm_s * (density_kg_m3 / 1000) / viscosity_cp


def determine_leak_regime(conductivity_m_day: Floats, hole_mm: Floats, head_m: Floats) -> CategoricalArray:
    """Determine whether the hole or the soil limits the flow.

    API RP 581 (2016) Part 3, 6, with the soil's bound in m/day.

    Args:
        conductivity_m_day: Hydraulic conductivity of the soil for the liquid, m/day.
        hole_mm: Hole diameter, mm.
        head_m: Liquid head above the hole, m.

    >>> determine_leak_regime(np.array([2e4, 1.0, 5.0]), np.array(12.7), np.array(12.0)).to_series().tolist()
    ['orifice', 'soil', 'transition']
    """
    soil_bound_m_day = 1.2165e-3 * (hole_mm**1.8 / (CONTACT_FACTOR * head_m**0.4)) ** (1 / 0.74)
    regime_masks = {
        "orifice": is_above_limit(conductivity_m_day, 86.4 * hole_mm**2),
        "soil": ~is_above_limit(conductivity_m_day, soil_bound_m_day),
    }
    return classify_by_first_match(LEAK_REGIMES, regime_masks, default="transition")


def compute_hole_flow_bbl_day(
    regime: CategoricalArray, conductivity_m_day: Floats, hole_mm: Floats, head_m: Floats
) -> Floats:
    """Compute the flow through one hole in the floor.

    API RP 581 (2016) Part 3, 6; the equations' numbers are not known.

    Args:
        regime: The result of `determine_leak_regime`.
        conductivity_m_day: Hydraulic conductivity of the soil for the liquid, m/day.
        hole_mm: Hole diameter, mm.
        head_m: Liquid head above the hole, m.

    >>> regime = CategoricalArray(LEAK_REGIMES, np.array([0]))
    >>> compute_hole_flow_bbl_day(regime, np.array([2e4]), np.array(12.7), np.array(12.0)).round()
    array([634.])
    """
    orifice_flow = 0.0815 * np.pi * hole_mm**2 * np.sqrt(2 * GRAVITY_M_S2 * head_m)
    soil_flow = 29.6195 * CONTACT_FACTOR * hole_mm**0.2 * head_m**0.9 * conductivity_m_day**0.74
    exponent = 5.9352 - 0.4324 * np.log10(hole_mm) + 0.5405 * np.log10(head_m)
    log_conductivity_deficit = np.maximum(3.9365 + 2 * np.log10(hole_mm) - np.log10(conductivity_m_day), 0)
    transition_flow = (
        1.1341 * hole_mm**2 * np.sqrt(head_m) * 10 ** (-0.74 * (log_conductivity_deficit / exponent) ** exponent)
    )
    return np.select([regime.is_in("orifice"), regime.is_in("soil")], [orifice_flow, soil_flow], transition_flow)


def compute_hole_count(diameter_m: Floats) -> Floats:
    """Compute the number of holes in a floor of `diameter_m`. API RP 581 (2016) Part 3, 6.

    >>> compute_hole_count(np.array([12.0, 40.0, 61.0])).tolist()
    [1.0, 2.0, 4.0]
    """
    return np.maximum(np.floor((diameter_m / REFERENCE_DIAMETER_M) ** 2 + 0.5), 1)


def compute_groundwater_fraction(
    depth_m: Floats, porosity: Floats, conductivity_m_day: Floats, leak_days: Floats
) -> Floats:
    """Compute the fraction of a leak that flows after its front has reached the groundwater.

    API RP 581 (2016) Part 3, 6.

    Args:
        depth_m: Depth of the groundwater, m.
        porosity: Void fraction of the soil.
        conductivity_m_day: Hydraulic conductivity of the soil for the liquid, m/day.
        leak_days: Duration of the leak, days.

    >>> depth_m, porosity, conductivity_m_day = np.array(3.0), np.array(0.3), np.array([0.01, 0.001])
    >>> compute_groundwater_fraction(depth_m, porosity, conductivity_m_day, np.array(360.0)).round(2).tolist()
    [0.75, 0.0]
    """
    return np.maximum(1 - depth_m * porosity / (conductivity_m_day * leak_days), 0)


@dataclass(frozen=True)
class Seepage:
    """The flow from each floor into the soil, preceded by the values that it is computed from."""

    subsoil_type: CategoricalArray
    groundwater_depth_m: Floats
    release_barrier: CategoricalArray
    tank_pad: CategoricalArray
    viscosity_cp: Floats
    conductivity_m_day: Floats
    floor_hole_mm: Floats
    hole_count: Floats
    leak_regime: CategoricalArray
    leak_rate_m3_day: Floats
    leak_days: Floats
    leak_volume_m3: Floats
    groundwater_fraction: Floats


def _compute_seepage(register: RegisterColumns, fluid: Fluid, contents: TankContents) -> Seepage:
    subsoil_type = register.get_choices_or_setting("subsoil_type")
    soil_table = read_coefficient_table("tank_soils").set_index("subsoil_type")
    tabulated_cp = fluid.name.map_to_floats(read_coefficient_table("tank_viscosity").set_index("fluid")["viscosity_cp"])
    known_cp = fill_nan(register.get_numbers("viscosity_cp"), tabulated_cp)
    viscosity_cp = fill_nan(known_cp, ASSUMED_VISCOSITY_CP)
    water_cm_s = subsoil_type.map_to_floats(
        (soil_table["low_conductivity_cm_s"] + soil_table["high_conductivity_cm_s"]) / 2
    )
    conductivity_m_day = compute_conductivity_m_day(water_cm_s, contents.density_kg_m3, viscosity_cp)

    has_barrier = has_release_barrier(register)
    pad = register.get_choices("tank_pad")
    hole_count = compute_hole_count(contents.diameter_m)
    hole_mm = np.where(has_barrier, HOLE_WITH_BARRIER_MM, HOLE_MM)
    head_m = np.where(has_barrier, HEAD_WITH_BARRIER_M, contents.liquid_head_m)
    regime = determine_leak_regime(conductivity_m_day, hole_mm, head_m)
    rate_m3_day = hole_count * compute_hole_flow_bbl_day(regime, conductivity_m_day, hole_mm, head_m) / BARRELS_PER_M3
    leak_days = np.select(
        [pad.is_in("concrete", "asphalt"), has_barrier],
        [PAVING_DETECTION_DAYS, BARRIER_DETECTION_DAYS],
        SOIL_DETECTION_DAYS,
    ).astype(float)
    depth_m = register.get_numbers_or_setting("groundwater_depth_m")

    check_ground_settings(register, SUBSOIL_SETTINGS)
    register.add_warning("VISCOSITY_ASSUMED", np.isnan(known_cp))
    for name in ("release_barrier", "tank_pad"):
        register.record_if_assumed(name)
    return Seepage(
        subsoil_type=subsoil_type,
        groundwater_depth_m=depth_m,
        release_barrier=register.get_choices("release_barrier"),
        tank_pad=pad,
        viscosity_cp=viscosity_cp,
        conductivity_m_day=conductivity_m_day,
        floor_hole_mm=hole_mm,
        hole_count=hole_count,
        leak_regime=regime,
        leak_rate_m3_day=rate_m3_day,
        leak_days=leak_days,
        leak_volume_m3=np.minimum(rate_m3_day * leak_days, contents.volume_m3),
        groundwater_fraction=compute_groundwater_fraction(
            depth_m, subsoil_type.map_to_floats(soil_table["porosity"]), conductivity_m_day, leak_days
        ),
    )


@dataclass(frozen=True)
class FloorConsequence:
    """The result of every step of the consequence method for floors."""

    holes: Holes
    prices: SpillPrices
    seepage: Seepage
    rupture_share: Floats
    costs: Costs
    impact: Impact


def assess_floor_consequence(
    register: RegisterColumns, fluid: Fluid, contents: TankContents, frequencies: pd.DataFrame
) -> FloorConsequence:
    """Assess the cost of a floor leak. It has no consequence area, since nothing burns under a floor."""
    row_count = len(register)
    holes = build_holes(
        register, build_containment(apply_tank_contents(register, contents).suppress_warnings(), fluid), frequencies
    )
    prices, seepage = compute_spill_prices(register, fluid), _compute_seepage(register, fluid, contents)
    rupture_fraction = holes.frequency_per_year[RUPTURE_INDEX] / holes.total_frequency_per_year
    ground_cost_per_m3 = blend_costs(
        prices.groundwater_cost_per_m3, prices.subsoil_cost_per_m3, seepage.groundwater_fraction
    )
    cleanup_cost = blend_costs(
        contents.volume_m3 * prices.spill_cost_per_m3, seepage.leak_volume_m3 * ground_cost_per_m3, rupture_fraction
    )

    zeros = np.zeros(row_count)
    costs = compute_failure_costs(
        register,
        fluid,
        holes,
        ConsequenceAreas(zeros, zeros, zeros, zeros, zeros),
        np.zeros((len(HOLE_SIZES), row_count)),
    )
    hole_repair_cost_2001 = get_hole_coefficients("repair_cost", "cost_usd_2001", holes.component_class)
    hole_repair_cost_2001[RUPTURE_INDEX] *= (contents.diameter_m / REFERENCE_DIAMETER_M) ** 2
    repair_cost_2001 = holes.compute_weighted_mean(hole_repair_cost_2001)
    repair_cost = repair_cost_2001 * costs.material_cost_factor * costs.prices.repair_cost_factor
    costs = replace(costs, repair_cost_2001=repair_cost_2001, repair_cost=repair_cost, environmental_cost=cleanup_cost)

    no_area = np.full(row_count, np.nan)
    impact = build_impact(no_area, costs.total, compute_equivalent_area_m2(no_area, costs.total, register.settings))
    return FloorConsequence(holes, prices, seepage, rupture_fraction, costs, impact)
