"""The condition of each design rule, in three-valued logic: true, false, or unknown (None).

A fact that the inputs omit is unknown. The wording and clause of each rule are in `data/tables/design_rules.csv`.
"""

from dataclasses import dataclass, replace

from rbi_service.engine.calculations.check_results import get_nearest_limit, is_at_most, is_within_limits
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.schema.core.labels import find_display_unit

MAX_GROUND_FLARE_HEIGHT_M = 40
MAX_TIP_PRESSURE_DROP_KPA = 14
MAX_PURGED_OXYGEN_PPM = 1_000
FLASHBACK_OXYGEN_PPM = 60_000
MIN_SEAL_DEPTH_MM, MAX_SEAL_DEPTH_MM = 100, 500
MIN_ACID_FLANGE_SPACING_M, MAX_ACID_FLANGE_SPACING_M = 20, 30
WATER_FREEZING_POINT_C = 0


@dataclass(frozen=True)
class Measurement:
    """A numeric fact and the nearest of its limits."""

    value: float
    limit: float
    unit: str | None


@dataclass(frozen=True)
class Condition:
    """A truth value that may be unknown. `&`, `|` and `~` follow Kleene logic.

    >>> true, unknown = Condition(True), Condition(None)
    >>> [condition.is_met for condition in (true | unknown, true & unknown, ~true & unknown)]
    [True, None, False]
    """

    is_met: bool | None
    fact_names: frozenset[str] = frozenset()
    """The facts that the condition reads, whether or not they are known."""
    measurement: Measurement | None = None

    def __invert__(self) -> "Condition":
        return replace(self, is_met=None if self.is_met is None else not self.is_met)

    def __and__(self, other: "Condition") -> "Condition":
        operands = (self.is_met, other.is_met)
        is_met = False if False in operands else None if None in operands else True
        return Condition(is_met, self.fact_names | other.fact_names, self.measurement or other.measurement)

    def __or__(self, other: "Condition") -> "Condition":
        return ~(~self & ~other)

    def to_false_if_unknown(self) -> "Condition":
        """Treat unknown as false, for an exception to a rule that applies only if the design claims it."""
        return replace(self, is_met=self.is_met is True)


@dataclass(frozen=True)
class DesignFacts:
    """Builds conditions from `inputs`. A `name` that is not a declared input raises `KeyError`."""

    inputs: Inputs

    def is_true(self, name: str) -> Condition:
        return Condition(self.inputs[name], frozenset({name}))

    def is_equal_to(self, name: str, choice: str) -> Condition:
        value = self.inputs[name]
        return Condition(None if value is None else value == choice, frozenset({name}))

    def is_same_as(self, name: str, other_name: str) -> Condition:
        value, other_value = self.inputs[name], self.inputs[other_name]
        return Condition(None if None in (value, other_value) else value == other_value, frozenset({name, other_name}))

    def is_above(self, name: str, threshold: float) -> Condition:
        """Compare without a `Measurement`: `threshold` says when a rule applies, and is not a design limit."""
        value = self.inputs[name]
        return Condition(None if value is None else not is_at_most(value, threshold), frozenset({name}))

    def is_within(self, name: str, *, low: float | None = None, high: float | None = None) -> Condition:
        """Compare with the inclusive design limits `low` and `high`."""
        value = self.inputs[name]
        if value is None:
            return Condition(None, frozenset({name}))
        measurement = Measurement(value, get_nearest_limit(value, low, high), find_display_unit(name))
        return Condition(is_within_limits(value, low, high), frozenset({name}), measurement)


def _compute_flare_conditions(facts: DesignFacts) -> dict[str, Condition]:
    return {
        "GROUND_FLARE_HEIGHT": (
            ~facts.is_equal_to("flare_type", "ground")
            | (facts.is_within("stack_height_m", high=MAX_GROUND_FLARE_HEIGHT_M) & ~facts.is_true("toxic_products"))
        ),
        "TIP_PRESSURE_DROP": (
            facts.is_within("tip_pressure_drop_kpa", high=MAX_TIP_PRESSURE_DROP_KPA)
            | facts.is_true("tip_drop_in_header_study").to_false_if_unknown()
        ),
        "NOISE_MITIGATION": facts.is_true("noise_measures") | ~facts.is_true("sensitive_neighbours"),
        "FLASHBACK_PROTECTION": facts.is_true("flashback_protection"),
        "PURGE": facts.is_true("continuous_purge") & facts.is_within("oxygen_ppm", high=MAX_PURGED_OXYGEN_PPM),
        "FLASHBACK_OXYGEN": facts.is_within("oxygen_ppm", high=FLASHBACK_OXYGEN_PPM),
        "OXYGEN_SEGREGATION": ~facts.is_true("contains_oxygen"),
        "PILOT": (
            facts.is_true("pilot_monitored")
            & facts.is_true("pilot_reignition")
            & facts.is_true("pilot_fuel_reliable")
            & facts.is_true("ignition_panel_safe_location")
        ),
        "SEAL_DEPTH": facts.is_within("seal_depth_mm", low=MIN_SEAL_DEPTH_MM, high=MAX_SEAL_DEPTH_MM),
        "SEAL_UPKEEP": facts.is_true("seal_level_monitored") & _is_safe_from_freezing(facts),
    }


