"""Cracking susceptibility of carbon and low-alloy steel (section 3)."""

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, classify_by_first_match, fill_nan
from rbi_service.engine.interpolation import interpolate_table, to_yes_no
from rbi_service.engine.review.bands import (
    classify_band,
    find_category,
    find_susceptibility,
    round_for_comparison,
    shift_level,
)
from rbi_service.engine.review.rule import RuleInputs, RuleResult
from rbi_service.schema.inputs.mechanism_columns import SUSCEPTIBILITY_LEVELS

SEVERITIES = ("low", "moderate", "high", "hf")
CYANIDE_THRESHOLD_PH, CYANIDE_THRESHOLD_H2S_PPM = 8.3, 1000
MAX_SEAMLESS_PIPE_MM = 400
CAST_COMPONENT_TYPES = ("PUMP1S", "PUMP2S", "PUMPR", "COMPC", "COMPR")
CLEAN_STEEL_FROM_YEAR, CLEAN_STEEL_SULFUR_WT_PCT, OLDER_STEEL_SULFUR_WT_PCT = 1990, 0.01, 0.02
AMMONIA_STRONG_ABOVE_MPA, AMMONIA_HARD_ABOVE_HB, AMMONIA_INHIBITED_FROM_WT_PCT, AMMONIA_COLD_C = 355, 225, 0.2, -20


def _classify_heating(inputs: RuleInputs) -> CategoricalArray:
    heating_masks = {
        "traced": inputs.filled_register.is_yes("heat_traced"),
        "steamed": inputs.filled_register.is_yes("steamed_out"),
    }
    return classify_by_first_match(("none", "steamed", "traced"), heating_masks, default="none")


def assess_caustic_cracking(inputs: RuleInputs) -> RuleResult:
    """Assess caustic cracking.

    API RP 581 (2016) Part 2, Figures 6.1 and 6.2. Above the upper curve, the NACE chart requires nickel alloys.
    """
    axis_values = {"naoh_wt_pct": inputs.filled_register.get_numbers("naoh_wt_pct")}

    def is_above_curve(curve: str) -> Bools:
        limit_c = interpolate_table("caustic_curves", curve, {}, axis_values, axis_values["naoh_wt_pct"] > 0)
        return inputs.temperature_c > round_for_comparison(limit_c)

    level = find_susceptibility(
        "caustic_susceptibility",
        above_limit=to_yes_no(is_above_curve("as_welded_limit_c")),
        naoh_band=classify_band("naoh_band", axis_values["naoh_wt_pct"]),
        heating=_classify_heating(inputs),
    )
    requires_nickel_alloy = inputs.has_pwht & is_above_curve("stress_relieved_limit_c")
    return RuleResult(
        level.replace_where(inputs.has_pwht, "none"), no_value_masks={"outside_method": requires_nickel_alloy}
    )


def assess_amine_cracking(inputs: RuleInputs) -> RuleResult:
    """Assess amine cracking. API RP 581 (2016) Part 2, Figure 7.1."""
    level = find_susceptibility(
        "amine_susceptibility",
        amine_type=inputs.filled_register.get_choices("amine_type").fill_blanks("mea"),
        amine_temperature_band=classify_band("amine_temperature_band", inputs.temperature_c),
        heating=_classify_heating(inputs),
    )
    is_lean = inputs.filled_register.get_choices("amine_state").fill_blanks("lean").is_in("lean")
    return RuleResult(level.replace_where(inputs.has_pwht | ~is_lean, "none"))


def _classify_wet_h2s_severity(inputs: RuleInputs) -> CategoricalArray:
    """Classify the environmental severity. API RP 581 (2016) Part 2, Tables 8.2 and 9.2."""
    h2s_band = classify_band("h2s_band", inputs.filled_register.get_numbers("h2s_water_ppm"))
    return find_category(
        "wet_h2s_severity",
        "severity",
        SEVERITIES,
        h2s_ph_band=classify_band("h2s_ph_band", inputs.ph),
        h2s_band=h2s_band,
    )


def _has_cyanide_effect(inputs: RuleInputs) -> Bools:
    has_high_h2s = round_for_comparison(inputs.filled_register.get_numbers("h2s_water_ppm")) > CYANIDE_THRESHOLD_H2S_PPM
    return inputs.filled_register.is_yes("cyanide_present") & (inputs.ph > CYANIDE_THRESHOLD_PH) & has_high_h2s


def _build_hf_severity(inputs: RuleInputs) -> CategoricalArray:
    return CategoricalArray(SEVERITIES, np.full(len(inputs.filled_register), SEVERITIES.index("hf")))


