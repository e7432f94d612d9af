"""The `flare-gas-recovery` calculation (Lee et al. 2011; KOSHA D-59 5.5).

It shows whether a gas recovery unit lets an existing stack take a greater load.
"""

from dataclasses import dataclass, replace
from itertools import accumulate

from rbi_service.constants import STANDARD_ATMOSPHERE_KPA, ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults, is_at_most
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.calculations.root_finding import find_passing_boundary
from rbi_service.engine.flare.flame import POINT_SOURCE_CAVEAT, build_flame, fill_flame_gas_properties
from rbi_service.engine.flare.mixture import fill_gas_properties
from rbi_service.engine.flare.radiator import compute_point_source_zone
from rbi_service.engine.flare.stack import FLARE_STACK, compute_required_stack_height_m
from rbi_service.schema.core.column import FULL_VACUUM_KPAG, Column
from rbi_service.schema.inputs.flares import STACK_HEIGHT

FLOW_STEP_COUNT = 200
HEIGHT_RELATIVE_TOLERANCE = 1e-6
MIN_SUCTION_KPAG, MAX_SUCTION_KPAG = 0.5, 3
_CASE_FIELDS = (
    Column("flared_kg_s", "number"),
    Column("heat_release_kw", "number"),
    Column("flame_length_m", "number"),
    Column("radiation_distance_m", "number"),
    Column("stack_height_m", "number"),
    Column("envelope_radius_m", "number"),
)


@dataclass(frozen=True, order=True)
class _LoadPeriod:
    """The time that the flare has operated at one flow."""

    flow_kg_s: float
    duration_h: float


@dataclass(frozen=True)
class _VariableFlowFlare:
    """One gas and stack at any flow. Without a tip diameter, the tip is resized for each flow, as in Lee et al."""

    inputs: Inputs

    def compute_height_m(self, flow_kg_s: float) -> float:
        """Compute the stack height that `flow_kg_s` requires."""
        if flow_kg_s <= 0:
            return 0
        return compute_required_stack_height_m(
            build_flame(self.inputs.replace_values(mass_flow_kg_s=flow_kg_s), CheckResults()), self.inputs
        )

    def compute_allowable_flow_kg_s(self, existing_height_m: float) -> float:
        """Compute the flow, up to the input load, above which `existing_height_m` is first insufficient.

        The required height is not monotonic in the flow, so a scan finds the first failing step before bisection.
        """

        def is_allowable(flow_kg_s: float) -> bool:
            return bool(is_at_most(self.compute_height_m(flow_kg_s), existing_height_m))

        step_kg_s = self.inputs["mass_flow_kg_s"] / FLOW_STEP_COUNT
        first_failing_step = next(
            (step_number for step_number in range(1, FLOW_STEP_COUNT + 1) if not is_allowable(step_number * step_kg_s)),
            None,
        )
        return (
            self.inputs["mass_flow_kg_s"]
            if first_failing_step is None
            else find_passing_boundary(
                is_allowable, (first_failing_step - 1) * step_kg_s, first_failing_step * step_kg_s
            )
        )

    def build_case(self, flow_kg_s: float, existing_height_m: float) -> Result:
        """Build the `_CASE_FIELDS` of the result for `flow_kg_s`."""
        if flow_kg_s <= 0:
            return {column.name: 0 for column in _CASE_FIELDS}
        flame = build_flame(self.inputs.replace_values(mass_flow_kg_s=flow_kg_s), CheckResults())
        return {
            "flared_kg_s": flow_kg_s,
            "heat_release_kw": flame.heat_release_kw,
            "flame_length_m": flame.shape.length_m,
            "radiation_distance_m": flame.compute_distance_m(flame.limit_kw_m2),
            "stack_height_m": compute_required_stack_height_m(flame, self.inputs),
            "envelope_radius_m": compute_point_source_zone(flame, existing_height_m, flame.limit_kw_m2)[
                "envelope_radius_m"
            ],
        }


def _compute_flow_statistics(history: list[_LoadPeriod], percentile: float) -> Result:
    """Compute the time-weighted mean and `percentile` of `history`, which must be sorted by flow."""
    cumulative_hours = list(accumulate(period.duration_h for period in history))
    mean_kg_s = sum(period.flow_kg_s * period.duration_h for period in history) / cumulative_hours[-1]
    percentile_kg_s = next(
        period.flow_kg_s
        for period, elapsed_h in zip(history, cumulative_hours, strict=True)
        if is_at_most(percentile, 100 * elapsed_h / cumulative_hours[-1])
    )
    return {
        "mean_kg_s": mean_kg_s,
        "percentile_kg_s": percentile_kg_s,
        "suggested_capacity_kg_s": max(mean_kg_s, percentile_kg_s),
    }


