"""The properties of each component's fluid (API RP 581 Part 3, 4.1), and its stored phase.

The rules that infer a blank phase and check a supplied phase are our own.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, fill_nan, scatter_to_rows
from rbi_service.coefficients import find_canonical_name, fold_name, read_coefficient_table
from rbi_service.constants import GAS_CONSTANT_J_KMOL_K, ZERO_CELSIUS_K
from rbi_service.engine.consequence.dimensions import build_dimensions, compute_liquid_head_kpa
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.core.flat_cells import parse_flat_cell
from rbi_service.schema.inputs.components import COMPONENTS

FLUIDS = tuple(read_coefficient_table("fluids")["fluid"])
PHASES = ("gas", "liquid")
CP_RANGE_K = (200.0, 1000.0)
ASSUMED_HEAT_CAPACITY_RATIO = 1.4
AMBIENT_BOILING_POINT_C = 26.7
AUTOIGNITION_MARGIN_K = 55.6
# Limits of pressure / vapour pressure beyond which the input phase is implausible.
MIN_LIQUID_PRESSURE_RATIO, MAX_GAS_PRESSURE_RATIO = 0.7, 1.3
MAX_IMPURITY_FRACTION = 0.05
LNG_DENSITY_KG_M3 = 430.0
METHANE_CRITICAL_TEMPERATURE_C = -82.6


@dataclass(frozen=True)
class StoredPhase:
    """The phase of each stored fluid, and the pressures used to infer or check it."""

    is_gas: Bools
    checked_pressure_kpaa: Floats
    """NaN unless the phase was assumed or is implausible, as is `vapour_pressure_kpaa`."""
    vapour_pressure_kpaa: Floats


@cache
def _build_heaviest_member_table() -> pd.DataFrame:
    """Tabulate each fluid's heaviest member. The fluid can be liquid wherever that member can."""
    members = read_coefficient_table("fluid_members").set_index("fluid")
    return members.join(read_coefficient_table("vapour_pressures").set_index("substance"), on="heaviest")


@cache
def _get_heaviest_member_values(column: str) -> dict[str, float]:
    return dict(_build_heaviest_member_table()[column])


@cache
def _list_pure_fluids() -> list[str]:
    members = _build_heaviest_member_table()
    return list(members.index[members["lightest"] == members["heaviest"]])


def compute_vapour_pressure_kpaa(fluid: CategoricalArray, temperature_k: Floats) -> Floats:
    """Compute the vapour pressure of the heaviest member of `fluid` at `temperature_k`, by DIPPR equation 101.

    Returns infinity above the critical temperature.

    >>> fluids = CategoricalArray(("Water", "C3-C4", "C1-C2"), np.arange(3))
    >>> compute_vapour_pressure_kpaa(fluids, np.array([373.15, 313.15, 313.15])).round().tolist()
    [101.0, 379.0, inf]
    """
    c1, c2, c3, c4, c5 = (fluid.map_to_floats(_get_heaviest_member_values(f"c{number}")) for number in range(1, 6))
    critical_k = fluid.map_to_floats(_get_heaviest_member_values("critical_temperature_k"))
    t = np.minimum(temperature_k, critical_k)
    return np.where(temperature_k > critical_k, np.inf, np.exp(c1 + c2 / t + c3 * np.log(t) + c4 * t**c5) / 1000)


def is_phase_implausible(
    input_phase: CategoricalArray, is_pure: Bools, pressure_kpaa: Floats, vapour_pressure_kpaa: Floats
) -> Bools:
    """Return a mask of the liquids that would boil and the pure gases that would condense at `pressure_kpaa`.

    A gas mixture is never implausible, since a light gas may carry its heavy members.

    >>> phase = CategoricalArray(("liquid", "gas", "two-phase"), np.array([0, 0, 1, 1, 2]))
    >>> is_pure = np.array([False, False, True, False, True])
    >>> pressure_kpaa = np.array([69.0, 70.0, 131.0, 131.0, 1.0])
    >>> is_phase_implausible(phase, is_pure, pressure_kpaa, np.array(100.0)).tolist()
    [True, False, True, False, False]
    """
    would_boil = input_phase.is_in("liquid") & (pressure_kpaa < MIN_LIQUID_PRESSURE_RATIO * vapour_pressure_kpaa)
    return would_boil | (
        input_phase.is_in("gas") & is_pure & (pressure_kpaa > MAX_GAS_PRESSURE_RATIO * vapour_pressure_kpaa)
    )


