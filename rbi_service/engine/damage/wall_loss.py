"""Equations for the damage factor of internal and external wall loss.

API RP 581 (2016) Part 2, 4.5.7, which 15 and 16 repeat for external corrosion. The equation numbers are not known. In
an array that varies by damage state, the first axis is the three states.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import ndtr

from rbi_service.arrays import CategoricalArray, Floats, Ints, fill_nan, is_above_limit, pivot_to_array
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.schema.inputs.damage import GRADES

DAMAGE_STATES = (1, 2, 3)
RATE_MULTIPLIERS = (
    read_coefficient_table("thinning_priors").groupby("damage_state")[["rate_multiplier"]].first().to_numpy(float)
)
# The probability of failure at which the standard sets the damage factor to 1.
REFERENCE_PROBABILITY = 1.56e-4
# The coefficients of variation of the wall loss, the flow stress and the pressure.
LOSS_VARIATION, FLOW_STRESS_VARIATION, PRESSURE_VARIATION = 0.2, 0.2, 0.05
# A lower rate would overflow the remaining life.
NEGLIGIBLE_RATE_MM_Y = 1e-30


@cache
def get_inspection_likelihoods() -> Floats:
    """Get Table 4.6, indexed by [damage state, grade].

    Grade E has likelihood 1 in every state, and so has no effect.
    """
    return fill_nan(
        pivot_to_array(
            read_coefficient_table("inspection_likelihoods"),
            "likelihood",
            damage_state=DAMAGE_STATES,
            effectiveness=GRADES,
        ),
        1,
    )


def get_state_priors(confidence: CategoricalArray) -> Floats:
    """Get the prior probability of each damage state for the rate `confidence`. Table 4.5.

    >>> get_state_priors(CategoricalArray(("low",), np.array([0]))).ravel().tolist()
    [0.5, 0.3, 0.2]
    """
    prior_by_confidence = pivot_to_array(
        read_coefficient_table("thinning_priors"),
        "prior",
        damage_state=DAMAGE_STATES,
        rate_confidence=confidence.categories,
    )
    return prior_by_confidence.take(confidence.codes, axis=1)


def compute_state_posteriors(prior: Floats, examination_counts: Mapping[Grade, Floats]) -> Floats:
    """Apply Bayes' rule to `prior` for `examination_counts` by grade.

    Uses logarithms, because a long history underflows.

    >>> compute_state_posteriors(np.array([[0.5], [0.3], [0.2]]), {Grade.A: np.array([1.0])}).round(3).ravel().tolist()
    [0.939, 0.056, 0.004]
    """
    log_weights = np.log(prior)
    for grade, count in examination_counts.items():
        log_weights = log_weights + np.log(get_inspection_likelihoods()[:, [grade]]) * count
    weights = np.exp(log_weights - log_weights.max(axis=0))
    normalised_weights: Floats = weights / weights.sum(axis=0)
    return normalised_weights


def compute_posterior_after_inspection(posterior: Floats, grade: Ints) -> Floats:
    """Apply Bayes' rule to `posterior` for one additional inspection of `grade`.

    >>> prior = np.array([[0.5], [0.3], [0.2]])
    >>> compute_posterior_after_inspection(prior, np.array([Grade.A])).round(3).ravel().tolist()
    [0.939, 0.056, 0.004]
    """
    weights = posterior * get_inspection_likelihoods().take(grade, axis=1)
    normalised_weights: Floats = weights / weights.sum(axis=0)
    return normalised_weights


def compute_wall_loss_fraction(rate_mm_y: Floats, exposure_y: Floats, baseline_mm: Floats) -> Floats:
    """Compute Art, the fraction of the baseline thickness lost at the expected rate. It is not clamped.

    Args:
        rate_mm_y: Expected corrosion rate, mm/y.
        exposure_y: Unprotected years since the baseline.
        baseline_mm: Thickness at the baseline, mm.

    >>> float(compute_wall_loss_fraction(np.array(0.25), np.array(10.0), np.array(10.0)))
    0.25
    """
    return rate_mm_y * exposure_y / baseline_mm


def compute_reliability_index(lost_fraction: Floats, strength_ratio: Floats) -> Floats:
    """Compute the reliability index β.

    Args:
        lost_fraction: Fraction of the baseline thickness lost in the damage state.
        strength_ratio: Load thickness divided by baseline thickness.

    >>> round(float(compute_reliability_index(np.array(0.25), np.array(0.3))), 2)
    2.83
    """
    remaining_fraction = 1 - lost_fraction
    variance = (
        (LOSS_VARIATION * lost_fraction) ** 2
        + (FLOW_STRESS_VARIATION * remaining_fraction) ** 2
        + (PRESSURE_VARIATION * strength_ratio) ** 2
    )
    return (remaining_fraction - strength_ratio) / np.sqrt(variance)


def compute_state_failure_probability(beta: Floats) -> Floats:
    """Compute Φ(−β), the failure probability in each damage state.

    >>> compute_state_failure_probability(np.array([0.0, 3.0])).round(5).tolist()
    [0.5, 0.00135]
    """
    failure_probability: Floats = ndtr(-beta)
    return failure_probability


def compute_wall_loss_base_df(posterior: Floats, failure_probability: Floats) -> Floats:
    """Compute the mean of `failure_probability`, weighted by `posterior`, over `REFERENCE_PROBABILITY`.

    It saturates near 6,410.

    >>> round(float(compute_wall_loss_base_df(np.array([0.5, 0.3, 0.2]), np.array([0.0, 0.0, 0.5]))))
    641
    """
    weighted_probability: Floats = (posterior * failure_probability).sum(axis=0)
    return weighted_probability / REFERENCE_PROBABILITY


def compute_time_to_limit_y(thickness_mm: Floats, limit_mm: Floats, rate_mm_y: Floats) -> Floats:
    """Compute the remaining life of API 510 and API 570, from a reading of `thickness_mm` to `limit_mm`.

    Infinite at a rate of 0.

    >>> compute_time_to_limit_y(np.array([6.0, 6.0, 3.0]), np.array(3.0), np.array([0.5, 0.0, 0.0])).tolist()
    [6.0, inf, 0.0]
    """
    infinite_y = np.full_like(thickness_mm, np.inf)
    life_y = np.divide(thickness_mm - limit_mm, rate_mm_y, out=infinite_y, where=rate_mm_y > NEGLIGIBLE_RATE_MM_Y)
    return np.where(is_above_limit(thickness_mm, limit_mm), life_y, 0)
