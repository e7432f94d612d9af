"""A flare header as a tree of segments. Flows are solved lazily, and again only where a resize invalidates them."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import GAS_CONSTANT_J_KMOL_K, STANDARD_ATMOSPHERE_KPA, ZERO_CELSIUS_K
from rbi_service.engine.calculations.check_results import is_at_most
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.relief.blending import (
    blend_streams,
    compute_blended_heat_capacity_ratio,
    compute_mass_weighted_mean,
    compute_mole_weighted_mean,
)
from rbi_service.engine.relief.pipe_flow import PipeFlow, solve_adiabatic_flow, solve_isothermal_flow
from rbi_service.schema.core.problems import format_spelling_suggestion
from rbi_service.schema.core.records import Record

MAX_CASES = 200
MAX_MACH = 0.5
# About 30 s of computation. It bounds the sizing time of the largest header that the input limits allow.
MAX_FLOW_SOLUTIONS = 8_000_000


@cache
def _get_pipe_bore_m(nps: Any, schedule: str) -> float:
    """Return the inner diameter of a standard pipe. Raise `ValueError` if `nps` does not exist in `schedule`."""
    from fluids import nearest_pipe

    nearest_nps, bore_m, *_ = nearest_pipe(NPS=nps, schedule=schedule)
    if nearest_nps != nps:
        raise ValueError(f"No standard pipe has nps={nps} in schedule={schedule!r}; the nearest is {nearest_nps}.")
    return float(bore_m)


@cache
def _get_fitting_loss_coefficients() -> dict[str, float]:
    return dict(read_coefficient_table("fitting_losses").to_numpy())


@cache
def get_allowable_back_pressures_pct() -> dict[str, float]:
    """Return the allowable back pressure of each valve type, as a percentage of the set pressure."""
    limits = read_coefficient_table("valve_back_pressure")
    return dict(zip(limits["valve_type"], limits["allowable_back_pressure_pct"], strict=True))


@dataclass(frozen=True)
class FrictionLoss:
    """The friction terms of one gas in one bore. `pipe_flow` defines `resistance` (N) and `sonic_kpaa` (B)."""

    mass_flux_kg_s_m2: float
    friction_factor: float
    resistance: float
    sonic_kpaa: float


@dataclass(eq=False)
class Segment:
    """One pipe of the header: a node of the tree, with its current size and cached solution."""

    inputs: Inputs
    downstream: "Segment | None" = None
    upstream: list["Segment"] = field(default_factory=list)
    nps: float | None = None
    bore_m: float = 0
    gas_by_case: dict[str, Record] = field(default_factory=dict)
    """The blended gas in each case that has flow in this segment."""
    min_temperature_c: float = math.inf
    flow_by_case: dict[str, PipeFlow] | None = None
    """None until the segment is solved for the current sizes."""
    max_mach: float = 0
    _losses_by_bore: dict[float, dict[str, FrictionLoss]] = field(default_factory=dict)

    @property
    def is_sizable(self) -> bool:
        """Whether the inputs leave the size to be calculated."""
        return "inner_diameter_m" not in self.inputs and "nps" not in self.inputs

    def list_path_to_outlet(self) -> list["Segment"]:
        path = [self]
        while path[-1].downstream:
            path.append(path[-1].downstream)
        return path

    def get_losses(self) -> dict[str, FrictionLoss]:
        """Return the friction terms of each case at the current bore, computing them once for each bore."""
        if self.bore_m not in self._losses_by_bore:
            self._losses_by_bore[self.bore_m] = {
                case: self._compute_loss(gas) for case, gas in self.gas_by_case.items()
            }
        return self._losses_by_bore[self.bore_m]

    def _compute_loss(self, gas: Record) -> FrictionLoss:
        from fluids import friction_factor

        inputs, bore_m = self.inputs, self.bore_m
        flux_kg_s_m2 = gas["mass_flow_kg_s"] / (math.pi * bore_m**2 / 4)
        reynolds = flux_kg_s_m2 * bore_m / (gas["viscosity_cp"] / 1000)
        darcy_factor = inputs["friction_factor"] or friction_factor(reynolds, inputs["roughness_mm"] / 1000 / bore_m)
        find_fitting = inputs.columns["fittings"].find_choice
        fittings_k = sum(
            _get_fitting_loss_coefficients()[find_fitting(key) or key] * count
            for key, count in inputs.get("fittings", {}).items()
        )
        zrt_j_kmol = gas["compressibility"] * GAS_CONSTANT_J_KMOL_K * (gas["temperature_c"] + ZERO_CELSIUS_K)
        return FrictionLoss(
            mass_flux_kg_s_m2=flux_kg_s_m2,
            friction_factor=darcy_factor,
            resistance=darcy_factor * inputs["length_m"] / bore_m + fittings_k + inputs["extra_k"],
            sonic_kpaa=flux_kg_s_m2 * math.sqrt(zrt_j_kmol / gas["molecular_weight"]) / 1000,
        )


@dataclass(frozen=True)
class HeaderValve:
    """A relief valve in one case. `allowable_pct` is None if its back pressure has no limit."""

    tag: str
    case: str
    segment: Segment
    set_pressure_kpag: float | None
    allowable_pct: float | None


def _get_referenced_segment(inputs: Inputs, field_name: str, segments_by_id: dict[str, Segment]) -> Segment:
    """Return the segment whose id is the value of `field_name` in `inputs`, or raise `InputError`."""
    if inputs[field_name] not in segments_by_id:
        suggestion = (
            format_spelling_suggestion(inputs[field_name], segments_by_id) or " Give the id of one of the segments."
        )
        raise inputs.build_error(field_name, f'There is no segment "{inputs[field_name]}".{suggestion}', "UNKNOWN_WORD")
    return segments_by_id[inputs[field_name]]


def _link_and_sort_segments(inputs: Inputs, segments_by_id: dict[str, Segment]) -> list[Segment]:
    """Link the segments into a tree, and return them sorted by depth from the outlet, then by input order.

    Raises `InputError` unless there is exactly one outlet and no cycle.
    """
    for segment in segments_by_id.values():
        if segment.inputs["downstream"]:
            segment.downstream = _get_referenced_segment(segment.inputs, "downstream", segments_by_id)
            segment.downstream.upstream.append(segment)
    frontier = [segment for segment in segments_by_id.values() if not segment.downstream]
    if len(frontier) != 1:
        message = (
            f"{len(frontier)} segments have no downstream"
            if frontier
            else "Every segment has a downstream, which makes a loop"
        )
        raise inputs.build_error("segments", f"{message}. Exactly one, the outlet, must have none.")
    depths: dict[Segment, int] = {}
    for depth in range(len(segments_by_id)):
        depths |= dict.fromkeys(frontier, depth)
        frontier = [upstream for segment in frontier for upstream in segment.upstream]
    for segment in (segment for segment in segments_by_id.values() if segment not in depths):
        raise segment.inputs.build_error(
            "downstream", "This segment leads into a loop. Connect every segment to the outlet."
        )
    return sorted(segments_by_id.values(), key=depths.__getitem__)


def _build_header_valve(source: Inputs, segment: Segment) -> HeaderValve:
    allowable_pct = source["allowable_back_pressure_pct"] or get_allowable_back_pressures_pct().get(
        source["valve_type"]
    )
    set_kpag = allowable_pct and source.get_required("set_pressure_kpag", "to check the valve's back pressure")
    return HeaderValve(source["tag"], source["case"], segment, set_kpag, allowable_pct)


class HeaderNetwork:
    """The segments and valves of a header, with `segments` ordered from the outlet upstream."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.is_adiabatic = inputs, inputs["flow_model"] == "adiabatic"
        segments_by_id = {
            segment_inputs["id"]: Segment(segment_inputs)
            for segment_inputs in inputs.list_unique_items("segments", "id")
        }
        self.segments = _link_and_sort_segments(inputs, segments_by_id)
        sources = inputs.list_unique_items("sources", "tag", "case")
        self.valves = [
            _build_header_valve(source, _get_referenced_segment(source, "segment", segments_by_id))
            for source in sources
        ]
        self.cases = list(dict.fromkeys(valve.case for valve in self.valves))
        if len(self.cases) > MAX_CASES:
            raise inputs.build_error(
                "sources", f"There are over {MAX_CASES} cases. Keep those that may govern.", "TOO_LARGE"
            )
        self._outlet_kpaa = dict.fromkeys(self.cases, inputs["outlet_pressure_kpaa"])
        self._solution_count = 0
        self._accumulate_gases(sources)
        for segment in (segment for segment in self.segments if not segment.is_sizable):
            self._apply_supplied_size(segment)

    def _accumulate_gases(self, sources: list[Inputs]) -> None:
        """Set each segment's gas in each case to the blend of all sources at or upstream of it."""
        inflows: dict[Segment, dict[str, list[Inputs | Record]]] = defaultdict(lambda: defaultdict(list))
        for source, valve in zip(sources, self.valves, strict=True):
            if self.is_adiabatic:
                source.get_required("heat_capacity_ratio", "for adiabatic flow")
            inflows[valve.segment][valve.case].append(source)
            valve.segment.min_temperature_c = min(valve.segment.min_temperature_c, source["temperature_c"])
        for segment in reversed(self.segments):
            for case, streams in inflows[segment].items():
                gas = segment.gas_by_case[case] = dict(blend_streams(streams))
                gas["viscosity_cp"] = compute_mass_weighted_mean(streams, lambda stream: stream["viscosity_cp"])
                gas["compressibility"] = compute_mole_weighted_mean(streams, lambda stream: stream["compressibility"])
                if self.is_adiabatic:
                    gas["heat_capacity_ratio"] = compute_blended_heat_capacity_ratio(
                        streams, lambda stream: stream["heat_capacity_ratio"]
                    )
                if segment.downstream:
                    inflows[segment.downstream][case].append(gas)
            if downstream := segment.downstream:
                downstream.min_temperature_c = min(downstream.min_temperature_c, segment.min_temperature_c)

    def _apply_supplied_size(self, segment: Segment) -> None:
        inputs = segment.inputs
        if "inner_diameter_m" in inputs:
            segment.bore_m = inputs["inner_diameter_m"]
            return
        try:
            self.resize_segment(segment, inputs["nps"], inputs["schedule"].upper())
        except ValueError as error:
            schedule = inputs["schedule"]
            message = f'No pipe of this size is made in schedule "{schedule}". Check both, or give inner_diameter_m.'
            raise inputs.build_error("nps", message) from error

    def resize_segment(self, segment: Segment, nps: float, schedule: str = "STD") -> None:
        """Set the size of `segment`, and invalidate its solution and those of all segments upstream."""
        segment.nps, segment.bore_m = nps, _get_pipe_bore_m(nps, schedule)
        pending = [segment]
        while pending:
            if (affected := pending.pop()).flow_by_case is not None:
                affected.flow_by_case = None
                pending += affected.upstream

    def compute_downstream_pressures_kpaa(self, segment: Segment) -> dict[str, float]:
        """Compute the pressure downstream of `segment`, for each case that has flow in the downstream segment."""
        if segment.downstream is None:
            return self._outlet_kpaa
        return {case: flow.inlet_pressure_kpaa for case, flow in self.get_flows(segment.downstream).items()}

    def get_flows(self, segment: Segment) -> dict[str, PipeFlow]:
        """Return the flow in `segment` by case, first solving any unsolved segments between it and the outlet."""
        unsolved, current = [], segment
        while current.flow_by_case is None:
            unsolved.append(current)
            current = current.downstream or Segment(segment.inputs, flow_by_case={})
        for unsolved_segment in reversed(unsolved):
            self._solve_segment(unsolved_segment)
        return segment.flow_by_case or {}

    def _solve_segment(self, segment: Segment) -> None:
        downstream_kpaa, flows = self.compute_downstream_pressures_kpaa(segment), {}
        for case, loss in segment.get_losses().items():
            if self.is_adiabatic:
                k = segment.gas_by_case[case]["heat_capacity_ratio"]
                flows[case] = solve_adiabatic_flow(downstream_kpaa[case], loss.sonic_kpaa, loss.resistance, k)
            else:
                flows[case] = solve_isothermal_flow(downstream_kpaa[case], loss.sonic_kpaa, loss.resistance)
        segment.flow_by_case, segment.max_mach = flows, max((flow.outlet_mach for flow in flows.values()), default=0)
        self._solution_count += len(flows)
        if self._solution_count > MAX_FLOW_SOLUTIONS:
            raise self.inputs.build_error(
                "segments", "The header is too large to size at once. Give the sizes of some segments.", "TOO_LARGE"
            )

    def is_over_mach_limit(self, segment: Segment) -> bool:
        if segment.flow_by_case is None:
            self.get_flows(segment)
        return not is_at_most(segment.max_mach, MAX_MACH)

    def compute_back_pressure_kpag(self, valve: HeaderValve) -> float:
        flow_by_case = valve.segment.flow_by_case or self.get_flows(valve.segment)
        return flow_by_case[valve.case].inlet_pressure_kpaa - STANDARD_ATMOSPHERE_KPA

    def compute_back_pressure_pct(self, valve: HeaderValve) -> float | None:
        return valve.set_pressure_kpag and 100 * self.compute_back_pressure_kpag(valve) / valve.set_pressure_kpag

    def is_back_pressure_allowable(self, valve: HeaderValve) -> bool:
        return valve.allowable_pct is None or is_at_most(self.compute_back_pressure_pct(valve), valve.allowable_pct)