def _is_mixture(register: RegisterColumns, fluid: CategoricalArray) -> Bools:
    """Return a mask of the rows whose dominant `toxics` entry is not `fluid` and exceeds `MAX_IMPURITY_FRACTION`."""

    def find_dominant_index(toxics: str) -> int:
        fractions = dict(parse_flat_cell(toxics, COMPONENTS["toxics"]))
        dominant_substance = max(fractions, key=fractions.__getitem__, default=None)
        return (
            fluid.categories.index(find_canonical_name("fluids", dominant_substance))
            if dominant_substance and fractions[dominant_substance] > MAX_IMPURITY_FRACTION
            else -1
        )

    dominant_index: Ints = register.get_texts("toxics").map_with_function(find_dominant_index, -1)
    return (dominant_index >= 0) & (dominant_index != fluid.codes)


def _determine_stored_phase(
    register: RegisterColumns, fluid: CategoricalArray, temperature_k: Floats, head_kpa: Floats
) -> StoredPhase:
    """Infer each blank `phase` from the vapour pressure, and check each supplied one.

    `head_kpa` is the hydrostatic pressure that the contents would have as a liquid.
    """
    input_phase, is_blank = register.get_choices("phase"), register.is_blank("phase")
    absolute_kpaa = register.get_numbers("pressure_kpag") + register.get_numbers_or_setting("atmospheric_pressure_kpa")
    pressure_kpaa = absolute_kpaa + np.where(input_phase.is_in("gas"), 0, head_kpa)
    vapour_pressure_kpaa = compute_vapour_pressure_kpaa(fluid, temperature_k)
    is_pure = fluid.is_in(*_list_pure_fluids()) & ~_is_mixture(register, fluid)
    is_implausible = is_phase_implausible(input_phase, is_pure, pressure_kpaa, vapour_pressure_kpaa)
    # A supplied boiling point means that the fluid differs from the tabulated one.
    is_implausible = is_implausible & register.is_blank("boiling_point_c")
    register.add_warning("TWO_PHASE_AS_LIQUID", input_phase.is_in("two-phase"))
    register.add_warning("PHASE_IMPLAUSIBLE", is_implausible)
    register.add_warning("PHASE_ASSUMED", is_blank)
    return StoredPhase(
        is_gas=np.where(is_blank, pressure_kpaa < vapour_pressure_kpaa, input_phase.is_in("gas")),
        checked_pressure_kpaa=np.where(is_blank | is_implausible, pressure_kpaa, np.nan),
        vapour_pressure_kpaa=np.where(
            (is_blank | is_implausible) & np.isfinite(vapour_pressure_kpaa), vapour_pressure_kpaa, np.nan
        ),
    )


@dataclass(frozen=True)
class Fluid:
    """The properties of each component's fluid."""

    name: CategoricalArray
    phase: StoredPhase
    stored_liquid: Bools
    final_liquid: Bools
    """Liquid at ambient conditions. This selects the area curves; `stored_liquid` selects the discharge equation."""
    temperature_k: Floats
    molecular_weight: Floats
    liquid_density_kg_m3: Floats
    boiling_point_c: Floats
    autoignition_c: Floats
    autoignition_weight: Floats
    flammable_type: Floats
    """0 or 1; NaN if the fluid is not flammable."""
    heat_capacity_ratio: Floats
    """NaN for a stored liquid."""


@cache
def _get_property_column(column: str) -> Floats:
    return read_coefficient_table("fluids")[column].to_numpy(float)


def get_fluid_property(fluid: CategoricalArray, column: str) -> Floats:
    """Look up `column` of the `fluids` table for each element of `fluid`."""
    return _get_property_column(column).take(fluid.codes)


def compute_ideal_gas_cp_j_mol_k(fluid: CategoricalArray, temperature_k: Floats) -> Floats:
    """Compute the heat capacity of `fluid` at `temperature_k` from the cubic or the Aly-Lee form of Table 4.2M.

    Returns NaN where the table has neither form.
    """
    a, b, c, d, e = (get_fluid_property(fluid, f"cp_{suffix}") for suffix in "abcde")
    t = temperature_k
    cp = a + b * t + c * t**2 + d * t**3
    is_aly_lee = read_coefficient_table("fluids")["cp_form"].eq("aly_lee").to_numpy()[fluid.codes]
    a, b, c, d, e, t = (values[is_aly_lee] for values in (a, b, c, d, e, t))
    cp[is_aly_lee] = a + b * (c / t / np.sinh(c / t)) ** 2 + d * (e / t / np.cosh(e / t)) ** 2
    return cp