def _compute_recovery_totals(history: list[_LoadPeriod], capacity_kg_s: float, lhv_mj_kg: float) -> Result:
    """Compute the mass and energy that a unit of `capacity_kg_s` would have recovered over `history`."""
    total_t = 3.6 * sum(period.flow_kg_s * period.duration_h for period in history)
    recovered_t = 3.6 * sum(min(period.flow_kg_s, capacity_kg_s) * period.duration_h for period in history)
    return {
        "recovered_t": recovered_t,
        "flared_t": total_t - recovered_t,
        "recovered_share": recovered_t / total_t if total_t else None,
        "recovered_gj": recovered_t * lhv_mj_kg,
    }


def _assess_compressor(inputs: Inputs, flow_kg_s: float, check_results: CheckResults) -> Result:
    """Compute the compressor's power and discharge temperature, and check its suction pressure."""
    if "discharge_pressure_kpag" not in inputs:
        return {"compressor_power_kw": None, "discharge_temperature_c": None}
    from fluids import isentropic_T_rise_compression, isentropic_work_compression

    heat_capacity_ratio = fill_gas_properties(inputs, check_results, "heat_capacity_ratio")["heat_capacity_ratio"]
    suction_pa, discharge_pa = (
        1000 * (inputs[name] + STANDARD_ATMOSPHERE_KPA) for name in ("suction_pressure_kpag", "discharge_pressure_kpag")
    )
    if discharge_pa <= suction_pa:
        raise inputs.build_error("discharge_pressure_kpag", "It must be above suction_pressure_kpag. Check both.")
    check_results.check_limits(
        "suction_pressure", inputs["suction_pressure_kpag"], low=MIN_SUCTION_KPAG, high=MAX_SUCTION_KPAG
    )
    inlet_k, efficiency = inputs["temperature_c"] + ZERO_CELSIUS_K, inputs["compressor_efficiency"]
    work_j_mol = isentropic_work_compression(
        inlet_k, heat_capacity_ratio, inputs["compressibility"], suction_pa, discharge_pa, eta=efficiency
    )
    outlet_k = isentropic_T_rise_compression(inlet_k, suction_pa, discharge_pa, heat_capacity_ratio, efficiency)
    return {
        "compressor_power_kw": flow_kg_s / inputs["molecular_weight"] * work_j_mol,
        "discharge_temperature_c": outlet_k - ZERO_CELSIUS_K,
    }


