"""Invariants of damage forecasts and plans, on random sites."""

import numpy as np
import pandas as pd
import pytest

from rbi_service.arrays import is_above_limit
from rbi_service.engine.assessment.pipeline import assess_chunk_items, assess_site
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.total_factor import PlannedInspections
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.engine.planning.forecast import forecast_risk
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTED_MECHANISMS
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import build_component_row, build_component_site

CHOICE_COLUMNS = (
    "rate_confidence",
    "thinning_type",
    "injection_point",
    "external_environment",
    "insulation_type",
    "coating_quality",
    *(name for name in COMPONENTS.columns_by_name if "susceptibility" in name),
)


def build_random_site(seed, component_count=1500, **settings):
    rng = np.random.default_rng(seed)

    def sample_cells(values, fraction=0.7):
        return pd.Series(values).where(rng.random(len(values)) < fraction)

    def draw_dates(size, first_day, last_day):
        return np.datetime64("2026-01-01") + rng.integers(first_day, last_day, size)

    def draw_choices(name):
        return sample_cells(
            rng.choice(COMPONENTS[name].choices, component_count), 0.15 if "susceptibility" in name else 0.6
        )

    components = pd.DataFrame([build_component_row(f"T-{index}") for index in range(component_count)]).assign(
        component_type=rng.choice(["PIPE", "DRUM"], component_count),
        pressure_kpag=rng.uniform(0, 3000, component_count),
        temperature_c=rng.uniform(-20, 250, component_count),
        in_service_date=sample_cells(draw_dates(component_count, -12_000, 200), 0.9),
        coating_date=sample_cells(draw_dates(component_count, -6000, 500), 0.3),
        thickness_mm=sample_cells(rng.uniform(6, 25, component_count), 0.9),
        corrosion_rate_mm_y=sample_cells(rng.exponential(0.1, component_count)),
        **{name: draw_choices(name) for name in CHOICE_COLUMNS},
    )
    row_count, other_mechanism_count = 3 * component_count, len(INSPECTED_MECHANISMS) - 2
    mechanism_weights = [0.4, 0.2] + [0.4 / other_mechanism_count] * other_mechanism_count
    inspections = pd.DataFrame(
        {
            "tag": rng.choice(components["tag"], row_count),
            "date": draw_dates(row_count, -6000, 0),
            "mechanism": rng.choice(INSPECTED_MECHANISMS, row_count, p=mechanism_weights),
            "effectiveness": rng.choice(list("ABCDE"), row_count),
            "thickness_mm": sample_cells(rng.uniform(8, 11, row_count)),
        }
    )
    return build_component_site(components, RUN_SETTINGS | settings, inspections=inspections)


def assess_component_chunk(site):
    return assess_chunk_items(prepare_site(site).chunks_by_kind["component"])


@pytest.mark.parametrize("seed", range(3))
def test_damage_factor_does_not_decrease_without_inspection(seed):
    damage = assess_component_chunk(build_random_site(seed)).model.damage
    factors = np.array(
        [damage.compute_df_on_day(day) for day in parse_epoch_day("2026-01-01") + np.arange(0, 15_000, 365)]
    )
    assert np.all(factors >= np.maximum.accumulate(factors) * (1 - 1e-3))


@pytest.mark.parametrize(
    ("seed", "margin_mm"),
    [
        (0, 0),
        (1, 1),
        (2, 2),
    ],
)
def test_planned_grades_meet_limit_and_are_minimal(seed, margin_mm):
    site = build_random_site(seed, thickness_margin_mm=margin_mm)
    assessment = assess_component_chunk(site)
    damage, planned = assessment.model.damage, assessment.plan.inspections
    needs_inspection, plan_day = (
        assessment.schedule.plan_status.is_in("inspect"),
        parse_epoch_day(site.settings["plan_date"]),
    )
    assert needs_inspection.sum() > 100

    def exceeds_limit(grades):
        return is_above_limit(
            damage.compute_df_on_day(plan_day, PlannedInspections(planned.day, grades)), assessment.plan.df_limit
        )

    assert not exceeds_limit(planned.grades)[needs_inspection].any()
    for mechanism, grades in planned.grades.items():
        needs_reading = np.floor(damage.compute_end_of_life_day(mechanism, margin_mm) + 1e-6) <= plan_day
        assert np.all(grades[needs_inspection & needs_reading] <= Grade.C)
        for grade in Grade:
            is_lower_grade = needs_inspection & (grade > grades) & ~(needs_reading & (grade > Grade.C))
            assert exceeds_limit(planned.grades | {mechanism: np.full_like(grades, grade)})[is_lower_grade].all()


@pytest.fixture(scope="module")
def small_site():
    return build_random_site(5, component_count=300)


@pytest.fixture(scope="module")
def assessment(small_site):
    return assess_component_chunk(small_site)


def test_forecast_for_assessment_date_equals_current_risk(assessment):
    actual = forecast_risk(assessment.model, parse_epoch_day("2026-01-01"))
    np.testing.assert_array_equal(actual.risk_m2_per_year, assessment.risk.risk_m2_per_year)


def test_forecast_for_plan_date_equals_planned_risk(small_site, assessment):
    actual = forecast_risk(
        assessment.model, parse_epoch_day(small_site.settings["plan_date"]), assessment.plan.inspections
    )
    np.testing.assert_array_equal(actual.risk_m2_per_year, assessment.plan.plan_risk_with_m2_per_year)


def test_forecast_credits_inspection_from_its_day(assessment):
    model, day = assessment.model, np.full(300, parse_epoch_day("2030-01-01"))
    planned = PlannedInspections(day, dict.fromkeys(assessment.plan.inspections.grades, np.full(300, Grade.A)))
    np.testing.assert_allclose(
        forecast_risk(model, day - 0.5, planned).pof_per_year, forecast_risk(model, day - 0.5).pof_per_year
    )
    assert forecast_risk(model, day, planned).pof_per_year.sum() < 0.8 * forecast_risk(model, day).pof_per_year.sum()


def test_plan_does_not_depend_on_chunk_size():
    site = build_random_site(4, component_count=200)
    pd.testing.assert_frame_equal(assess_site(site).results, assess_site(site, chunk_rows=9).results, check_exact=True)