def compute_autoignition_weight(temperature_c: Floats, autoignition_c: Floats) -> Floats:
    """Compute the weight, from 0 to 1, of the curves for likely autoignition.

    API RP 581 (2016) Part 3, eq. 3.24 to 3.26.

    Args:
        temperature_c: Storage temperature, °C.
        autoignition_c: Autoignition temperature of the fluid, °C.

    >>> float(compute_autoignition_weight(np.array(400.0), np.array(400.0)))
    0.5
    """
    return np.clip((temperature_c - autoignition_c + AUTOIGNITION_MARGIN_K) / (2 * AUTOIGNITION_MARGIN_K), 0, 1)


def _compute_heat_capacity_ratio(
    register: RegisterColumns, fluid: CategoricalArray, temperature_k: Floats, is_gas: Bools
) -> Floats:
    """Compute k = Cp/(Cp - R) for each gas with a blank `heat_capacity_ratio`. API RP 581 (2016) Part 3, eq. 3.1."""
    clipped_temperature_k = np.clip(temperature_k, *CP_RANGE_K)
    needs_estimate = is_gas & register.is_blank("heat_capacity_ratio")
    row_indices = np.flatnonzero(needs_estimate)
    cp = scatter_to_rows(
        compute_ideal_gas_cp_j_mol_k(fluid.select_rows(row_indices), clipped_temperature_k[row_indices]),
        row_indices,
        len(register),
    )
    register.add_warning("K_ASSUMED", needs_estimate & np.isnan(cp))
    register.add_warning("CP_RANGE", needs_estimate & ~np.isnan(cp) & (clipped_temperature_k != temperature_k))
    estimated_ratio = fill_nan(cp / (cp - GAS_CONSTANT_J_KMOL_K / 1000), ASSUMED_HEAT_CAPACITY_RATIO)
    return np.where(is_gas, fill_nan(register.get_numbers("heat_capacity_ratio"), estimated_ratio), np.nan)


def resolve_fluid_names(register: RegisterColumns) -> CategoricalArray:
    """Map each row's `fluid` text to one of `FLUIDS`."""
    return CategoricalArray(
        FLUIDS,
        register.get_texts("fluid").map_with_function(
            lambda text: FLUIDS.index(find_canonical_name("fluids", text)), -1
        ),
    )


def _get_default_liquid_density_kg_m3(register: RegisterColumns, fluid: CategoricalArray) -> Floats:
    """Get the tabulated density, or that of LNG for a row named LNG and for any `C1-C2` in which methane can be liquid.

    This rule is our own.
    """
    is_named_lng = register.get_texts("fluid").map_with_function(lambda text: fold_name(text) == "lng", False)
    is_cryogenic = fluid.is_in("C1-C2") & (register.get_numbers("temperature_c") < METHANE_CRITICAL_TEMPERATURE_C)
    return np.where(is_named_lng | is_cryogenic, LNG_DENSITY_KG_M3, get_fluid_property(fluid, "liquid_density_kg_m3"))


def build_fluid(register: RegisterColumns) -> Fluid:
    """Build each row's fluid from the tabulated properties and the row's overrides."""
    name = resolve_fluid_names(register)
    temperature_c = register.get_numbers("temperature_c")
    temperature_k = temperature_c + ZERO_CELSIUS_K

    def get_input_or_tabulated(column: str, table_column: str | None = None) -> Floats:
        return fill_nan(register.get_numbers(column), get_fluid_property(name, table_column or column))

    density_kg_m3 = fill_nan(
        register.get_numbers("liquid_density_kg_m3"), _get_default_liquid_density_kg_m3(register, name)
    )
    head_kpa = compute_liquid_head_kpa(density_kg_m3, build_dimensions(register).height_if_liquid_m)
    phase = _determine_stored_phase(register, name, temperature_k, head_kpa)
    is_gas = phase.is_gas
    boiling_point_c = get_input_or_tabulated("boiling_point_c")
    autoignition_c = get_input_or_tabulated("autoignition_c")
    flammable_type = get_fluid_property(name, "flammable_type")
    weight = np.where(np.isnan(flammable_type), 0, compute_autoignition_weight(temperature_c, autoignition_c))
    return Fluid(
        name=name,
        phase=phase,
        stored_liquid=~is_gas,
        final_liquid=~is_gas & (boiling_point_c > AMBIENT_BOILING_POINT_C),
        temperature_k=temperature_k,
        molecular_weight=get_input_or_tabulated("molecular_weight", "molecular_weight_kg_kmol"),
        liquid_density_kg_m3=density_kg_m3,
        boiling_point_c=boiling_point_c,
        autoignition_c=autoignition_c,
        autoignition_weight=np.where(name.is_in("Pyrophoric"), 1.0, weight),
        flammable_type=flammable_type,
        heat_capacity_ratio=_compute_heat_capacity_ratio(register, name, temperature_k, is_gas),
    )