def _is_safe_from_freezing(facts: DesignFacts) -> Condition:
    return facts.is_true("freeze_protection") | facts.is_above("min_ambient_c", WATER_FREEZING_POINT_C)


def _compute_recovery_conditions(facts: DesignFacts) -> dict[str, Condition]:
    return {
        "RECOVERY_PATH": ~facts.is_equal_to("flare_path", "control-valve"),
        "RECOVERY_VALVE_INTERLOCK": (
            facts.is_equal_to("flare_path", "seal-drum").to_false_if_unknown()
            | (facts.is_true("opens_on_high_pressure") & facts.is_true("opens_on_compressor_stop"))
        ),
        "RECOVERY_AIR_INGRESS": facts.is_true("oxygen_analyser") | facts.is_true("low_pressure_trip"),
        "RECOVERY_BYPASS": facts.is_true("bypass_to_flare") | ~facts.is_true("incompatible_gas"),
        "RECOVERY_TIE_IN": facts.is_true("tie_in_after_all_units") & facts.is_true("tie_in_on_top"),
        "RECOVERY_COMPRESSOR": (
            facts.is_true("unloaders") & facts.is_true("recycle_valve") & facts.is_true("suction_drum_high_level_trip")
        ),
    }


def _compute_relief_conditions(facts: DesignFacts) -> dict[str, Condition]:
    return {
        "SIS_RECORDS": facts.is_true("sis_documented") | ~facts.is_true("sis_credit_taken"),
        "DEPRESSURING_DEVICE": facts.is_true("depressuring_fitted") | ~facts.is_true("depressuring_indicated"),
        "THERMAL_RELIEF_MISSING": facts.is_true("thermal_valve_fitted") | ~facts.is_true("relief_required"),
        "THERMAL_SERIAL_DISCHARGE": ~facts.is_true("serial_discharge"),
    }


def _compute_header_conditions(facts: DesignFacts) -> dict[str, Condition]:
    return {
        "HEADER_POCKET": ~facts.is_true("pockets"),
        "HEADER_BLOCK_VALVE": (
            ~facts.is_true("block_valve")
            | (facts.is_true("shared_flare") & facts.is_true("position_alarm")).to_false_if_unknown()
        ),
        "HEADER_ROUTE": ~facts.is_true("through_work_area"),
        "HEADER_HEATING": facts.is_true("heated_and_drained") | ~facts.is_true("fouling_liquid"),
        "HEADER_MATERIAL": (
            facts.is_same_as("installed_material", "calculated_material")
            | facts.is_true("material_equivalent").to_false_if_unknown()
        ),
        "ACID_FLANGES": (
            ~facts.is_equal_to("service", "acid")
            | facts.is_within("flange_spacing_m", low=MIN_ACID_FLANGE_SPACING_M, high=MAX_ACID_FLANGE_SPACING_M)
        ),
    }


def _compute_drum_conditions(facts: DesignFacts) -> dict[str, Condition]:
    is_heated = facts.is_true("heating")
    is_reviewed = facts.is_true("reactive_liquid_reviewed").to_false_if_unknown()
    needs_intermediate_drum = (
        facts.is_true("large_liquid_release")
        | facts.is_true("long_condensing_run")
        | facts.is_true("very_cold_release")
    )
    return {
        "DRUM_POSITION": facts.is_true("drum_upstream_of_seal"),
        "DRUM_PUMP_OUT": facts.is_true("automatic_pump_out"),
        "DRUM_HEATING": (
            (is_heated | ~facts.is_true("viscous_liquid"))
            & (_is_safe_from_freezing(facts) | ~facts.is_true("water_present"))
            & ~(facts.is_true("reactive_liquid") & is_heated & ~is_reviewed)
        ),
        "INTERMEDIATE_DRUM": facts.is_true("intermediate_drum_considered") | ~needs_intermediate_drum,
    }


def compute_rule_conditions(facts: DesignFacts) -> dict[str, Condition]:
    """Compute the condition of every rule, keyed by its code in `design_rules.csv`."""
    return (
        _compute_flare_conditions(facts)
        | _compute_recovery_conditions(facts)
        | _compute_relief_conditions(facts)
        | _compute_header_conditions(facts)
        | _compute_drum_conditions(facts)
    )
