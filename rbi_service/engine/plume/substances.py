"""The tabulated toxic substances: their properties, probits and endpoint concentrations."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rbi_service.arrays import Floats, Ints, RowArrays, fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.schema.inputs.plume import DEFAULT_LIQUID_HEAT_CAPACITY_KJ_KG_K, SUBSTANCES


@dataclass(frozen=True)
class Probit(RowArrays):
    """Probit coefficients for ppm and minutes. NaN for a substance that has none."""

    a: Floats
    b: Floats
    n: Floats


@dataclass(frozen=True)
class SubstanceProperties(RowArrays):
    """Physical properties. A gas release requires only `molecular_weight`."""

    molecular_weight: Floats
    boiling_point_k: Floats
    latent_heat_kj_kg: Floats
    liquid_heat_capacity_kj_kg_k: Floats
    liquid_density_kg_m3: Floats


@cache
def _get_property_table() -> SubstanceProperties:
    rows = read_coefficient_table("plume_substances")
    densities = read_coefficient_table("fluids").set_index("fluid")["liquid_density_kg_m3"]
    return SubstanceProperties(
        molecular_weight=rows["molecular_weight_kg_kmol"].to_numpy(float),
        boiling_point_k=rows["boiling_point_c"].to_numpy(float) + ZERO_CELSIUS_K,
        latent_heat_kj_kg=rows["latent_heat_kj_kg"].to_numpy(float),
        liquid_heat_capacity_kj_kg_k=fill_nan(
            rows["liquid_heat_capacity_kj_kg_k"].to_numpy(float), DEFAULT_LIQUID_HEAT_CAPACITY_KJ_KG_K
        ),
        liquid_density_kg_m3=densities[rows["substance"]].to_numpy(float),
    )


@cache
def _get_probit_table() -> Probit:
    a, b, n = (
        read_coefficient_table("plume_substances")[f"probit_{coefficient}"].to_numpy(float) for coefficient in "abn"
    )
    return Probit(a=a, b=b, n=n)


def get_substance_properties(substance_index: Ints) -> SubstanceProperties:
    """Return the properties for `substance_index`, an array of indices into `SUBSTANCES`."""
    return _get_property_table().select_rows(substance_index)


def get_probits(substance_index: Ints) -> Probit:
    """Return the probits for `substance_index`, an array of indices into `SUBSTANCES`."""
    return _get_probit_table().select_rows(substance_index)


def is_dust(substance: str) -> bool:
    """Return whether the tabulated `substance` has no boiling point, and so forms no vapour cloud.

    >>> [name for name in SUBSTANCES if is_dust(name)]
    ['AlCl3']
    """
    return bool(np.isnan(_get_property_table().boiling_point_k[SUBSTANCES.index(substance)]))


@cache
def get_endpoints_ppm(substance: str) -> dict[str, float]:
    """Return the fixed endpoints of `substance`. `planning` follows NICS 2021-3, without its PAC-2 step.

    >>> get_endpoints_ppm("Chlorine")["planning"], get_endpoints_ppm("EE")
    (3.0, {'idlh': 500.0, 'planning': 50.0})
    """
    rows = read_coefficient_table("toxic_endpoints")
    substance_rows = rows[rows["substance"] == substance]
    ppm_by_endpoint = dict(
        zip(substance_rows["endpoint"].tolist(), substance_rows["concentration_ppm"].tolist(), strict=True)
    )
    planning_ppm = ppm_by_endpoint.get("erpg-2") or ppm_by_endpoint.get("aegl-2") or ppm_by_endpoint.get("idlh", 0) / 10
    return ppm_by_endpoint | {"planning": planning_ppm} if planning_ppm else ppm_by_endpoint


def get_thresholds_ppm(substance_index: Ints, endpoint: str) -> Floats:
    """Return the concentration of `endpoint` for each index into `SUBSTANCES`; NaN where the substance has none."""
    return np.array([get_endpoints_ppm(name).get(endpoint, np.nan) for name in SUBSTANCES]).take(substance_index)
