"""Cladding and linings, which isolate the base metal from the process stream (API RP 581 Part 2, 4.5.7 and 5).

See `docs/methods/susceptibility.md`, section 7.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, RowArrays, build_mask, fill_nan, is_above_limit
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.damage.coating import Coating
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.history.timeline import compute_max_by_parent
from rbi_service.engine.damage.mechanism import ActiveDamage, DamageInputs, Mechanism, MechanismRole, PlannedInspection
from rbi_service.engine.damage.thinning_rate import (
    MIN_MEASURED_RATE_MM_Y,
    ThinningRates,
    compute_thinning_rates,
    compute_undated_rate_mm_y,
)
from rbi_service.engine.dates import DAYS_PER_YEAR, DateArray
from rbi_service.engine.intermediate_values import IntermediateValues
from rbi_service.engine.interpolation import interpolate_table
from rbi_service.engine.register_columns import RegisterColumns

CONDITION_FACTORS = {"good": 1, "average": 2, "poor": 10}
MONITORED_FACTOR = 0.1
MIN_LINING_DF, MAX_INTACT_DF = 0.1, 100
MAX_TABULATED_AGE_Y = float(read_coefficient_table("lining_df")["age_y"].max())
MAX_PROTECTED_RATE_MM_Y = 0.05


@dataclass(frozen=True)
class Liner(RowArrays):
    """Each component's lining."""

    lining_type: CategoricalArray
    """Blank where no lining is credited."""
    installed_day: Floats
    age_start_day: Floats
    adjustment_factor: Floats

    def compute_age_y(self, day: Floats | float) -> Floats:
        return np.maximum(day - self.age_start_day, 0) / DAYS_PER_YEAR

    def compute_lining_df(self, day: Floats | float) -> Floats:
        """Compute the lining damage factor on `day`. Tables 5.4 to 5.6."""
        return self.adjustment_factor * interpolate_table(
            "lining_df", "df", {"lining_type": self.lining_type}, {"age_y": self.compute_age_y(day)}
        )

    def compute_life_y(self) -> Floats:
        """Compute the maximum tabulated age at which the damage factor is at most `MAX_INTACT_DF`.

        This rule is our own.
        """
        life_y = np.zeros_like(self.adjustment_factor)
        for lining_type, curve in read_coefficient_table("lining_df").groupby("lining_type"):
            row_mask = self.lining_type.is_in(str(lining_type))
            is_intact = ~is_above_limit(np.outer(self.adjustment_factor[row_mask], curve["df"]), MAX_INTACT_DF)
            life_y[row_mask] = (is_intact * curve["age_y"].to_numpy()).max(axis=1)
        return life_y


@dataclass(frozen=True)
class Protection:
    """Each component's credited cladding and lining."""

    is_clad: Bools
    liner: Liner
    loss_coating: Coating
    """Cladding only: a lining caps the damage factor instead of delaying the loss."""
    life_coating: Coating


def _has_protection_inputs(register: RegisterColumns) -> Bools:
    is_lined = ~register.get_choices("lining_type").fill_blanks("none").is_in("none")
    return is_lined | ~register.is_blank("cladding_thickness_mm") | ~register.is_blank("cladding_rate_mm_y")


def _can_credit_protection(inputs: DamageInputs, rates: ThinningRates) -> Bools:
    """Test whether cladding or a lining can be credited.

    It cannot if readings show base metal loss or already reflect the protection. This rule is our own.
    """
    series, row_count = inputs.history.wall_histories["thinning"].series, len(inputs.register)
    component_index = series.component_index
    measured_mm_y = np.maximum(rates.measured.measured_mm_y, MIN_MEASURED_RATE_MM_Y)
    is_fastest = measured_mm_y == compute_max_by_parent(component_index, measured_mm_y, row_count)[component_index]
    reflects_protection = is_fastest & ~is_above_limit(rates.rate_mm_y, measured_mm_y)
    loss_mm_y = np.fmax(measured_mm_y, compute_undated_rate_mm_y(inputs, rates.measured))
    prevents_credit = reflects_protection | is_above_limit(loss_mm_y, MAX_PROTECTED_RATE_MM_Y)
    has_rate = build_mask(component_index[~np.isnan(rates.rate_mm_y)], row_count)
    return has_rate & ~build_mask(component_index[prevents_credit], row_count)


def _build_liner(inputs: DamageInputs, can_credit: Bools) -> Liner:
    register = inputs.register
    history = inputs.history
    lining_type = inputs.register.get_choices("lining_type")
    installed_day = fill_nan(register.get_epoch_days("lining_date"), history.start_day)
    inspections = history.inspections_by_mechanism["lining"]
    inspection_day = inspections.find_latest_day(inspections.grade <= Grade.B)
    is_organic = lining_type.is_in(*(name for name in lining_type.categories if name.startswith("organic_")))
    condition_factor = register.get_choices("lining_condition").fill_blanks("average").map_to_floats(CONDITION_FACTORS)
    return Liner(
        lining_type=lining_type.clear_where(
            ~can_credit | lining_type.is_in("none") | (register.get_epoch_days("lining_date") > history.today)
        ),
        installed_day=installed_day,
        age_start_day=np.where(is_organic, installed_day, np.fmax(installed_day, inspection_day)),
        adjustment_factor=condition_factor * np.where(register.is_yes("lining_monitored"), MONITORED_FACTOR, 1),
    )


