"""Cracking susceptibility of austenitic stainless steel and nickel alloys (section 3)."""

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.review.bands import (
    categorise_mask,
    classify_band,
    find_category,
    find_susceptibility,
    shift_level,
)
from rbi_service.engine.review.rule import RuleInputs, RuleResult
from rbi_service.schema.inputs.materials import normalise_material_name

NEUTRAL_PH = 7
COMPLEXITY_STEPS = {"low": -1, "average": 0, "high": 1}
CONDITION_STEPS = {"good": -1, "average": 0, "poor": 1}


def assess_external_chloride_cracking(inputs: RuleInputs) -> RuleResult:
    """Assess external chloride cracking at the most severe temperature in the item's operating range.

    API RP 581 (2016) Part 2, Tables 17.2 and 18.2.
    """
    register = inputs.filled_register
    is_insulated = ~register.get_choices("insulation_type").is_in("none")
    supplied_environment = register.get_choices("external_environment")
    environment = supplied_environment.replace_where(is_insulated & supplied_environment.is_blank, "moderate")
    level = find_susceptibility(
        "external_chloride_susceptibility",
        surface=categorise_mask(is_insulated, "insulated", "bare"),
        external_temperature_band=classify_band("external_temperature_band", inputs.min_temperature_c),
        environment=environment,
    ).replace_where(environment.is_in("none"), "none")

    step_count = register.get_choices("insulation_complexity").map_to_floats(COMPLEXITY_STEPS)
    step_count += register.get_choices("insulation_condition").map_to_floats(CONDITION_STEPS)
    step_count -= register.is_yes("insulation_chloride_free")
    adjusted_level = shift_level(
        level, np.where(is_insulated & ~environment.is_in("none"), step_count, 0).astype(np.intp)
    )
    return RuleResult(
        adjusted_level.replace_where(adjusted_level.is_in("none") & ~level.is_in("none"), "low"),
        no_value_masks={"missing_input": environment.is_blank},
        required_inputs=("external_environment",),
    )


def _classify_stainless_grade(inputs: RuleInputs) -> CategoricalArray:
    def has_name_containing(*substrings: str) -> Bools:
        return inputs.filled_register.get_texts("material").map_with_function(
            lambda text: any(substring in normalise_material_name(text) for substring in substrings), False
        )

    grades = read_coefficient_table("polythionic_susceptibility")["grade"].unique().tolist()
    grade = find_category("polythionic_grades", "grade", grades, material_class=inputs.alloy.material_class)
    is_regular = grade.is_in("regular")
    with_h_grades = grade.replace_where(is_regular & has_name_containing("304h", "316h"), "h_grade")
    return with_h_grades.replace_where(is_regular & has_name_containing("317l", "904l"), "l_grade")


def assess_polythionic_cracking(inputs: RuleInputs) -> RuleResult:
    """Assess polythionic acid cracking. API RP 581 (2016) Part 2, Table 11.2."""
    level = find_susceptibility(
        "polythionic_susceptibility",
        grade=_classify_stainless_grade(inputs),
        polythionic_temperature_band=classify_band("polythionic_temperature_band", inputs.temperature_c),
        stabilized=inputs.filled_register.get_choices("stabilized").fill_blanks("no"),
    )
    return RuleResult(shift_level(level, np.where(inputs.filled_register.is_yes("shutdown_protection"), -1, 0)))


def assess_chloride_cracking(inputs: RuleInputs) -> RuleResult:
    """Assess chloride stress corrosion cracking. API RP 581 (2016) Part 2, Table 12.2.

    Stainless steel is selected for oxygen-free, alkaline services, so there a typical `chloride_ppm` counts as a
    missing input. That rule is our own.
    """
    level = find_susceptibility(
        "chloride_susceptibility",
        chloride_ph_band=classify_band("chloride_ph_band", inputs.ph),
        chloride_temperature_band=classify_band("chloride_temperature_band", inputs.temperature_c),
        chloride_band=classify_band("chloride_band", inputs.filled_register.get_numbers("chloride_ppm")),
    )
    is_oxygen_free = inputs.filled_register.get_choices("oxygen_present").is_in("no")
    is_missing_chloride = inputs.input_register.is_blank("chloride_ppm") & is_oxygen_free & (inputs.ph > NEUTRAL_PH)
    return RuleResult(level, no_value_masks={"missing_input": is_missing_chloride}, required_inputs=("chloride_ppm",))
