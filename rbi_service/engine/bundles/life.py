"""The Weibull life of a bundle, and its probability of failure (API RP 581 Part 1, 8)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gamma

from rbi_service.arrays import (
    Bools,
    CategoricalArray,
    Floats,
    Ints,
    build_mask,
    classify_by_first_match,
    fill_nan,
    is_above_limit,
)
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.dates import DAYS_PER_YEAR
from rbi_service.engine.equipment.dated_history import DatedHistory, iterate_event_rounds
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.bundles import LIFE_BASES
from rbi_service.schema.inputs.damage import GRADES

ASSUMED_MTTF_Y = 15
MIN_RECORD_AGE_Y = 0.1
MIN_TUBE_RATE_MM_Y = 0.01
# Tubes specified by minimum wall are about 20 % thicker than that. The bound is our own.
MAX_THICKNESS_RATIO = 1.25
# A graded wall reading supports a life of at most this multiple of the age at the reading. The bound is our own.
MAX_EXTRAPOLATION_RATIO = 2


def compute_bundle_failure_probability(age_y: Floats, credit: Floats, life_y: Floats, shape: Floats) -> Floats:
    """Compute the Weibull probability of failure by `age_y`. With a `credit` of 0 this is the standard's equation.

    Args:
        age_y: Age t, years.
        credit: K, the part of t^β that inspection has ruled out. This term is our own.
        life_y: Characteristic life η, years.
        shape: Shape parameter β.

    >>> age_y, credit = np.array(10.0), np.array([0.0, 900.0])
    >>> compute_bundle_failure_probability(age_y, credit, np.array(10.0), np.array(3.0)).round(3).tolist()
    [0.632, 0.095]
    """
    return -np.expm1(-np.maximum(age_y**shape - credit, 0) / life_y**shape)


def compute_inspection_credit(grade: Ints, age_y: Floats, shape: Floats) -> Floats:
    """Compute the credit K = confidence · t^β of an inspection.

    The confidences are the low ends of API RP 581 (2020) Part 5, Table 5.5.

    Args:
        grade: Inspection effectiveness, as an index into `GRADES`.
        age_y: Age t at the inspection, years.
        shape: Weibull shape parameter β.

    >>> compute_inspection_credit(np.array([0, 4]), np.array(10.0), np.array(3.0)).tolist()
    [900.0, 0.0]
    """
    confidence = read_coefficient_table("bundle_confidence").set_index("effectiveness")["confidence"]
    return CategoricalArray(GRADES, grade).map_to_floats(confidence) * age_y**shape


def compute_life_from_wall_y(
    initial_thickness_mm: Floats, measured_thickness_mm: Floats, age_y: Floats, failure_wall_fraction: Floats
) -> Floats:
    """Compute the age at which the tubes fail by general thinning; NaN if `age_y` is 0.

    API RP 581 (2016) Part 1, 8, corrected.

    Args:
        initial_thickness_mm: Wall thickness of a new tube, mm.
        measured_thickness_mm: Wall thickness at `age_y`, mm.
        age_y: Age at the measurement, years.
        failure_wall_fraction: Fraction of the initial wall that remains at failure.

    >>> compute_life_from_wall_y(np.array(2.0), np.array(1.5), np.array([5.0, 0.0]), np.array(0.5)).tolist()
    [10.0, nan]
    """
    rate_mm_y = (initial_thickness_mm - measured_thickness_mm) / np.where(age_y > 0, age_y, np.nan)
    return (1 - failure_wall_fraction) * initial_thickness_mm / np.maximum(rate_mm_y, MIN_TUBE_RATE_MM_Y)


def compute_life_from_mttf_y(mttf_y: Floats | float, shape: Floats) -> Floats:
    """Convert the mean time to failure `mttf_y` to the Weibull characteristic life, η = MTTF / Γ(1 + 1/β).

    >>> round(float(compute_life_from_mttf_y(15, np.array(3.0))), 1)
    16.8
    """
    return np.asarray(mttf_y / gamma(1 + 1 / shape))


def compute_life_from_records_y(age_power_sum: Floats, failure_count: Floats, shape: Floats) -> Floats:
    """Compute the maximum likelihood life at a known shape, η = (Σ t^β / r)^(1/β); NaN with no failure.

    Args:
        age_power_sum: Σ t^β over all records, with t in years.
        failure_count: r, the number of records that are failures.
        shape: Weibull shape parameter β.

    >>> compute_life_from_records_y(np.array([200.0, 200.0]), np.array([2.0, 0.0]), np.array(2.0)).tolist()
    [10.0, nan]
    """
    return (age_power_sum / np.where(failure_count > 0, failure_count, np.nan)) ** (1 / shape)


@dataclass
class LifeRecords:
    """The sums over each bundle's records, one for every tube bundle that was installed under its tag."""

    age_power_sum: Floats
    """Σ t^β over the records."""
    failure_count: Floats

    def add_record(self, bundle_indices: Ints, failure_age_y: Floats, age_y: Floats, shape: Floats) -> None:
        """Add a failure at `failure_age_y` for each of `bundle_indices`; where that is NaN, a survival to `age_y`."""
        self.age_power_sum[bundle_indices] += np.maximum(fill_nan(failure_age_y, age_y), MIN_RECORD_AGE_Y) ** shape
        self.failure_count[bundle_indices] += ~np.isnan(failure_age_y)

    def compute_life_y(self, shape: Floats) -> Floats:
        return compute_life_from_records_y(self.age_power_sum, self.failure_count, shape)


