"""The mass flux through a hole (API RP 581 Part 3, 4.3). There is no viscosity correction."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import CategoricalArray, Floats, classify_by_first_match, fill_nan
from rbi_service.engine.consequence.containment import Containment
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.register_columns import RegisterColumns

FLOW_REGIMES = ("liquid", "sonic", "subsonic")
GAS_DISCHARGE_COEFFICIENT = 0.90
LIQUID_DISCHARGE_COEFFICIENT = 0.61


@dataclass(frozen=True)
class Discharge:
    """The flow regime and mass flux of each component, which are the same for all its holes."""

    discharge_coefficient: Floats
    transition_pressure_kpaa: Floats
    flow_regime: CategoricalArray
    mass_flux_kg_s_m2: Floats


def compute_transition_pressure_kpaa(ambient_pressure_kpaa: Floats, heat_capacity_ratio: Floats) -> Floats:
    """Compute the storage pressure above which gas flow through a hole is sonic.

    API RP 581 (2016) Part 3, eq. 3.5.

    Args:
        ambient_pressure_kpaa: Absolute downstream pressure, kPa.
        heat_capacity_ratio: k = Cp/Cv, greater than 1.

    >>> round(float(compute_transition_pressure_kpaa(np.array(101.325), np.array(1.4))), 1)
    191.8
    """
    k = heat_capacity_ratio
    return ambient_pressure_kpaa * ((k + 1) / 2) ** (k / (k - 1))


def compute_liquid_flux_kg_s_m2(driving_pressure_kpa: Floats, density_kg_m3: Floats) -> Floats:
    """Compute the ideal mass flux of a liquid, in kg/(s·m²).

    API RP 581 (2016) Part 3, eq. 3.3.

    Args:
        driving_pressure_kpa: Pressure difference across the hole, kPa.
        density_kg_m3: Liquid density, kg/m³.

    >>> round(float(compute_liquid_flux_kg_s_m2(np.array(200.0), np.array(1000.0))))
    20000
    """
    return np.sqrt(2000 * density_kg_m3 * driving_pressure_kpa)


def compute_sonic_flux_kg_s_m2(
    storage_pressure_kpaa: Floats, density_kg_m3: Floats, heat_capacity_ratio: Floats
) -> Floats:
    """Compute the ideal mass flux of choked gas flow, in kg/(s·m²).

    API RP 581 (2016) Part 3, eq. 3.6.

    Args:
        storage_pressure_kpaa: Absolute upstream pressure, kPa.
        density_kg_m3: Upstream gas density, P·M/(R·T), kg/m³.
        heat_capacity_ratio: k = Cp/Cv, dimensionless.
    """
    k = heat_capacity_ratio
    return np.sqrt(1000 * storage_pressure_kpaa * density_kg_m3 * k * (2 / (k + 1)) ** ((k + 1) / (k - 1)))


def compute_subsonic_flux_kg_s_m2(
    storage_pressure_kpaa: Floats, density_kg_m3: Floats, heat_capacity_ratio: Floats, ambient_pressure_kpaa: Floats
) -> Floats:
    """Compute the ideal mass flux of unchoked gas flow, in kg/(s·m²).

    API RP 581 (2016) Part 3, eq. 3.7.

    Args:
        storage_pressure_kpaa: Absolute upstream pressure, kPa.
        density_kg_m3: Upstream gas density, P·M/(R·T), kg/m³.
        heat_capacity_ratio: k = Cp/Cv, dimensionless.
        ambient_pressure_kpaa: Absolute downstream pressure, kPa.
    """
    k, r = heat_capacity_ratio, ambient_pressure_kpaa / storage_pressure_kpaa
    expansion = 2 * k / (k - 1) * r ** (2 / k) * -np.expm1((k - 1) / k * np.log(r))
    return np.sqrt(1000 * storage_pressure_kpaa * density_kg_m3 * expansion)


def compute_discharge(register: RegisterColumns, fluid: Fluid, containment: Containment) -> Discharge:
    """Determine the flow regime of each row, and compute its mass flux including the discharge coefficient."""
    ambient_kpaa = containment.atmospheric_pressure_kpa
    density_kg_m3 = containment.density_kg_m3
    heat_capacity_ratio = fluid.heat_capacity_ratio
    storage_kpaa = ambient_kpaa + containment.driving_pressure_kpa
    transition_kpaa = compute_transition_pressure_kpaa(ambient_kpaa, heat_capacity_ratio)
    regime = classify_by_first_match(
        FLOW_REGIMES, {"liquid": fluid.stored_liquid, "sonic": storage_kpaa > transition_kpaa}, "subsonic"
    )
    fluxes = {
        "liquid": compute_liquid_flux_kg_s_m2(containment.driving_pressure_kpa, density_kg_m3),
        "sonic": compute_sonic_flux_kg_s_m2(storage_kpaa, density_kg_m3, heat_capacity_ratio),
        "subsonic": compute_subsonic_flux_kg_s_m2(storage_kpaa, density_kg_m3, heat_capacity_ratio, ambient_kpaa),
    }
    ideal_flux = np.choose(regime.codes, [fluxes[name] for name in regime.categories])
    default_coefficient = np.where(fluid.stored_liquid, LIQUID_DISCHARGE_COEFFICIENT, GAS_DISCHARGE_COEFFICIENT)
    coefficient = fill_nan(register.get_numbers("discharge_coefficient"), default_coefficient)
    return Discharge(coefficient, transition_kpaa, regime, coefficient * ideal_flux)
