"""The screens that can decide a mechanism's status before its rule is evaluated (section 2, steps 1 to 7)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, classify_by_first_match, take_or_blank
from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table
from rbi_service.engine.corrosion.material_class import GROUP_BY_MATERIAL_CLASS
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.review.rule import RuleInputs
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.corrosion import MATERIAL_CLASSES
from rbi_service.schema.results.review import REVIEW_REASONS


@dataclass(frozen=True)
class ScreenSettings:
    """A row of `damage_mechanisms`."""

    needs_water: bool
    deciding_inputs: tuple[str, ...]
    blank_with_service: str
    fluid: str
    defaulted_inputs: tuple[str, ...]
    action: str


@cache
def get_screen_settings() -> dict[str, ScreenSettings]:
    """Get the rows of table `damage_mechanisms`, by mechanism name."""
    return {
        row["mechanism"]: ScreenSettings(
            needs_water=row["needs_water"] == "yes",
            deciding_inputs=tuple(filter(None, row["deciding_inputs"].split("|"))),
            blank_with_service=row["blank_with_service"],
            fluid=row["fluid"],
            defaulted_inputs=tuple(filter(None, row["defaulted_inputs"].split("|"))),
            action=row["action"],
        )
        for row in read_coefficient_table("damage_mechanisms").fillna("").to_dict("records")
    }


@dataclass(frozen=True)
class ScreenResult:
    """The outcome of the screens for one mechanism."""

    reason: CategoricalArray
    """Blank where the mechanism's rule decides."""
    needs_service: Bools


def _is_agent_present(register: RegisterColumns, column_name: str) -> Bools:
    if COMPONENTS[column_name].kind == "choice":
        return ~register.is_blank(column_name) & ~register.get_choices(column_name).is_in("no", "none")
    return ~register.is_blank(column_name) & (register.get_numbers(column_name) != 0)


def _is_agent_implied(screen_settings: ScreenSettings, inputs: RuleInputs, fluid: CategoricalArray) -> Bools:
    """Test whether other inputs imply that the damaging agent is present, although its concentration is blank."""
    is_wet_sour_gas = inputs.filled_register.is_yes("water_present") & (
        inputs.filled_register.get_numbers("h2s_mol_pct") > 0
    )
    return fluid.is_in(screen_settings.fluid) | (is_wet_sour_gas & (screen_settings.fluid == "H2S"))


def screen_mechanism(mechanism: str, inputs: RuleInputs, fluid: CategoricalArray) -> ScreenResult:
    """Find the first screen that decides `mechanism` in each row, from table `damage_screens` and its settings."""
    screen_settings = get_screen_settings()[mechanism]
    register = inputs.filled_register
    screens = filter_coefficient_rows("damage_screens", "mechanism", mechanism)
    index_by_material = {material: index for index, material in enumerate(screens["material"])}
    index_by_class = np.array(
        [
            index_by_material.get(name, index_by_material.get(GROUP_BY_MATERIAL_CLASS[name], -1))
            for name in MATERIAL_CLASSES
        ]
    )
    screen_index = index_by_class[inputs.alloy.material_class.codes]

    def get_limit_c(column: str) -> Floats:
        return take_or_blank(screens[column].to_numpy(float), screen_index)

    is_below_range = (inputs.temperature_c <= get_limit_c("above_c")) | (inputs.temperature_c < get_limit_c("min_c"))
    has_no_deciding_input = np.all([register.is_blank(name) for name in screen_settings.deciding_inputs], axis=0)
    cannot_be_absent = (screen_settings.blank_with_service == "unknown") | _is_agent_implied(
        screen_settings, inputs, fluid
    )
    is_present = np.any([_is_agent_present(register, name) for name in screen_settings.deciding_inputs], axis=0)
    reason_masks = {
        "material": screen_index < 0,
        "not_piping": ~inputs.is_piping & (mechanism == "fatigue"),
        "temperature": is_below_range | (inputs.min_temperature_c > get_limit_c("max_c")),
        "dry": register.get_choices("water_present").is_in("no") & screen_settings.needs_water,
        "missing_input": has_no_deciding_input & (cannot_be_absent | register.is_blank("service")),
        "absent": ~is_present & (screen_settings.blank_with_service != "rate"),
        "outside_method": take_or_blank(screens["covered"].eq("no").to_numpy(), screen_index, False),
    }
    reason = classify_by_first_match(tuple(REVIEW_REASONS), reason_masks)
    return ScreenResult(reason, needs_service=reason.is_in("missing_input") & ~cannot_be_absent)
