"""The `thermal-expansion` calculation: the pressure in a blocked-in liquid line as it warms (Char and Kim 1997).

The heat balance of the pipe follows section 3.
"""

import math
from dataclasses import dataclass

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.calculations.root_finding import find_min_passing_value
from rbi_service.engine.relief import thermal_valve
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, FULL_VACUUM_KPAG, Column

STEEL_DENSITY_KG_M3, STEEL_HEAT_CAPACITY_KJ_KG_K = 7850, 0.46
STEEL_EXPANSION_PER_K, STEEL_MODULUS_KPA = 3.6e-5, 2.07e8
PROPERTY_RANGE_K = 30
# Equilibrium is an asymptote, so the reported time is to this fraction of the rise above ambient.
EQUILIBRIUM_APPROACH_FRACTION = 0.95

_DIMENSION_FIELDS = (
    Column("outer_diameter_m", "number", "Of the pipe.", above=0),
    Column("wall_thickness_mm", "number", "Of the pipe.", above=0),
    Column("length_m", "number", "Of the blocked-in part.", above=0),
)
_LIQUID_PROPERTY_FIELDS = (
    Column("expansion_per_k", "number", "The liquid's cubic expansion.", above=0),
    Column("compressibility_per_kpa", "number", "The liquid's.", above=0),
    Column("density_kg_m3", "number", "The liquid's; needed with a heat gain.", above=0),
    Column("heat_capacity_kj_kg_k", "number", "The liquid's; needed with a heat gain.", above=0),
)


@dataclass(frozen=True)
class BareSurface:
    """The outer surface of an uninsulated pipe above ground."""

    outer_diameter_m: float
    length_m: float
    ambient_c: float

    def compute_heat_loss_kw(self, temperature_c: float) -> float:
        """Compute free convection from the surface plus radiation from its upper half. Eq. 3.6 and 3.7, in SI."""
        excess_k, area_m2 = max(0, temperature_c - self.ambient_c), math.pi * self.outer_diameter_m * self.length_m
        ambient_k = self.ambient_c + ZERO_CELSIUS_K
        convection_w = 1.313 * (excess_k / self.outer_diameter_m) ** 0.25 * excess_k * area_m2
        return float(convection_w + 5.67e-8 * ((ambient_k + excess_k) ** 4 - ambient_k**4) * area_m2 / 2) / 1000

    def compute_equilibrium_temperature_c(self, gain_kw: float) -> float:
        """Compute the temperature at which the heat loss equals `gain_kw`. Eq. 3.9."""
        return self.ambient_c + (
            gain_kw
            and find_min_passing_value(lambda excess_k: self.compute_heat_loss_kw(self.ambient_c + excess_k) >= gain_kw)
        )


@dataclass(frozen=True)
class HeatBalance:
    """The heat balance C·dT/dt = gain − loss.

    It is integrated with adaptive steps, because the paper's one-hour steps overshoot for small pipes.
    """

    initial_c: float
    gain_kw: float
    heat_capacity_kj_k: float
    surface: BareSurface | None

    def _compute_heating_rate_k_h(self, temperature_c: float) -> float:
        loss_kw = self.surface.compute_heat_loss_kw(temperature_c) if self.surface else 0
        return 3600 * (self.gain_kw - loss_kw) / self.heat_capacity_kj_k

    def compute_hourly_temperatures_c(self, duration_h: int) -> list[float]:
        from scipy.integrate import odeint

        options = {"rtol": 1e-10, "atol": 1e-8, "mxstep": 5000, "full_output": True}
        temperatures, solver_report = odeint(
            lambda y, _: self._compute_heating_rate_k_h(float(y[0])), self.initial_c, range(duration_h + 1), **options
        )
        if solver_report["message"] != "Integration successful.":
            raise ArithmeticError(
                f"Integrating the heat balance over {duration_h} h failed: {solver_report['message']}"
            )
        return list(temperatures[:, 0])

    def compute_heating_time_h(self, temperature_c: float) -> float | None:
        """Compute the time to reach `temperature_c`; None if it is never reached."""
        from scipy.integrate import quad

        if temperature_c <= self.initial_c:
            return 0
        if self._compute_heating_rate_k_h(temperature_c) <= 0:
            return None
        lossless_c = min(max(self.surface.ambient_c, self.initial_c), temperature_c) if self.surface else temperature_c
        time_with_loss_h = quad(
            lambda t: 1 / self._compute_heating_rate_k_h(t), lossless_c, temperature_c, limit=200, full_output=True
        )[0]
        return float((lossless_c - self.initial_c) / self._compute_heating_rate_k_h(self.initial_c) + time_with_loss_h)