@dataclass
class BundleServiceState:
    """The state of each bundle after its history. Only `replay_bundle_history` mutates it."""

    as_new_day: Floats
    """The day from which its age is counted. A repair moves it later."""
    credit: Floats
    first_failure_age_y: Floats
    wear_out_age_y: Floats
    """The age at failure that the latest wall reading or estimate predicts."""
    graded_wear_out_age_y: Floats
    """The same, from the latest reading graded A to C or estimate."""
    supported_life_y: Floats
    """The longest life that the graded readings and estimates of the installed bundle justify; 0 with none."""
    earlier_supported_life_y: Floats
    """The maximum `supported_life_y` of the bundles that were replaced."""
    has_unrepaired_failure: Bools
    records: LifeRecords
    """Here a predicted wear-out counts as a failure."""
    observed_records: LifeRecords
    """Here only a leak counts as a failure."""

    def compute_age_y(self, day: Floats | float) -> Floats:
        return np.maximum(day - self.as_new_day, 0) / DAYS_PER_YEAR

    def compute_valid_credit(self, age_y: Floats, credit: Floats) -> Floats:
        """Return `credit`, or 0 where `age_y` has reached `wear_out_age_y`."""
        return np.where(self.wear_out_age_y <= age_y, 0, credit)

    def apply_prediction(
        self, bundle_indices: Ints, age_y: Floats, wall_life_y: Floats, estimated_life_y: Floats, is_graded: Bools
    ) -> None:
        """Update `bundle_indices` with the lives that a wall reading and an inspector give at `age_y`; NaN if absent.

        An ungraded reading never lengthens a graded prediction, and a worn-out wall supports no longer life.
        """
        life_y = np.fmin(wall_life_y, estimated_life_y)
        has_prediction = ~np.isnan(life_y)
        is_reliable = has_prediction & (is_graded | ~np.isnan(estimated_life_y))
        graded_life_y = np.where(is_reliable, life_y, self.graded_wear_out_age_y[bundle_indices])
        max_life_y = np.fmax(is_graded * MAX_EXTRAPOLATION_RATIO * age_y, estimated_life_y)
        supported_life_y = np.maximum(self.supported_life_y[bundle_indices], np.where(life_y > age_y, max_life_y, 0))
        self.supported_life_y[bundle_indices] = np.fmin(supported_life_y, life_y)
        self.graded_wear_out_age_y[bundle_indices] = graded_life_y
        self.wear_out_age_y[bundle_indices[has_prediction]] = np.fmin(life_y, graded_life_y)[has_prediction]

    def add_record(self, bundle_indices: Ints, age_y: Floats, shape: Floats) -> None:
        """Add the record of the installed bundle, aged `age_y`, for each of `bundle_indices`."""
        failure_age_y, shape = self.first_failure_age_y[bundle_indices], shape[bundle_indices]
        self.observed_records.add_record(bundle_indices, failure_age_y, age_y, shape)
        self.records.add_record(
            bundle_indices, np.fmin(failure_age_y, self.wear_out_age_y[bundle_indices]), age_y, shape
        )

    def replace_bundles(self, bundle_indices: Ints, age_y: Floats, shape: Floats) -> None:
        """Close the records of `bundle_indices` at `age_y`, and clear their failures and predictions."""
        self.add_record(bundle_indices, age_y, shape)
        self.earlier_supported_life_y[bundle_indices] = np.maximum(
            self.earlier_supported_life_y[bundle_indices], self.supported_life_y[bundle_indices]
        )
        self.supported_life_y[bundle_indices] = 0
        for ages_y in (self.first_failure_age_y, self.wear_out_age_y, self.graded_wear_out_age_y):
            ages_y[bundle_indices] = np.nan


