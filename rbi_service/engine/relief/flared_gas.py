"""The properties of the gas that each relief scenario sends to the flare tip."""

from collections.abc import Callable, Sequence
from operator import itemgetter

from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.flare.mixture import calculate_gas_mixture
from rbi_service.engine.relief.blending import (
    compute_blended_heat_capacity_ratio,
    compute_mass_weighted_mean,
    compute_mole_weighted_mean,
)
from rbi_service.engine.relief.scenarios import ReliefScenario
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.flares import COMPOSITION, GAS_TEMPERATURE

_MIXING_RULES: dict[str, Callable[[Sequence[Record]], float]] = {
    "lhv_mj_kg": lambda loads: compute_mass_weighted_mean(loads, itemgetter("lhv_mj_kg")),
    # Le Chatelier's rule.
    "lfl_vol_pct": lambda loads: 1 / compute_mole_weighted_mean(loads, lambda load: 1 / load["lfl_vol_pct"]),
    "heat_capacity_ratio": lambda loads: compute_blended_heat_capacity_ratio(loads, itemgetter("heat_capacity_ratio")),
}
_ASSUMPTION_WARNING_CODES = {"lhv_mj_kg": "LOAD_LHV_ASSUMED", "lfl_vol_pct": "LOAD_LFL_ASSUMED"}
# A flammable gas below this molecular weight contains hydrogen.
_HYDROGEN_MIXTURE_MOLECULAR_WEIGHT = 16


def _estimate_hydrogen_mixture_properties(molecular_weight: float) -> Record:
    """Estimate the properties in `_MIXING_RULES` for the mixture of hydrogen and methane of `molecular_weight`.

    Hydrogen and methane have lower heating values of 241.8 and 802.3 MJ/kmol, lower flammable limits of 4 and 5 %, and
    heat capacity ratios of 1.41 and 1.31.
    """
    hydrogen_fraction = min((16.04 - molecular_weight) / 14.03, 1)
    methane_fraction = 1 - hydrogen_fraction
    return {
        "lhv_mj_kg": (241.8 * hydrogen_fraction + 802.3 * methane_fraction) / molecular_weight,
        "lfl_vol_pct": 1 / (hydrogen_fraction / 4 + methane_fraction / 5),
        "heat_capacity_ratio": 1 + 1 / (hydrogen_fraction / 0.41 + methane_fraction / 0.31),
    }


def _contains_hydrogen(load: Record) -> bool:
    return bool(load["molecular_weight"] < _HYDROGEN_MIXTURE_MOLECULAR_WEIGHT)


def _fill_load_properties(load: Record, flare_properties: Record) -> Record:
    """Return `load` with the properties that it omits: the flare's, or those of a hydrogen mixture where greater."""
    estimates = _estimate_hydrogen_mixture_properties(load["molecular_weight"]) if _contains_hydrogen(load) else {}
    greater_estimates = {name: value for name, value in estimates.items() if value > flare_properties.get(name, 0)}
    return flare_properties | greater_estimates | load


def compute_flare_gas_properties(
    flare: Record, temperature_c: float, check_results: CheckResults, path: str = ""
) -> Record:
    """Return the heating value, flammable limit and heat capacity ratio from `flare` or from its composition."""
    mixture = {}
    if flare.get(COMPOSITION.name):
        mixture_inputs = {COMPOSITION.name: flare[COMPOSITION.name], "temperature_c": temperature_c}
        mixture = calculate_gas_mixture(Inputs((COMPOSITION, GAS_TEMPERATURE), mixture_inputs, path), check_results)
    return {name: value for name in _MIXING_RULES if (value := flare.get(name) or mixture.get(name))}


def build_scenario_flare_inputs(
    scenario: ReliefScenario, flare: Record, check_results: CheckResults, path: str = ""
) -> Record:
    """Build the inputs of `flare` with the gas of `scenario`.

    A blended property is None if `_fill_load_properties` leaves a load without it.
    """
    flare_properties = compute_flare_gas_properties(flare, scenario.gas["temperature_c"], check_results, path)
    inputs: Record = {**flare, **scenario.gas, COMPOSITION.name: None}
    loads = [_fill_load_properties(load, flare_properties) for load in scenario.loads]
    for name, mixing_rule in _MIXING_RULES.items():
        inputs[name] = mixing_rule(loads) if all(name in load for load in loads) else None
    for name, code in _ASSUMPTION_WARNING_CODES.items():
        if inputs[name] and (name == "lhv_mj_kg" or flare.get("flame_model") != "tilted-flame"):
            for load in (load for load in scenario.loads if name not in load):
                check_results.add_warning("LOAD_HYDROGEN_ASSUMED" if _contains_hydrogen(load) else code)
    return inputs
