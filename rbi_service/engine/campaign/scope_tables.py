"""The result tables of a selected scope.

`rows` has one row per item, with its identifying columns and the columns of `Offers.items`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Ints, classify_by_first_match
from rbi_service.engine.campaign.knapsack import AccessCosts
from rbi_service.engine.campaign.options import InspectionOptions, split_grades_by_work
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.planning.grades import MEASURING_GRADE
from rbi_service.engine.register_columns import factorize_texts
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.warnings import encode_flags, parse_flags
from rbi_service.schema.results.campaigns import (
    CAMPAIGN_ITEMS,
    OVER_TARGET_ITEMS,
    OVER_TARGET_REASONS,
    PLANNED_GRADES,
    SCOPE_REASONS,
)


@dataclass(frozen=True)
class ReferenceScopes:
    """Each component's option in the scopes that the selected scope is compared with to derive its reasons."""

    cheapest: InspectionOptions
    """The cheapest allowed option."""
    cheapest_sufficient: InspectionOptions
    """The cheapest sufficient option."""
    lean: InspectionOptions
    """The option in a much cheaper scope with nearly all the benefit; the selected option if there is no such scope."""


def factorize_equipment(equipment: pd.Series) -> Ints:
    """Return each item's zero-based equipment index. An item without `equipment` gets a unique index."""
    codes, names = pd.factorize(equipment)
    return np.where(codes < 0, len(names) + np.cumsum(codes < 0) - 1, codes)


def _derive_reasons(
    rows: pd.DataFrame, selected_options: InspectionOptions, reference_scopes: ReferenceScopes
) -> pd.Series:
    """Derive the reason codes of each item's selected work."""
    cheapest = reference_scopes.cheapest
    is_for_target = selected_options.is_sufficient & ~cheapest.is_sufficient
    can_meet_target = rows["holdable"].to_numpy()
    flags = parse_flags(rows["required_for"]) | {
        "holds_target": is_for_target & can_meet_target,
        "best_effort": is_for_target & ~can_meet_target,
    }
    is_extra_work = np.where(
        is_for_target,
        selected_options.cost > reference_scopes.cheapest_sufficient.cost,
        (selected_options.grades != cheapest.grades).any(axis=1),
    )
    # Work with no other reason costs nothing, and was selected for its benefit.
    is_extra_work |= ~np.any(list(flags.values()), axis=0)
    is_spare = is_extra_work & (selected_options.cost > reference_scopes.lean.cost)
    needed_cost = np.where(is_for_target, reference_scopes.cheapest_sufficient.cost, cheapest.cost)
    flags |= {
        "avoids_risk": is_extra_work & (~is_spare | (reference_scopes.lean.cost > needed_cost)),
        "spare_budget": is_spare,
    }
    return encode_flags({reason: flags[reason] for reason in SCOPE_REASONS if reason in flags}, len(rows)).to_series()


def _filter_required_readings(rows: pd.DataFrame, selected_options: InspectionOptions) -> pd.Series:
    """Keep a reading requirement only for work of a measuring grade: grade D can be earned visually."""
    grades = split_grades_by_work(selected_options.grades)
    reading_masks = sorted(parse_flags(rows["readings_needed"]).items())
    return encode_flags(
        {name: needs_reading & (grades[name] <= MEASURING_GRADE) for name, needs_reading in reading_masks}, len(rows)
    ).to_series()


def _format_reasons(reasons: str) -> str:
    return " ".join(SCOPE_REASONS[reason] for reason in reasons.split(ITEM_SEPARATOR))


def build_items_table(
    rows: pd.DataFrame, access: AccessCosts, selected_options: InspectionOptions, reference_scopes: ReferenceScopes
) -> pd.DataFrame:
    """Build the `CAMPAIGN_ITEMS` table, grouped by equipment and sorted by each group's highest-ranked item."""
    grade_masks = {
        f"{name}:{grade}": work_grade == Grade[grade]
        for name, work_grade in split_grades_by_work(selected_options.grades).items()
        for grade in PLANNED_GRADES
    }
    reasons = _derive_reasons(rows, selected_options, reference_scopes)
    work_rows = rows.assign(
        grades=encode_flags(grade_masks, len(rows)).to_series(),
        readings_needed=_filter_required_readings(rows, selected_options),
        cost=selected_options.cost,
        access_cost=access.cost[access.equipment_index],
        benefit=selected_options.benefit,
        required=rows["required_for"] != "",
        holds=selected_options.meets_target,
        reasons=reasons,
        why=pd.array(factorize_texts(reasons).map_with_function(_format_reasons, None), dtype="str"),
        group=factorize_equipment(rows["equipment"]),
    )[selected_options.has_work]
    work_rows = work_rows.assign(first_rank=work_rows.groupby("group")["rank"].transform("min")).sort_values(
        ["first_rank", "rank"]
    )
    work_rows["access_cost"] = (
        work_rows.groupby("group")["access_cost"].transform("max").mask(work_rows["group"].duplicated(), 0)
    )
    return work_rows[list(CAMPAIGN_ITEMS.columns_by_name)].reset_index(drop=True)


def build_over_target_table(rows: pd.DataFrame, selected_options: InspectionOptions) -> pd.DataFrame:
    """Build the `OVER_TARGET_ITEMS` table: the items that remain over their target, with the reason, in rank order."""
    conditions = {
        "needs_repair": rows["needs_repair"].to_numpy(),
        "not_holdable": ~rows["holdable"].to_numpy(),
        "short_of_money": ~selected_options.meets_target,
    }
    rows_with_reason = rows.assign(reason=classify_by_first_match(OVER_TARGET_REASONS, conditions).to_series())
    over_target_rows = rows_with_reason[np.any(list(conditions.values()), axis=0)]
    return over_target_rows.sort_values("rank")[list(OVER_TARGET_ITEMS.columns_by_name)].reset_index(drop=True)
