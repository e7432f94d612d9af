"""Adjusts plans that depend on estimated corrosion rates.

A conservative estimate, applied over thirty years, predicts that most walls are consumed. That is a reason to measure,
not to repair. A second plan, which uses measured rates instead of the estimates, therefore adjusts the first. Every
rule here is our own; see `docs/methods/corrosion.md`, section 6.1.
"""

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, fill_nan, scatter_to_rows
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.wall_life import get_series_loss
from rbi_service.engine.dates import round_down_days
from rbi_service.schema.core.warnings import Flags
from rbi_service.schema.inputs.damage import WALL_MECHANISMS

MAX_WAIT_DAYS = 1096
# The wait of an item at its damage factor limit. It is inversely proportional to the damage factor.
WAIT_AT_LIMIT_DAYS = 3652
RETAINED_ACTIONS = ("supply_data", "inspect_lining")


def adjust_status_for_estimates(
    estimated_status: CategoricalArray,
    measured_status: CategoricalArray,
    is_due_by_estimate_only: Bools,
    is_rate_estimated: Bools,
) -> CategoricalArray:
    """Downgrade `estimated_status` where `is_rate_estimated` is true, unless `measured_status` is `mitigate`.

    The status becomes `measure_first` where only the estimate makes the item due today; otherwise `mitigate` becomes
    `inspect`.

    >>> estimated = CategoricalArray(("mitigate", "inspect", "measure_first"), np.array([0, 0, 0]))
    >>> measured = CategoricalArray(estimated.categories, np.array([0, 1, 1]))
    >>> is_due = np.array([True, True, False])
    >>> adjust_status_for_estimates(estimated, measured, is_due, np.array(True)).to_series().tolist()
    ['mitigate', 'measure_first', 'inspect']
    """
    depends_on_estimate = is_rate_estimated & ~measured_status.is_in("mitigate")
    adjusted_status = estimated_status.replace_where(
        depends_on_estimate & estimated_status.is_in("mitigate"), "inspect"
    )
    return adjusted_status.replace_where(depends_on_estimate & is_due_by_estimate_only, "measure_first")


def adjust_actions_for_estimates(estimated_actions: Flags, measured_actions: Flags, row_mask: Bools) -> Flags:
    """Use `measured_actions` where `row_mask` is true, so that an estimate alone never requires a repair.

    The `RETAINED_ACTIONS` of `estimated_actions` still apply.
    """
    return {
        action: np.where(row_mask, measured_actions[action] | (action_mask & (action in RETAINED_ACTIONS)), action_mask)
        for action, action_mask in estimated_actions.items()
    }


def compute_survey_wait_days(df_limit: Floats, damage_factor: Floats, days_to_minimum: Floats) -> Floats:
    """Compute how long after the survey's start an item may be measured, which spreads the first survey by risk.

    Args:
        df_limit: The damage factor that the targets allow.
        damage_factor: The current damage factor.
        days_to_minimum: Days until the wall reaches its minimum thickness.

    >>> df_limit, damage_factor = np.array([100.0, 100, np.inf]), np.array([200.0, 1000, 5])
    >>> compute_survey_wait_days(df_limit, damage_factor, np.array([np.inf, np.inf, 401])).tolist()
    [1096.0, 365.0, 200.0]
    """
    return round_down_days(
        np.minimum(np.minimum(WAIT_AT_LIMIT_DAYS * df_limit / damage_factor, days_to_minimum / 2), MAX_WAIT_DAYS)
    )


def compute_survey_day(damage_assessment: DamageAssessment, df_limit: Floats) -> Floats:
    """Compute each item's first survey day; NaN without a `survey_start_date`.

    Coatings, linings and cladding get no credit here.
    """
    losses, row_count = [get_series_loss(damage_assessment.damage, name) for name in WALL_MECHANISMS], len(df_limit)
    days_to_minimum = np.fmin.reduce(
        [scatter_to_rows(loss.compute_uncoated_life_days(), loss.row_indices, row_count) for loss in losses]
    )
    wait_days = compute_survey_wait_days(df_limit, damage_assessment.damage_factor, fill_nan(days_to_minimum, np.inf))
    return damage_assessment.inputs.register.get_epoch_days("survey_start_date") + wait_days
