"""External corrosion of ferritic steel, bare or under insulation (API RP 581 Part 2, 15 and 16)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, build_mask, fill_nan, is_above_limit, take_or_blank
from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table
from rbi_service.engine.damage.coating import Coating, record_coating_assumptions
from rbi_service.engine.damage.history.readings import (
    Reading,
    compute_corrosion_rate_mm_y,
    compute_reading_tolerance_mm,
)
from rbi_service.engine.damage.history.series import ThicknessSeries
from rbi_service.engine.damage.history.timeline import compute_min_by_parent
from rbi_service.engine.damage.mechanism import CodeInspection, DamageInputs, Mechanism, MechanismRole
from rbi_service.engine.damage.series_loss import (
    LossParameters,
    SeriesLoss,
    build_series_loss,
    compute_rate_since_new_mm_y,
)
from rbi_service.engine.dates import DAYS_PER_YEAR
from rbi_service.engine.register_columns import RegisterColumns

WATER_TRAP_FACTOR = 2
ASSUMED_ENVIRONMENT = "moderate"
INSULATION_INPUTS = ("insulation_type", "insulation_condition", "insulation_complexity")
# Interpolation can leave a rounding residue at the end of a curve.
ZERO_RATE_TOLERANCE_MM_Y = 1e-9


@cache
def _group_rate_curves() -> dict[tuple[str, str], pd.DataFrame]:
    """Group table `external_rates` by (surface, environment)."""
    return dict(iter(read_coefficient_table("external_rates").groupby(["surface", "environment"])))


def compute_external_base_rate_mm_y(
    temperature_c: Floats, environment: CategoricalArray, is_insulated: Bools
) -> Floats:
    """Interpolate the base external corrosion rate at `temperature_c`.

    API RP 581 (2016) Part 2, Tables 15.2M and 16.2M; 0 outside their range, or if `environment` is blank.

    >>> severe = CategoricalArray(("severe",), np.array([0, 0]))
    >>> compute_external_base_rate_mm_y(np.array([32.0, 200.0]), severe, np.array([False, False])).tolist()
    [0.254, 0.0]
    """
    rate_mm_y = np.zeros_like(temperature_c)
    for (surface, environment_name), curve in _group_rate_curves().items():
        row_mask = environment.is_in(environment_name) & (is_insulated == (surface == "insulated"))
        rate_mm_y[row_mask] = np.interp(
            temperature_c[row_mask], curve["temperature_c"], curve["rate_mm_y"], left=0, right=0
        )
    return rate_mm_y


def get_insulation_factor(column_name: str, column: CategoricalArray) -> Floats:
    """Get the rate multiplier for each value of an insulation input. API RP 581 (2016) Part 2, Table 16.3 and 16.6.3.

    >>> get_insulation_factor("insulation_condition", CategoricalArray(("good", "poor"), np.array([1]))).tolist()
    [1.25]
    """
    factors = filter_coefficient_rows("insulation_factors", "input", column_name).set_index("value")["factor"]
    return column.map_to_floats({"none": 1, **factors})


def compute_measured_external_rate_mm_y(
    earlier: Reading, later: Reading, internal_mm_y: Floats, expected_mm_y: Floats, coating: Coating
) -> Floats:
    """Compute the external rate between two readings, if their loss exceeds both known rates plus scatter.

    Otherwise NaN. This rule is our own.

    Args:
        earlier: The first reading.
        later: The second reading.
        internal_mm_y: Internal thinning rate, which is subtracted.
        expected_mm_y: Supplied or tabulated external rate.
        coating: The interval in which `expected_mm_y` does not apply.

    >>> earlier, later = Reading(np.zeros(2), np.full(2, 6.5)), Reading(np.full(2, 1461.0), np.array([4.5, 5.5]))
    >>> coating = Coating.build_uncoated(2)
    >>> compute_measured_external_rate_mm_y(earlier, later, np.full(2, 0.125), np.full(2, 0.05), coating).tolist()
    [0.375, nan]
    """
    interval_y = (later.day - earlier.day) / DAYS_PER_YEAR
    explained_mm = internal_mm_y * interval_y + expected_mm_y * coating.compute_exposure_y(earlier.day, later.day)
    unexplained_mm = earlier.thickness_mm - later.thickness_mm - explained_mm
    return np.where(
        is_above_limit(unexplained_mm, compute_reading_tolerance_mm(later.thickness_mm)),
        compute_corrosion_rate_mm_y(earlier, later) - internal_mm_y,
        np.nan,
    )


def _compute_internal_rate_mm_y(
    external_series: ThicknessSeries, internal_series: ThicknessSeries, component_count: int
) -> Floats:
    """Compute the long-term thinning rate at each external series' location.

    The fallback is its component's minimum rate. The result is at least 0.
    """
    long_term_mm_y = compute_corrosion_rate_mm_y(
        internal_series.rate_points.long_term_start, internal_series.rate_points.latest
    )
    internal_indices = pd.Index(internal_series.generation.location_index).get_indexer(
        external_series.generation.location_index
    )
    component_min_mm_y = compute_min_by_parent(internal_series.component_index, long_term_mm_y, component_count)[
        external_series.component_index
    ]
    return np.fmax(fill_nan(take_or_blank(long_term_mm_y, internal_indices), component_min_mm_y), 0)


def _assess_tabulated_rate_mm_y(register: RegisterColumns, row_mask: Bools) -> Floats:
    """Compute the adjusted tabulated rate in the rows of `row_mask`, and record the assumed inputs."""
    is_insulated = ~register.get_choices("insulation_type").is_in("none")
    is_environment_assumed = row_mask & is_insulated & register.is_blank("external_environment")
    environment = register.get_choices("external_environment").replace_where(
        is_environment_assumed, ASSUMED_ENVIRONMENT
    )
    rate_mm_y = np.where(
        row_mask, compute_external_base_rate_mm_y(register.get_numbers("temperature_c"), environment, is_insulated), 0
    )
    rate_mm_y *= np.where(register.get_choices("water_trap").is_in("yes"), WATER_TRAP_FACTOR, 1)
    for name in INSULATION_INPUTS:
        rate_mm_y *= np.where(is_insulated, get_insulation_factor(name, register.get_choices(name)), 1)

    register.add_warning("ENVIRONMENT_ASSUMED", is_environment_assumed)
    for name in ("insulation_type", "water_trap"):
        register.record_if_assumed(name, rate_mm_y > 0)
    for name in ("insulation_condition", "insulation_complexity"):
        register.record_if_assumed(name, is_insulated & (rate_mm_y > 0))
    return np.where(rate_mm_y > ZERO_RATE_TOLERANCE_MM_Y, rate_mm_y, 0)


class ExternalCorrosion(Mechanism):
    """External wall loss, at a supplied, tabulated, soil-side or measured rate."""

    name = "external"
    role = MechanismRole.EXTERNAL
    code_inspection: CodeInspection = "external"
    guidance_inputs = ("insulation_type",)

    def assess_damage(self, inputs: DamageInputs) -> SeriesLoss:
        """Assess external corrosion.

        The standard's adjustment factors and minimum damage factor apply only to thinning. `rate_confidence` applies
        only to a supplied rate.
        """
        register, wall_history = inputs.register, inputs.history.wall_histories[self.name]
        series, row_count = wall_history.series, len(register)
        is_missing_rate = register.is_blank("external_rate_mm_y")
        tabulated_mm_y = _assess_tabulated_rate_mm_y(
            register, is_missing_rate & inputs.material.is_in_family("ferritic")
        )
        estimate_mm_y = np.maximum(tabulated_mm_y, inputs.soil_rate_mm_y)
        expected_mm_y = fill_nan(register.get_numbers("external_rate_mm_y"), estimate_mm_y)[series.component_index]

        coating = inputs.coating.select_rows(series.component_index)
        rate_points = series.rate_points
        internal_mm_y = _compute_internal_rate_mm_y(series, inputs.history.wall_histories["thinning"].series, row_count)
        measured_mm_y = np.fmax(
            compute_measured_external_rate_mm_y(
                rate_points.long_term_start, rate_points.latest, internal_mm_y, expected_mm_y, coating
            ),
            compute_measured_external_rate_mm_y(
                rate_points.short_term_start, rate_points.latest, internal_mm_y, expected_mm_y, coating
            ),
        )
        is_measured, rate_mm_y = ~np.isnan(measured_mm_y), np.fmax(measured_mm_y, expected_mm_y)
        rate_mm_y = np.where(rate_mm_y > 0, rate_mm_y, np.nan)
        is_estimated = is_missing_rate[series.component_index] & ~is_measured
        if inputs.use_readings_mask.any():
            readings_mm_y = np.clip(fill_nan(compute_rate_since_new_mm_y(inputs, series), 0), 0, rate_mm_y)
            rate_mm_y = np.where(
                is_estimated & inputs.use_readings_mask[series.component_index], readings_mm_y, rate_mm_y
            )
        confidence = register.get_choices("rate_confidence").select_rows(series.component_index)
        # A measured loss shows that the coating does not protect.
        coating = coating.remove_where(is_measured)
        loss_parameters = LossParameters(
            rate_mm_y=rate_mm_y,
            is_estimated=is_estimated,
            depends_on_scatter=np.zeros_like(is_measured),
            confidence_code=confidence.replace_where(
                is_measured | is_missing_rate[series.component_index], "low"
            ).codes,
            coating=coating,
            life_coating=coating,
            adjustment_factor=np.ones_like(rate_mm_y),
        )
        loss = build_series_loss(inputs, wall_history, loss_parameters, min_df=0)
        record_coating_assumptions(register, build_mask(loss.row_indices, row_count))
        register.add_warning(
            "EXTERNAL_RATE_MEASURED", build_mask(loss.row_indices[is_measured[loss.governing_indices]], row_count)
        )
        return replace(loss, result_columns={"external_rate_mm_y": rate_mm_y[loss.governing_indices]})

    def get_guidance_family(self, guidance_values: Mapping[str, str | None]) -> str:
        return "external_bare" if guidance_values["insulation_type"] in (None, "none") else "external_insulated"