def _exclude_implausible_readings(bundles: RegisterColumns, history: DatedHistory) -> tuple[Floats, Ints]:
    """Return each event's minimum thickness and best grade, excluding both where the wall is far thicker than new."""
    thickness_mm = history.merged.compute_group_min(history.rows.get_numbers("thickness_mm"))
    is_too_thick = is_above_limit(
        thickness_mm, MAX_THICKNESS_RATIO * bundles.get_numbers("tube_thickness_mm")[history.item_index]
    )
    bundles.add_warning("TUBE_WALL_GREW", build_mask(history.item_index[is_too_thick], len(bundles)))
    return np.where(is_too_thick, np.nan, thickness_mm), np.where(is_too_thick, Grade.E, history.best_grade)


def replay_bundle_history(bundles: RegisterColumns, history: DatedHistory, today: float) -> BundleServiceState:
    """Apply the events of `history` in date order. The installed bundle, as of `today`, adds the last record."""
    bundle_count, shape = len(bundles), bundles.get_numbers_or_default("weibull_shape")
    initial_thickness_mm = bundles.get_numbers("tube_thickness_mm")
    failure_wall_fraction = bundles.get_numbers_or_default("failure_wall_fraction")
    removed_fraction_by_action = read_coefficient_table("bundle_actions").set_index("action")["age_removed_fraction"]
    action = history.rows.get_choices("action")
    age_removed_fraction = history.compute_event_max(action.map_to_floats(removed_fraction_by_action))
    is_only_plugged = ~history.has_any_row(~action.is_in("none", "plug_tubes"))
    is_leak_denied = history.has_any_row(history.has_boolean_value("failed", False))
    has_failed = history.has_any_row(history.has_boolean_value("failed", True))
    remaining_life_y = history.merged.compute_group_min(history.rows.get_numbers("remaining_life_y"))
    thickness_mm, grade = _exclude_implausible_readings(bundles, history)
    grade = np.where(has_failed, Grade.E, grade)
    state = BundleServiceState(
        as_new_day=bundles.get_epoch_days("in_service_date"),
        credit=np.zeros(bundle_count),
        first_failure_age_y=np.full(bundle_count, np.nan),
        wear_out_age_y=np.full(bundle_count, np.nan),
        graded_wear_out_age_y=np.full(bundle_count, np.nan),
        supported_life_y=np.zeros(bundle_count),
        earlier_supported_life_y=np.zeros(bundle_count),
        has_unrepaired_failure=np.zeros(bundle_count, dtype=bool),
        records=LifeRecords(np.zeros(bundle_count), np.zeros(bundle_count)),
        observed_records=LifeRecords(np.zeros(bundle_count), np.zeros(bundle_count)),
    )
    for event_indices in iterate_event_rounds(history.item_index):
        bundle_indices, day = history.item_index[event_indices], history.day[event_indices]
        age_y = (day - state.as_new_day[bundle_indices]) / DAYS_PER_YEAR
        state.first_failure_age_y[bundle_indices] = fill_nan(
            state.first_failure_age_y[bundle_indices], np.where(has_failed[event_indices], age_y, np.nan)
        )
        wall_life_y = compute_life_from_wall_y(
            initial_thickness_mm[bundle_indices],
            thickness_mm[event_indices],
            age_y,
            failure_wall_fraction[bundle_indices],
        )
        state.apply_prediction(
            bundle_indices, age_y, wall_life_y, age_y + remaining_life_y[event_indices], grade[event_indices] <= Grade.C
        )

        is_repaired, is_replaced = age_removed_fraction[event_indices] > 0, age_removed_fraction[event_indices] == 1
        state.replace_bundles(bundle_indices[is_replaced], age_y[is_replaced], shape)
        is_leaking = state.has_unrepaired_failure[bundle_indices] | has_failed[event_indices]
        state.has_unrepaired_failure[bundle_indices] = is_leaking & ~is_repaired
        # Plugging removes age only if it is preventive. Otherwise a leak would lower the risk.
        removes_age = ~is_only_plugged[event_indices] | (is_leak_denied[event_indices] & ~is_leaking)
        age_y = age_y * (1 - removes_age * age_removed_fraction[event_indices])
        state.as_new_day[bundle_indices[is_repaired]] = (day - age_y * DAYS_PER_YEAR)[is_repaired]
        event_credit = compute_inspection_credit(grade[event_indices], age_y, shape[bundle_indices])
        state.credit[bundle_indices] = np.maximum(np.where(is_repaired, 0, state.credit[bundle_indices]), event_credit)
    state.add_record(np.arange(bundle_count), state.compute_age_y(today), shape)
    return state


