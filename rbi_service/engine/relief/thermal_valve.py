"""Whether a blocked-in line needs a thermal relief valve, and of what size (Char and Kim 1997, 4 and 6)."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import STANDARD_ATMOSPHERE_KPA
from rbi_service.engine.calculations.calculation import Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs

MAX_EXEMPT_RUNDOWN_M, MAX_EXEMPT_MANIFOLD_M = 120, 80
MIN_HOT_SERVICE_C = 65
OVERPRESSURE_FRACTION = 0.1
PROTECTIVE_EXEMPTIONS = ("equipment-relief", "not-liquid-full")
"""The exemptions under which pressure cannot build up. The others only make it unlikely."""


def select_orifice(
    inputs: Inputs, flow_kg_s: float | None, density_kg_m3: float | None, check_results: CheckResults
) -> Result:
    """Compute the API 520 area for a non-flashing, non-viscous liquid, and select the API 526 orifice letter."""
    from fluids.safety_valve import API526_A, API520_A_l, API526_letters

    set_kpag = inputs.get("set_pressure_kpag", inputs["design_pressure_kpag"])
    if set_kpag and inputs["back_pressure_kpag"] >= set_kpag:
        raise inputs.build_error(
            "back_pressure_kpag", f"It must be below the set pressure, {set_kpag:g} kPag. Check both."
        )
    if not (set_kpag and flow_kg_s):
        return {"orifice_area_mm2": None, "orifice_letter": None}
    check_results.add_warning("HIGH_BACK_PRESSURE", inputs["back_pressure_kpag"] > 0.1 * set_kpag)
    relieving_pa, back_pa = (
        1000 * (kpag + STANDARD_ATMOSPHERE_KPA)
        for kpag in ((1 + OVERPRESSURE_FRACTION) * set_kpag, inputs["back_pressure_kpag"])
    )
    area_m2 = API520_A_l(
        flow_kg_s, density_kg_m3, relieving_pa, back_pa, OVERPRESSURE_FRACTION, Kd=0.65, Kc=1, Kw=1, Kv=1
    )
    sufficient_letters = (
        letter for letter, orifice_m2 in zip(API526_letters, API526_A, strict=True) if orifice_m2 >= area_m2
    )
    return {"orifice_area_mm2": 1e6 * area_m2, "orifice_letter": next(sufficient_letters, None)}


def find_typical_valve_size_in(inputs: Inputs, check_results: CheckResults) -> str | None:
    """Find the rule-of-thumb size in `thermal_valve_sizes.csv`; None if the table does not cover the line."""
    sizes = read_coefficient_table("thermal_valve_sizes")
    if inputs["inside_battery_limit"]:
        return str(sizes.query("location == 'inside'")["valve_size_in"].iloc[0])
    if "outer_diameter_m" not in inputs:
        return None
    row_mask = sizes["location"].eq("outside") & (sizes["outer_diameter_from_m"] <= inputs["outer_diameter_m"])
    row = sizes[row_mask].iloc[-1]
    is_too_long = inputs["length_m"] > row["max_length_m"]
    check_results.add_warning("BEYOND_RULE_OF_THUMB", is_too_long)
    return None if is_too_long else str(row["valve_size_in"])


def list_relief_exemptions(inputs: Inputs) -> list[str]:
    """Return the names of the exemptions from a thermal relief valve that apply to the line."""
    length_m, line_type = inputs["length_m"] or float("inf"), inputs["line_type"]
    is_exempt_by_name = {
        "equipment-relief": inputs["inside_battery_limit"] and inputs["open_to_equipment_relief"],
        "not-liquid-full": inputs["phase"] != "liquid",
    }
    if not (inputs["heat_sources"] or inputs["heat_input_kw"]):
        is_exempt_by_name |= {
            "short-rundown": line_type == "rundown" and length_m <= MAX_EXEMPT_RUNDOWN_M,
            "short-manifold": line_type == "manifold"
            and length_m <= MAX_EXEMPT_MANIFOLD_M
            and inputs["class150_solid_wedge_gates"],
            "buried": inputs["buried"],
            "hot-service": (inputs["min_operating_temperature_c"] or 0) >= MIN_HOT_SERVICE_C,
        }
    return [name for name, is_exempt in is_exempt_by_name.items() if is_exempt]
