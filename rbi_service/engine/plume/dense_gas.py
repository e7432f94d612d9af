"""Britter and McQuaid's curves of dense-gas dilution with distance (Workbook, 1988, as fitted in CCPS 1999).

There is one family for a steady plume and one for a puff. Every release uses both, so that results are continuous.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from rbi_service.arrays import Floats, Ints, RowArrays
from rbi_service.coefficients import read_coefficient_table

CurveFamily = Literal["plume", "puff"]
MAX_MEASURED_ALPHA = 1.0


@dataclass(frozen=True)
class DilutionCurve:
    """β as a function of α, for one concentration ratio of a family."""

    concentration_ratio: float
    alpha: Floats
    beta: Floats


@dataclass(frozen=True)
class ChartScaling(RowArrays):
    """The abscissa α and length scale D of each source on a family's chart."""

    alpha: Floats
    lg_length_m: Floats
    """lg D. A curve's ratio is reached at D·10^β."""


@cache
def _get_dilution_curves(family: CurveFamily) -> tuple[DilutionCurve, ...]:
    """Return the curves of `family` by descending concentration ratio, starting at 0.1."""
    rows = read_coefficient_table("plume_dense_curves").query("curve == @family").sort_values("alpha")
    curves = (
        DilutionCurve(float(ratio), points["alpha"].to_numpy(float), points["beta"].to_numpy(float))
        for ratio, points in rows.groupby("concentration_ratio")
    )
    return tuple(sorted(curves, key=lambda curve: -curve.concentration_ratio))


def compute_plume_scaling(reduced_gravity_m_s2: Floats, volume_flow_m3_s: Floats, wind_10m_m_s: float) -> ChartScaling:
    """Compute α = 0.2·lg(g₀²·q/u⁵) and D = √(q/u) for a steady plume.

    Args:
        reduced_gravity_m_s2: g₀, gravity times the density excess, m/s².
        volume_flow_m3_s: q, m³/s.
        wind_10m_m_s: u, the wind speed at 10 m, m/s.
    """
    return ChartScaling(
        alpha=0.2 * np.log10(reduced_gravity_m_s2**2 * volume_flow_m3_s / wind_10m_m_s**5),
        lg_length_m=0.5 * np.log10(volume_flow_m3_s / wind_10m_m_s),
    )


def compute_puff_scaling(reduced_gravity_m_s2: Floats, volume_m3: Floats, wind_10m_m_s: float) -> ChartScaling:
    """Compute α = 0.5·lg(g₀·V^⅓/u²) and D = V^⅓ for a puff.

    Args:
        reduced_gravity_m_s2: g₀, gravity times the density excess, m/s².
        volume_m3: V, the released volume, m³.
        wind_10m_m_s: u, the wind speed at 10 m, m/s.
    """
    lg_length_m = np.log10(volume_m3) / 3
    return ChartScaling(
        alpha=0.5 * (np.log10(reduced_gravity_m_s2 / wind_10m_m_s**2) + lg_length_m), lg_length_m=lg_length_m
    )


def _compute_lg_distance_m(curve: DilutionCurve, scaling: ChartScaling) -> Floats:
    """Compute lg of the distance at which the ratio of `curve` is reached. Outside the chart, β is constant."""
    return scaling.lg_length_m + np.interp(scaling.alpha, curve.alpha, curve.beta)


def compute_lg_points_m(family: CurveFamily, scaling: ChartScaling) -> Floats:
    """Compute lg of each curve's distance, with a row for each source and a column for each curve of `family`."""
    return np.stack([_compute_lg_distance_m(curve, scaling) for curve in _get_dilution_curves(family)], axis=1)


def compute_concentration_ratio(
    family: CurveFamily, lg_points_m: Floats, source_indices: Ints, lg_distance_m: Floats
) -> Floats:
    """Compute the concentration as a fraction of the source's, up to the last point of `family`.

    Between points, lg(ratio) is linear in lg x. Before the first, at x₁, the ratio is 1/(1 + 9·(x/x₁)²).

    Args:
        family: The family of curves.
        lg_points_m: The result of `compute_lg_points_m` for `family`.
        source_indices: The row of `lg_points_m` for each distance.
        lg_distance_m: lg x, with x in m.

    >>> points = compute_lg_points_m("plume", ChartScaling(alpha=np.array([-1.0]), lg_length_m=np.array([0.0])))
    >>> ratios = compute_concentration_ratio("plume", points, np.array([0, 0, 0]), np.array([0.75, 1.75, 2.25]))
    >>> ratios.round(3).tolist()
    [0.917, 0.1, 0.01]
    """
    ln_ratios = np.log([curve.concentration_ratio for curve in _get_dilution_curves(family)])
    row_offsets = source_indices * len(ln_ratios)
    interval_index = np.zeros(len(source_indices), dtype=np.intp)
    for point_index in range(1, len(ln_ratios) - 1):
        interval_index += lg_distance_m >= lg_points_m.take(row_offsets + point_index)
    lg_near_m = lg_points_m.take(row_offsets + interval_index)
    lg_far_m = lg_points_m.take(row_offsets + interval_index + 1)
    lg_offset = lg_distance_m - lg_near_m
    ratio = np.exp(
        ln_ratios.take(interval_index) + np.diff(ln_ratios).take(interval_index) * lg_offset / (lg_far_m - lg_near_m)
    )
    near_field_indices = np.flatnonzero(lg_offset < 0)
    ratio[near_field_indices] = 1 / (1 + 9 * np.exp(2 * np.log(10) * lg_offset[near_field_indices]))
    return ratio


def compute_curve_range_m(lg_points_m: Floats) -> Floats:
    """Compute the distance at which a family of curves ends, from the result of `compute_lg_points_m`."""
    return np.exp(np.log(10) * lg_points_m[:, -1])
