"""The `flare-header` calculation: rates or sizes a flare header in every relief case (KOSHA D-59 6).

Sizing finds the smallest pipe sizes that pass (6.3). The order of its trials is this product's own.
"""

import math
from functools import cache

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.relief.network import MAX_MACH, HeaderNetwork, HeaderValve, Segment
from rbi_service.engine.relief.pipe_flow import PipeFlow, compute_stagnation_pressure_kpaa
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.flares import HEAT_CAPACITY_RATIO
from rbi_service.schema.inputs.identity import TAG
from rbi_service.schema.inputs.relief import SET_PRESSURE, STREAM_INPUTS

MIN_SLOPE = 1 / 500
EMPTY_PIPE_TEMPERATURE_C = 15
MAX_SEGMENTS, MAX_SOURCES = 2000, 20_000
PIPE_SIZES_NPS = (2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48)


def _get_adjacent_nps(segment: Segment, offset: int) -> float:
    return PIPE_SIZES_NPS[PIPE_SIZES_NPS.index(segment.nps) + offset]


def _find_segment_to_enlarge(network: HeaderNetwork, sizable_segments: list[Segment]) -> Segment | None:
    """Find the first segment over the Mach limit, else that with the largest drop for the first failing valve."""
    enlargeable = dict.fromkeys(segment for segment in sizable_segments if segment.nps != PIPE_SIZES_NPS[-1])
    if over_mach_segment := next(filter(network.is_over_mach_limit, enlargeable), None):
        return over_mach_segment
    for valve in (valve for valve in network.valves if not network.is_back_pressure_allowable(valve)):
        path = valve.segment.list_path_to_outlet()[::-1]
        pressures_kpaa = [network.compute_downstream_pressures_kpaa(path[0])[valve.case]]
        pressures_kpaa += [network.get_flows(segment)[valve.case].inlet_pressure_kpaa for segment in path]
        pressure_drops_kpa = {
            segment: inlet_kpaa - outlet_kpaa
            for segment, outlet_kpaa, inlet_kpaa in zip(path, pressures_kpaa, pressures_kpaa[1:], strict=False)
            if segment in enlargeable
        }
        if pressure_drops_kpa:
            return max(pressure_drops_kpa, key=pressure_drops_kpa.__getitem__)
    return None


def _is_within_all_limits(network: HeaderNetwork, sizable_segments: list[Segment]) -> bool:
    return not any(map(network.is_over_mach_limit, sizable_segments)) and all(
        map(network.is_back_pressure_allowable, network.valves)
    )


def _get_max_upstream_nps(segment: Segment) -> float:
    """Return the largest size of a sizable segment upstream of `segment`, or 0.

    Sizes never decrease towards the outlet, so the nearest sizable segment on each branch is the largest.
    """
    max_nps, pending = 0.0, list(segment.upstream)
    while pending:
        if (upstream := pending.pop()).is_sizable:
            max_nps = max(max_nps, upstream.nps or 0)
        else:
            pending += upstream.upstream
    return max_nps


def _try_smaller_size(network: HeaderNetwork, segment: Segment, sizable_segments: list[Segment]) -> bool:
    """Reduce `segment` by one size if every limit still holds, and return whether it was reduced."""
    if segment.nps == PIPE_SIZES_NPS[0] or _get_max_upstream_nps(segment) > _get_adjacent_nps(segment, -1):
        return False
    network.resize_segment(segment, _get_adjacent_nps(segment, -1))
    if not network.is_over_mach_limit(segment) and _is_within_all_limits(network, sizable_segments):
        return True
    network.resize_segment(segment, _get_adjacent_nps(segment, 1))
    return False


