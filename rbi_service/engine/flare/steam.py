"""The `smokeless-steam` calculation: the steam or other assist medium for smokeless burning (KOSHA D-59 8.1)."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.mixture import normalise_composition
from rbi_service.schema.core.column import Column
from rbi_service.schema.inputs.relief import STREAM_INPUTS

STEAM_OPTIONS = (
    Column(
        "smokeless_fraction",
        "number",
        "The share of the flow that must burn without smoke.",
        default=1,
        above=0,
        at_most=1,
    ),
    Column(
        "composition_mass_pct",
        "mapping",
        "Mass % by substance; other needs no steam.",
        choices=(*read_coefficient_table("steam_demand")["substance"], "other"),
        item=Column("mass_pct", "number", "Mass %.", at_least=0),
        max_items=100,
    ),
    Column("steam_pressure_kpag", "number", "The steam's supply pressure.", above=0),
    Column("available_steam_kg_s", "number", "The steam that can be had.", at_least=0),
)


def _compute_saturated_gas_steam_ratio(molecular_weight: float) -> float:
    """Compute the steam demand of a saturated hydrocarbon, in kg per kg. KOSHA D-59, eq. 15.

    Args:
        molecular_weight: Molecular weight of the gas, kg/kmol.

    >>> round(_compute_saturated_gas_steam_ratio(44), 3)
    0.435
    """
    return max(0, 0.68 - 10.8 / molecular_weight)


def _compute_tabulated_steam_kg_s(inputs: Inputs, flow_kg_s: float, check_results: CheckResults) -> list[float | None]:
    """Compute the minimum and maximum demand from `steam_demand.csv`. Both are None without a composition."""
    if "composition_mass_pct" not in inputs:
        check_results.add_warning("SATURATED_GAS_ASSUMED")
        return [None, None]
    find_substance = inputs.columns["composition_mass_pct"].find_choice
    demand_table = read_coefficient_table("steam_demand").set_index("substance")
    mass_fractions = normalise_composition(inputs, "composition_mass_pct", check_results)
    return [
        flow_kg_s * sum(fraction * steam_ratios.get(find_substance(key), 0) for key, fraction in mass_fractions.items())
        for steam_ratios in (demand_table["steam_min_kg_kg"], demand_table["steam_max_kg_kg"])
    ]


def _calculate_smokeless_steam(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate the steam demand, the greater of the formula's and the table's, and its alternatives."""
    flow_kg_s = inputs["mass_flow_kg_s"] * inputs["smokeless_fraction"]
    steam_ratio = _compute_saturated_gas_steam_ratio(inputs["molecular_weight"])
    table_min_kg_s, table_max_kg_s = _compute_tabulated_steam_kg_s(inputs, flow_kg_s, check_results)
    steam_kg_s = max(flow_kg_s * steam_ratio, table_max_kg_s or 0)
    assist_table = read_coefficient_table("smokeless_assist").set_index("medium")
    if "steam_pressure_kpag" in inputs:
        min_supply_kpag, max_supply_kpag = assist_table.loc["steam", ["supply_min_kpag", "supply_max_kpag"]]
        check_results.check_limits(
            "steam_pressure", inputs["steam_pressure_kpag"], low=min_supply_kpag, high=max_supply_kpag
        )
    if "available_steam_kg_s" in inputs:
        check_results.check_limits("steam_supply", steam_kg_s, high=inputs["available_steam_kg_s"])
    return {
        "formula_ratio": steam_ratio,
        "formula_steam_kg_s": flow_kg_s * steam_ratio,
        "table_steam_min_kg_s": table_min_kg_s,
        "table_steam_max_kg_s": table_max_kg_s,
        "steam_kg_s": steam_kg_s,
        "air_kg_s": steam_kg_s * assist_table["ratio_max_kg_kg"]["air"],
        "water_kg_s": flow_kg_s * assist_table["ratio_max_kg_kg"]["water"],
        "fuel_gas_min_kg_s": flow_kg_s * assist_table["ratio_min_kg_kg"]["fuel-gas"],
        "fuel_gas_max_kg_s": flow_kg_s * assist_table["ratio_max_kg_kg"]["fuel-gas"],
    }


SMOKELESS_STEAM: Calculation[Result] = Calculation(
    "smokeless-steam",
    "The steam for smokeless burning, and the air, water or fuel gas that could replace it.",
    "KOSHA D-59 8.1",
    (*(column for column in STREAM_INPUTS if column.name in ("mass_flow_kg_s", "molecular_weight")), *STEAM_OPTIONS),
    (
        Column("formula_ratio", "number"),
        Column("formula_steam_kg_s", "number"),
        Column("table_steam_min_kg_s", "number"),
        Column("table_steam_max_kg_s", "number"),
        Column("steam_kg_s", "number"),
        Column("air_kg_s", "number"),
        Column("water_kg_s", "number"),
        Column("fuel_gas_min_kg_s", "number"),
        Column("fuel_gas_max_kg_s", "number"),
    ),
    _calculate_smokeless_steam,
    ("Air, water or fuel gas is used instead of steam. The guide has no rate for blowers or high-pressure tips.",),
)
