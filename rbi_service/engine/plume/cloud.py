"""The shape and concentration of a cloud downwind. Its crosswind profile is a uniform core with Gaussian edges.

Distance arrays have the sources on their last axis, and may have a first axis of receptors.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from rbi_service.arrays import Bools, Floats, Ints, RowArrays
from rbi_service.constants import GRAVITY_M_S2
from rbi_service.engine.plume import dense_gas
from rbi_service.engine.plume.atmosphere import Atmosphere, compute_sigma_y_m, compute_sigma_z_m
from rbi_service.engine.plume.source import PURE_PPM, SourceTerm

MIN_DISTANCE_M = 1.0
# A buoyant cloud is treated as neutral, and stays on the ground.
MIN_DENSITY_EXCESS = 1e-9
# The width, in standard deviations, of a uniform strip with the same integral as one Gaussian edge.
EDGE_WIDTH_SIGMAS = math.sqrt(math.pi / 2)
# These three coefficients were fitted to the field trials in docs/validation.md.
PLUME_SLUMP_COEFFICIENT, PUFF_SLUMP_COEFFICIENT, DAMPING_COEFFICIENT = 0.6, 0.45, 0.4


@dataclass(frozen=True)
class Slumping(RowArrays):
    """The source terms that determine a cloud's gravity spreading."""

    buoyancy_flux_m4_s3: Floats
    duration_s: Floats
    pool_half_width_m: Floats


@dataclass(frozen=True)
class CloudShape:
    """The horizontal spread of a cloud at each distance."""

    arrival_s: Floats
    core_half_width_m: Floats
    sigma_y_m: Floats
    peak_fraction: Floats
    """F: the fraction of a steady plume's concentration that remains after along-wind spreading of a finite release."""
    dilution_s_m2: Floats
    """S: concentration times depth, per unit volume flow."""


@dataclass(frozen=True)
class Plume(RowArrays):
    """Sources in one weather, with every term that does not depend on distance."""

    source: SourceTerm
    slumping: Slumping
    lg_plume_points_m: Floats
    lg_puff_points_m: Floats
    dense_range_m: Floats
    """x_d: the distance at which the shorter family of dense-gas curves ends."""
    last_dense_depth_m: Floats
    is_beyond_dense_data: Bools


@dataclass(frozen=True)
class CrossSection:
    """The cross-section of a cloud at each downwind distance."""

    concentration_ppm: Floats
    """The concentration on the centreline."""
    core_half_width_m: Floats
    sigma_y_m: Floats
    depth_m: Floats
    arrival_s: Floats
    exposure_s: Floats


def _compute_slump_half_width_m(slumping: Slumping, time_s: Floats, speed_m_s: float) -> Floats:
    """Compute the gravity spreading to each side: the smaller of Britter and McQuaid's plume and puff laws.

    Args:
        slumping: The buoyancy flux and duration of each source.
        time_s: Travel time from the source, s.
        speed_m_s: Speed of the cloud, m/s.
    """
    buoyancy_m4_s3 = slumping.buoyancy_flux_m4_s3
    plume_half_width_m = PLUME_SLUMP_COEFFICIENT * np.cbrt(buoyancy_m4_s3 * time_s**2 / speed_m_s)
    puff_half_width_m = PUFF_SLUMP_COEFFICIENT * np.sqrt(np.sqrt(buoyancy_m4_s3 * slumping.duration_s) * time_s)
    return np.minimum(plume_half_width_m, puff_half_width_m)


def _compute_cloud_shape(slumping: Slumping, atmosphere: Atmosphere, distance_m: Floats) -> CloudShape:
    """Compute the cloud's horizontal spread and dilution at `distance_m` downwind."""
    speed_m_s = atmosphere.cloud_speed_m_s
    time_s = distance_m / speed_m_s
    slump_m = _compute_slump_half_width_m(slumping, time_s, speed_m_s)
    core_m, sigma_y_m = slump_m + slumping.pool_half_width_m, compute_sigma_y_m(distance_m, atmosphere)
    sigma_x_squared_m2 = (atmosphere.friction_velocity_m_s * time_s) ** 2 + (slump_m / EDGE_WIDTH_SIGMAS) ** 2
    peak_fraction = erf(speed_m_s * slumping.duration_s / np.sqrt(8 * sigma_x_squared_m2))
    return CloudShape(
        arrival_s=time_s,
        core_half_width_m=core_m,
        sigma_y_m=sigma_y_m,
        peak_fraction=peak_fraction,
        dilution_s_m2=peak_fraction / (2 * speed_m_s * (core_m + EDGE_WIDTH_SIGMAS * sigma_y_m)),
    )


def _compute_turbulent_depth_m(
    slumping: Slumping, shape: CloudShape, atmosphere: Atmosphere, distance_m: Floats
) -> Floats:
    """Compute the cloud depth from atmospheric turbulence, damped by the cloud's density stratification."""
    richardson_number = slumping.buoyancy_flux_m4_s3 * shape.dilution_s_m2 / atmosphere.friction_velocity_m_s**2
    return (
        EDGE_WIDTH_SIGMAS
        * np.sqrt(compute_sigma_z_m(distance_m, atmosphere) ** 2 + 1)
        / (1 + DAMPING_COEFFICIENT * richardson_number)
    )


