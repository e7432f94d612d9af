"""The source term of a release, as a gas at air temperature with equal buoyancy (after Nielsen 1998)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, Ints, RowArrays, classify_by_first_match, scatter_to_rows
from rbi_service.constants import GAS_CONSTANT_J_KMOL_K, STANDARD_ATMOSPHERE_KPA
from rbi_service.engine.plume.atmosphere import Atmosphere
from rbi_service.engine.plume.substances import SubstanceProperties

SOURCE_TYPES = ("gas", "flashing", "boiling", "pool")
GAS_CONSTANT_KJ_KMOL_K = GAS_CONSTANT_J_KMOL_K / 1000
AIR_MOLECULAR_WEIGHT = 28.96
# This value is also used for every vapour.
AIR_HEAT_CAPACITY_KJ_KMOL_K = 29.1
POOL_DEPTH_M = 0.01
PURE_PPM = 1e6


@dataclass(frozen=True)
class ToxicRelease(RowArrays):
    """A released stream, and one toxic substance in it."""

    is_liquid: Bools
    temperature_k: Floats
    mass_fraction: Floats
    stream_molecular_weight: Floats
    """Used only for a gas."""
    rate_kg_s: Floats
    """The rate of the entire stream."""
    duration_s: Floats


@dataclass(frozen=True)
class SourceTerm(RowArrays):
    """The airborne flow from each release."""

    source_type: Ints
    """An index into `SOURCE_TYPES`."""
    toxic_rate_kg_s: Floats
    duration_s: Floats
    pool_area_m2: Floats
    """0 without a pool."""
    mole_fraction: Floats
    volume_flow_m3_s: Floats
    density_excess: Floats
    """The excess over the air's density, as a fraction of it. Negative for a buoyant cloud."""
    ceiling_ppm: Floats
    """The maximum concentration. Over a pool, it is that of the saturated vapour."""


@dataclass(frozen=True)
class EvaporatingPool:
    """The area of a pool, and the rate and duration of its evaporation."""

    area_m2: Floats
    rate_kg_s: Floats
    duration_s: Floats
    saturation_ppm: Floats


def compute_vapour_pressure_kpa(substance: SubstanceProperties, temperature_k: Floats) -> Floats:
    """Compute the vapour pressure at `temperature_k`, by Clausius-Clapeyron through the normal boiling point."""
    slope_k = substance.latent_heat_kj_kg * substance.molecular_weight / GAS_CONSTANT_KJ_KMOL_K
    return STANDARD_ATMOSPHERE_KPA * np.exp(slope_k * (1 / substance.boiling_point_k - 1 / temperature_k))


def _compute_evaporation_flux_kg_s_m2(
    molecular_weight: Floats, vapour_pressure_kpa: Floats, pool_temperature_k: Floats, wind_10m_m_s: float
) -> Floats:
    """Compute a pool's evaporation flux with the US EPA formula (Guidance for Offsite Consequence Analysis), in SI.

    Args:
        molecular_weight: Molecular weight of the liquid, kg/kmol.
        vapour_pressure_kpa: Vapour pressure at the pool's temperature, kPa.
        pool_temperature_k: Pool temperature, K.
        wind_10m_m_s: Wind speed at 10 m, m/s.

    For acrylonitrile at 25 °C:

    >>> round(float(_compute_evaporation_flux_kg_s_m2(np.array(53.06), np.array(14.4), np.array(298.15), 1.5)), 5)
    0.00198
    """
    transfer_m_s = 0.0067 * wind_10m_m_s**0.78 * np.cbrt(18 / molecular_weight)
    return transfer_m_s * molecular_weight * vapour_pressure_kpa / (GAS_CONSTANT_KJ_KMOL_K * pool_temperature_k)


def _build_evaporating_pool(
    release: ToxicRelease,
    substance: SubstanceProperties,
    atmosphere: Atmosphere,
    bund_area_m2: float,
    is_instantaneous: bool,
) -> EvaporatingPool:
    """Build a pool of the pure toxic substance, with constant temperature and an area of at most `bund_area_m2`."""
    pool_k = np.maximum(release.temperature_k, atmosphere.ambient.temperature_k)
    vapour_kpa = compute_vapour_pressure_kpa(substance, pool_k)
    flux_kg_s_m2 = _compute_evaporation_flux_kg_s_m2(
        substance.molecular_weight, vapour_kpa, pool_k, atmosphere.wind_10m_m_s
    )
    feed_kg_s = release.mass_fraction * release.rate_kg_s
    spilt_kg = feed_kg_s * release.duration_s
    area_m2 = np.minimum(spilt_kg / (POOL_DEPTH_M * substance.liquid_density_kg_m3), bund_area_m2)
    if not is_instantaneous:
        # A continuously fed pool stops growing when its evaporation rate equals its feed rate.
        area_m2 = np.minimum(area_m2, feed_kg_s / flux_kg_s_m2)
    return EvaporatingPool(
        area_m2=area_m2,
        rate_kg_s=flux_kg_s_m2 * area_m2,
        duration_s=spilt_kg / (flux_kg_s_m2 * area_m2),
        saturation_ppm=PURE_PPM * vapour_kpa / atmosphere.ambient.pressure_kpaa,
    )


