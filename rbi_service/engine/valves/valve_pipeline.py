"""Runs the steps of a valve's assessment in order, and retains every intermediate value."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import CategoricalArray, build_mask, scatter_to_rows
from rbi_service.engine.dates import DateArray, parse_epoch_day
from rbi_service.engine.equipment.dated_history import build_dated_history
from rbi_service.engine.equipment.kind import AssessedItems, Chunk, build_detail_rows, list_results_except
from rbi_service.engine.intermediate_values import IntermediateValues, KeyedValue, StepValue, collect_array_fields
from rbi_service.engine.planning.forecast import Forecast
from rbi_service.engine.planning.schedule import Schedule
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import Impact, Risk, build_impact, compute_risk
from rbi_service.engine.row_warnings import RowWarnings
from rbi_service.engine.site.toxic_reach import ToxicReach
from rbi_service.engine.valves.aggregation import join_list_entries
from rbi_service.engine.valves.burst import BurstWeights, build_bursts
from rbi_service.engine.valves.checks import ValveChecks, check_valves
from rbi_service.engine.valves.device import ValveDevice, build_valve_device
from rbi_service.engine.valves.leakage import LeakCost, compute_leak_cost, compute_seat_load_factor
from rbi_service.engine.valves.loads import ValveLoads, build_valve_loads
from rbi_service.engine.valves.plan import ValvePlan, ValveRiskModel, build_valve_plan
from rbi_service.engine.valves.protected import assess_protected_components
from rbi_service.engine.valves.reliability import compute_valve_reliability
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.valves import VALVE_CHECKS, VALVE_LOADS, VALVE_RESULTS, VALVE_TESTS, VALVE_TYPE


@dataclass(frozen=True)
class AssessedValves(AssessedItems):
    """The results of a chunk of relief valves."""

    impact: Impact
    risk: Risk
    schedule: Schedule
    row_warnings: RowWarnings
    inputs: RegisterColumns
    device: ValveDevice
    loads: ValveLoads
    leak_cost: LeakCost
    checks: ValveChecks
    model: ValveRiskModel
    burst_weights: BurstWeights
    """As of today."""
    plan: ValvePlan

    @property
    def _today(self) -> float:
        return parse_epoch_day(self.inputs.settings["rbi_date"])

    @property
    def _governing_component(self) -> CategoricalArray:
        return CategoricalArray(
            self.model.bursts.protected.register.get_series("tag").tolist(), self.burst_weights.governing_pair_index
        )

    def collect_intermediate_values(self) -> IntermediateValues:
        reliability = self.model.reliability
        age_y = reliability.compute_age_y(self._today)
        leak_probability = self.model.compute_leak_probability(age_y)
        values: dict[str, StepValue] = {
            **collect_array_fields(self.device, self.leak_cost, self.plan),
            "component_type": CategoricalArray([VALVE_TYPE], np.zeros(len(age_y), dtype=np.intp)),
            "as_new_date": DateArray(reliability.as_new_day),
            "last_test_date": DateArray(reliability.last_test_day),
            "age_y": age_y,
            "fail_on_demand_probability": reliability.opening.compute_probability(age_y),
            "leak_probability": leak_probability,
            "leak_risk_per_year": leak_probability * self.leak_cost.leak_cost,
            "governing_component": self._governing_component,
        }
        for mode, curve in {"open": reliability.opening, "leak": reliability.leaking}.items():
            values[f"{mode}_shape"], values[f"{mode}_life_y"] = curve.shape, curve.life_y
            values[f"tabulated_{mode}_life_y"] = curve.tabulated_life_y
            values[f"untested_{mode}_life_y"] = curve.adjusted_life_y
        return values

    def list_blank_results(self) -> frozenset[str]:
        return list_results_except("plan_action", "target_date", "governing_target", "required_effectiveness")

    def _collect_load_values(self) -> IntermediateValues:
        """Collect the per-load values. The burst values are those of the governing component, today."""
        bursts, burst_weights, loads = self.model.bursts, self.burst_weights, self.loads
        reliability = self.model.reliability
        age_y = reliability.compute_age_y(self._today)
        fail_to_open_probability = reliability.opening.compute_probability(age_y)[bursts.valve_index]
        burst_values = {
            "mawp_kpag": bursts.mawp_kpag,
            "overpressure_kpag": bursts.overpressure_kpag,
            "stuck_share": bursts.stuck_fraction,
            "component_pof_per_year": bursts.compute_component_pof_per_year(self._today),
            "burst_probability": burst_weights.burst_probability,
            "pof_per_year": fail_to_open_probability * burst_weights.weight_per_year,
            "consequence_area_m2": bursts.consequence_area_m2,
            "equivalent_area_m2": bursts.equivalent_area_m2,
            "financial_consequence": bursts.financial_consequence,
        }
        burst_indices = burst_weights.governing_burst_indices
        return {
            **{
                name: scatter_to_rows(values[burst_indices], bursts.load_index[burst_indices], len(loads.valve_index))
                for name, values in burst_values.items()
            },
            "cause": loads.cause,
            "demand_case": loads.demand_case,
            "demand_rate_per_year": loads.demand_rate_per_year,
            "required_area_mm2": self.checks.required_area_mm2,
            "governing_component": self._governing_component.select_rows(loads.valve_index),
        }

    def build_detail_tables(self, plumes: ToxicReach | None = None) -> Mapping[str, pd.DataFrame]:
        tags, protected = self.inputs.get_series("tag"), self.model.bursts.protected
        name_columns = {
            "protected_tags": join_list_entries(
                protected.register.get_series("tag"), protected.valve_index, len(tags)
            ).fillna(""),
            "protected_not_found": self.inputs.get_series("protected_not_found").fillna(""),
        }
        # `counted` depends on the other valves of the site, so `combine_chunk_results` fills it.
        load_values = {**self._collect_load_values(), "group": self.loads.inputs.get_series("group")}
        return {
            VALVE_RESULTS.name: build_detail_rows(
                VALVE_RESULTS, tags, {**self.collect_intermediate_values(), **name_columns}
            ),
            VALVE_LOADS.name: build_detail_rows(
                VALVE_LOADS, tags.take(self.loads.valve_index), load_values, blank_names=["counted"]
            ),
            VALVE_CHECKS.name: self.checks.failures,
        }

    def compute_forecast(self, day: float, with_plan: bool) -> Forecast:
        model = self.model
        return (
            model.forecast_risk_after_overhaul(self.schedule.next_inspection_date.days, day)
            if with_plan
            else model.forecast_risk(day)
        )

    def collect_explanation_values(self) -> Mapping[str, StepValue | KeyedValue]:
        causes, groups = self.loads.cause.to_series(), self.loads.inputs.get_series("group")
        keys = (causes + ", " + groups).fillna(causes)
        return {f"load.{name}": KeyedValue(tuple(keys), value) for name, value in self._collect_load_values().items()}


def _compute_valve_impact(model: ValveRiskModel, burst_weights: BurstWeights) -> Impact:
    """Average the consequences of each valve's loads, weighted by how often each bursts the governing component."""
    bursts = model.bursts
    total_weight = bursts.compute_weighted_sum(burst_weights)
    return build_impact(
        area_m2=bursts.compute_weighted_sum(burst_weights, bursts.consequence_area_m2) / total_weight,
        cost=bursts.compute_weighted_sum(burst_weights, bursts.financial_consequence) / total_weight,
        equivalent_area_m2=bursts.compute_weighted_sum(burst_weights, bursts.equivalent_area_m2) / total_weight,
    )


