"""The `depressuring` calculation: the vapour flow that reduces a system's pressure in time (KOSHA D-59 5.2).

The flow has a fire term, a vapour density term, and a term for the liquid that flashes as the pressure falls (eq. 4 to
6).
"""

import math

from rbi_service.constants import GAS_CONSTANT_J_KMOL_K, STANDARD_ATMOSPHERE_KPA, ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column
from rbi_service.schema.inputs.identity import TAG

LEAK_TARGET_KPAG = 690
MAX_DURATION_MIN = 15
MIN_INDICATED_PRESSURE_KPAG = 1700
THIN_WALL_MM = 25.4
USABLE_VOLUME_FRACTIONS = {
    "vessel": 1,
    "exchanger-shell": 2 / 3,
    "exchanger-tubes": 1 / 3,
    "condenser": 1,
    "vaporiser": 1,
}
MASS_TERM_NAMES = ("fire_kg", "density_kg", "flash_kg", "total_kg")
_THERMAL_PROPERTY_FIELDS = (
    Column("latent_heat_kj_kg", "number", "Of the liquid.", above=0),
    Column("liquid_heat_capacity_kj_kg_k", "number", "Of the liquid.", above=0),
)
_CURVE_POINT_FIELDS = (
    Column("temperature_c", "number", "On the curve.", required=True, above=ABSOLUTE_ZERO_C),
    Column("pressure_kpaa", "number", "On the curve.", required=True, above=0),
)
_FLASH_FIELDS = (
    *_THERMAL_PROPERTY_FIELDS,
    Column(
        "final_temperature_c",
        "number",
        "For a narrow boiling range, the boiling point at the final pressure.",
        above=ABSOLUTE_ZERO_C,
    ),
    Column(
        "flash_fraction",
        "number",
        "For a wide boiling range, the share that flashes, if it is known.",
        at_least=0,
        at_most=1,
    ),
    Column(
        "flash_curves",
        "list",
        "For a wide boiling range, curves of pressure against temperature.",
        fields=(
            Column(
                "vaporised_fraction",
                "number",
                "The share that is vapour along this curve.",
                required=True,
                above=0,
                at_most=0.999,
            ),
            Column("points", "list", "Two points on it.", required=True, fields=_CURVE_POINT_FIELDS, max_items=2),
            *_THERMAL_PROPERTY_FIELDS,
        ),
        max_items=100,
    ),
)


def _compute_narrow_range_flash_fraction(
    cooling_k: float, latent_heat_kj_kg: float, heat_capacity_kj_kg_k: float
) -> float:
    """Compute the fraction of a narrow-boiling liquid that its own sensible heat vaporises. KOSHA D-59, eq. 4.

    Args:
        cooling_k: Fall in the liquid's temperature, K.
        latent_heat_kj_kg: Latent heat of vaporisation, kJ/kg.
        heat_capacity_kj_kg_k: Specific heat capacity of the liquid, kJ/(kg·K).

    >>> round(_compute_narrow_range_flash_fraction(23, 300, 2.9), 2)
    0.2
    """
    return 2 * heat_capacity_kj_kg_k * cooling_k / (2 * latent_heat_kj_kg + heat_capacity_kj_kg_k * cooling_k)


def _interpolate_curve_pressure_kpaa(curve: Inputs, temperature_k: float) -> float:
    """Interpolate `curve` at `temperature_k`, with ln P linear in 1/T through its two points."""
    pressure_by_inverse_temperature = {
        1 / (point["temperature_c"] + ZERO_CELSIUS_K): point["pressure_kpaa"] for point in curve.list_items("points")
    }
    if len(pressure_by_inverse_temperature) != 2:
        raise curve.build_error("points", "Give two points at different temperatures.")
    (x1, p1), (x2, p2) = pressure_by_inverse_temperature.items()
    return float(p1 * math.exp(math.log(p2 / p1) * (1 / temperature_k - x1) / (x2 - x1)))