def classify_source_types(release: ToxicRelease, substance: SubstanceProperties, air_temperature_k: float) -> Ints:
    """Return each release's index into `SOURCE_TYPES`."""
    conditions = {
        "gas": ~release.is_liquid,
        "flashing": release.temperature_k > substance.boiling_point_k,
        "boiling": substance.boiling_point_k < air_temperature_k,
    }
    return classify_by_first_match(SOURCE_TYPES, conditions, default="pool").codes


def _compute_absorbed_heat_kj_kmol(
    source_type: Ints, release: ToxicRelease, substance: SubstanceProperties, air_temperature_k: float
) -> Floats:
    """Compute the heat that a release absorbs from the air as it evaporates and warms, which makes the cloud denser."""
    warming_as_stored = AIR_HEAT_CAPACITY_KJ_KMOL_K * (air_temperature_k - release.temperature_k)
    warming_from_boiling = AIR_HEAT_CAPACITY_KJ_KMOL_K * (air_temperature_k - substance.boiling_point_k)
    superheat_kj_kg = substance.liquid_heat_capacity_kj_kg_k * (release.temperature_k - substance.boiling_point_k)
    evaporation_heat = substance.molecular_weight * (substance.latent_heat_kj_kg - superheat_kj_kg)
    airborne_liquid_heat = np.maximum(evaporation_heat + warming_from_boiling, warming_as_stored)
    heat_by_type = {"gas": warming_as_stored, "flashing": airborne_liquid_heat, "boiling": airborne_liquid_heat}
    return np.select(
        [source_type == SOURCE_TYPES.index(name) for name in heat_by_type], list(heat_by_type.values()), 0.0
    )


def _compute_density_excess(molecular_weight: Floats, heat_kj_kmol: Floats, air_temperature_k: float) -> Floats:
    """Compute the relative density excess Δ of the equivalent gas.

    Args:
        molecular_weight: Molecular weight of the released gas, kg/kmol.
        heat_kj_kmol: Heat absorbed from the air, kJ/kmol.
        air_temperature_k: Air temperature, K.

    Methane at its boiling point is denser than air:

    >>> round(float(_compute_density_excess(np.array(16.04), np.array(29.1 * 187), 298.15)), 2)
    0.18
    """
    return (
        molecular_weight / AIR_MOLECULAR_WEIGHT - 1 + heat_kj_kmol / (AIR_HEAT_CAPACITY_KJ_KMOL_K * air_temperature_k)
    )


def build_source_term(
    release: ToxicRelease,
    substance: SubstanceProperties,
    atmosphere: Atmosphere,
    bund_area_m2: float = np.inf,
    is_instantaneous: bool = False,
) -> SourceTerm:
    """Build the source term of each release.

    A gas disperses as the entire stream. For a liquid only the toxic substance is counted, with no rainout.
    """
    air_temperature_k, release_count = atmosphere.ambient.temperature_k, len(release.rate_kg_s)
    source_type = classify_source_types(release, substance, air_temperature_k)
    pool_indices = np.flatnonzero(source_type == SOURCE_TYPES.index("pool"))
    pool = _build_evaporating_pool(
        release.select_rows(pool_indices),
        substance.select_rows(pool_indices),
        atmosphere,
        bund_area_m2,
        is_instantaneous,
    )
    toxic_rate_kg_s, duration_s = release.mass_fraction * release.rate_kg_s, release.duration_s.astype(float)
    toxic_rate_kg_s[pool_indices], duration_s[pool_indices] = pool.rate_kg_s, pool.duration_s

    # A mixture's molecular weight is at most M/w. A greater one would have too few moles to contain its toxic fraction.
    max_molecular_weight = substance.molecular_weight / release.mass_fraction
    gas_molecular_weight = np.minimum(release.stream_molecular_weight, max_molecular_weight)
    cloud_molecular_weight = np.where(release.is_liquid, substance.molecular_weight, gas_molecular_weight)
    cloud_rate_kg_s = np.where(release.is_liquid, toxic_rate_kg_s, release.rate_kg_s)
    molar_volume_m3_kmol = GAS_CONSTANT_KJ_KMOL_K * air_temperature_k / atmosphere.ambient.pressure_kpaa
    return SourceTerm(
        source_type=source_type,
        toxic_rate_kg_s=toxic_rate_kg_s,
        duration_s=duration_s,
        pool_area_m2=scatter_to_rows(pool.area_m2, pool_indices, release_count, fill_value=0),
        mole_fraction=np.where(release.is_liquid, 1.0, gas_molecular_weight / max_molecular_weight),
        volume_flow_m3_s=cloud_rate_kg_s / cloud_molecular_weight * molar_volume_m3_kmol,
        density_excess=_compute_density_excess(
            cloud_molecular_weight,
            _compute_absorbed_heat_kj_kmol(source_type, release, substance, air_temperature_k),
            air_temperature_k,
        ),
        ceiling_ppm=scatter_to_rows(pool.saturation_ppm, pool_indices, release_count, fill_value=PURE_PPM),
    )
