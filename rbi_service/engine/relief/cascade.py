"""The `relief-cascade` calculation (Char and Kim 1997, 5).

It compares thermal relief valves that discharge in series with the same valves on a separate header.
"""

import math

from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults, is_at_most
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.relief.network import get_allowable_back_pressures_pct
from rbi_service.schema.core.column import Column
from rbi_service.schema.inputs.identity import TAG


def _assess_valve(
    arrangement: str, section: Inputs, flow_m3_h: float, set_kpag: float, back_kpag: float, check_results: CheckResults
) -> Result:
    """Check one valve's back pressure and set pressure, and select the first valve type that tolerates them."""
    back_pressure_pct, limit_pct_by_type = 100 * back_kpag / set_kpag, get_allowable_back_pressures_pct()
    check_results.check_limits(
        f"{arrangement}_valve_type", back_pressure_pct, high=max(limit_pct_by_type.values()), subject=section["tag"]
    )
    if "design_pressure_kpag" in section:
        check_results.check_limits(
            f"{arrangement}_design_pressure", set_kpag, high=section["design_pressure_kpag"], subject=section["tag"]
        )
    suitable_types = (name for name, limit_pct in limit_pct_by_type.items() if is_at_most(back_pressure_pct, limit_pct))
    return {
        "tag": section["tag"],
        "flow_m3_h": flow_m3_h,
        "set_pressure_kpag": set_kpag,
        "back_pressure_kpag": back_kpag,
        "differential_kpa": set_kpag - back_kpag,
        "back_pressure_pct": back_pressure_pct,
        "valve_type": next(suitable_types, None),
    }


def _calculate_relief_cascade(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate each section's valve in both the serial and the separate arrangement."""
    tank_kpag = inputs["destination_pressure_kpag"]
    set_kpag = inputs["set_pressure_kpag"]
    sections = inputs.list_items("sections")
    header_kpag = tank_kpag + inputs["header_loss_kpa"]
    if set_kpag <= header_kpag:
        raise inputs.build_error(
            "set_pressure_kpag", f"It must be above the destination and header loss, {header_kpag:g} kPag. Raise it."
        )
    check_results.add_warning("SERIAL_DISCOURAGED", len(sections) > 1)
    flows_m3_h = [section["relief_flow_m3_h"] for section in sections]
    serial_valves, separate_valves, back_kpag, workable_kpag = [], [], tank_kpag, tank_kpag
    for index, section in enumerate(sections):
        # The valves are of equal size, so the pressure drop across each is proportional to the square of its flow.
        cumulative_flow_m3_h = sum(flows_m3_h[index:])
        differential_kpa = (set_kpag - tank_kpag) * (cumulative_flow_m3_h / sum(flows_m3_h)) ** 2
        workable_kpag = max(workable_kpag + differential_kpa, 2 * workable_kpag)
        valve = _assess_valve(
            "serial", section, cumulative_flow_m3_h, back_kpag + differential_kpa, back_kpag, check_results
        )
        serial_valves.append(valve | {"workable_set_pressure_kpag": workable_kpag})
        back_kpag += differential_kpa
        relative_area = (
            flows_m3_h[index] / sum(flows_m3_h) * math.sqrt((set_kpag - tank_kpag) / (set_kpag - header_kpag))
        )
        separate_valves.append(
            _assess_valve("separate", section, flows_m3_h[index], set_kpag, header_kpag, check_results)
            | {"relative_area": relative_area}
        )
    return {"serial": serial_valves, "separate": separate_valves}


_VALVE_FIELDS = (
    TAG,
    Column("flow_m3_h", "number"),
    Column("set_pressure_kpag", "number"),
    Column("back_pressure_kpag", "number"),
    Column("differential_kpa", "number"),
    Column("back_pressure_pct", "number"),
    Column("valve_type", "text"),
)
_SECTION_FIELDS = (
    TAG,
    Column("relief_flow_m3_h", "number", "Its own expansion.", default=1, above=0),
    Column("design_pressure_kpag", "number", "Of its pipe.", above=0),
)

RELIEF_CASCADE: Calculation[Result] = Calculation(
    "relief-cascade",
    "Set and back pressures of thermal relief valves in series, beside the same valves on a separate header.",
    "Char and Kim 1997, 5",
    (
        Column("destination_pressure_kpag", "number", "In the tank.", required=True, at_least=0),
        Column("set_pressure_kpag", "number", "Of the valve nearest the tank.", required=True, above=0),
        Column("header_loss_kpa", "number", "In the separate discharge header.", default=0, at_least=0),
        Column("sections", "list", "From the tank outwards.", required=True, fields=_SECTION_FIELDS, max_items=200),
    ),
    (
        Column(
            "serial",
            "list",
            "Each discharging into the next section.",
            fields=(*_VALVE_FIELDS, Column("workable_set_pressure_kpag", "number")),
        ),
        Column(
            "separate",
            "list",
            "Each discharging into a header.",
            fields=(*_VALVE_FIELDS, Column("relative_area", "number")),
        ),
    ),
    _calculate_relief_cascade,
    ("A workable set pressure brings the back pressure down to 50 %, but the pipe must then be designed for it.",),
)
