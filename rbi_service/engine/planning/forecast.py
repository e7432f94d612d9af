"""Risk on any day, with optional planned inspections. Nothing here reads the register or adds a warning."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.engine.damage.total_factor import PlannedInspections, TotalDamage
from rbi_service.engine.risk import Impact, RiskMeasures, compute_management_factor, compute_ranking_risk_m2_per_year
from rbi_service.schema.inputs.settings import Settings


@dataclass(frozen=True)
class RiskModel:
    """The factors of each component's risk, of which only `damage` varies with time."""

    damage: TotalDamage
    generic_frequency_per_year: Floats
    management_factor: Floats
    impact: Impact

    @property
    def pof_per_df(self) -> Floats:
        return self.generic_frequency_per_year * self.management_factor


def build_risk_model(damage: TotalDamage, frequency_per_year: Floats, impact: Impact, settings: Settings) -> RiskModel:
    return RiskModel(damage, frequency_per_year, np.full(len(damage), compute_management_factor(settings)), impact)


@dataclass(frozen=True)
class Forecast(RiskMeasures):
    """The probability of failure and the risk of each item on one day."""

    damage_factor: Floats
    """NaN for a kind that has no damage factor."""
    pof_per_year: Floats
    risk_m2_per_year: Floats
    financial_risk_per_year: Floats
    ranking_risk_m2_per_year: Floats | None = None
    """None, except for a kind that has an equivalent area."""


def forecast_risk(
    model: RiskModel, day: Floats | float, planned_inspections: PlannedInspections | None = None
) -> Forecast:
    """Compute each component's risk on `day`, which may be fractional and may differ by component.

    Each of `planned_inspections` is credited from its day on. POF = gff · F_MS · DF: API RP 581 (2016) Part 2, 3; the
    equation's number is not known.
    """
    damage_factor = model.damage.compute_df_on_day(day, planned_inspections)
    pof_per_year = model.pof_per_df * damage_factor
    return Forecast(
        damage_factor=damage_factor,
        pof_per_year=pof_per_year,
        risk_m2_per_year=pof_per_year * model.impact.consequence_area_m2,
        financial_risk_per_year=pof_per_year * model.impact.financial_consequence,
        ranking_risk_m2_per_year=compute_ranking_risk_m2_per_year(pof_per_year, model.impact),
    )
