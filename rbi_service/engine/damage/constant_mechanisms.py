"""Mechanisms whose damage factor, supplied or from the damage review, is constant in time."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats, Ints
from rbi_service.engine.damage.mechanism import ActiveDamage, DamageInputs, Mechanism, MechanismRole, PlannedInspection
from rbi_service.engine.review.mechanism_result import get_supplied_df
from rbi_service.engine.review.rule import ReviewRule


@dataclass(frozen=True)
class ConstantDamage(ActiveDamage):
    row_indices: Ints
    damage_factor: Floats

    def compute_df(self, day: Floats, planned_inspection: PlannedInspection | None = None) -> Floats:
        return self.damage_factor


@dataclass
class ConstantMechanism(Mechanism):
    """A mechanism whose damage factor depends on neither age nor inspections."""

    name: str
    rule: ReviewRule | None = None
    role = MechanismRole.OTHER
    is_age_dependent = False
    is_inspectable = False

    def assess_damage(self, inputs: DamageInputs) -> ConstantDamage:
        reviewed_dfs = inputs.review.dfs if inputs.review else {}
        damage_factor = (
            reviewed_dfs[self.name] if self.name in reviewed_dfs else get_supplied_df(inputs.register, self.name)
        )
        row_indices = np.flatnonzero(damage_factor > 0)
        return ConstantDamage(row_indices, damage_factor[row_indices])
