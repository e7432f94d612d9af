"""Internal thinning (API RP 581 Part 2, 4)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, build_mask, is_above_limit, scatter_to_rows
from rbi_service.engine.damage.lining import build_internal_coatings
from rbi_service.engine.damage.mechanism import CodeInspection, DamageInputs, Mechanism, MechanismRole
from rbi_service.engine.damage.series_loss import LossParameters, SeriesLoss, build_series_loss
from rbi_service.engine.damage.thinning_rate import MIN_MEASURED_RATE_MM_Y, ThinningRates, compute_thinning_rates

FAR_ABOVE_RATIO, FAR_ABOVE_MM_Y = 2, 0.1
LOCAL_ATTACK_FACTOR = 3
MIN_THINNING_DF = 0.1


def compute_adjustment_factor(is_injection_point: Bools, is_deadleg: Bools, monitoring_factor: Floats) -> Floats:
    """Compute the thinning adjustment F_IP · F_DL / F_OM.

    API RP 581 (2016) Part 2, 4.5.7; the equation number is not known.

    Args:
        is_injection_point: Sets F_IP to `LOCAL_ATTACK_FACTOR` instead of 1.
        is_deadleg: Sets F_DL likewise.
        monitoring_factor: Online monitoring factor F_OM.

    >>> float(compute_adjustment_factor(np.array(True), np.array(True), np.array(2.0)))
    4.5
    """
    injection_point_factor = np.where(is_injection_point, LOCAL_ATTACK_FACTOR, 1)
    deadleg_factor = np.where(is_deadleg, LOCAL_ATTACK_FACTOR, 1)
    return injection_point_factor * deadleg_factor / monitoring_factor


def is_far_above(rate_mm_y: Floats, reference_mm_y: Floats) -> Bools:
    """Test whether `rate_mm_y` exceeds `reference_mm_y` by both `FAR_ABOVE_RATIO` and `FAR_ABOVE_MM_Y`.

    >>> is_far_above(np.array([0.11, 0.13, 0.4, 0.41]), np.array([0.02, 0.02, 0.2, 0.2])).tolist()
    [False, True, False, True]
    """
    return is_above_limit(rate_mm_y, np.maximum(FAR_ABOVE_RATIO * reference_mm_y, reference_mm_y + FAR_ABOVE_MM_Y))


def _record_thinning_warnings(inputs: DamageInputs, row_indices: Ints, governing_rates: ThinningRates) -> None:
    register, row_count = inputs.register, len(inputs.register)
    measured_mm_y = scatter_to_rows(governing_rates.measured.measured_mm_y, row_indices, row_count)
    supplied_mm_y = register.get_numbers("corrosion_rate_mm_y")
    is_active = build_mask(row_indices, row_count)
    is_estimated = build_mask(row_indices[governing_rates.is_estimated], row_count)
    is_floored = is_above_limit(MIN_MEASURED_RATE_MM_Y, measured_mm_y)
    register.add_warning("RATE_BELOW_MEASURED", is_above_limit(measured_mm_y, supplied_mm_y))
    register.add_warning("RATE_FLOORED", np.isnan(supplied_mm_y) & is_floored & ~is_estimated)
    register.add_warning("RATE_ESTIMATED", is_estimated)
    register.add_warning(
        "ESTIMATE_ABOVE_RATE",
        is_far_above(inputs.estimate_mm_y, scatter_to_rows(governing_rates.rate_mm_y, row_indices, row_count)),
    )
    register.add_warning("ESTIMATE_BELOW_MEASURED", is_far_above(measured_mm_y, inputs.estimate_mm_y))
    for name in ("rate_confidence", "thinning_type"):
        register.record_if_assumed(name, is_active)
    for name in ("injection_point", "deadleg"):
        register.record_if_assumed(name, is_active & register.get_choices("component_type").is_in("PIPE"))


class Thinning(Mechanism):
    """Internal wall loss, at a supplied, measured or estimated rate."""

    name = "thinning"
    role = MechanismRole.THINNING
    code_inspection: CodeInspection = "thickness"
    guidance_inputs = ("thinning_type",)

    def assess_damage(self, inputs: DamageInputs) -> SeriesLoss:
        register, wall_history = inputs.register, inputs.history.wall_histories[self.name]
        component_index = wall_history.series.component_index
        rates = compute_thinning_rates(inputs)
        loss_coating, life_coating = build_internal_coatings(inputs, rates)
        adjustment_factor = compute_adjustment_factor(
            register.get_choices("injection_point").is_in("yes"),
            register.get_choices("deadleg").is_in("yes"),
            register.get_numbers_or_default("online_monitoring_factor"),
        )
        confidence = register.get_choices("rate_confidence").select_rows(component_index)
        loss_parameters = LossParameters(
            rate_mm_y=rates.rate_mm_y,
            is_estimated=rates.is_estimated,
            depends_on_scatter=rates.depends_on_scatter,
            confidence_code=confidence.replace_where(rates.is_estimated, "low").codes,
            coating=loss_coating.select_rows(component_index),
            life_coating=life_coating.select_rows(component_index),
            adjustment_factor=adjustment_factor[component_index],
        )
        loss = build_series_loss(inputs, wall_history, loss_parameters, min_df=MIN_THINNING_DF)
        governing_rates = rates.select_rows(loss.governing_indices)
        _record_thinning_warnings(inputs, loss.row_indices, governing_rates)
        result_columns: dict[str, Floats | CategoricalArray] = {
            "corrosion_rate_mm_y": governing_rates.rate_mm_y,
            "rate_source": governing_rates.source.clear_where(~inputs.is_screened[loss.row_indices]),
            "long_term_rate_mm_y": governing_rates.measured.long_term_mm_y,
            "short_term_rate_mm_y": governing_rates.measured.short_term_mm_y,
            "art": loss.select_governing(loss.active_series.compute_art(inputs.history.today)),
            "strength_ratio": loss.select_governing(loss.active_series.strength_ratio),
        }
        return replace(loss, result_columns=result_columns)

    def get_guidance_family(self, guidance_values: Mapping[str, str | None]) -> str:
        return "thinning_local" if guidance_values["thinning_type"] == "local" else "thinning_general"