@dataclass(frozen=True)
class _LineGeometry:
    """The blocked-in line. If only its volume is supplied, the steel's mass is 0 and the ratio is None."""

    volume_m3: float
    steel_kg: float = 0
    bore_to_wall_ratio: float | None = None


def _build_line_geometry(inputs: Inputs) -> _LineGeometry:
    if not ("outer_diameter_m" in inputs or "wall_thickness_mm" in inputs):
        return _LineGeometry(
            inputs.get_required("volume_m3", "here, or for outer_diameter_m, wall_thickness_mm and length_m")
        )
    outer_m, wall_mm, length_m = (
        inputs.get_required(column.name, "with the pipe's other dimensions") for column in _DIMENSION_FIELDS
    )
    bore_m = outer_m - 2 * wall_mm / 1000
    if bore_m <= 0:
        raise inputs.build_error(
            "wall_thickness_mm", "This wall leaves no bore. The diameter is in m, and the wall in mm."
        )
    steel_m3 = math.pi / 4 * (outer_m**2 - bore_m**2) * length_m
    return _LineGeometry(math.pi / 4 * bore_m**2 * length_m, STEEL_DENSITY_KG_M3 * steel_m3, 1000 * bore_m / wall_mm)


def _fill_liquid_properties(inputs: Inputs) -> tuple[Inputs, float | None]:
    """Fill the missing properties from the input `liquid`. Also return the temperature in °C of its table row."""
    if "liquid" not in inputs:
        return inputs, None
    row = read_coefficient_table("liquid_expansion").set_index("liquid").loc[inputs["liquid"]].dropna()
    properties = {column.name: inputs.get(column.name, row.get(column.name)) for column in _LIQUID_PROPERTY_FIELDS}
    return inputs.replace_values(**properties), row["temperature_c"]


def _compute_pressure_rate_kpa_k(inputs: Inputs, line: _LineGeometry) -> float:
    """Compute dP/dT: α/β for a rigid wall (eq. 2.7), less the expansion and strain of an elastic wall."""
    alpha = inputs.get_required("expansion_per_k", "here, or the name of a liquid")
    beta = inputs.get_required("compressibility_per_kpa", "here, or the name of a liquid")
    if inputs["wall_model"] == "rigid":
        return float(alpha / beta)
    if line.bore_to_wall_ratio is None:
        raise inputs.build_error(
            "wall_model", "An elastic wall needs outer_diameter_m, wall_thickness_mm and length_m."
        )
    if alpha <= STEEL_EXPANSION_PER_K:
        raise inputs.build_error("expansion_per_k", "The liquid expands no more than steel does. Check the value.")
    return float((alpha - STEEL_EXPANSION_PER_K) / (beta + 0.95 * line.bore_to_wall_ratio / STEEL_MODULUS_KPA))


def _build_bare_surface(inputs: Inputs) -> BareSurface | None:
    """Build the surface; None if the pipe is insulated or buried, or its diameter or ambient temperature is missing."""
    if (
        "outer_diameter_m" not in inputs
        or "ambient_temperature_c" not in inputs
        or inputs["insulated"]
        or inputs["buried"]
    ):
        return None
    return BareSurface(inputs["outer_diameter_m"], inputs["length_m"], inputs["ambient_temperature_c"])


def _build_heat_balance(
    inputs: Inputs, line: _LineGeometry, surface: BareSurface | None, gain_kw: float
) -> HeatBalance:
    density_kg_m3 = inputs.get_required("density_kg_m3", "with a heat gain")
    specific_heat_kj_kg_k = inputs.get_required("heat_capacity_kj_kg_k", "with a heat gain")
    heat_capacity_kj_k = (
        density_kg_m3 * line.volume_m3 * specific_heat_kj_kg_k + STEEL_HEAT_CAPACITY_KJ_KG_K * line.steel_kg
    )
    return HeatBalance(inputs["initial_temperature_c"], gain_kw, heat_capacity_kj_k, surface)


def _assess_thermal_relief(inputs: Inputs, gain_kw: float, check_results: CheckResults) -> Result:
    flow_kg_s = inputs["expansion_per_k"] * gain_kw / inputs["heat_capacity_kj_kg_k"] if gain_kw else None
    exemptions = thermal_valve.list_relief_exemptions(inputs)
    return {
        "relief_flow_m3_h": flow_kg_s and 3600 * flow_kg_s / inputs["density_kg_m3"],
        "relief_flow_kg_s": flow_kg_s,
        **thermal_valve.select_orifice(inputs, flow_kg_s, inputs["density_kg_m3"], check_results),
        "valve_size_in": thermal_valve.find_typical_valve_size_in(inputs, check_results),
        "exemptions": exemptions,
        "relief_required": not exemptions,
    }