def _compute_valve_risk(current_forecast: Forecast, impact: Impact, chunk: Chunk) -> Risk:
    """Compute the risk of each valve.

    The matrix cell reflects bursts only; the financial and ranking risks include leaks.
    """
    return replace(
        compute_risk(current_forecast.pof_per_year, impact, chunk.settings),
        financial_risk_per_year=current_forecast.financial_risk_per_year,
        ranking_risk_m2_per_year=current_forecast.ranking_risk_m2_per_year,
    )


def assess_valves(chunk: Chunk) -> AssessedValves:
    """Compute the reliability, bursts, leak cost, checks, risk and plan of each valve in `chunk`."""
    valves = RegisterColumns(chunk.items, chunk.settings, RELIEF_DEVICES)
    today = parse_epoch_day(chunk.settings["rbi_date"])
    protected, loads = assess_protected_components(chunk), build_valve_loads(valves, chunk)
    device = build_valve_device(valves, protected, chunk.context["feeds_flare"].to_numpy(bool))
    reliability = compute_valve_reliability(valves, device, build_dated_history(valves, chunk.history, VALVE_TESTS))
    leak_cost, checks = compute_leak_cost(valves, device, loads), check_valves(valves, device, loads, protected)
    model = ValveRiskModel(
        reliability=reliability,
        bursts=build_bursts(valves, device, loads, protected, chunk),
        seat_load_factor=compute_seat_load_factor(device.operating_ratio, device.max_operating_ratio),
        leak_cost=leak_cost.leak_cost,
    )
    burst_weights = model.bursts.compute_weights(today)
    impact = _compute_valve_impact(model, burst_weights)
    protects_unknown_damage = build_mask(protected.valve_index[protected.has_no_damage_data], len(valves))
    plan = build_valve_plan(
        valves,
        model,
        checks.has_failure,
        is_missing_data=protects_unknown_damage | (burst_weights.governing_pair_index < 0),
        is_load_assumed=loads.has_any_load(loads.inputs.is_blank("cause")),
    )

    valves.add_warning("PROTECTED_DF_DEFAULT", protects_unknown_damage)
    valves.add_warning("FAILED_NOT_REPAIRED", reliability.has_fault)
    return AssessedValves(
        impact=impact,
        risk=_compute_valve_risk(model.forecast_risk(today), impact, chunk),
        schedule=plan.schedule,
        row_warnings=valves.row_warnings,
        inputs=valves,
        device=device,
        loads=loads,
        leak_cost=leak_cost,
        checks=checks,
        model=model,
        burst_weights=burst_weights,
        plan=plan,
    )