def _compute_dense_gas_ratio(
    plume_points: Floats, puff_points: Floats, source_indices: Ints, distance_m: Floats
) -> Floats:
    """Compute C(x), the smaller concentration ratio of the plume and puff families."""
    lg_distance_m = np.log10(distance_m)
    return np.minimum(
        dense_gas.compute_concentration_ratio("plume", plume_points, source_indices, lg_distance_m),
        dense_gas.compute_concentration_ratio("puff", puff_points, source_indices, lg_distance_m),
    )


def build_plume(source: SourceTerm, atmosphere: Atmosphere) -> Plume:
    """Build the distance-independent terms of each row of `source` in `atmosphere`."""
    flow_m3_s = source.volume_flow_m3_s
    reduced_gravity_m_s2 = GRAVITY_M_S2 * np.maximum(source.density_excess, MIN_DENSITY_EXCESS)
    slumping = Slumping(
        buoyancy_flux_m4_s3=reduced_gravity_m_s2 * flow_m3_s,
        duration_s=source.duration_s,
        pool_half_width_m=np.sqrt(source.pool_area_m2) / 2,
    )
    plume_scaling = dense_gas.compute_plume_scaling(reduced_gravity_m_s2, flow_m3_s, atmosphere.wind_10m_m_s)
    puff_scaling = dense_gas.compute_puff_scaling(
        reduced_gravity_m_s2, flow_m3_s * source.duration_s, atmosphere.wind_10m_m_s
    )
    plume_points = dense_gas.compute_lg_points_m("plume", plume_scaling)
    puff_points = dense_gas.compute_lg_points_m("puff", puff_scaling)
    plume_end_m = dense_gas.compute_curve_range_m(plume_points)
    puff_end_m = dense_gas.compute_curve_range_m(puff_points)
    range_m = np.minimum(plume_end_m, puff_end_m)
    last_ratio = _compute_dense_gas_ratio(plume_points, puff_points, np.arange(len(range_m)), range_m)
    governing_alpha = np.where(plume_end_m <= puff_end_m, plume_scaling.alpha, puff_scaling.alpha)
    return Plume(
        source=source,
        slumping=slumping,
        lg_plume_points_m=plume_points,
        lg_puff_points_m=puff_points,
        dense_range_m=range_m,
        last_dense_depth_m=flow_m3_s * _compute_cloud_shape(slumping, atmosphere, range_m).dilution_s_m2 / last_ratio,
        is_beyond_dense_data=governing_alpha > dense_gas.MAX_MEASURED_ALPHA,
    )


def _compute_dense_gas_depth_m(plume: Plume, shape: CloudShape, distance_m: Floats) -> Floats:
    """Compute the cloud depth that the dense-gas curves imply. Beyond their range, it stays at its last value."""
    in_range_mask = distance_m < plume.dense_range_m
    depth_m = np.broadcast_to(plume.last_dense_depth_m, in_range_mask.shape).copy()
    flat_indices = np.flatnonzero(in_range_mask)
    source_indices = flat_indices % len(plume.dense_range_m)
    ratio = _compute_dense_gas_ratio(
        plume.lg_plume_points_m, plume.lg_puff_points_m, source_indices, distance_m.take(flat_indices)
    )
    depth_m.put(
        flat_indices,
        plume.source.volume_flow_m3_s.take(source_indices) * shape.dilution_s_m2.take(flat_indices) / ratio,
    )
    return depth_m


def compute_cross_section(plume: Plume, atmosphere: Atmosphere, distance_m: Floats) -> CrossSection:
    """Compute the cloud at `distance_m` downwind. Its depth is the greater of the turbulent and dense-gas depths."""
    source = plume.source
    distance_m = np.maximum(distance_m, np.full(len(source.duration_s), MIN_DISTANCE_M))
    shape = _compute_cloud_shape(plume.slumping, atmosphere, distance_m)
    depth_m = np.maximum(
        _compute_turbulent_depth_m(plume.slumping, shape, atmosphere, distance_m),
        _compute_dense_gas_depth_m(plume, shape, distance_m),
    )
    concentration_ppm = PURE_PPM * source.mole_fraction * source.volume_flow_m3_s * shape.dilution_s_m2 / depth_m
    return CrossSection(
        concentration_ppm=np.minimum(concentration_ppm, source.ceiling_ppm),
        core_half_width_m=shape.core_half_width_m,
        sigma_y_m=shape.sigma_y_m,
        depth_m=depth_m,
        arrival_s=shape.arrival_s,
        exposure_s=np.minimum(source.duration_s / shape.peak_fraction, atmosphere.ambient.max_exposure_s),
    )


def compute_crosswind_concentration_ppm(section: CrossSection, crosswind_m: Floats) -> Floats:
    """Compute the concentration at `crosswind_m` to either side of the centreline."""
    beyond_core_m = np.maximum(np.abs(crosswind_m) - section.core_half_width_m, 0)
    return section.concentration_ppm * np.exp(-((beyond_core_m / section.sigma_y_m) ** 2) / 2)


def compute_half_width_m(section: CrossSection, threshold_ppm: Floats) -> Floats:
    """Compute the crosswind distance to `threshold_ppm`; 0 where the centreline concentration is below it."""
    threshold_ratio = section.concentration_ppm / threshold_ppm
    edge_m = section.sigma_y_m * np.sqrt(2 * np.log(np.maximum(threshold_ratio, 1)))
    return (section.core_half_width_m + edge_m) * (threshold_ratio >= 1)