def _compute_flash_from_curves(vessel: Inputs, start_kpaa: float, end_kpaa: float) -> tuple[float, float]:
    """Compute the flash fraction and the final temperature in °C (eq. 5).

    Steps from curve to curve, cooling the liquid as it boils, until the pressure falls to `end_kpaa`.
    """
    fraction, temperature_k, pressure_kpaa = 0.0, vessel["temperature_c"] + ZERO_CELSIUS_K, start_kpaa
    for curve in sorted(
        vessel.list_unique_items("flash_curves", "vaporised_fraction"), key=lambda curve: curve["vaporised_fraction"]
    ):
        latent_heat_kj_kg, heat_capacity_kj_kg_k = (
            curve[column.name] or vessel.get_required(column.name, "for the flash curves")
            for column in _THERMAL_PROPERTY_FIELDS
        )
        next_fraction = curve["vaporised_fraction"]
        next_k = temperature_k - latent_heat_kj_kg * (next_fraction - fraction) / (
            (1 - next_fraction) * heat_capacity_kj_kg_k
        )
        if next_k <= 0:
            raise curve.build_error(
                "vaporised_fraction", "This step cools the liquid below absolute zero. Add curves before it."
            )
        next_kpaa = _interpolate_curve_pressure_kpaa(curve, next_k)
        if next_kpaa <= end_kpaa:
            weight = (pressure_kpaa - end_kpaa) / (pressure_kpaa - next_kpaa)
            final_k = temperature_k + weight * (next_k - temperature_k)
            return fraction + weight * (next_fraction - fraction), final_k - ZERO_CELSIUS_K
        fraction, temperature_k, pressure_kpaa = next_fraction, next_k, next_kpaa
    message = f"The curves end at {pressure_kpaa:.0f} kPaa, above the final pressure. Add curves for greater fractions."
    raise vessel.build_error("flash_curves", message)


def _compute_flash(
    vessel: Inputs, start_kpaa: float, end_kpaa: float, check_results: CheckResults
) -> tuple[float, float | None]:
    """Compute the flash fraction, and the final temperature in °C if the flash curves determine it."""
    if "flash_fraction" in vessel:
        return vessel["flash_fraction"], None
    if vessel["flash_curves"]:
        return _compute_flash_from_curves(vessel, start_kpaa, end_kpaa)
    cooling_k = vessel["temperature_c"] - vessel.supplied_values.get("final_temperature_c", vessel["temperature_c"])
    if cooling_k > 0:
        latent_heat_kj_kg, heat_capacity_kj_kg_k = (
            vessel.get_required(column.name, "for a liquid that cools as it flashes")
            for column in _THERMAL_PROPERTY_FIELDS
        )
        return _compute_narrow_range_flash_fraction(cooling_k, latent_heat_kj_kg, heat_capacity_kj_kg_k), None
    check_results.add_warning("NO_FLASH_DATA")
    return 0, None


def _compute_fire_heat_input_kw(wetted_area_m2: float, environment_factor: float, has_drainage: bool) -> float:
    """Compute the heat input from a fire to a wetted wall (API 521).

    Args:
        wetted_area_m2: Wetted area exposed to the fire, m².
        environment_factor: 1 for a bare wall.
        has_drainage: Whether there is drainage and prompt fire fighting.

    >>> round(_compute_fire_heat_input_kw(50, 1, True))
    1068
    """
    return float((43.2 if has_drainage else 70.9) * environment_factor * wetted_area_m2**0.82)


def _compute_vessel_inventory(vessel: Inputs) -> tuple[float, float]:
    """Compute the liquid mass in kg and the vapour volume in m³, where they are not supplied."""
    if "liquid_mass_kg" in vessel and "vapour_volume_m3" in vessel:
        return vessel["liquid_mass_kg"], vessel["vapour_volume_m3"]
    usable_m3 = vessel["volume_m3"] * USABLE_VOLUME_FRACTIONS[vessel["kind"]]
    liquid_m3 = usable_m3 * vessel.get("liquid_fraction", 0.2 if vessel["kind"] in ("condenser", "vaporiser") else 0)
    liquid_kg = vessel["liquid_mass_kg"]
    if liquid_kg is None:
        liquid_kg = liquid_m3 and liquid_m3 * vessel.get_required(
            "liquid_density_kg_m3", "for a vessel that holds liquid"
        )
    return liquid_kg, vessel.supplied_values.get("vapour_volume_m3", usable_m3 - liquid_m3)


