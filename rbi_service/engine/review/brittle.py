"""Brittle fracture and the three embrittlements (section 5; API RP 581 Part 2, 20 to 23)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, fill_nan, take_or_blank
from rbi_service.coefficients import read_coefficient_table, read_name_aliases
from rbi_service.engine.interpolation import interpolate_table, to_yes_no
from rbi_service.engine.review.bands import classify_band, round_for_comparison
from rbi_service.engine.review.rule import RuleInputs, RuleResult
from rbi_service.schema.inputs.materials import normalise_material_name

FRACTURE_MECHANISMS = ("brittle", "temper", "embrittlement_885", "sigma")
CET_COLUMN = "critical_exposure_temperature_c"
THIN_WALL_MM, ASSUMED_VESSEL_WALL_MM = 12.7, 25.4
EXEMPT_FACTOR = 0.01
# The limits within which `service_experience` (long, steady service) earns credit.
MAX_EXPERIENCE_C, MAX_EXPERIENCE_WALL_MM, MIN_VESSEL_CET_C, MIN_PIPE_CET_C = 343, 50.8, -29, -104
# An embrittled item is assumed to be pressurised cold.
COLD_START_C = 20
REFERENCE_885_C, SAFE_885_MARGIN_K = 28, 56
ASSUMED_SIGMA_PCT = 5


@dataclass(frozen=True)
class Toughness:
    """The wall and steel properties that determine the brittle fracture damage factor."""

    wall_mm: Floats
    mdmt_c: Floats
    reference_c: Floats
    is_heat_treated: Bools


@cache
def _build_grade_index_by_key() -> dict[str, int]:
    names = read_coefficient_table("toughness_grades")["material"].tolist()
    return {
        normalise_material_name(spelling): names.index(name)
        for spelling, name in read_name_aliases("toughness_grades").items()
    }


def _build_toughness(inputs: RuleInputs) -> Toughness:
    """Build the toughness from Tables 20.1 and 20.3M.

    Chrome steel counts as heat treated, as the codes require, unless `pwht` is no.
    """
    register = inputs.filled_register
    material_class = inputs.alloy.material_class
    grades = read_coefficient_table("toughness_grades")
    material_grade_index = register.get_texts("material").map_with_function(
        lambda text: _build_grade_index_by_key().get(normalise_material_name(text), -1), -1
    )
    class_grade_index = np.array(
        [_build_grade_index_by_key().get(normalise_material_name(name), -1) for name in material_class.categories]
    )
    grade_index = np.where(material_grade_index >= 0, material_grade_index, class_grade_index[material_class.codes])

    supplied_curve = register.get_choices("toughness_curve")
    grade_curve_codes = take_or_blank(
        np.array([supplied_curve.categories.index(curve) for curve in grades["toughness_curve"]]), grade_index, -1
    )
    curve = CategoricalArray(
        supplied_curve.categories, np.where(supplied_curve.is_blank, grade_curve_codes, supplied_curve.codes)
    )
    curve = curve.replace_where(curve.is_blank & inputs.is_piping, "B").fill_blanks("A")
    table_keys = {"group": inputs.alloy.group, "toughness_curve": curve}
    yield_strength_mpa = inputs.yield_strength_mpa
    tabulated_c = interpolate_table(
        "reference_temperatures", "reference_temperature_c", table_keys, {"yield_strength_mpa": yield_strength_mpa}
    )
    is_chrome_steel = material_class.is_in(*(name for name in material_class.categories if name.startswith("cr_")))
    assumed_mm = np.where(inputs.is_piping, THIN_WALL_MM, ASSUMED_VESSEL_WALL_MM)
    return Toughness(
        wall_mm=round_for_comparison(fill_nan(register.get_numbers("thickness_mm"), assumed_mm)),
        mdmt_c=round_for_comparison(
            fill_nan(register.get_numbers("mdmt_c"), take_or_blank(grades["mdmt_c"].to_numpy(float), grade_index))
        ),
        reference_c=fill_nan(register.get_numbers("reference_temperature_c"), tabulated_c),
        is_heat_treated=np.where(
            inputs.input_register.is_blank("pwht"), is_chrome_steel, inputs.input_register.is_yes("pwht")
        ),
    )


def compute_brittle_base_df(toughness: Toughness, temperature_c: Floats, row_mask: Bools) -> Floats:
    """Interpolate Tables 20.4M and 20.5M at `temperature_c`, for the rows in `row_mask`."""
    axis_values = {"margin_k": temperature_c - toughness.reference_c, "thickness_mm": toughness.wall_mm}
    return interpolate_table(
        "brittle_base_df", "df", {"pwht": to_yes_no(toughness.is_heat_treated)}, axis_values, row_mask
    )


def discard_df_up_to_one(df: Floats) -> Floats:
    """Return `df` where it exceeds 1, and 0 elsewhere.

    >>> discard_df_up_to_one(np.array([0.61, 1.0, 1.2])).tolist()
    [0.0, 0.0, 1.2]
    """
    return np.where(round_for_comparison(df) > 1, df, 0)


def _has_service_experience_credit(inputs: RuleInputs, wall_mm: Floats, cet_c: Floats) -> Bools:
    is_eligible_steel = inputs.alloy.material_class.is_in("carbon_steel", "c_half_mo")
    is_within_limits = (inputs.temperature_c <= MAX_EXPERIENCE_C) & (wall_mm <= MAX_EXPERIENCE_WALL_MM)
    is_within_limits &= cet_c >= np.where(inputs.is_piping, MIN_PIPE_CET_C, MIN_VESSEL_CET_C)
    return (
        inputs.filled_register.is_yes("service_experience")
        & is_eligible_steel
        & is_within_limits
        & ~inputs.has_active_cracking
    )


def assess_brittle_fracture(inputs: RuleInputs) -> RuleResult:
    """Assess brittle fracture.

    The standard would assess every warm vessel on assumed inputs; leaving those unknown is our own rule.
    """
    toughness = _build_toughness(inputs)
    is_missing_cet = inputs.filled_register.is_blank(CET_COLUMN)
    cet_c = round_for_comparison(fill_nan(inputs.filled_register.get_numbers(CET_COLUMN), inputs.min_temperature_c))
    has_mdmt = ~np.isnan(toughness.mdmt_c)
    is_above_mdmt, is_thin_wall = cet_c >= toughness.mdmt_c, toughness.wall_mm <= THIN_WALL_MM
    is_assumed_warm = ~has_mdmt & is_missing_cet & (cet_c >= 0)
    factor = np.where(is_thin_wall | _has_service_experience_credit(inputs, toughness.wall_mm, cet_c), EXEMPT_FACTOR, 1)
    is_too_cold = has_mdmt | (cet_c < MIN_VESSEL_CET_C)
    return RuleResult(
        df=discard_df_up_to_one(factor * compute_brittle_base_df(toughness, cet_c, ~is_above_mdmt & ~is_assumed_warm)),
        no_value_masks={
            "above_mdmt": is_above_mdmt,
            "thin_wall": is_assumed_warm & is_thin_wall,
            "missing_input": is_assumed_warm,
        },
        required_inputs=("mdmt_c", CET_COLUMN),
        assumed_without_value={CET_COLUMN: is_above_mdmt & is_missing_cet},
        is_active_at_zero=is_too_cold,
        result_columns={"reference_temperature_c": toughness.reference_c},
        warnings={"BELOW_MDMT": is_too_cold},
    )


def _compute_start_up_temperature_c(inputs: RuleInputs) -> Floats:
    return fill_nan(inputs.filled_register.get_numbers(CET_COLUMN), np.minimum(inputs.min_temperature_c, COLD_START_C))


def assess_temper_embrittlement(inputs: RuleInputs) -> RuleResult:
    """Assess temper embrittlement.

    API RP 581 (2016) Part 2, 21; its J-factor equation is garbled in our source, and is omitted.
    """
    toughness = _build_toughness(inputs)
    shifts = read_coefficient_table("temper_shift").set_index("service_year_band")["fatt_shift_k"]
    default_shift_k = classify_band("service_year_band", inputs.year_in_service).map_to_floats(shifts.to_dict())
    shifted_c = _compute_start_up_temperature_c(inputs) - fill_nan(
        inputs.filled_register.get_numbers("fatt_shift_k"), default_shift_k
    )
    df = compute_brittle_base_df(toughness, shifted_c, inputs.alloy.group.is_in("low_alloy"))
    return RuleResult(df=discard_df_up_to_one(df), result_columns={"reference_temperature_c": toughness.reference_c})


def assess_885_embrittlement(inputs: RuleInputs) -> RuleResult:
    """Assess 885 °F embrittlement. API RP 581 (2016) Part 2, 22."""
    reference_c = fill_nan(inputs.filled_register.get_numbers("reference_temperature_c"), REFERENCE_885_C)
    margin_k = round_for_comparison(_compute_start_up_temperature_c(inputs) - reference_c)
    df = interpolate_table("embrittlement_885_df", "df", {}, {"margin_k": margin_k}, margin_k <= SAFE_885_MARGIN_K)
    return RuleResult(df=discard_df_up_to_one(df), result_columns={"reference_temperature_c": reference_c})


def assess_sigma_embrittlement(inputs: RuleInputs) -> RuleResult:
    """Assess sigma phase embrittlement. API RP 581 (2016) Part 2, 23."""
    table_keys = {
        "sigma_band": classify_band(
            "sigma_band", fill_nan(inputs.filled_register.get_numbers("sigma_pct"), ASSUMED_SIGMA_PCT)
        )
    }
    return RuleResult(
        df=discard_df_up_to_one(
            interpolate_table("sigma_df", "df", table_keys, {"temperature_c": _compute_start_up_temperature_c(inputs)})
        )
    )


def select_governing_fracture_dfs(dfs: Mapping[str, Floats], is_supplied: Bools) -> dict[str, Floats]:
    """Zero the non-governing factors in `dfs`, so that the four sum to max(brittle + temper, 885, sigma).

    Where `is_supplied`, the supplied `brittle_df` replaces all four.

    >>> dfs = dict(zip(FRACTURE_MECHANISMS, np.array([[3.0, 3.0], [4.0, 4.0], [6.0, 9.0], [0.0, 2.0]])))
    >>> sum(select_governing_fracture_dfs(dfs, np.array([False, False])).values()).tolist()
    [7.0, 9.0]
    """
    governing_index = np.argmax([dfs["brittle"] + dfs["temper"], dfs["embrittlement_885"], dfs["sigma"]], axis=0)
    return {
        "brittle": dfs["brittle"] * (is_supplied | (governing_index == 0)),
        "temper": dfs["temper"] * (~is_supplied & (governing_index == 0)),
        "embrittlement_885": dfs["embrittlement_885"] * (~is_supplied & (governing_index == 1)),
        "sigma": dfs["sigma"] * (~is_supplied & (governing_index == 2)),
    }
