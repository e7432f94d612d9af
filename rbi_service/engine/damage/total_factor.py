"""Computes the total damage factor on any day, with or without planned inspections."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rbi_service.arrays import (
    Bools,
    CategoricalArray,
    Floats,
    Ints,
    build_mask,
    classify_by_first_match,
    fill_nan,
    scatter_to_rows,
)
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.mechanism import ActiveDamage, MechanismRole, PlannedInspection
from rbi_service.engine.damage.registry import MECHANISMS

# Our own rule: a component without thinning data fails at the generic frequency.
UNASSESSED_THINNING_DF = 1.0
_DF_WHERE_INACTIVE = {MechanismRole.THINNING: UNASSESSED_THINNING_DF, MechanismRole.CAPS_THINNING: np.inf}

FactorsByMechanism = Mapping[str, Floats]
"""Maps a mechanism name to its damage factor for every component."""


@dataclass(frozen=True)
class PlannedInspections:
    """One `day` per component, and its `grades` by mechanism. Grade E, or a NaN day, means no inspection."""

    day: Floats
    grades: Mapping[str, Ints]


@dataclass(frozen=True)
class FactorsByRole:
    """The damage factors combined by `MechanismRole`."""

    thinning_df: Floats
    external_df: Floats
    cracking_df: Floats
    other_df: Floats


def combine_factors_by_role(factors: FactorsByMechanism, row_count: int) -> FactorsByRole:
    """Combine `factors` by role: the maximum within a role, but the sum for `OTHER`. `CAPS_THINNING` limits thinning.

    API RP 581 (2016) Part 2, 3.4.2; the equation numbers are not known.

    >>> dfs = {"thinning": 4.0, "ssc": 20.0, "amine": 30.0, "htha": 100.0, "fatigue": 1.0}
    >>> by_role = combine_factors_by_role({name: np.array([df]) for name, df in dfs.items()}, 1)
    >>> [float(df[0]) for df in (by_role.thinning_df, by_role.external_df, by_role.cracking_df, by_role.other_df)]
    [4.0, 0.0, 30.0, 101.0]
    """

    def reduce_role(role: MechanismRole, operation: np.ufunc, initial_df: Floats) -> Floats:
        return reduce(operation, (df for name, df in factors.items() if MECHANISMS[name].role is role), initial_df)

    zeros = np.zeros(row_count)
    return FactorsByRole(
        thinning_df=reduce_role(
            MechanismRole.CAPS_THINNING, np.minimum, reduce_role(MechanismRole.THINNING, np.maximum, zeros)
        ),
        external_df=reduce_role(MechanismRole.EXTERNAL, np.maximum, zeros),
        cracking_df=reduce_role(MechanismRole.CRACKING, np.maximum, zeros),
        other_df=reduce_role(MechanismRole.OTHER, np.add, zeros),
    )


def compute_total_df(df_by_role: FactorsByRole, has_local_thinning: Bools) -> Floats:
    """Compute the total damage factor.

    Local thinning is unlikely to coincide with external corrosion, so where `has_local_thinning` their maximum replaces
    their sum. API RP 581 (2016) Part 2, 3.4.2; the equation numbers are not known.

    >>> compute_total_df(FactorsByRole(*np.array([[4.0], [3.0], [20.0], [100.0]])), np.array([False, True])).tolist()
    [127.0, 124.0]
    """
    sum_df = df_by_role.thinning_df + df_by_role.external_df
    max_df = np.maximum(df_by_role.thinning_df, df_by_role.external_df)
    return np.where(has_local_thinning, max_df, sum_df) + df_by_role.cracking_df + df_by_role.other_df


@dataclass(frozen=True)
class FactorSummation:
    """The per-component inputs that determine how damage factors combine into the total."""

    has_local_thinning: Bools
    supplied_df: Floats
    """A supplied total that overrides the computed one on every day; NaN if there is none."""

    def select_rows(self, row_indices: Ints) -> "FactorSummation":
        return FactorSummation(self.has_local_thinning[row_indices], self.supplied_df[row_indices])

    def sum_factors(self, factors: FactorsByMechanism) -> Floats:
        return fill_nan(
            self.supplied_df,
            compute_total_df(combine_factors_by_role(factors, len(self.supplied_df)), self.has_local_thinning),
        )


@dataclass(frozen=True)
class TotalDamage:
    """All mechanisms' damage. Rates, walls and history are fixed as of today; a later day changes only the ages."""

    mechanisms: Mapping[str, ActiveDamage]
    """By name, in tie-break order."""
    summation: FactorSummation

    def __len__(self) -> int:
        return len(self.summation.supplied_df)

    def is_active(self, name: str) -> Bools:
        return build_mask(self.mechanisms[name].row_indices, len(self))

    def list_inspectable_mechanisms(self) -> list[str]:
        """List the mechanisms that are active in any row, and whose damage factor an inspection lowers."""
        active_names = (name for name, damage in self.mechanisms.items() if len(damage.row_indices))
        return [name for name in active_names if MECHANISMS[name].is_inspectable]

    def compute_end_of_life_day(self, name: str, margin_mm: float = 0) -> Floats:
        """Compute the day on which mechanism `name` thins the wall to its minimum plus `margin_mm`.

        Infinite if it never does, or is inactive.
        """
        damage = self.mechanisms[name]
        return scatter_to_rows(damage.compute_end_of_life_day(margin_mm), damage.row_indices, len(self), np.inf)

    def compute_factors(
        self, day: Floats | float, planned_inspections: PlannedInspections | None = None
    ) -> FactorsByMechanism:
        """Compute each mechanism's damage factor on `day`, omitting mechanisms that cannot affect any total.

        A planned inspection is credited from its day on.
        """
        days, factors = np.broadcast_to(day, len(self)), {}
        for name, damage in self.mechanisms.items():
            row_indices, role = damage.row_indices, MECHANISMS[name].role
            if not len(row_indices) and role is not MechanismRole.THINNING:
                continue
            inspection = None
            if planned_inspections is not None and name in planned_inspections.grades:
                is_performed = planned_inspections.day[row_indices] <= days[row_indices]
                inspection = PlannedInspection(
                    planned_inspections.day[row_indices],
                    np.where(is_performed, planned_inspections.grades[name][row_indices], Grade.E),
                )
            factors[name] = scatter_to_rows(
                damage.compute_df(days[row_indices], inspection),
                row_indices,
                len(self),
                _DF_WHERE_INACTIVE.get(role, 0),
            )
        return factors

    def compute_df_on_day(self, day: Floats | float, planned_inspections: PlannedInspections | None = None) -> Floats:
        """Compute the total damage factor on `day`."""
        return self.summation.sum_factors(self.compute_factors(day, planned_inspections))

    def find_governing_mechanism(self, factors: FactorsByMechanism, name_other_mask: Bools) -> CategoricalArray:
        """Find the active mechanism with the maximum damage factor, after capping.

        Factors of role `OTHER` are compared last, as one sum. That sum is named `other`, or after its largest term in
        the rows of `name_other_mask`.
        """
        df_by_role = combine_factors_by_role(factors, len(self))
        role_dfs = {
            MechanismRole.THINNING: df_by_role.thinning_df,
            MechanismRole.EXTERNAL: df_by_role.external_df,
            MechanismRole.CRACKING: df_by_role.cracking_df,
        }
        candidate_dfs = {
            name: np.where(self.is_active(name), np.minimum(df, role_dfs[MECHANISMS[name].role]), np.nan)
            for name, df in factors.items()
            if MECHANISMS[name].role in role_dfs
        }
        candidate_dfs["other"] = np.where(df_by_role.other_df > 0, df_by_role.other_df, np.nan)
        max_df = reduce(np.fmax, candidate_dfs.values())
        conditions = {name: df == max_df for name, df in candidate_dfs.items()}
        other_dfs = {name: df for name, df in factors.items() if MECHANISMS[name].role is MechanismRole.OTHER}
        is_other_governing = conditions.pop("other")
        max_other_df = reduce(np.maximum, other_dfs.values(), np.zeros(len(self)))
        conditions |= {
            name: is_other_governing & name_other_mask & (df == max_other_df) for name, df in other_dfs.items()
        }
        conditions["other"] = is_other_governing
        is_supplied = ~np.isnan(self.summation.supplied_df)
        return classify_by_first_match(("supplied", *conditions), {"supplied": is_supplied, **conditions})