def _assess_vessel(
    vessel: Inputs, start_kpaa: float, end_kpaa: float, duration_s: float, check_results: CheckResults
) -> Result:
    """Compute the fire, density and flash terms of the vapour mass that `vessel` releases."""
    liquid_kg, vapour_m3 = _compute_vessel_inventory(vessel)
    heat_kw = vessel["heat_input_kw"]
    if heat_kw is None:
        wetted_m2 = vessel["wetted_area_m2"]
        heat_kw = wetted_m2 and _compute_fire_heat_input_kw(wetted_m2, vessel["environment_factor"], vessel["drainage"])
    fire_kg = heat_kw and heat_kw * duration_s / vessel.get_required("latent_heat_kj_kg", "for a vessel in the fire")
    check_results.add_warning("LIQUID_EXHAUSTED", fire_kg > liquid_kg)
    flash_fraction, end_c = (
        _compute_flash(vessel, start_kpaa, end_kpaa, check_results)
        if liquid_kg and end_kpaa < start_kpaa
        else (0, None)
    )
    end_c = vessel.get("final_temperature_c", vessel["temperature_c"]) if end_c is None else end_c

    molecular_weight, z = vessel["molecular_weight"], vessel["compressibility"]
    end_molecular_weight = vessel.supplied_values.get("final_molecular_weight", molecular_weight)
    end_z = vessel.supplied_values.get("final_compressibility", z)
    start_density_term = start_kpaa * molecular_weight / (z * (vessel["temperature_c"] + ZERO_CELSIUS_K))
    end_density_term = end_kpaa * end_molecular_weight / (end_z * (end_c + ZERO_CELSIUS_K))
    density_kg = max(0, 1000 * vapour_m3 / GAS_CONSTANT_J_KMOL_K * (start_density_term - end_density_term))
    flash_kg = max(0, liquid_kg - fire_kg / 2) * flash_fraction
    return {
        "tag": vessel["tag"],
        "heat_input_kw": heat_kw,
        "liquid_mass_kg": liquid_kg,
        "vapour_volume_m3": vapour_m3,
        "flash_fraction": flash_fraction,
        "final_temperature_c": end_c,
        "fire_kg": fire_kg,
        "density_kg": density_kg,
        "flash_kg": flash_kg,
        "total_kg": fire_kg + density_kg + flash_kg,
    }


def _compute_target_pressure_kpag(inputs: Inputs) -> float:
    if inputs["criterion"] == "fire":
        return float(inputs.get_required("design_pressure_kpag", "for the fire criterion") / 2)
    return (
        LEAK_TARGET_KPAG
        if inputs["criterion"] == "leak"
        else inputs.get_required("final_pressure_kpag", "for the custom criterion")
    )