def _calculate_thermal_expansion(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate the line's temperature and pressure over time, and its need for a relief valve."""
    (inputs, tabulated_c), line = _fill_liquid_properties(inputs), _build_line_geometry(inputs)
    rate_kpa_k = _compute_pressure_rate_kpa_k(inputs, line)
    surface = _build_bare_surface(inputs)
    start_c = inputs["initial_temperature_c"]
    solar_kw = inputs["solar_kw_m2"] * surface.outer_diameter_m * surface.length_m if surface else 0
    gain_kw = solar_kw + inputs["heat_input_kw"]
    heat_balance = _build_heat_balance(inputs, line, surface, gain_kw) if gain_kw else None

    def build_state(temperature_c: float) -> Result:
        rise_k = max(0, temperature_c - start_c)
        volume_m3 = line.volume_m3 * inputs["expansion_per_k"] * rise_k
        return {"temperature_c": temperature_c, "pressure_rise_kpa": rate_kpa_k * rise_k, "volume_rise_m3": volume_m3}

    def compute_time_to_h(temperature_c: float | None) -> float | None:
        return (
            heat_balance.compute_heating_time_h(temperature_c) if heat_balance and temperature_c is not None else None
        )

    hourly_temperatures_c = (
        heat_balance.compute_hourly_temperatures_c(math.ceil(inputs["exposure_h"])) if heat_balance else []
    )
    equilibrium_c, ambient_c, near_equilibrium_c = None, None, None
    if surface:
        equilibrium_c, ambient_c = surface.compute_equilibrium_temperature_c(gain_kw), surface.ambient_c
        near_equilibrium_c = ambient_c + EQUILIBRIUM_APPROACH_FRACTION * (equilibrium_c - ambient_c)
    final_candidates_c = (inputs["final_temperature_c"], equilibrium_c, *hourly_temperatures_c[-1:])
    final_c = next((candidate_c for candidate_c in final_candidates_c if candidate_c is not None), None)
    final_state = build_state(
        inputs.get_required("final_temperature_c", "where no sun or heat input gives one")
        if final_c is None
        else final_c
    )
    final_kpag = inputs["initial_pressure_kpag"] + final_state["pressure_rise_kpa"]
    design_kpag = inputs["design_pressure_kpag"]
    design_c = design_kpag and start_c + max(0, design_kpag - inputs["initial_pressure_kpag"]) / rate_kpa_k

    relief = _assess_thermal_relief(inputs, gain_kw, check_results)
    if design_kpag and not check_results.check_limits("design_pressure", final_kpag, high=design_kpag):
        is_exempt_but_unprotected = relief["exemptions"] and set(relief["exemptions"]).isdisjoint(
            thermal_valve.PROTECTIVE_EXEMPTIONS
        )
        check_results.add_warning("EXEMPT_BUT_OVERPRESSURED", bool(is_exempt_but_unprotected))
    if tabulated_c is not None:
        max_deviation_k = max(abs(start_c - tabulated_c), abs(final_state["temperature_c"] - tabulated_c))
        check_results.add_warning("PROPERTY_TEMPERATURE", max_deviation_k > PROPERTY_RANGE_K)
    return {
        "volume_m3": line.volume_m3,
        "pressure_rate_kpa_k": rate_kpa_k,
        "final_temperature_c": final_state["temperature_c"],
        "pressure_rise_kpa": final_state["pressure_rise_kpa"],
        "volume_rise_m3": final_state["volume_rise_m3"],
        "final_pressure_kpag": final_kpag,
        "temperature_at_design_pressure_c": design_c,
        "time_to_design_pressure_h": compute_time_to_h(design_c),
        "solar_gain_kw": solar_kw,
        "equilibrium_temperature_c": equilibrium_c,
        "time_to_ambient_h": compute_time_to_h(ambient_c),
        "time_to_equilibrium_h": compute_time_to_h(near_equilibrium_c),
        **relief,
        "steps": [build_state(temperature_c) for temperature_c in inputs["temperatures_c"] or ()],
        "history": [
            {"time_h": hour, **build_state(temperature_c)} for hour, temperature_c in enumerate(hourly_temperatures_c)
        ],
    }


_HEAT_SOURCES = ("steam-tracing", "electric-tracing", "cold-insulated", "hot-equipment", "exchanger")
_STATE_FIELDS = (
    Column("temperature_c", "number"),
    Column("pressure_rise_kpa", "number"),
    Column("volume_rise_m3", "number"),
)

THERMAL_EXPANSION: Calculation[Result] = Calculation(
    "thermal-expansion",
    "The pressure in a blocked-in line as it warms, whether it needs a relief valve, and of what size.",
    "Char and Kim 1997, 2 to 4 and 6",
    (
        Column(
            "liquid",
            "choice",
            "Fills the liquid's properties that are blank.",
            choices=tuple(read_coefficient_table("liquid_expansion")["liquid"]),
        ),
        *_LIQUID_PROPERTY_FIELDS,
        *_DIMENSION_FIELDS,
        Column("volume_m3", "number", "The liquid's volume, if the pipe's dimensions are not given.", above=0),
        Column("initial_temperature_c", "number", "When it is blocked in.", required=True, above=ABSOLUTE_ZERO_C),
        Column(
            "final_temperature_c",
            "number",
            "Blank means equilibrium, or the end of the exposure.",
            above=ABSOLUTE_ZERO_C,
        ),
        Column(
            "temperatures_c",
            "list",
            "Others at which to give the state.",
            item=Column("temperature_c", "number", "One.", above=ABSOLUTE_ZERO_C),
            max_items=1000,
        ),
        Column("initial_pressure_kpag", "number", "When it is blocked in.", default=0, above=FULL_VACUUM_KPAG),
        Column("design_pressure_kpag", "number", "Of the line.", above=0),
        Column("set_pressure_kpag", "number", "Of its relief valve. Blank means the design pressure.", above=0),
        Column("back_pressure_kpag", "number", "At the valve's outlet.", default=0, at_least=0),
        Column("wall_model", "choice", "Whether the steel gives.", default="rigid", choices=("rigid", "elastic")),
        Column(
            "ambient_temperature_c",
            "number",
            "The day's highest air temperature. With it, a bare pipe takes the sun.",
            above=ABSOLUTE_ZERO_C,
        ),
        Column("solar_kw_m2", "number", "The sun on a bare pipe.", default=0.9455, at_least=0),
        Column("insulated", "boolean", "It is insulated.", default=False),
        Column("buried", "boolean", "It is buried.", default=False),
        Column("heat_input_kw", "number", "Tracing, or any other steady heat.", default=0, at_least=0),
        Column("exposure_h", "number", "How long it is heated; rounded up.", default=12, above=0, at_most=8784),
        Column("inside_battery_limit", "boolean", "It is within a process unit.", default=True),
        Column(
            "line_type",
            "choice",
            "What kind of line it is.",
            default="process",
            choices=("process", "rundown", "manifold"),
        ),
        Column("phase", "choice", "What fills it.", default="liquid", choices=("liquid", "gas", "two-phase")),
        Column(
            "open_to_equipment_relief", "boolean", "It is open to equipment that has its own relief.", default=False
        ),
        Column(
            "class150_solid_wedge_gates", "boolean", "Its block valves are class 150 solid-wedge gates.", default=False
        ),
        Column("min_operating_temperature_c", "number", "The lowest at which it runs.", above=ABSOLUTE_ZERO_C),
        Column(
            "heat_sources",
            "list",
            "What else may heat it.",
            item=Column("heat_source", "choice", "One.", choices=_HEAT_SOURCES),
            max_items=10,
        ),
    ),
    (
        Column("volume_m3", "number"),
        Column("pressure_rate_kpa_k", "number"),
        Column("final_temperature_c", "number"),
        Column("pressure_rise_kpa", "number"),
        Column("volume_rise_m3", "number"),
        Column("final_pressure_kpag", "number"),
        Column("temperature_at_design_pressure_c", "number"),
        Column("time_to_design_pressure_h", "number"),
        Column("solar_gain_kw", "number"),
        Column("equilibrium_temperature_c", "number"),
        Column("time_to_ambient_h", "number"),
        Column("time_to_equilibrium_h", "number"),
        Column("relief_flow_m3_h", "number"),
        Column("relief_flow_kg_s", "number"),
        Column("orifice_area_mm2", "number"),
        Column("orifice_letter", "text"),
        Column("valve_size_in", "text"),
        Column("exemptions", "list", "Why it may do without a valve.", item=Column("exemption", "text", "One.")),
        Column("relief_required", "boolean"),
        Column("steps", "list", "The state at each of temperatures_c.", fields=_STATE_FIELDS),
        Column("history", "list", "The state at each hour.", fields=(Column("time_h", "number"), *_STATE_FIELDS)),
    ),
    _calculate_thermal_expansion,
    (
        "The model is linear, with no valve fitted: a pressure far above design only shows that the line would fail.",
        "A liquid that flashes or is viscous needs its own valve sizing.",
    ),
)
