"""The fatality probability in a cloud, from a probit, and its effective width (Purple Book, CPR 18E)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from rbi_service.arrays import Floats
from rbi_service.engine.plume.cloud import CrossSection
from rbi_service.engine.plume.substances import Probit

MIN_FATALITY_PROBABILITY = 0.001
_TABLE_START, _TABLE_STEP, _TABLE_ROW_COUNT = 1.0, 0.02, 3000


@dataclass(frozen=True)
class Lethality:
    """Both fields are 0 where the fatality probability is below `MIN_FATALITY_PROBABILITY`."""

    fatality_probability: Floats
    """The probability on the centreline."""
    effective_half_width_m: Floats
    """The half-width of a strip that, at the centreline probability throughout, causes as many deaths as the cloud."""


def _compute_probit_value(probit: Probit, concentration_ppm: Floats, exposure_s: Floats) -> Floats:
    """Compute Y = a + b·ln(cⁿ·t), with t in minutes.

    Args:
        probit: The coefficients a, b and n.
        concentration_ppm: c, ppm by volume.
        exposure_s: Exposure time, s.
    """
    return probit.a + probit.b * (probit.n * np.log(concentration_ppm) + np.log(exposure_s / 60))


def compute_fatality_probability(probit: Probit, section: CrossSection) -> Floats:
    """Compute Φ(Y − 5) on the centreline of `section`."""
    return ndtr(_compute_probit_value(probit, section.concentration_ppm, section.exposure_s) - 5)


def compute_lethal_concentration_ppm(probit: Probit, probability: float, exposure_s: Floats) -> Floats:
    """Compute the concentration that causes a given fatality probability.

    Args:
        probit: The coefficients a, b and n.
        probability: Fatality probability, between 0 and 1.
        exposure_s: Exposure time, s.

    The 30-minute LC50 of chlorine:

    >>> chlorine = Probit(a=np.array(-8.29), b=np.array(0.92), n=np.array(2.0))
    >>> round(float(compute_lethal_concentration_ppm(chlorine, 0.5, np.array(1800.0))))
    250
    """
    ln_dose = (5 + ndtri(probability) - probit.a) / probit.b
    return np.exp((ln_dose - np.log(exposure_s / 60)) / probit.n)


@cache
def _build_width_integral_table() -> Floats:
    y = _TABLE_START + _TABLE_STEP * np.arange(_TABLE_ROW_COUNT + 1)
    v = np.linspace(0, 8.5, 171)
    return np.trapezoid(ndtr(y[:, None] - 5 - v**2), v) / ndtr(y - 5)


def _compute_width_integral(y: Floats) -> Floats:
    """Interpolate J(Y) = ∫₀^∞ Φ(Y − 5 − v²) dv / Φ(Y − 5) in a table. Beyond its end, J is √(Y − 5) within 0.01 %.

    Args:
        y: Probit value Y.

    The Purple Book's Appendix 6.B has Y = 5.97, σ_y = 28.8 m and b = n = 1, and prints 72 m:

    >>> round(float(2 * ndtr(0.97) * 28.8 * np.sqrt(2) * _compute_width_integral(np.array(5.97))))
    72
    """
    integrals = _build_width_integral_table()
    fractional_index = np.maximum(y - _TABLE_START, 0) / _TABLE_STEP
    row_index = np.minimum(fractional_index, _TABLE_ROW_COUNT - 1).astype(np.intp)
    lower_value = integrals.take(row_index)
    interpolated = lower_value + (fractional_index - row_index) * (integrals.take(row_index + 1) - lower_value)
    return np.where(fractional_index < _TABLE_ROW_COUNT, interpolated, np.sqrt(np.abs(y - 5)))


def compute_lethality(probit: Probit, section: CrossSection) -> Lethality:
    """Compute the centreline fatality probability and the effective half-width at each distance of `section`."""
    probit_values = _compute_probit_value(probit, section.concentration_ppm, section.exposure_s)
    indices = np.flatnonzero(probit_values >= 5 + ndtri(MIN_FATALITY_PROBABILITY))
    lethal_values, source_indices = probit_values.take(indices), indices % len(probit.b)
    probit_slopes = probit.b.take(source_indices) * probit.n.take(source_indices)
    edge_sigmas = np.sqrt(2 / probit_slopes) * _compute_width_integral(lethal_values)
    probability, half_width_m = np.zeros(probit_values.shape), np.zeros(probit_values.shape)
    probability.put(indices, ndtr(lethal_values - 5))
    half_width_m.put(indices, section.core_half_width_m.take(indices) + section.sigma_y_m.take(indices) * edge_sigmas)
    return Lethality(fatality_probability=probability, effective_half_width_m=half_width_m)
