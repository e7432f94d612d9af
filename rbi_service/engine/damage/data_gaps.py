"""Detects damage that the damage factors omit because inputs are missing. All rules here are our own."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, build_mask
from rbi_service.engine.damage.mechanism import DamageInputs
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.engine.damage.total_factor import TotalDamage
from rbi_service.engine.damage.wall_life import get_series_loss
from rbi_service.engine.register_columns import RegisterColumns

# The temperature ranges of external corrosion of carbon steel, and of external cracking of stainless steel.
EXTERNAL_CORROSION_MIN_C, EXTERNAL_CORROSION_MAX_C, BARE_CORROSION_MAX_C = -12, 176, 121
EXTERNAL_CRACKING_MIN_C, EXTERNAL_CRACKING_MAX_C = 49, 149


@dataclass(frozen=True)
class DataGaps:
    """Masks of missing damage data. All are False where a total damage factor is supplied."""

    has_no_damage_data: Bools
    is_missing_rate: Bools
    """A mechanism is active, but there is no thinning rate."""
    has_incomplete_estimate: Bools
    """The only thinning rate is an estimate that lacks an input or a model, and may be too low."""


def is_in_external_corrosion_range(temperature_c: Floats) -> Bools:
    """Test whether carbon steel can corrode externally at `temperature_c`.

    >>> is_in_external_corrosion_range(np.array([-12.0, 20.0, 176.0])).tolist()
    [False, True, False]
    """
    return (temperature_c > EXTERNAL_CORROSION_MIN_C) & (temperature_c < EXTERNAL_CORROSION_MAX_C)


def is_in_external_cracking_range(temperature_c: Floats) -> Bools:
    """Test whether stainless steel can crack externally at `temperature_c`.

    >>> is_in_external_cracking_range(np.array([48.0, 49.0, 149.0, 150.0])).tolist()
    [False, True, True, False]
    """
    return (temperature_c >= EXTERNAL_CRACKING_MIN_C) & (temperature_c <= EXTERNAL_CRACKING_MAX_C)


def can_cool_into_range(temperature_c: Floats, low_temperature_c: Floats, range_max_c: Floats | float) -> Bools:
    """Test whether `temperature_c` is too high for a mechanism, but `low_temperature_c` is below its `range_max_c`.

    >>> can_cool_into_range(np.array([200.0, 200.0, 150.0]), np.array([100.0, 176.0, 100.0]), 176).tolist()
    [True, False, False]
    """
    return (low_temperature_c < range_max_c) & (temperature_c >= range_max_c)


def is_missing_external_environment(register: RegisterColumns) -> Bools:
    """Test for uninsulated rows in the external corrosion range without an environment or external rate."""
    has_no_external_input = register.is_blank("external_environment") & register.is_blank("external_rate_mm_y")
    return (
        register.get_choices("insulation_type").is_in("none")
        & has_no_external_input
        & is_in_external_corrosion_range(register.get_numbers("temperature_c"))
    )


def _has_incomplete_estimate(inputs: DamageInputs, damage: TotalDamage) -> Bools:
    register, series = inputs.register, inputs.history.wall_histories["thinning"].series
    if inputs.screening is None:
        return np.zeros(len(register), dtype=bool)
    estimate, thinning = inputs.screening.estimate, get_series_loss(damage, "thinning")
    has_two_points = ~np.isnan(series.rate_points.long_term_start.day)
    has_other_rate = build_mask(series.component_index[has_two_points], len(register))
    is_estimated = thinning.active_series.loss_parameters.is_estimated
    has_other_rate[thinning.row_indices[thinning.parent_index[~is_estimated]]] = True
    return (estimate.is_missing_input | estimate.is_missing_model) & ~has_other_rate


def _record_external_warnings(inputs: DamageInputs, has_damage_data: Bools) -> None:
    register = inputs.register
    is_ferritic = inputs.material.is_in_family("ferritic")
    is_austenitic = inputs.material.is_in_family("austenitic")
    is_bare = register.get_choices("insulation_type").is_in("none")
    temperature_c = register.get_numbers("temperature_c")
    low_temperature_c = register.get_numbers("low_temperature_c")

    is_missing_susceptibility = register.is_blank("external_chloride_susceptibility")
    can_corrode = is_ferritic & is_missing_external_environment(register)
    can_crack = is_austenitic & is_missing_susceptibility & is_in_external_cracking_range(temperature_c)
    register.add_warning(
        "EXTERNAL_NOT_ASSESSED", has_damage_data & (can_corrode | can_crack) & (inputs.soil_rate_mm_y == 0)
    )

    corrosion_max_c = np.where(is_bare, BARE_CORROSION_MAX_C, EXTERNAL_CORROSION_MAX_C)
    register.add_warning(
        "TEMPERATURE_RANGE", is_ferritic & can_cool_into_range(temperature_c, low_temperature_c, corrosion_max_c)
    )
    is_unassessed = is_austenitic & (is_missing_susceptibility | ~inputs.is_reviewed)
    register.add_warning(
        "TEMPERATURE_RANGE",
        is_unassessed & can_cool_into_range(temperature_c, low_temperature_c, EXTERNAL_CRACKING_MAX_C),
    )


def check_data_gaps(inputs: DamageInputs, damage: TotalDamage) -> DataGaps:
    """Find the data gaps, and record their warnings in `inputs.register`."""
    register, history = inputs.register, inputs.history
    is_computed = register.is_blank("damage_factor")
    has_active_mechanism = np.any([damage.is_active(name) for name in MECHANISMS], axis=0)
    is_age_dependent = np.any(
        [damage.is_active(name) for name, mechanism in MECHANISMS.items() if mechanism.is_age_dependent], axis=0
    )
    data_gaps = DataGaps(
        has_no_damage_data=is_computed & ~has_active_mechanism,
        is_missing_rate=is_computed & has_active_mechanism & ~damage.is_active("thinning"),
        has_incomplete_estimate=is_computed & _has_incomplete_estimate(inputs, damage),
    )

    register.add_warning("DF_DEFAULT", data_gaps.has_no_damage_data)
    register.add_warning("NO_CORROSION_RATE", data_gaps.is_missing_rate)
    register.add_warning("DF_OVERRIDES", ~is_computed & has_active_mechanism)
    register.add_warning("AGE_ASSUMED", is_age_dependent & np.isnan(history.in_service_day))
    register.add_warning("NOT_IN_SERVICE", history.in_service_day > history.today)
    _record_external_warnings(inputs, is_computed & has_active_mechanism)
    return data_gaps
