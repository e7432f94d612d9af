"""Compressible flow in one pipe, solved from the outlet to the inlet (KOSHA D-59 6.4).

Both models take B = G·√(Z·R·T/M), the pressure at which the flow would reach the isothermal speed of sound, and the
resistance N = f·L/d + ΣK. Sizing solves them many thousands of times, so Newton's method is inlined.
"""

import math
from typing import NamedTuple

_MAX_ITERATIONS = 100


class PipeFlow(NamedTuple):
    """The solution for one pipe. The field names are result keys of flare-header."""

    outlet_pressure_kpaa: float
    inlet_pressure_kpaa: float
    outlet_mach: float
    inlet_mach: float
    choked: bool


def solve_isothermal_flow(downstream_kpaa: float, sonic_kpaa: float, resistance: float) -> PipeFlow:
    """Solve (r² − 1)/Ma₂² − 2·ln r = N for the pressure ratio r. KOSHA D-59, eq. 1 to 3.

    Args:
        downstream_kpaa: Absolute pressure beyond the outlet, kPa.
        sonic_kpaa: B, kPa.
        resistance: N, in velocity heads.

    >>> round(solve_isothermal_flow(100, 50, 12 - 2 * math.log(2)).inlet_pressure_kpaa, 6)
    200.0
    """
    outlet_kpaa = max(downstream_kpaa, sonic_kpaa)
    mach = sonic_kpaa / outlet_kpaa
    mach_squared = mach * mach
    # `rise` is r² − 1. The equation is convex in it, so Newton's method converges from above without overshoot.
    rise = mach_squared * (resistance + 2 * math.log(2 + math.sqrt(2 * resistance)))
    for _ in range(_MAX_ITERATIONS):
        step = (rise - mach_squared * (math.log1p(rise) + resistance)) / (1 - mach_squared / (1 + rise))
        rise -= step
        if step <= 1e-8 * rise:
            break
    pressure_ratio = math.sqrt(1 + rise)
    return PipeFlow(
        outlet_kpaa, pressure_ratio * outlet_kpaa, mach, mach / pressure_ratio, sonic_kpaa > downstream_kpaa
    )


def solve_adiabatic_flow(downstream_kpaa: float, sonic_kpaa: float, resistance: float, k: float) -> PipeFlow:
    """Solve Fanno flow in the variable u = 1/Ma², in which the equation is convex.

    Args:
        downstream_kpaa: Absolute pressure beyond the outlet, kPa.
        sonic_kpaa: B at the stagnation temperature, kPa.
        resistance: N, in velocity heads.
        k: Heat capacity ratio Cp/Cv.
    """
    critical_kpaa = sonic_kpaa * math.sqrt(2 / (k * (k + 1)))
    outlet_kpaa = max(downstream_kpaa, critical_kpaa)
    a = (sonic_kpaa / outlet_kpaa) ** 2 / k
    outlet_u = max(1, (1 + math.sqrt(1 + 2 * (k - 1) * a)) / (2 * a))
    scale = outlet_u + (k - 1) / 2
    rise = k * resistance + 1
    for _ in range(_MAX_ITERATIONS):
        step = (rise - (k + 1) / 2 * math.log1p(rise / scale) - k * resistance) / (1 - (k + 1) / 2 / (scale + rise))
        rise -= step
        if abs(step) <= 1e-8 * rise:
            break
    inlet_u = outlet_u + rise
    pressure_ratio = inlet_u / outlet_u * math.sqrt(scale / (scale + rise))
    return PipeFlow(
        outlet_kpaa, pressure_ratio * outlet_kpaa, outlet_u**-0.5, inlet_u**-0.5, critical_kpaa > downstream_kpaa
    )


def compute_stagnation_pressure_kpaa(static_kpaa: float, mach: float, k: float) -> float:
    """Compute the isentropic stagnation pressure.

    Args:
        static_kpaa: Absolute static pressure, kPa.
        mach: Mach number.
        k: Heat capacity ratio Cp/Cv.
    """
    return float(static_kpaa * (1 + (k - 1) * mach**2 / 2) ** (k / (k - 1)))
