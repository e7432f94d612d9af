"""Each component's required work in a campaign, and the effect of each inspection grade on its damage factors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, Ints, fill_nan
from rbi_service.engine.campaign.prices import INSPECTABLE_MECHANISMS, MechanismPrices, build_inspection_prices
from rbi_service.engine.campaign.request import CampaignParameters
from rbi_service.engine.components.component_adapter import AssessedComponents
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.total_factor import FactorSummation, PlannedInspections, TotalDamage
from rbi_service.engine.dates import DAYS_PER_YEAR, round_down_days
from rbi_service.engine.planning.grades import MEASURING_GRADE, choose_best_effort_grade
from rbi_service.engine.planning.planning_pipeline import compute_measurement_due_day
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.warnings import Flags
from rbi_service.schema.inputs.damage import WALL_MECHANISMS

_TIME_STEP_COUNT = 8


@dataclass(frozen=True)
class MechanismRequirements:
    """One mechanism's requirements and prices, per component."""

    is_offered: Bools
    """True if the mechanism may be inspected: it is active, or its inspection is required regardless."""
    is_active: Bools
    min_grade: Ints
    best_effort_grade: Ints
    """The lowest grade that is sufficient where no option meets the target."""
    prices: MechanismPrices


@dataclass(frozen=True)
class CampaignRequirements:
    """The inputs of option enumeration for one chunk of components."""

    mechanisms: Mapping[str, MechanismRequirements]
    """The mechanisms that are offered for at least one component."""
    damage_factors: Mapping[str, Floats]
    """Each mechanism's damage factor, with shape (component, `Grade` of the planned inspection, time step)."""
    summation: FactorSummation
    df_limit: Floats
    risk_per_df: Floats
    step_years: Floats
    required_for: Flags
    """A mask per reason for required work, including excluded components."""
    needs_reading: Flags
    """Per wall mechanism, true where its work is required in order to obtain a thickness."""
    is_excluded: Bools


def compute_trapezoid_steps(first_day: float, last_day: float) -> tuple[Floats, Floats]:
    """Compute the sample days and the trapezoid-rule weights, in years, for integrating a yearly risk.

    >>> days, years = compute_trapezoid_steps(0, 8 * 365.25)
    >>> float(days[1]), years.tolist()
    (365.25, [0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5])
    """
    step_years = np.full(_TIME_STEP_COUNT + 1, (last_day - first_day) / _TIME_STEP_COUNT / DAYS_PER_YEAR)
    step_years[[0, -1]] /= 2
    return np.linspace(first_day, last_day, _TIME_STEP_COUNT + 1), step_years


def _compute_risk_per_df(assessed: AssessedComponents) -> Floats:
    """Compute the risk per unit damage factor, in the measure that the `rank_by` setting selects."""
    impact, is_financial = assessed.impact, assessed.inputs.settings["rank_by"] == "financial"
    return assessed.model.pof_per_df * fill_nan(
        impact.financial_consequence if is_financial else impact.ranking_area_m2, 0
    )


def is_worn_out_by(damage_assessment: DamageAssessment, day: float) -> Bools:
    """Return where the wall has no remaining life, or a wall mechanism's end of life is on or before `day`."""
    end_day = reduce(np.minimum, (damage_assessment.damage.compute_end_of_life_day(name) for name in WALL_MECHANISMS))
    return (damage_assessment.wall_life.remaining_life_y == 0) | (round_down_days(end_day) <= day)


def _tabulate_damage_factors(damage: TotalDamage, day: float, step_days: Floats) -> dict[str, Floats]:
    """Compute each mechanism's damage factor on `step_days`, for every grade of inspection on `day`."""
    component_count = len(damage)
    factors_by_mechanism = {
        name: np.empty((component_count, len(Grade), len(step_days))) for name in damage.compute_factors(day)
    }
    for grade in Grade:
        planned_inspections = PlannedInspections(
            np.full(component_count, day),
            dict.fromkeys(damage.list_inspectable_mechanisms(), np.full(component_count, grade)),
        )
        for step_index, step_day in enumerate(step_days):
            for name, df in damage.compute_factors(step_day, planned_inspections).items():
                factors_by_mechanism[name][:, grade, step_index] = df
    return factors_by_mechanism