def _calculate_flare_gas_recovery(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate the recovery capacity, and check the stack's height with and without recovery."""
    inputs = fill_flame_gas_properties(inputs, check_results)
    build_flame(inputs, check_results)
    check_results.add_warning("EMERGENCY_PATH_REQUIRED")
    flare = _VariableFlowFlare(inputs.replace_values(composition_mol_pct=None))
    load_kg_s = inputs["mass_flow_kg_s"]
    base_load_kg_s = inputs["base_mass_flow_kg_s"]
    existing_height_m = inputs["stack_height_m"] or flare.compute_height_m(
        inputs.get_required("base_mass_flow_kg_s", "here, or for stack_height_m")
    )
    allowable_kg_s = flare.compute_allowable_flow_kg_s(existing_height_m)
    history = sorted(_LoadPeriod(row["mass_flow_kg_s"], row["duration_h"]) for row in inputs.list_items("load_history"))
    flow_statistics = _compute_flow_statistics(history, inputs["history_percentile"]) if history else {}
    capacity_kg_s = inputs.get(
        "recovery_capacity_kg_s", max(load_kg_s - allowable_kg_s, flow_statistics.get("suggested_capacity_kg_s", 0))
    )
    recovered_kg_s = min(capacity_kg_s, load_kg_s)
    cases = {
        "expanded": flare.build_case(load_kg_s, existing_height_m),
        "recovered": flare.build_case(load_kg_s - recovered_kg_s, existing_height_m),
    }

    for code, case_name in (("radiation_with_recovery", "recovered"), ("radiation_without_recovery", "expanded")):
        required_height_m = cases[case_name]["stack_height_m"]
        check_results.record_check(
            code,
            is_at_most(required_height_m, existing_height_m, HEIGHT_RELATIVE_TOLERANCE),
            required_height_m,
            existing_height_m,
        )
    check_results.record_check("capacity_below_flare_load", capacity_kg_s < load_kg_s, capacity_kg_s, load_kg_s)
    if flow_statistics:
        check_results.check_limits("capacity_covers_mean", capacity_kg_s, low=flow_statistics["mean_kg_s"])
    return {
        "flame_model": inputs["flame_model"],
        "existing_stack_height_m": existing_height_m,
        "allowable_flow_kg_s": allowable_kg_s,
        "least_capacity_kg_s": load_kg_s - allowable_kg_s,
        "recovery_capacity_kg_s": capacity_kg_s,
        "recovered_fuel_kw": 1000 * recovered_kg_s * inputs["lhv_mj_kg"],
        **_assess_compressor(inputs, recovered_kg_s, check_results),
        "history": flow_statistics | _compute_recovery_totals(history, capacity_kg_s, inputs["lhv_mj_kg"])
        if history
        else None,
        "base": base_load_kg_s and flare.build_case(base_load_kg_s, existing_height_m),
        **cases,
    }


FLARE_GAS_RECOVERY: Calculation[Result] = Calculation(
    "flare-gas-recovery",
    "The recovery capacity that lets an existing stack take a greater load, with the verdict if recovery stops.",
    "Lee et al. 2011; KOSHA D-59 5.5",
    (
        *FLARE_STACK.inputs,
        Column(
            "base_mass_flow_kg_s",
            "number",
            "The load before the expansion; mass_flow_kg_s is the load after it.",
            above=0,
        ),
        replace(
            STACK_HEIGHT, required=False, help="The existing stack. Blank means the height that the base load needs."
        ),
        Column(
            "recovery_capacity_kg_s",
            "number",
            "Blank means the larger of the least and the suggested capacity.",
            at_least=0,
        ),
        Column(
            "load_history",
            "list",
            "How long the flare has spent at each flow.",
            fields=(
                Column("mass_flow_kg_s", "number", "A flow.", required=True, at_least=0),
                Column("duration_h", "number", "Time at it.", required=True, above=0),
            ),
            max_items=100_000,
        ),
        Column(
            "history_percentile",
            "number",
            "The share of the time that the unit should cover, in %.",
            default=90,
            above=0,
            at_most=100,
        ),
        Column("discharge_pressure_kpag", "number", "The compressor's outlet.", above=FULL_VACUUM_KPAG),
        Column("suction_pressure_kpag", "number", "The compressor's inlet.", default=1, above=FULL_VACUUM_KPAG),
        Column("compressor_efficiency", "number", "Isentropic.", default=0.75, above=0, at_most=1),
    ),
    (
        Column("flame_model", "text"),
        Column("existing_stack_height_m", "number"),
        Column("allowable_flow_kg_s", "number"),
        Column("least_capacity_kg_s", "number"),
        Column("recovery_capacity_kg_s", "number"),
        Column("recovered_fuel_kw", "number"),
        Column("compressor_power_kw", "number"),
        Column("discharge_temperature_c", "number"),
        Column(
            "history",
            "object",
            "What the unit would have recovered.",
            fields=(
                Column("mean_kg_s", "number"),
                Column("percentile_kg_s", "number"),
                Column("suggested_capacity_kg_s", "number"),
                Column("recovered_t", "number"),
                Column("flared_t", "number"),
                Column("recovered_share", "number"),
                Column("recovered_gj", "number"),
            ),
        ),
        Column("base", "object", "The flare before the expansion.", fields=_CASE_FIELDS),
        Column("expanded", "object", "After it, without recovery.", fields=_CASE_FIELDS),
        Column("recovered", "object", "After it, with recovery.", fields=_CASE_FIELDS),
    ),
    _calculate_flare_gas_recovery,
    (
        "Emergency relief must always have an open path to the flare (KOSHA D-59 5.5.1(2)(a)). The paper credits the "
        "recovery unit against the emergency load, but the power or cooling-water failure that causes that load may "
        "stop the compressor too: radiation_without_recovery is the verdict for that event.",
        "The discharge temperature is that of one dry stage; a liquid-ring machine runs far cooler and less "
        "efficiently. Condensate and amine treating are not modelled.",
        POINT_SOURCE_CAVEAT,
    ),
)