def _find_level_by_hardness(inputs: RuleInputs, severity: CategoricalArray) -> CategoricalArray:
    hardness_band = classify_band("hardness_band", inputs.hardness_hb)
    return find_susceptibility(
        "hardness_susceptibility", severity=severity, pwht=inputs.pwht, hardness_band=hardness_band
    )


def _find_level_by_steel_type(inputs: RuleInputs, severity: CategoricalArray) -> CategoricalArray:
    register = inputs.filled_register
    is_small_pipe = inputs.is_piping & (
        round_for_comparison(register.get_numbers("diameter_mm")) <= MAX_SEAMLESS_PIPE_MM
    )
    is_seamless_by_default = is_small_pipe | register.get_choices("component_type").is_in(*CAST_COMPONENT_TYPES)
    is_seamless = np.where(
        register.is_blank("product_form"),
        is_seamless_by_default,
        register.get_choices("product_form").is_in("seamless"),
    )
    default_sulfur_wt_pct = np.where(
        inputs.year_in_service >= CLEAN_STEEL_FROM_YEAR, CLEAN_STEEL_SULFUR_WT_PCT, OLDER_STEEL_SULFUR_WT_PCT
    )
    has_high_sulfur = (
        round_for_comparison(fill_nan(register.get_numbers("steel_sulfur_wt_pct"), default_sulfur_wt_pct))
        > CLEAN_STEEL_SULFUR_WT_PCT
    )
    steel_type = classify_by_first_match(
        ("seamless", "high_sulfur", "low_sulfur"),
        {"seamless": is_seamless, "high_sulfur": has_high_sulfur},
        "low_sulfur",
    )
    return find_susceptibility("hic_susceptibility", severity=severity, steel=steel_type, pwht=inputs.pwht)


def assess_ssc(inputs: RuleInputs) -> RuleResult:
    """Assess sulfide stress cracking. API RP 581 (2016) Part 2, Table 8.3."""
    return RuleResult(
        shift_level(_find_level_by_hardness(inputs, _classify_wet_h2s_severity(inputs)), _has_cyanide_effect(inputs))
    )


def assess_hic_h2s(inputs: RuleInputs) -> RuleResult:
    """Assess hydrogen-induced cracking in wet H2S. API RP 581 (2016) Part 2, Table 9.3."""
    return RuleResult(
        shift_level(_find_level_by_steel_type(inputs, _classify_wet_h2s_severity(inputs)), _has_cyanide_effect(inputs))
    )


def assess_hsc_hf(inputs: RuleInputs) -> RuleResult:
    """Assess hydrogen stress cracking in hydrofluoric acid. API RP 581 (2016) Part 2, Table 13.2."""
    return RuleResult(_find_level_by_hardness(inputs, _build_hf_severity(inputs)))


def assess_hic_hf(inputs: RuleInputs) -> RuleResult:
    """Assess hydrogen-induced cracking in hydrofluoric acid. API RP 581 (2016) Part 2, Table 14.2."""
    return RuleResult(_find_level_by_steel_type(inputs, _build_hf_severity(inputs)))


def assess_carbonate_cracking(inputs: RuleInputs) -> RuleResult:
    """Assess carbonate cracking. API RP 581 (2016) Part 2, Table 10.2."""
    level = find_susceptibility(
        "carbonate_susceptibility",
        carbonate_ph_band=classify_band("carbonate_ph_band", inputs.ph),
        carbonate_band=classify_band("carbonate_band", inputs.filled_register.get_numbers("carbonate_ppm")),
    )
    return RuleResult(level.replace_where(inputs.has_pwht, "none"))


def assess_ammonia_cracking(inputs: RuleInputs) -> RuleResult:
    """Assess ammonia stress corrosion cracking. This rule is our own: API RP 581 has none."""
    is_high_strength = round_for_comparison(inputs.yield_strength_mpa) > AMMONIA_STRONG_ABOVE_MPA
    aggravating_masks = [
        is_high_strength | (inputs.hardness_hb > AMMONIA_HARD_ABOVE_HB),
        inputs.filled_register.is_yes("oxygen_present"),
    ]
    is_inhibited = (
        round_for_comparison(inputs.filled_register.get_numbers("ammonia_water_wt_pct"))
        >= AMMONIA_INHIBITED_FROM_WT_PCT
    )
    mitigating_masks = [is_inhibited, inputs.temperature_c <= AMMONIA_COLD_C, inputs.is_piping]
    medium_level = CategoricalArray(
        SUSCEPTIBILITY_LEVELS, np.full(len(is_high_strength), SUSCEPTIBILITY_LEVELS.index("medium"))
    )
    level = shift_level(
        medium_level, np.sum(aggravating_masks, axis=0) - np.sum(mitigating_masks, axis=0), min_level="low"
    )
    return RuleResult(level.replace_where(inputs.has_pwht, "none"))
