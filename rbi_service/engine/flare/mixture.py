"""The `gas-mixture` calculation: a flare gas's properties from its composition (KOSHA D-59 7.2 and 7.4(1)).

Pure-component properties come from the `chemicals` library. It is imported on first use, because loading its tables
takes a second or two.
"""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache

from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import GAS_CONSTANT_J_KMOL_K, ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column
from rbi_service.schema.core.problems import format_spelling_suggestion
from rbi_service.schema.inputs.flares import COMPOSITION, LFL

HIGH_INERTS_MOL_PCT = 50
OXYGEN_CAS = "7782-44-7"
# `chemicals` defaults to the IEC limits, but the example in D-59 uses the NFPA limit for propane.
PREFERRED_LFL_SOURCE = "NFPA 497 (2008)"
# `chemicals` loads its tables on first use, and is not thread-safe while it does.
_CHEMICALS_LOCK = threading.Lock()


class UnknownGasError(LookupError):
    """`chemicals` has no data for a gas, or for one of its properties. The message says which."""


@dataclass(frozen=True)
class Species:
    """The properties of one pure gas."""

    cas: str
    name: str
    molecular_weight: float
    heat_of_combustion_j_mol: float
    """The lower heating value; 0 for an inert gas."""
    lfl_fraction: float | None
    is_lfl_estimated: bool
    cp_coefficients: tuple[float, ...] | None
    """The coefficients of the TRC heat capacity equation; None for a monatomic gas."""
    cp_range_k: tuple[float, float]

    def compute_heat_capacity_j_mol_k(self, temperature_k: float) -> float:
        """Compute the ideal-gas Cp at `temperature_k`, which is clipped to `cp_range_k`."""
        from chemicals.heat_capacity import TRCCp

        if self.cp_coefficients is None:
            return 2.5 * GAS_CONSTANT_J_KMOL_K / 1000
        min_temperature_k, max_temperature_k = self.cp_range_k
        return float(TRCCp(min(max(temperature_k, min_temperature_k), max_temperature_k), *self.cp_coefficients))


def _get_lower_flammable_limit(cas: str, atom_counts: dict[str, int]) -> tuple[float, bool]:
    """Return the lower flammable limit as a mole fraction, and whether it is an estimate from `atom_counts`."""
    from chemicals import safety

    if methods := safety.LFL_methods(CASRN=cas):
        method = PREFERRED_LFL_SOURCE if PREFERRED_LFL_SOURCE in methods else methods[0]
        return safety.LFL(CASRN=cas, method=method), False
    return safety.Crowl_Louvar_LFL(atom_counts), True


def _get_heat_capacity_coefficients(
    cas: str, name: str, atom_counts: dict[str, int]
) -> tuple[tuple[float, ...] | None, tuple[float, float]]:
    """Return the TRC coefficients (None for a monatomic gas), and their valid temperature range in K."""
    from chemicals.heat_capacity import TRC_gas_data

    if sum(atom_counts.values()) == 1:
        return None, (0, float("inf"))
    if cas not in TRC_gas_data.index:
        raise UnknownGasError(f"No heat capacity is known for {name}.")
    row = TRC_gas_data.loc[cas]
    return tuple(float(row[f"a{index}"]) for index in range(8)), (float(row["Tmin"]), float(row["Tmax"]))


@lru_cache(maxsize=1024)
def _get_species(identifier: str) -> Species:
    """Return the gas whose name, formula or CAS number is `identifier`, or raise `UnknownGasError`."""
    with _CHEMICALS_LOCK:
        import chemicals

        # Apply `gas_aliases.csv` first, because `chemicals` parses "C1" as carbon.
        aliases = {
            alias.casefold(): cas for alias, cas in read_coefficient_table("gas_aliases")[["alias", "cas"]].to_numpy()
        }
        try:
            chemical = chemicals.search_chemical(aliases.get(identifier.strip().casefold(), identifier.strip()))
        except (ValueError, LookupError) as error:
            raise UnknownGasError(f'"{identifier}" is not a known gas.') from error
        formation_enthalpy_j_mol = chemicals.Hfg(chemical.CASs)
        if formation_enthalpy_j_mol is None:
            raise UnknownGasError(f"No heat of formation is known for {chemical.common_name}.")
        atom_counts = chemicals.simple_formula_parser(chemical.formula)
        combustion = chemicals.combustion.combustion_data(chemical.formula, Hf=formation_enthalpy_j_mol)
        is_combustible = combustion.stoichiometry.get("O2", 0) < 0
        lfl_fraction, is_lfl_estimated = (
            _get_lower_flammable_limit(chemical.CASs, atom_counts) if is_combustible else (None, False)
        )
        cp_coefficients, cp_range_k = _get_heat_capacity_coefficients(chemical.CASs, chemical.common_name, atom_counts)
        return Species(
            cas=chemical.CASs,
            name=chemical.common_name,
            molecular_weight=chemical.MW,
            heat_of_combustion_j_mol=-combustion.LHV if is_combustible else 0,
            lfl_fraction=lfl_fraction,
            is_lfl_estimated=is_lfl_estimated,
            cp_coefficients=cp_coefficients,
            cp_range_k=cp_range_k,
        )


def normalise_composition(inputs: Inputs, name: str, check_results: CheckResults) -> dict[str, float]:
    """Convert the percentages in the input `name` to fractions that sum to 1, omitting zero entries."""
    percentages: dict[str, float] = inputs[name]
    total_pct = sum(percentages.values())
    if total_pct == 0:
        raise inputs.build_error(name, "No component is above 0 %. Give at least one.")
    check_results.add_warning("COMPOSITION_NORMALISED", abs(total_pct - 100) > 0.1 + 1e-9)
    return {key: percentage / total_pct for key, percentage in percentages.items() if percentage > 0}


