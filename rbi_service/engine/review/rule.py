"""The inputs and the result of a mechanism's damage review rule."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, fill_nan
from rbi_service.engine.corrosion.material_class import Alloy
from rbi_service.engine.interpolation import to_yes_no
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.review.bands import round_for_comparison
from rbi_service.schema.core.warnings import Flags

# The most severe pH in every table.
ASSUMED_PH = 9.5
DEFAULT_HARDNESS_HB, LOW_ALLOY_HARDNESS_HB = 199, 225


@dataclass(frozen=True)
class RuleInputs:
    """All inputs available to a rule."""

    filled_register: RegisterColumns
    """The register with the typical values of each row's service filled in."""
    input_register: RegisterColumns
    """The register without typical values."""
    alloy: Alloy
    yield_strength_mpa: Floats
    """Not derated for temperature."""
    year_in_service: Floats
    has_active_cracking: Bools
    """A cracking mechanism is active. All cracking mechanisms are reviewed before the others."""

    @property
    def temperature_c(self) -> Floats:
        return round_for_comparison(self.filled_register.get_numbers("temperature_c"))

    @property
    def min_temperature_c(self) -> Floats:
        return np.fmin(self.temperature_c, round_for_comparison(self.filled_register.get_numbers("low_temperature_c")))

    @property
    def is_piping(self) -> Bools:
        return self.filled_register.get_choices("component_type").is_in("PIPE")

    @property
    def has_pwht(self) -> Bools:
        return self.filled_register.is_yes("pwht")

    @property
    def pwht(self) -> CategoricalArray:
        return to_yes_no(self.has_pwht)

    @property
    def ph(self) -> Floats:
        return round_for_comparison(fill_nan(self.filled_register.get_numbers("ph"), ASSUMED_PH))

    @property
    def hardness_hb(self) -> Floats:
        default_hb = np.where(self.alloy.group.is_in("low_alloy"), LOW_ALLOY_HARDNESS_HB, DEFAULT_HARDNESS_HB)
        return round_for_comparison(fill_nan(self.filled_register.get_numbers("hardness_hb"), default_hb))


@dataclass(frozen=True)
class RuleResult:
    """A rule's result for every row, including rows that the screens exclude."""

    level: CategoricalArray | None = None
    df: Floats | None = None
    no_value_masks: Flags = field(default_factory=dict)
    """For each reason, the rows for which the rule derives no value."""
    required_inputs: tuple[str, ...] = ()
    """The inputs to report as missing where that reason is `missing_input`."""
    assumed_without_value: Flags = field(default_factory=dict)
    is_active_at_zero: Bools | bool = False
    result_columns: Mapping[str, Floats] = field(default_factory=dict)
    """The intermediate values that become result columns."""
    warnings: Flags = field(default_factory=dict)


ReviewRule = Callable[[RuleInputs], RuleResult]
