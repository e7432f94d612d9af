"""The risk added by deferring a campaign item."""

from collections.abc import Callable, Mapping

import numpy as np

from rbi_service.engine.assessment.pipeline import assess_chunk_items
from rbi_service.engine.campaign.dated_items import GradesByWork, assess_dated_items
from rbi_service.engine.campaign.requirements import compute_trapezoid_steps
from rbi_service.engine.components.component_adapter import AssessedWallItems
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.total_factor import PlannedInspections
from rbi_service.engine.equipment.kind import Chunk
from rbi_service.engine.planning.forecast import Forecast, forecast_risk
from rbi_service.schema.results.campaigns import EQUIPMENT_WORK_LABELS


def _build_forecaster(
    item_chunk: Chunk, work_grades: GradesByWork, last_day: float
) -> Callable[[GradesByWork, float, float], Forecast]:
    """Build a function of (grades, work day, forecast day) that forecasts the risk of the item in `item_chunk`."""
    if work_grades.keys() & EQUIPMENT_WORK_LABELS.keys():
        return assess_dated_items(item_chunk, last_day).forecast_risk
    assessed = assess_chunk_items(item_chunk)
    assert isinstance(assessed, AssessedWallItems)
    return lambda performed_grades, work_day, day: forecast_risk(
        assessed.model, day, PlannedInspections(np.array([work_day]), performed_grades)
    )


def compute_deferral_risk(
    item_chunk: Chunk, grades: Mapping[str, str], day: float, deferred_day: float
) -> float | None:
    """Integrate the risk that the work in `grades` would avoid from `day` to `deferred_day`; None if it is unknown.

    `item_chunk` must contain only that item.
    """
    work_grades = {name: np.array([Grade[grade]]) for name, grade in grades.items()}
    forecast = _build_forecaster(item_chunk, work_grades, deferred_day)
    (step_days, step_years) = compute_trapezoid_steps(day, deferred_day)
    risk_without_work, risk_with_work = (
        np.concatenate(
            [forecast(performed_grades, day, step_day).get_ranking_risk(item_chunk.settings) for step_day in step_days]
        )
        for performed_grades in ({}, work_grades)
    )
    avoided_risk = float(step_years @ (risk_without_work - risk_with_work))
    return None if np.isnan(avoided_risk) else avoided_risk