def _select_pipe_sizes(network: HeaderNetwork) -> bool:
    """Size the segments that have no supplied size, and return whether every valve and sized segment then passes."""
    sizable_segments = [segment for segment in network.segments if segment.is_sizable]
    if not sizable_segments:
        return True
    for segment in sizable_segments:
        network.resize_segment(segment, PIPE_SIZES_NPS[0])
    while undersized_segment := _find_segment_to_enlarge(network, sizable_segments):
        nps = _get_adjacent_nps(undersized_segment, 1)
        for segment in undersized_segment.list_path_to_outlet():
            if (segment.nps or 0) < nps and segment.is_sizable:
                network.resize_segment(segment, nps)
    if not _is_within_all_limits(network, sizable_segments):
        return False
    # Build a list so that `any` does not short-circuit: each sweep must try every segment.
    while any([_try_smaller_size(network, segment, sizable_segments) for segment in reversed(sizable_segments)]):  # noqa: C419
        pass
    return True


@cache
def _list_material_rows() -> list[Record]:
    return list(
        read_coefficient_table("header_materials")
        .fillna({"above_c": -math.inf, "up_to_c": math.inf})
        .to_dict("records")
    )


def _select_header_material(service: str, design_minimum_c: float) -> str:
    """Select the more demanding of the materials for `design_minimum_c` and for `service`. KOSHA D-59 6.2.

    >>> _select_header_material("wet", -20)
    'killed-carbon-steel'
    """
    if service == "hot" and design_minimum_c <= 0:
        return "austenitic-stainless"
    rows = (
        row
        for row in _list_material_rows()
        if (
            row["above_c"] < design_minimum_c <= row["up_to_c"]
            if row["basis"] == "temperature"
            else row["service"] == service
        )
    )
    return str(max(rows, key=lambda row: row["rank"])["material"])


def _assess_segment(network: HeaderNetwork, segment: Segment, check_results: CheckResults) -> Result:
    """Check a segment's Mach number and slope, and return its size and material."""
    inputs, flows = segment.inputs, network.get_flows(segment)
    design_minimum_c = min(segment.min_temperature_c, inputs.supplied_values.get("min_temperature_c", math.inf))
    if not math.isfinite(design_minimum_c):
        design_minimum_c = inputs.get("min_temperature_c", EMPTY_PIPE_TEMPERATURE_C)
    check_results.check_limits("header_mach", segment.max_mach, high=MAX_MACH, subject=inputs["id"])
    if "slope" in inputs and inputs["service"] != "cold":
        check_results.check_limits("slope", inputs["slope"], low=MIN_SLOPE, subject=inputs["id"])
    check_results.add_warning("CHOKED", any(flow.choked for flow in flows.values()))
    check_results.add_warning("FREEZING_RISK", inputs["service"] == "wet" and design_minimum_c <= 0)
    return {
        "nps": segment.nps,
        "inner_diameter_m": segment.bore_m,
        "max_mach": segment.max_mach,
        "material": _select_header_material(inputs["service"], design_minimum_c),
    }


def _compute_chart_values(flow: PipeFlow, gas: Record, flux_kg_s_m2: float) -> Result:
    """Compute the values with which the adiabatic flow chart of D-59 is read (eq. 6)."""
    stagnation_kpaa = compute_stagnation_pressure_kpaa(
        flow.inlet_pressure_kpaa, flow.inlet_mach, gas["heat_capacity_ratio"]
    )
    critical_flux_kg_s_m2 = (
        6.7
        * stagnation_kpaa
        * math.sqrt(gas["molecular_weight"] / gas["compressibility"] / (gas["temperature_c"] + ZERO_CELSIUS_K))
    )
    return {
        "inlet_stagnation_pressure_kpaa": stagnation_kpaa,
        "critical_mass_flux_kg_s_m2": critical_flux_kg_s_m2,
        "flux_ratio": flux_kg_s_m2 / critical_flux_kg_s_m2,
    }


