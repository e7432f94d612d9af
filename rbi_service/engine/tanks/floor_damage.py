"""A tank floor, which corrodes from both sides (API RP 581 Part 2, 4.5 and Annex 2.B, 14)."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import (
    Bools,
    CategoricalArray,
    Floats,
    Ints,
    build_mask,
    classify_by_first_match,
    fill_nan,
    find_band_indices,
    is_above_limit,
)
from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.engine.damage.coating import Coating
from rbi_service.engine.damage.damage_pipeline import DamageMethod
from rbi_service.engine.damage.history.rates import compute_measured_rates
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.lining import UncreditedLining
from rbi_service.engine.damage.material import Material
from rbi_service.engine.damage.mechanism import DamageInputs
from rbi_service.engine.damage.registry import MECHANISMS
from rbi_service.engine.damage.series_loss import ActiveSeries, LossParameters, SeriesLoss, build_series_loss
from rbi_service.engine.damage.thinning import MIN_THINNING_DF, Thinning
from rbi_service.engine.damage.thinning_rate import combine_supplied_and_measured_mm_y, replace_estimates_with_readings
from rbi_service.engine.damage.wall import Wall, build_pressure_wall
from rbi_service.engine.interpolation import interpolate_table
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.tanks.contents import compute_tank_factor, get_tank_factors
from rbi_service.schema.inputs.damage import GRADES, INSPECTIONS
from rbi_service.schema.results.review import RATE_SOURCES

SOIL_SIDE_MM_Y, PRODUCT_SIDE_MM_Y, MIN_ESTIMATE_MM_Y = 0.13, 0.05, 0.0508
ASSUMED_PLATE_MM = 6.35
MIN_THICKNESS_MM, MIN_THICKNESS_WITH_BARRIER_MM = 2.54, 1.27
# About one leak a year. The cap is our own.
MAX_FLOOR_DF = 1390


@dataclass(frozen=True)
class FloorRates:
    """The estimated corrosion rates of each floor."""

    soil_side_rate_mm_y: Floats
    product_side_rate_mm_y: Floats
    floor_estimate_mm_y: Floats


def has_release_barrier(register: RegisterColumns) -> Bools:
    return ~register.get_choices("release_barrier").is_in("no")


def get_band_factor(input_name: str, values: Floats) -> Floats:
    """Look up the factor of the `tank_bands` band of `input_name` that contains each of `values`; 1 for NaN.

    API RP 581 (2016) Part 2, Annex 2.B, 14.

    >>> get_band_factor("soil_resistivity_ohm_m", np.array([5.0, 500.0, np.nan])).tolist()
    [1.5, 0.66, 1.0]
    """
    bands = filter_coefficient_rows("tank_bands", "input", input_name)
    return np.where(
        np.isnan(values), 1, bands["factor"].to_numpy()[find_band_indices(fill_nan(values, 0), bands["max_value"])]
    )


def compute_floor_estimate_mm_y(soil_side_mm_y: Floats, product_side_mm_y: Floats, is_local: Bools) -> Floats:
    """Combine the corrosion rates of the two sides of a floor.

    API RP 581 (2016) Part 2, Annex 2.B, 14.

    Args:
        soil_side_mm_y: Rate of the underside, mm/y.
        product_side_mm_y: Rate of the top side, mm/y.
        is_local: Takes the maximum instead of the sum, since pits on the two sides are unlikely to coincide.

    >>> compute_floor_estimate_mm_y(np.array(0.25), np.array(0.125), np.array([False, True])).tolist()
    [0.375, 0.25]
    """
    combined_mm_y = np.where(
        is_local, np.maximum(soil_side_mm_y, product_side_mm_y), soil_side_mm_y + product_side_mm_y
    )
    return np.maximum(combined_mm_y, MIN_ESTIMATE_MM_Y)


def estimate_floor_rates(register: RegisterColumns) -> FloorRates:
    temperature_factor = get_band_factor("temperature_c", register.get_numbers("temperature_c"))
    resistivity_ohm_m = np.where(has_release_barrier(register), np.nan, register.get_numbers("soil_resistivity_ohm_m"))
    soil_side_mm_y = (
        SOIL_SIDE_MM_Y
        * compute_tank_factor(register, "soil_rate")
        * temperature_factor
        * get_band_factor("soil_resistivity_ohm_m", resistivity_ohm_m)
    )
    product_side_mm_y = PRODUCT_SIDE_MM_Y * compute_tank_factor(register, "product_rate") * temperature_factor
    return FloorRates(
        soil_side_mm_y,
        product_side_mm_y,
        compute_floor_estimate_mm_y(
            soil_side_mm_y, product_side_mm_y, register.get_choices("thinning_type").is_in("local")
        ),
    )


def compute_floor_loss_fraction(baseline_mm: Floats, loss_mm: Floats, reference_mm: Floats) -> Floats:
    """Compute Art, the wall loss fraction of a floor.

    API RP 581 (2016) Part 2, 4.5.7; the equation's number is not known.

    Args:
        baseline_mm: Thickness at the baseline, mm.
        loss_mm: Thickness lost since the baseline, mm.
        reference_mm: Thickness at which Art is 0, mm.

    >>> compute_floor_loss_fraction(np.array([7.0, 9.0]), np.array(1.0), np.array(8.0)).tolist()
    [0.25, 0.0]
    """
    return np.maximum(1 - (baseline_mm - loss_mm) / reference_mm, 0)


def compute_floor_base_df(art: Floats, grade: Ints) -> Floats:
    """Interpolate the base damage factor by the wall loss fraction `art` and the best inspection `grade`.

    API RP 581 (2016) Part 2, 4.5. Interpolation is our own rule.

    >>> compute_floor_base_df(np.array([0.125, 2.0]), np.array([Grade.E, Grade.A])).round().tolist()
    [23.0, 1390.0]
    """
    return interpolate_table(
        "tank_floor_df", "base_df", {"effectiveness": CategoricalArray(GRADES, grade)}, {"art": np.minimum(art, 1)}
    )


@dataclass(frozen=True)
class FloorPlates(ActiveSeries):
    """Floor plates, whose damage factor is tabulated, since a floor carries no load."""

    reference_mm: Floats
    best_grade: Ints

    def compute_art(self, day: Floats | float) -> Floats:
        loss_mm = self.loss_parameters.rate_mm_y * self.compute_exposure_since_baseline_y(day)
        return compute_floor_loss_fraction(self.baseline.thickness_mm, loss_mm, self.reference_mm)

    def compute_series_df(self, day: Floats | float, planned_grade: Ints | None = None) -> Floats:
        grade = self.best_grade if planned_grade is None else np.minimum(self.best_grade, planned_grade)
        return np.clip(
            compute_floor_base_df(self.compute_art(day), grade) * self.loss_parameters.adjustment_factor,
            self.min_df,
            MAX_FLOOR_DF,
        )


def _build_floor_plates(damage_inputs: DamageInputs, active_series: ActiveSeries) -> FloorPlates:
    history = damage_inputs.history.wall_histories["thinning"]
    series = history.series.select_rows(active_series.series_indices)
    furnished_mm = fill_nan(
        series.generation.origin.thickness_mm, damage_inputs.wall.furnished_thickness_mm[series.component_index]
    )
    with_allowance_mm = (
        active_series.minimum_mm + damage_inputs.register.get_numbers("corrosion_allowance_mm")[series.component_index]
    )
    counts_by_grade = history.inspections.count_credited_examinations(
        series.component_index, series.first_missed_index, active_series.baseline.day
    )
    return FloorPlates(
        **{field.name: getattr(active_series, field.name) for field in fields(active_series)},
        reference_mm=fill_nan(with_allowance_mm, np.maximum(furnished_mm, active_series.minimum_mm)),
        best_grade=np.select([count > 0 for count in counts_by_grade.values()], list(counts_by_grade), Grade.E),
    )


class FloorThinning(Thinning):
    def assess_damage(self, inputs: DamageInputs) -> SeriesLoss:
        """Assess the thinning of each floor.

        Until a reading graded A to C gives the rate, it is at least the estimate. This rule is our own.
        """
        register, history, row_count = inputs.register, inputs.history.wall_histories[self.name], len(inputs.register)
        component_index, rates_from_readings = history.series.component_index, compute_measured_rates(history)
        supplied_mm_y = register.get_numbers("corrosion_rate_mm_y")[component_index]
        trusts_supplied = register.get_choices("rate_basis").is_in("supplied")[component_index]
        known_mm_y = combine_supplied_and_measured_mm_y(
            supplied_mm_y, rates_from_readings.measured_mm_y, trusts_supplied
        )
        has_trusted_reading = build_mask(component_index[~np.isnan(history.series.trusted_reading.day)], row_count)
        is_unverified = np.isnan(supplied_mm_y) & ~(has_trusted_reading[component_index] & ~np.isnan(known_mm_y))

        has_unverified_rate = build_mask(component_index[is_unverified], row_count)
        estimate_mm_y = estimate_floor_rates(register.suppress_warnings()).floor_estimate_mm_y[component_index]
        is_estimated = is_unverified & is_above_limit(estimate_mm_y, fill_nan(known_mm_y, 0))
        rate_mm_y = np.where(is_estimated, estimate_mm_y, known_mm_y)
        factor = compute_tank_factor(register, "damage_factor") * compute_tank_factor(register, "floor_damage_factor")
        loss_parameters = LossParameters(
            rate_mm_y=replace_estimates_with_readings(inputs, rates_from_readings, rate_mm_y, is_estimated),
            is_estimated=is_estimated,
            depends_on_scatter=np.zeros_like(is_estimated),
            confidence_code=register.get_choices("rate_confidence").select_rows(component_index).codes,
            coating=Coating.build_uncoated(len(component_index)),
            life_coating=Coating.build_uncoated(len(component_index)),
            adjustment_factor=factor[component_index],
        )
        loss = build_series_loss(inputs, history, loss_parameters, min_df=MIN_THINNING_DF)
        plates = _build_floor_plates(inputs, loss.active_series)

        register.add_warning("FLOOR_RATE_ESTIMATED", has_unverified_rate)
        register.add_warning(
            "RATE_BELOW_MEASURED",
            build_mask(component_index[is_above_limit(rates_from_readings.measured_mm_y, supplied_mm_y)], row_count),
        )
        for name in (*get_tank_factors("soil_rate"), *get_tank_factors("product_rate")):
            register.record_if_assumed(name, has_unverified_rate)
        register.record_if_assumed("soil_resistivity_ohm_m", has_unverified_rate & ~has_release_barrier(register))
        source_masks = {"estimated": is_estimated, "supplied": rate_mm_y == supplied_mm_y}
        source = classify_by_first_match(RATE_SOURCES, source_masks, default="measured").select_rows(
            loss.governing_indices
        )
        result_columns: dict[str, Floats | CategoricalArray] = {
            "rate_source": source.clear_where(~inputs.is_screened),
            "corrosion_rate_mm_y": loss_parameters.rate_mm_y[loss.governing_indices],
            "long_term_rate_mm_y": rates_from_readings.long_term_mm_y[loss.governing_indices],
            "short_term_rate_mm_y": rates_from_readings.short_term_mm_y[loss.governing_indices],
            "art": loss.select_governing(plates.compute_art(inputs.history.today)),
        }
        return replace(loss, active_series=plates, result_columns=result_columns)


class FloorDamageMethod(DamageMethod):
    """The damage method with a floor's thinning and minimum thickness, and no lining credit."""

    is_patched = True

    def __init__(self) -> None:
        self.mechanisms = {**MECHANISMS, "thinning": FloorThinning(), "lining": UncreditedLining()}

    def build_wall(self, register: RegisterColumns, material: Material, max_reading_mm: Floats) -> Wall:
        """Build the floor's wall, with the minimum thickness of API 653, 4.4."""
        code_minimum_mm = np.where(has_release_barrier(register), MIN_THICKNESS_WITH_BARRIER_MM, MIN_THICKNESS_MM)
        minimum_mm = fill_nan(register.get_numbers("min_thickness_mm"), code_minimum_mm)
        furnished_mm = fill_nan(register.get_numbers("thickness_mm"), np.fmax(ASSUMED_PLATE_MM, max_reading_mm))
        return replace(
            build_pressure_wall(register, material, max_reading_mm),
            furnished_thickness_mm=furnished_mm,
            furnished_less_allowance_mm=np.full(len(register), np.nan),
            supplied_minimum_mm=minimum_mm,
            min_thickness_mm=minimum_mm,
        )

    def record_wall_warnings(self, inputs: DamageInputs, has_wall_loss: Bools) -> None:
        inputs.register.add_warning("THICKNESS_ASSUMED", inputs.register.is_blank("thickness_mm"))


NO_EXTERNAL_DAMAGE_INPUTS: Mapping[str, float | str] = {
    "external_rate_mm_y": 0.0,
    "external_chloride_susceptibility": "none",
}
"""Input values that disable external damage. A floor's thinning rate already includes its underside."""


def convert_floor_history(inspections: pd.DataFrame) -> pd.DataFrame:
    """Convert external thickness readings to thinning readings of grade E, since a plate has one thickness."""
    inspections = INSPECTIONS.add_missing_columns(inspections)
    is_external_reading = inspections["mechanism"].eq("external") & inspections["thickness_mm"].notna()
    return inspections.assign(
        mechanism=inspections["mechanism"].mask(is_external_reading, "thinning"),
        effectiveness=inspections["effectiveness"].mask(is_external_reading, Grade.E.name),
    )