def _calculate_depressuring(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate the mean and peak flows that depressure all the vessels within `duration_min`."""
    start_kpag = inputs["initial_pressure_kpag"]
    target_kpag = _compute_target_pressure_kpag(inputs)
    duration_min = inputs["duration_min"]
    end_kpag = min(inputs.get("final_pressure_kpag", target_kpag), start_kpag)
    if inputs["criterion"] != "custom":
        check_results.check_limits("target_pressure", end_kpag, high=target_kpag)
        check_results.check_limits("duration", duration_min, high=MAX_DURATION_MIN)
    check_results.add_warning("ALREADY_AT_TARGET", end_kpag == start_kpag)
    check_results.add_warning(
        "THIN_WALL", inputs["criterion"] == "fire" and (inputs["wall_thickness_mm"] or math.inf) < THIN_WALL_MM
    )

    start_kpaa, end_kpaa = start_kpag + STANDARD_ATMOSPHERE_KPA, end_kpag + STANDARD_ATMOSPHERE_KPA
    vessels = [
        _assess_vessel(vessel, start_kpaa, end_kpaa, 60 * duration_min, check_results)
        for vessel in inputs.list_items("vessels")
    ]
    total_masses_kg = {name: sum(vessel[name] for vessel in vessels) for name in MASS_TERM_NAMES}
    mean_flow_kg_s = peak_flow_kg_s = total_masses_kg["total_kg"] / (60 * duration_min)
    if end_kpaa < start_kpaa:
        # Through a fixed choked orifice, the flow is proportional to the pressure.
        peak_flow_kg_s = mean_flow_kg_s * math.log(start_kpaa / end_kpaa) / (1 - end_kpaa / start_kpaa)
    return {
        "final_pressure_kpag": end_kpag,
        "vessels": vessels,
        **total_masses_kg,
        "mass_flow_kg_s": mean_flow_kg_s,
        "peak_flow_kg_s": peak_flow_kg_s,
        "depressuring_indicated": start_kpag >= MIN_INDICATED_PRESSURE_KPAG or inputs["compressor"],
    }


_VESSEL_FIELDS = (
    TAG,
    Column("temperature_c", "number", "At the start.", required=True, above=ABSOLUTE_ZERO_C),
    Column("molecular_weight", "number", "Of the vapour.", required=True, above=0),
    Column("volume_m3", "number", "The whole volume.", default=0, at_least=0),
    Column(
        "kind",
        "choice",
        "Two thirds of a shell's volume counts, and a third of the tubes'.",
        default="vessel",
        choices=tuple(USABLE_VOLUME_FRACTIONS),
    ),
    Column(
        "liquid_fraction",
        "number",
        "Of the usable volume. Blank means 0, or 0.2 in a condenser or vaporiser.",
        at_least=0,
        at_most=1,
    ),
    Column("liquid_density_kg_m3", "number", "Needed with a liquid fraction.", above=0),
    Column(
        "liquid_mass_kg",
        "number",
        "Replaces the mass from the volume. A column holds bottoms, trays and draw-offs.",
        at_least=0,
    ),
    Column("vapour_volume_m3", "number", "Replaces the vapour space from the volume.", at_least=0),
    Column("heat_input_kw", "number", "From the fire. Blank means that of the wetted area.", at_least=0),
    Column("wetted_area_m2", "number", "In the fire; none for a connected vessel outside it.", default=0, at_least=0),
    Column("environment_factor", "number", "1 for a bare wall.", default=1, at_least=0, at_most=1),
    Column("drainage", "boolean", "There is drainage and prompt fire fighting.", default=True),
    Column("compressibility", "number", "Of the vapour at the start.", default=1, above=0),
    Column("final_molecular_weight", "number", "Blank means that at the start.", above=0),
    Column("final_compressibility", "number", "Blank means that at the start.", above=0),
    *_FLASH_FIELDS,
)

DEPRESSURING: Calculation[Result] = Calculation(
    "depressuring",
    "The flow that brings a system down to its target pressure in time: fire, density and flash terms.",
    "KOSHA D-59 5.2",
    (
        Column(
            "criterion",
            "choice",
            "fire: half the design pressure. leak: 690 kPag.",
            default="fire",
            choices=("fire", "leak", "custom"),
        ),
        Column("initial_pressure_kpag", "number", "At the start.", required=True, above=0),
        Column("design_pressure_kpag", "number", "Needed for the fire criterion.", above=0),
        Column("final_pressure_kpag", "number", "Blank means the criterion's target.", at_least=0),
        Column("duration_min", "number", "The time allowed.", default=MAX_DURATION_MIN, above=0),
        Column("wall_thickness_mm", "number", "The thinnest wall in the fire.", above=0),
        Column("compressor", "boolean", "The system has a compressor.", default=False),
        Column(
            "vessels",
            "list",
            "Everything that depressures together.",
            required=True,
            fields=_VESSEL_FIELDS,
            max_items=1000,
        ),
    ),
    (
        Column("final_pressure_kpag", "number"),
        *(Column(name, "number") for name in MASS_TERM_NAMES),
        Column("mass_flow_kg_s", "number"),
        Column("peak_flow_kg_s", "number"),
        Column("depressuring_indicated", "boolean"),
        Column(
            "vessels",
            "list",
            "Each vessel's share.",
            fields=(
                TAG,
                Column("heat_input_kw", "number"),
                Column("liquid_mass_kg", "number"),
                Column("vapour_volume_m3", "number"),
                Column("flash_fraction", "number"),
                Column("final_temperature_c", "number"),
                *(Column(name, "number") for name in MASS_TERM_NAMES),
            ),
        ),
    ),
    _calculate_depressuring,
    ("The mass flow is an average: size the header for the peak flow. Metal temperature is not calculated.",),
)
