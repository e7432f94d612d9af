"""The contents of each component: its size, the pressure that drives a leak, and the mass of fluid."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, fill_nan
from rbi_service.constants import GAS_CONSTANT_J_KMOL_K
from rbi_service.engine.consequence.dimensions import build_dimensions, compute_liquid_head_kpa
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.register_columns import RegisterColumns

# About 1 m of liquid head: equipment under vacuum or at zero gauge pressure still leaks.
MIN_DRIVING_PRESSURE_KPA = 10.0


@dataclass(frozen=True)
class Containment:
    """Each component's size and storage conditions, with blank inputs filled."""

    diameter_mm: Floats
    length_m: Floats
    liquid_height_m: Floats
    atmospheric_pressure_kpa: Floats
    driving_pressure_kpa: Floats
    density_kg_m3: Floats
    mass_kg: Floats


def compute_gas_density_kg_m3(pressure_kpaa: Floats, molecular_weight: Floats, temperature_k: Floats) -> Floats:
    """Compute the ideal gas density, P·M/(R·T).

    Args:
        pressure_kpaa: Absolute pressure, kPa.
        molecular_weight: Molar mass, kg/kmol.
        temperature_k: Gas temperature, K.

    >>> round(float(compute_gas_density_kg_m3(np.array(101.325), np.array(28.96), np.array(288.15))), 3)
    1.225
    """
    return 1000 * pressure_kpaa * molecular_weight / (GAS_CONSTANT_J_KMOL_K * temperature_k)


def compute_cylinder_volume_m3(diameter_mm: Floats, length_m: Floats) -> Floats:
    """Compute the volume of a cylinder with flat ends.

    >>> round(float(compute_cylinder_volume_m3(np.array(2000.0), np.array(10.0))), 1)
    31.4
    """
    return np.pi / 4 * (diameter_mm / 1000) ** 2 * length_m


def build_containment(register: RegisterColumns, fluid: Fluid) -> Containment:
    """Build the containment of each row, estimating a blank `mass_kg` from the volume of a cylinder."""
    dimensions = build_dimensions(register)
    diameter_mm = dimensions.diameter_mm
    length_m = dimensions.length_m
    is_liquid_tank = dimensions.is_tank & fluid.stored_liquid
    register.add_warning("TANK_SIMPLIFIED", dimensions.is_tank)
    height_m = np.where(fluid.stored_liquid, dimensions.height_if_liquid_m, 0)
    pressure_kpa = register.get_numbers("pressure_kpag") + compute_liquid_head_kpa(fluid.liquid_density_kg_m3, height_m)
    register.add_warning("LOW_PRESSURE", pressure_kpa < MIN_DRIVING_PRESSURE_KPA)
    driving_kpa = np.maximum(pressure_kpa, MIN_DRIVING_PRESSURE_KPA)

    atmospheric_pressure_kpa = register.get_numbers_or_setting("atmospheric_pressure_kpa")
    gas_density_kg_m3 = compute_gas_density_kg_m3(
        atmospheric_pressure_kpa + driving_kpa, fluid.molecular_weight, fluid.temperature_k
    )
    density_kg_m3 = np.where(fluid.stored_liquid, fluid.liquid_density_kg_m3, gas_density_kg_m3)
    volume_m3 = compute_cylinder_volume_m3(diameter_mm, np.where(is_liquid_tank, height_m, length_m))
    estimated_mass_kg = np.fmin(density_kg_m3 * volume_m3, register.get_numbers("inventory_mass_kg"))

    is_mass_estimated = register.is_blank("mass_kg")
    needs_length = np.where(is_liquid_tank, register.is_blank("liquid_height_m"), is_mass_estimated)
    register.add_warning("MASS_ESTIMATED", is_mass_estimated)
    register.add_warning(
        "SIZE_ASSUMED",
        (is_mass_estimated & register.is_blank("diameter_mm")) | (needs_length & register.is_blank("length_m")),
    )
    register.record_if_assumed("liquid_height_m", is_liquid_tank)
    return Containment(
        diameter_mm=diameter_mm,
        length_m=length_m,
        liquid_height_m=height_m,
        atmospheric_pressure_kpa=atmospheric_pressure_kpa,
        driving_pressure_kpa=driving_kpa,
        density_kg_m3=density_kg_m3,
        mass_kg=fill_nan(register.get_numbers("mass_kg"), estimated_mass_kg),
    )