def _build_protection(inputs: DamageInputs, rates: ThinningRates) -> Protection:
    """Build each component's protection. Cladding carries no load, and its own loss is not counted as wall loss."""
    register, can_credit = inputs.register, _can_credit_protection(inputs, rates)
    cladding_life_y = register.get_numbers("cladding_thickness_mm") / register.get_numbers("cladding_rate_mm_y")
    is_clad = can_credit & ~np.isnan(cladding_life_y)
    cladding = Coating(
        applied_day=np.where(is_clad, -np.inf, 0),
        expiry_day=np.where(is_clad, inputs.history.start_day + DAYS_PER_YEAR * cladding_life_y, 0),
    )
    liner = _build_liner(inputs, can_credit & ~is_clad)
    life_coating = Coating(
        applied_day=np.where(liner.lining_type.is_blank, cladding.applied_day, liner.installed_day),
        expiry_day=np.where(
            liner.lining_type.is_blank,
            cladding.expiry_day,
            liner.age_start_day + DAYS_PER_YEAR * liner.compute_life_y(),
        ),
    )
    return Protection(is_clad, liner, cladding, life_coating)


def build_internal_coatings(inputs: DamageInputs, rates: ThinningRates) -> tuple[Coating, Coating]:
    """Build each component's protected intervals: one for the wall loss, and one for the remaining life."""
    if not _has_protection_inputs(inputs.register).any():
        return Coating.build_uncoated(len(inputs.register)), Coating.build_uncoated(len(inputs.register))
    protection = _build_protection(inputs, rates)
    return protection.loss_coating, protection.life_coating


@dataclass(frozen=True)
class CreditedLinings(ActiveDamage):
    """The linings that cap their component's thinning damage factor."""

    row_indices: Ints
    liner: Liner

    def compute_df(self, day: Floats, planned_inspection: PlannedInspection | None = None) -> Floats:
        """Compute the cap on the thinning damage factor.

        It is infinite (no credit) beyond `MAX_TABULATED_AGE_Y`, which is our own rule.
        """
        return np.where(
            is_above_limit(self.liner.compute_age_y(day), MAX_TABULATED_AGE_Y),
            np.inf,
            np.maximum(self.liner.compute_lining_df(day), MIN_LINING_DF),
        )

    def build_result_columns(self, today: float) -> Mapping[str, Floats]:
        return {"lining_df": self.liner.compute_lining_df(today)}

    def build_explanation_values(self, today: float) -> IntermediateValues:
        liner = self.liner
        return {
            "aged_from": DateArray(liner.age_start_day),
            "age_y": liner.compute_age_y(today),
            "factor": liner.adjustment_factor,
        }


def _build_empty_linings(register: RegisterColumns) -> CreditedLinings:
    row_indices = np.zeros(0, dtype=np.intp)
    return CreditedLinings(
        row_indices, Liner(register.get_choices("lining_type").select_rows(row_indices), *np.zeros((3, 0)))
    )


class Lining(Mechanism):
    """The mechanism by which an internal lining caps the thinning damage factor."""

    name = "lining"
    role = MechanismRole.CAPS_THINNING
    is_inspectable = False

    def assess_damage(self, inputs: DamageInputs) -> CreditedLinings:
        register, has_inputs = inputs.register, _has_protection_inputs(inputs.register)
        is_missing_inputs = (
            inputs.has_lined_material_name
            & register.is_blank("cladding_thickness_mm")
            & register.is_blank("lining_type")
        )
        register.add_warning("LINING_NOT_CREDITED", is_missing_inputs)
        if not has_inputs.any():
            return _build_empty_linings(register)
        protection = _build_protection(inputs, compute_thinning_rates(inputs))
        is_lined = ~protection.liner.lining_type.is_blank & ~is_above_limit(
            protection.liner.compute_age_y(inputs.history.today), MAX_TABULATED_AGE_Y
        )
        register.add_warning("LINING_NOT_CREDITED", has_inputs & ~is_lined & ~protection.is_clad)
        for name in ("lining_date", "lining_condition", "lining_monitored"):
            register.record_if_assumed(name, is_lined)
        return CreditedLinings(np.flatnonzero(is_lined), protection.liner.select_rows(is_lined))


class UncreditedLining(Lining):
    """The lining mechanism of an equipment kind whose lining reduces no damage factor."""

    def assess_damage(self, inputs: DamageInputs) -> CreditedLinings:
        register = inputs.register
        register.add_warning(
            "LINING_NOT_CREDITED", ~register.get_choices("lining_type").fill_blanks("none").is_in("none")
        )
        return _build_empty_linings(register)