def _build_case_segment_rows(network: HeaderNetwork, case: str) -> Result:
    """Build each segment's result in `case`. A segment without flow is at its downstream pressure throughout."""
    rows_by_id: Result = {}
    for segment in network.segments:
        downstream_kpaa = (
            rows_by_id[segment.downstream.inputs["id"]]["inlet_pressure_kpaa"]
            if segment.downstream
            else network.inputs["outlet_pressure_kpaa"]
        )
        zero_flow = PipeFlow(
            outlet_pressure_kpaa=downstream_kpaa,
            inlet_pressure_kpaa=downstream_kpaa,
            outlet_mach=0,
            inlet_mach=0,
            choked=False,
        )
        flow = network.get_flows(segment).get(case, zero_flow)
        row = {"mass_flow_kg_s": 0, **flow._asdict(), "pressure_rise_kpa": flow.inlet_pressure_kpaa - downstream_kpaa}
        if gas := segment.gas_by_case.get(case):
            loss = segment.get_losses()[case]
            row |= {column.name: gas[column.name] for column in STREAM_INPUTS}
            row |= {"friction_factor": loss.friction_factor, "resistance": loss.resistance}
            row |= _compute_chart_values(flow, gas, loss.mass_flux_kg_s_m2) if network.is_adiabatic else {}
        rows_by_id[segment.inputs["id"]] = row
    return rows_by_id


def _assess_valve(network: HeaderNetwork, valve: HeaderValve, check_results: CheckResults) -> Result:
    back_pressure_pct = network.compute_back_pressure_pct(valve)
    if back_pressure_pct is not None:
        check_results.check_limits(
            "back_pressure", back_pressure_pct, high=valve.allowable_pct, subject=f"{valve.tag} ({valve.case})"
        )
    return {
        "back_pressure_kpag": network.compute_back_pressure_kpag(valve),
        "back_pressure_pct": back_pressure_pct,
        "allowable_back_pressure_pct": valve.allowable_pct,
        "passed": network.is_back_pressure_allowable(valve),
    }


def _calculate_flare_header(inputs: Inputs, check_results: CheckResults) -> Result:
    """Size the header where required, and calculate its pressures and back pressures in every case."""
    network = HeaderNetwork(inputs)
    check_results.add_warning("NO_PIPE_SIZE", not _select_pipe_sizes(network))
    segment_results = {
        segment.inputs["id"]: _assess_segment(network, segment, check_results) for segment in network.segments
    }
    cases: Result = {
        case: {"segments": _build_case_segment_rows(network, case), "valves": {}} for case in network.cases
    }
    for valve in network.valves:
        cases[valve.case]["valves"][valve.tag] = _assess_valve(network, valve, check_results)
    return {"segments": segment_results, "cases": cases}


