"""Runs the steps of a bundle's assessment in order, and retains every intermediate value."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import CategoricalArray, Floats, build_mask, fill_nan, find_band_indices
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.bundles.life import compute_bundle_life, replay_bundle_history
from rbi_service.engine.bundles.plan import BundlePlan, BundleRiskModel, build_bundle_plan, forecast_risk_with_plan
from rbi_service.engine.consequence.containment import compute_cylinder_volume_m3
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.engine.equipment.dated_history import DatedHistory, build_dated_history
from rbi_service.engine.equipment.kind import AssessedItems, Chunk, build_detail_rows, list_results_except
from rbi_service.engine.intermediate_values import IntermediateValues, collect_array_fields
from rbi_service.engine.planning.forecast import Forecast
from rbi_service.engine.planning.schedule import Schedule
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import Impact, Risk, compute_equivalent_area_m2, compute_risk
from rbi_service.engine.row_warnings import RowWarnings
from rbi_service.engine.site.toxic_reach import ToxicReach
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY, BUNDLE_RESULTS, BUNDLE_TYPE, BUNDLES
from rbi_service.schema.inputs.settings import CONSEQUENCE_CATEGORIES

# The standard's reference is a carbon steel bundle of 800 mm by 6 m.
REFERENCE_COST, REFERENCE_VOLUME_M3 = 22_000, 3.016
_MAIN_COST_INPUTS = ("bundle_cost", "maintenance_cost", "rate_reduction_fraction", "unplanned_days")


@dataclass(frozen=True)
class BundleCosts:
    """The costs of a tube leak and of a planned replacement (API RP 581 Part 1, 8)."""

    bundle_cost: Floats
    maintenance_cost: Floats
    production_cost_per_day: Floats
    production_loss_cost: Floats
    environmental_cost: Floats
    planned_cost: Floats

    @property
    def failure_cost(self) -> Floats:
        return self.bundle_cost + self.maintenance_cost + self.production_loss_cost + self.environmental_cost


def estimate_bundle_cost(shell_diameter_mm: Floats, tube_length_m: Floats, material_factor: Floats) -> Floats:
    """Estimate the price of a bundle in proportion to its volume, in US dollars.

    API RP 581 (2016) Part 1, 8; the equation's number is not known.

    Args:
        shell_diameter_mm: Shell diameter, mm.
        tube_length_m: Tube length, m.
        material_factor: Cost of the tube material relative to carbon steel.

    >>> round(float(estimate_bundle_cost(np.array(800.0), np.array(6.0), np.array(1.0))), -1)
    22000.0
    """
    return (
        REFERENCE_COST
        * compute_cylinder_volume_m3(shell_diameter_mm, tube_length_m)
        / REFERENCE_VOLUME_M3
        * material_factor
    )


def _compute_bundle_costs(bundles: RegisterColumns) -> BundleCosts:
    material_factors = read_coefficient_table("bundle_materials").set_index("tube_material")["cost_factor"]
    estimated_cost = bundles.settings["repair_cost_factor"] * estimate_bundle_cost(
        bundles.get_numbers_or_default("shell_diameter_mm"),
        bundles.get_numbers_or_default("tube_length_m"),
        bundles.get_choices("tube_material").map_to_floats(material_factors),
    )
    bundle_cost = fill_nan(bundles.get_numbers("bundle_cost"), estimated_cost)
    maintenance_cost = bundles.get_numbers_or_default("maintenance_cost")
    production_cost_per_day = bundles.get_numbers_or_setting("production_cost_per_day")
    daily_loss_cost = production_cost_per_day * bundles.get_numbers_or_default("rate_reduction_fraction")

    bundles.add_warning("BUNDLE_COST_ASSUMED", np.any([bundles.is_blank(name) for name in _MAIN_COST_INPUTS], axis=0))
    if "production_cost_per_day" not in bundles.settings.supplied_values:
        bundles.add_warning("DEFAULT_COSTS", bundles.is_blank("production_cost_per_day"))
    for name in (*_MAIN_COST_INPUTS, "planned_days"):
        bundles.record_if_assumed(name)
    for name in ("shell_diameter_mm", "tube_length_m", "tube_material"):
        bundles.record_if_assumed(name, bundles.is_blank("bundle_cost"))
    return BundleCosts(
        bundle_cost=bundle_cost,
        maintenance_cost=maintenance_cost,
        production_cost_per_day=production_cost_per_day,
        production_loss_cost=daily_loss_cost * bundles.get_numbers_or_default("unplanned_days"),
        environmental_cost=bundles.get_numbers_or_default("environmental_cost"),
        planned_cost=bundle_cost + maintenance_cost + daily_loss_cost * bundles.get_numbers_or_default("planned_days"),
    )


def _build_bundle_impact(bundles: RegisterColumns, costs: BundleCosts) -> Impact:
    """Build the impact of a tube leak, which has no consequence area and uses the `bundle_categories` table."""
    cost, no_area = costs.failure_cost, np.full(len(bundles), np.nan)
    category = CategoricalArray(
        CONSEQUENCE_CATEGORIES,
        find_band_indices(cost, read_coefficient_table("bundle_categories")["max_financial_usd"]),
    )
    return Impact(no_area, cost, category, category, compute_equivalent_area_m2(no_area, cost, bundles.settings))


@dataclass(frozen=True)
class AssessedBundles(AssessedItems):
    """The results of a chunk of bundles."""

    impact: Impact
    risk: Risk
    schedule: Schedule
    row_warnings: RowWarnings
    inputs: RegisterColumns
    model: BundleRiskModel
    costs: BundleCosts
    plan: BundlePlan

    def collect_intermediate_values(self) -> IntermediateValues:
        service = self.model.service
        age_y = service.compute_age_y(parse_epoch_day(self.inputs.settings["rbi_date"]))
        return {
            **collect_array_fields(self.model.life, self.costs, self.plan),
            "component_type": CategoricalArray([BUNDLE_TYPE], np.zeros(len(age_y), dtype=np.intp)),
            "age_y": age_y,
            "inspection_credit": service.compute_valid_credit(age_y, service.credit),
            "failures_on_record": service.records.failure_count,
            "wear_out_age_y": service.wear_out_age_y,
            "remaining_life_y": np.maximum(self.model.life.predicted_life_y - age_y, 0),
        }

    def list_blank_results(self) -> frozenset[str]:
        return list_results_except(
            *("plan_action", "target_date", "governing_target", "required_effectiveness", "remaining_life_y"),
            *("production_loss_cost", "environmental_cost"),
        )

    def build_detail_tables(self, plumes: ToxicReach | None = None) -> Mapping[str, pd.DataFrame]:
        return {
            BUNDLE_RESULTS.name: build_detail_rows(
                BUNDLE_RESULTS, self.inputs.get_series("tag"), self.collect_intermediate_values()
            )
        }

    def compute_forecast(self, day: float, with_plan: bool) -> Forecast:
        return forecast_risk_with_plan(self.model, self.plan, day) if with_plan else self.model.forecast_risk(day)


def _check_bundle_history(bundles: RegisterColumns, history: DatedHistory) -> None:
    """Record the warnings and assumed inputs that result from `history`."""
    is_measured = build_mask(
        history.item_index[history.has_any_row(~history.rows.is_blank("thickness_mm"))], len(bundles)
    )
    bundles.add_warning("TUBE_WALL_UNKNOWN", is_measured & bundles.is_blank("tube_thickness_mm"))
    bundles.record_if_assumed("failure_wall_fraction", is_measured & ~bundles.is_blank("tube_thickness_mm"))
    is_plugged = history.has_any_row(history.rows.get_choices("action").is_in("plug_tubes"))
    is_unexplained = is_plugged & ~history.has_any_row(~history.rows.is_blank("failed"))
    bundles.add_warning("PLUGGED_TUBES_UNEXPLAINED", build_mask(history.item_index[is_unexplained], len(bundles)))


def assess_bundles(chunk: Chunk) -> AssessedBundles:
    """Compute the life, costs, risk and plan of each bundle in `chunk`."""
    bundles, today = RegisterColumns(chunk.items, chunk.settings, BUNDLES), parse_epoch_day(chunk.settings["rbi_date"])
    history = build_dated_history(bundles, chunk.history, BUNDLE_HISTORY)
    service, costs = replay_bundle_history(bundles, history, today), _compute_bundle_costs(bundles)
    model = BundleRiskModel(service, compute_bundle_life(bundles, service), _build_bundle_impact(bundles, costs))
    plan = build_bundle_plan(model, bundles.get_numbers_or_default("run_length_y"), costs.planned_cost, chunk.settings)

    _check_bundle_history(bundles, history)
    bundles.add_warning("FAILED_NOT_REPAIRED", service.has_unrepaired_failure)
    bundles.add_warning("NOT_IN_SERVICE", bundles.get_epoch_days("in_service_date") > today)
    bundles.record_if_assumed("run_length_y", ~plan.plan_action.is_blank)
    probability_bounds = read_coefficient_table("bundle_categories")["max_probability"]
    return AssessedBundles(
        impact=model.impact,
        risk=compute_risk(model.forecast_risk(today).pof_per_year, model.impact, chunk.settings, probability_bounds),
        schedule=plan.schedule,
        row_warnings=bundles.row_warnings,
        inputs=bundles,
        model=model,
        costs=costs,
        plan=plan,
    )