@dataclass(frozen=True)
class BundleLife:
    """Each bundle's Weibull parameters, and the basis of its characteristic life."""

    weibull_shape: Floats
    history_life_y: Floats
    max_life_y: Floats
    weibull_life_y: Floats
    predicted_life_y: Floats
    life_basis: CategoricalArray


def compute_bundle_life(bundles: RegisterColumns, service: BundleServiceState) -> BundleLife:
    """Choose the shorter of the supplied life and the life from history; with neither, use `ASSUMED_MTTF_Y`.

    An optimistic supplied life must not hide recorded failures. The life from history is at most `max_life_y`, so that
    neither an ungraded reading nor a leak of the installed bundle lengthens it. These rules are our own.
    """
    shape = bundles.get_numbers_or_default("weibull_shape")
    history_life_y = service.records.compute_life_y(shape)
    supplied_life_y = fill_nan(
        bundles.get_numbers("weibull_life_y"), compute_life_from_mttf_y(bundles.get_numbers("mttf_y"), shape)
    )
    prior_life_y = fill_nan(supplied_life_y, compute_life_from_mttf_y(ASSUMED_MTTF_Y, shape))
    observed_life_y = service.observed_records.compute_life_y(shape)
    has_earlier_failure = service.observed_records.failure_count > ~np.isnan(service.first_failure_age_y)
    max_life_y = np.maximum(
        np.where(has_earlier_failure, observed_life_y, np.fmin(observed_life_y, prior_life_y)),
        np.maximum(service.supported_life_y, service.earlier_supported_life_y),
    )
    limited_life_y = np.minimum(history_life_y, max_life_y)
    uses_history = is_above_limit(prior_life_y, limited_life_y) | (
        np.isnan(supplied_life_y) & is_above_limit(limited_life_y, prior_life_y)
    )
    basis_masks = {
        "history": uses_history,
        "supplied": ~bundles.is_blank("weibull_life_y"),
        "mttf": ~bundles.is_blank("mttf_y"),
    }
    basis = classify_by_first_match(LIFE_BASES, basis_masks, default="assumed")
    bundles.add_warning("BUNDLE_LIFE_ASSUMED", basis.is_in("assumed"))
    bundles.record_if_assumed("weibull_shape")
    return BundleLife(
        weibull_shape=shape,
        history_life_y=history_life_y,
        max_life_y=max_life_y,
        weibull_life_y=np.where(uses_history, limited_life_y, prior_life_y),
        predicted_life_y=np.minimum(service.wear_out_age_y, np.maximum(max_life_y, prior_life_y)),
        life_basis=basis,
    )