SERVICES = tuple(read_coefficient_table("header_materials")["service"].dropna())
_SEGMENT_FIELDS = (
    Column("id", "text", "Its name.", required=True),
    Column("length_m", "number", "Its straight length.", required=True, above=0),
    Column("downstream", "text", "The id of the segment that it flows into; null for the outlet alone."),
    Column("inner_diameter_m", "number", "Its bore. With neither this nor nps, it is sized.", above=0),
    Column("nps", "number", "Its nominal size in inches.", above=0),
    Column("schedule", "text", "Its wall, with nps.", default="STD"),
    Column("friction_factor", "number", "Darcy. Blank means that of the roughness.", above=0),
    Column("roughness_mm", "number", "Of its wall.", default=0.046, at_least=0, at_most=10),
    Column(
        "fittings",
        "mapping",
        "How many of each fitting it has.",
        choices=tuple(read_coefficient_table("fitting_losses")["fitting"]),
        item=Column("count", "number", "How many.", at_least=0),
        max_items=100,
    ),
    Column("extra_k", "number", "Other losses, in velocity heads.", default=0, at_least=0),
    Column("service", "choice", "What it carries.", default="wet", choices=SERVICES),
    Column("min_temperature_c", "number", "A lower design temperature than its sources give.", above=ABSOLUTE_ZERO_C),
    Column("slope", "number", "Fall per length towards the drum."),
)
PIPEWORK_FIELDS = (
    Column(
        "flow_model",
        "choice",
        "How the gas's temperature behaves.",
        default="isothermal",
        choices=("isothermal", "adiabatic"),
    ),
    Column(
        "outlet_pressure_kpaa", "number", "The air's, with the losses of tip, seal and drum.", default=115.325, above=0
    ),
    Column("segments", "list", "A tree of pipes.", required=True, fields=_SEGMENT_FIELDS, max_items=MAX_SEGMENTS),
)
CONNECTION_FIELDS = (
    Column("segment", "text", "The segment at whose upstream end it enters.", required=True),
    Column(
        "valve_type",
        "choice",
        "Sets the back pressure allowed; other has no limit.",
        default="conventional",
        choices=(*read_coefficient_table("valve_back_pressure")["valve_type"], "other"),
    ),
    Column("allowable_back_pressure_pct", "number", "Of the set pressure, from the maker's curve.", above=0),
)
TRANSPORT_PROPERTY_FIELDS = (
    Column("compressibility", "number", "Z of the gas.", default=1, above=0),
    Column("viscosity_cp", "number", "Of the gas.", default=0.01, above=0),
)
_SOURCE_FIELDS = (
    *(TAG, *CONNECTION_FIELDS, SET_PRESSURE),
    Column("case", "text", "Sources of one case flow together. List a valve once for each case.", default="design"),
    *(*STREAM_INPUTS, *TRANSPORT_PROPERTY_FIELDS, HEAT_CAPACITY_RATIO),
)
_FLOW_FIELDS = (
    Column("mass_flow_kg_s", "number"),
    Column("outlet_pressure_kpaa", "number"),
    Column("inlet_pressure_kpaa", "number"),
    Column("pressure_rise_kpa", "number"),
    Column("outlet_mach", "number"),
    Column("inlet_mach", "number"),
    Column("choked", "boolean"),
    Column("molecular_weight", "number"),
    Column("temperature_c", "number"),
    Column("friction_factor", "number"),
    Column("resistance", "number"),
    Column("inlet_stagnation_pressure_kpaa", "number"),
    Column("critical_mass_flux_kg_s_m2", "number"),
    Column("flux_ratio", "number"),
)
_VALVE_FIELDS = (
    Column("back_pressure_kpag", "number"),
    Column("back_pressure_pct", "number"),
    Column("allowable_back_pressure_pct", "number"),
    Column("passed", "boolean"),
)

FLARE_HEADER: Calculation[Result] = Calculation(
    "flare-header",
    "Pressures, Mach numbers and back pressures through a header in every case; pipe sizes and materials.",
    "KOSHA D-59 6",
    (
        *PIPEWORK_FIELDS,
        Column(
            "sources",
            "list",
            "What flows in, after the valve.",
            required=True,
            fields=_SOURCE_FIELDS,
            max_items=MAX_SOURCES,
        ),
    ),
    (
        Column(
            "segments",
            "mapping",
            "Each pipe.",
            item=Column(
                "segment",
                "object",
                "Each pipe.",
                fields=(
                    Column("nps", "number"),
                    Column("inner_diameter_m", "number"),
                    Column("max_mach", "number"),
                    Column("material", "text"),
                ),
            ),
        ),
        Column(
            "cases",
            "mapping",
            "Each case.",
            item=Column(
                "case",
                "object",
                "Each case.",
                fields=(
                    Column(
                        "segments",
                        "mapping",
                        "The flow in each.",
                        item=Column("segment", "object", "The flow in each.", fields=_FLOW_FIELDS),
                    ),
                    Column(
                        "valves",
                        "mapping",
                        "Those that flow.",
                        item=Column("valve", "object", "Those that flow.", fields=_VALVE_FIELDS),
                    ),
                ),
            ),
        ),
    ),
    _calculate_flare_header,
    ("Gas only: liquid, elevation and heat loss are left out.",),
)
