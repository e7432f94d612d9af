"""The unit costs of cleaning up a tank spill (API RP 581 Part 3, 6)."""

from collections.abc import Iterable
from dataclasses import dataclass

from rbi_service.arrays import CategoricalArray, Floats
from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.core.column import Column
from rbi_service.schema.inputs.tanks import SPILL_SETTINGS

BARRELS_PER_M3 = 6.29


@dataclass(frozen=True)
class SpillPrices:
    """Each tank's clean-up costs per m³, preceded by the values that they are computed from."""

    environmental_sensitivity: CategoricalArray
    dike_escape_fraction: Floats
    onsite_fraction: Floats
    offsite_fraction: Floats
    spill_cost_per_m3: Floats
    """For liquid spilled above ground."""
    subsoil_cost_per_m3: Floats
    groundwater_cost_per_m3: Floats


def blend_costs(near_cost: Floats, far_cost: Floats, near_fraction: Floats) -> Floats:
    """Average `near_cost` and `far_cost` for a spill of which `near_fraction` stays in the nearer of two zones.

    >>> import numpy as np
    >>> float(blend_costs(np.array(10.0), np.array(110.0), np.array(0.75)))
    35.0
    """
    return near_fraction * near_cost + (1 - near_fraction) * far_cost


def check_ground_settings(register: RegisterColumns, setting_columns: Iterable[Column]) -> None:
    """Add `GROUND_ASSUMED` where one of `setting_columns` is supplied by neither the row nor the site."""
    for name in (column.name for column in setting_columns if column.name not in register.settings.supplied_values):
        register.add_warning("GROUND_ASSUMED", register.is_blank(name))
        register.record_if_assumed(name)


def compute_spill_prices(register: RegisterColumns, fluid: Fluid) -> SpillPrices:
    """Compute each row's clean-up costs per m³. Clean water costs nothing, which is our own rule."""
    sensitivity = register.get_choices_or_setting("environmental_sensitivity")
    is_pollutant = ~(fluid.name.is_in("Water") & register.is_blank("toxics"))

    def get_cost_per_m3(zone: str) -> Floats:
        cost_rows = filter_coefficient_rows("tank_spill_cost", "place", zone).set_index("environmental_sensitivity")
        return is_pollutant * BARRELS_PER_M3 * sensitivity.map_to_floats(cost_rows["cost_usd_per_bbl"])

    escape_fraction = register.get_numbers_or_setting("dike_escape_fraction")
    onsite_fraction = register.get_numbers_or_setting("onsite_fraction")
    offsite_cost_per_m3 = blend_costs(
        get_cost_per_m3("offsite"), get_cost_per_m3("water"), register.get_numbers_or_setting("offsite_fraction")
    )
    check_ground_settings(register, SPILL_SETTINGS)
    return SpillPrices(
        environmental_sensitivity=sensitivity,
        dike_escape_fraction=escape_fraction,
        onsite_fraction=onsite_fraction,
        offsite_fraction=register.get_numbers_or_setting("offsite_fraction"),
        spill_cost_per_m3=blend_costs(
            get_cost_per_m3("dike"),
            blend_costs(get_cost_per_m3("onsite"), offsite_cost_per_m3, onsite_fraction),
            1 - escape_fraction,
        ),
        subsoil_cost_per_m3=get_cost_per_m3("subsoil"),
        groundwater_cost_per_m3=get_cost_per_m3("groundwater"),
    )