def _get_input_species(inputs: Inputs, identifier: str) -> Species:
    """Return the gas of a composition key, or raise `InputError` with the code UNKNOWN_GAS."""
    try:
        return _get_species(identifier)
    except UnknownGasError as error:
        suggestion = format_spelling_suggestion(identifier, read_coefficient_table("gas_aliases")["name"])
        message = f"{error}{suggestion} Give a name, formula or CAS number, or type the gas properties instead."
        raise inputs.build_error(f"composition_mol_pct.{identifier}", message, "UNKNOWN_GAS") from error


def calculate_gas_mixture(inputs: Inputs, check_results: CheckResults) -> Result:
    """Calculate the mole-weighted properties of the input `composition_mol_pct`."""
    temperature_k = inputs["temperature_c"] + ZERO_CELSIUS_K
    custom_lfls_vol_pct = inputs.get("component_lfl_vol_pct", {})
    for identifier in custom_lfls_vol_pct.keys() - inputs["composition_mol_pct"].keys():
        raise inputs.build_error(
            f"component_lfl_vol_pct.{identifier}",
            f'"{identifier}" is not in composition_mol_pct. Use the same spelling in both.',
        )

    molecular_weight = heat_j_mol = cp_j_mol_k = inert_fraction = inverse_lfl = 0.0
    components = []
    for identifier, mole_fraction in normalise_composition(inputs, "composition_mol_pct", check_results).items():
        gas = _get_input_species(inputs, identifier)
        molecular_weight += mole_fraction * gas.molecular_weight
        heat_j_mol += mole_fraction * gas.heat_of_combustion_j_mol
        cp_j_mol_k += mole_fraction * gas.compute_heat_capacity_j_mol_k(temperature_k)
        if gas.lfl_fraction is None:
            inert_fraction += mole_fraction
        else:
            # Le Chatelier's rule, D-59 eq. 9.
            lfl = custom_lfls_vol_pct[identifier] / 100 if identifier in custom_lfls_vol_pct else gas.lfl_fraction
            inverse_lfl += mole_fraction / lfl
        check_results.add_warning("LFL_ESTIMATED", gas.is_lfl_estimated and identifier not in custom_lfls_vol_pct)
        min_temperature_k, max_temperature_k = gas.cp_range_k
        check_results.add_warning("CP_RANGE", not min_temperature_k <= temperature_k <= max_temperature_k)
        check_results.add_warning("OXYGEN_PRESENT", gas.cas == OXYGEN_CAS)
        components.append({"given_as": identifier, "name": gas.name, "cas": gas.cas, "mol_pct": 100 * mole_fraction})
    check_results.add_warning("NOT_FLAMMABLE", inverse_lfl <= 1)
    check_results.add_warning("HIGH_INERTS", 100 * inert_fraction > HIGH_INERTS_MOL_PCT + 1e-9)
    return {
        "molecular_weight": molecular_weight,
        "lhv_mj_kg": heat_j_mol / (1000 * molecular_weight),
        "lfl_vol_pct": 100 / inverse_lfl if inverse_lfl > 1 else None,
        "heat_capacity_kj_kg_k": cp_j_mol_k / molecular_weight,
        "heat_capacity_ratio": cp_j_mol_k / (cp_j_mol_k - GAS_CONSTANT_J_KMOL_K / 1000),
        "inert_mol_pct": 100 * inert_fraction,
        "components": components,
    }


def fill_gas_properties(inputs: Inputs, check_results: CheckResults, *property_names: str) -> Inputs:
    """Return `inputs` with any missing `property_names` computed from the composition.

    Raises `InputError` if a property is missing and the composition cannot supply it.
    """
    if "composition_mol_pct" in inputs:
        mixture = calculate_gas_mixture(inputs, check_results)
        missing_names = [name for name in property_names if name not in inputs]
        if not all(mixture[name] for name in missing_names):
            raise inputs.build_error("composition_mol_pct", "This gas does not burn. Check its composition.")
        inputs = inputs.replace_values(**{name: mixture[name] for name in missing_names})
    for name in property_names:
        inputs.get_required(name, "here, or a composition_mol_pct from which to calculate it")
    return inputs


GAS_MIXTURE: Calculation[Result] = Calculation(
    "gas-mixture",
    "Molecular weight, heating value, flammable limit and heat capacity of a gas from its composition.",
    "KOSHA D-59 7.2, 7.4(1)",
    (
        replace(COMPOSITION, required=True, help="Mol % by name, formula or CAS number."),
        Column("temperature_c", "number", "For the heat capacity.", default=25, above=ABSOLUTE_ZERO_C),
        Column(
            "component_lfl_vol_pct",
            "mapping",
            "Replaces a component's flammable limit.",
            item=LFL,
            max_items=100,
        ),
    ),
    (
        Column("molecular_weight", "number"),
        Column("lhv_mj_kg", "number"),
        Column("lfl_vol_pct", "number"),
        Column("heat_capacity_kj_kg_k", "number"),
        Column("heat_capacity_ratio", "number"),
        Column("inert_mol_pct", "number"),
        Column(
            "components",
            "list",
            "How each name was understood.",
            fields=(
                Column("given_as", "text"),
                Column("name", "text"),
                Column("cas", "text"),
                Column("mol_pct", "number"),
            ),
        ),
    ),
    calculate_gas_mixture,
)