def build_pinned_grades(tags: pd.Series, request: CampaignParameters, work_name: str) -> Ints:
    """Build each tag's pinned grade for `work_name`; E where there is none."""
    grade_by_tag = {
        tag: Grade[grades[work_name]].value for tag, grades in request.include.items() if work_name in grades
    }
    pinned_grade: Ints = (
        tags.map(grade_by_tag).fillna(Grade.E.value).to_numpy(np.intp) if grade_by_tag else np.full(len(tags), Grade.E)
    )
    return pinned_grade


def is_tag_excluded(tags: pd.Series, request: CampaignParameters) -> Bools:
    return is_text_in(tags, pd.Series(list(request.exclude), dtype="str"))


def _compute_required_grades(assessed: AssessedComponents, request: CampaignParameters) -> dict[str, dict[str, Ints]]:
    """Compute the minimum grades, keyed by the reason for the work and then by mechanism."""
    damage, plan, register = assessed.damage_assessment.damage, assessed.plan, assessed.inputs

    def require_measuring_grade(required_mask: Bools) -> Ints:
        return np.where(required_mask, MEASURING_GRADE, Grade.E)

    def must_measure(name: str) -> Bools:
        end_day = damage.compute_end_of_life_day(name, register.settings["thickness_margin_mm"])
        return ~np.isnan(compute_measurement_due_day(end_day, request.day, request.until_day))

    code_cutoff_day = request.until_day if request.code_work else -np.inf
    return {
        "must_measure": {
            name: require_measuring_grade(must_measure(name)) for name in damage.list_inspectable_mechanisms()
        },
        "code_thickness": {"thinning": require_measuring_grade(plan.code_thickness_date.days <= code_cutoff_day)},
        "code_external": {"external": require_measuring_grade(plan.code_external_date.days <= code_cutoff_day)},
        "pinned": {
            name: build_pinned_grades(register.get_series("tag"), request, name) for name in INSPECTABLE_MECHANISMS
        },
    }


def build_campaign_requirements(assessed: AssessedComponents, request: CampaignParameters) -> CampaignRequirements:
    """Build the required grades, prices and damage factor tables of `assessed` for `request`."""
    damage, component_count = assessed.damage_assessment.damage, len(assessed.inputs)
    step_days, step_years = compute_trapezoid_steps(request.day, request.until_day)
    factors = _tabulate_damage_factors(damage, request.day, step_days)
    prices = build_inspection_prices(assessed.damage_assessment.inputs)
    required_grades, no_inspection = _compute_required_grades(assessed, request), np.full(component_count, Grade.E)
    excluded_mask = is_tag_excluded(assessed.inputs.get_series("tag"), request)
    uninspected_dfs = {name: df[:, Grade.E, -1] for name, df in factors.items()}
    total_df, is_computed = damage.summation.sum_factors(uninspected_dfs), np.isnan(damage.summation.supplied_df)

    mechanisms = {}
    for name in INSPECTABLE_MECHANISMS:
        grades_per_reason = (grades.get(name, no_inspection) for grades in required_grades.values())
        min_grade = np.where(excluded_mask, no_inspection, reduce(np.minimum, grades_per_reason))
        is_active = damage.is_active(name) & ~excluded_mask
        # No inspection lowers a supplied total damage factor.
        df_fraction = np.where(is_active & is_computed, uninspected_dfs.get(name, 0) / total_df, 0)
        if (is_offered := is_active | (min_grade < Grade.E)).any():
            best_effort_grade = choose_best_effort_grade(
                df_fraction, must_measure=np.zeros(component_count, dtype=bool)
            )
            mechanisms[name] = MechanismRequirements(is_offered, is_active, min_grade, best_effort_grade, prices[name])
    return CampaignRequirements(
        mechanisms=mechanisms,
        damage_factors=factors,
        summation=damage.summation,
        df_limit=fill_nan(assessed.plan.df_limit, np.inf),
        risk_per_df=_compute_risk_per_df(assessed),
        step_years=step_years,
        required_for={
            reason: reduce(np.minimum, grades_by_mechanism.values(), no_inspection) < Grade.E
            for reason, grades_by_mechanism in required_grades.items()
        },
        needs_reading={
            name: (required_grades["must_measure"].get(name, no_inspection) < Grade.E)
            | (required_grades["code_thickness"].get(name, no_inspection) < Grade.E)
            for name in WALL_MECHANISMS
        },
        is_excluded=excluded_mask,
    )
