"""Pipeline from a register's process chemistry to its estimated corrosion rates."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rbi_service.arrays import Bools, CategoricalArray, Floats, classify_by_first_match
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.corrosion.estimate import RateEstimate, estimate_corrosion_rate
from rbi_service.engine.corrosion.limit_comparisons import is_at_least, is_at_most
from rbi_service.engine.corrosion.material_class import Alloy, build_alloy
from rbi_service.engine.corrosion.services import FilledInputs, fill_typical_values
from rbi_service.engine.corrosion.stream import build_process_stream
from rbi_service.engine.intermediate_values import IntermediateValues
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.warnings import encode_flags
from rbi_service.schema.inputs.corrosion import CHEMISTRY_COLUMNS, REVIEW_INPUTS, SERVICE_COLUMN

WARM_SOIL_FROM_C, WARM_SOIL_UP_TO_C, WARM_SOIL_FACTOR = 49, 104, 2


@dataclass(frozen=True)
class CorrosionScreening:
    """The estimated corrosion rates of all components, and the inputs used."""

    is_screened: Bools
    is_reviewed: Bools
    input_register: RegisterColumns
    """The values supplied by the component and its loop, without typical values."""
    filled_inputs: FilledInputs
    alloy: Alloy
    estimate: RateEstimate
    soil_rate_mm_y: Floats

    @property
    def has_assumed_inputs(self) -> Bools:
        return self.is_screened | ~np.isnan(self.soil_rate_mm_y)

    def build_screening_columns(self) -> IntermediateValues:
        rate_estimate, row_count = self.estimate, len(self.is_screened)
        thinning_type_masks = {"local": rate_estimate.is_local, "general": ~np.isnan(rate_estimate.rate_mm_y)}
        assumed_inputs = encode_flags(dict(sorted(self.filled_inputs.assumed_masks.items())), row_count)
        missing_inputs = encode_flags(dict(sorted(rate_estimate.missing_inputs.items())), row_count)
        return {
            "service": self.input_register.get_choices("service"),
            "material_class": self.alloy.material_class.clear_where(~(self.is_reviewed | self.has_assumed_inputs)),
            "estimated_rate_mm_y": rate_estimate.rate_mm_y,
            "estimated_rates": _format_rates_by_model(rate_estimate).clear_where(~self.is_screened),
            "corrosion_mechanism": rate_estimate.mechanism,
            "estimated_thinning_type": classify_by_first_match(("general", "local"), thinning_type_masks),
            "soil_rate_mm_y": self.soil_rate_mm_y,
            "assumed_inputs": assumed_inputs.clear_where(~self.has_assumed_inputs),
            "missing_inputs": missing_inputs.clear_where(~self.is_screened),
        }


def _format_rates_by_model(rate_estimate: RateEstimate) -> CategoricalArray:
    """Format each row's rates as a mapping cell, such as `sulfidic:0.185;nominal:0.05`."""
    entries = (
        pc.binary_join_element_wise(name, pa.array(rate_mm_y, from_pandas=True).cast(pa.string()), ":")
        for name, rate_mm_y in rate_estimate.rates_by_model_mm_y.items()
    )
    # The empty last entry prevents a null result in a row without rates.
    joined_text = pc.binary_join_element_wise(*entries, "", ITEM_SEPARATOR, null_handling="skip")
    encoded_text = pc.utf8_rtrim(joined_text, ITEM_SEPARATOR).dictionary_encode()
    return CategoricalArray(encoded_text.dictionary.to_pylist(), encoded_text.indices.to_numpy())


def compute_soil_rate_mm_y(
    soil: CategoricalArray, cathodic_protection: CategoricalArray, soil_coating: CategoricalArray, temperature_c: Floats
) -> Floats:
    """Compute the soil-side rate of buried steel; NaN where `soil` is blank. Annex 2.B, Tables 12.2 to 12.6.

    >>> columns = [CategoricalArray((choice,), np.array([0])) for choice in ("severe", "none", "field_tape")]
    >>> compute_soil_rate_mm_y(*columns, np.array([60.0])).tolist()
    [3.0]
    """
    factors = read_coefficient_table("corrosion_soil").set_index(["input", "value"])["factor"]
    is_warm = is_at_least(temperature_c, WARM_SOIL_FROM_C) & is_at_most(temperature_c, WARM_SOIL_UP_TO_C)
    rate_mm_y = soil.map_to_floats(factors["soil"].to_dict()) * np.where(is_warm, WARM_SOIL_FACTOR, 1)
    protected_mm_y = rate_mm_y * cathodic_protection.map_to_floats(factors["cathodic_protection"].to_dict())
    return protected_mm_y * soil_coating.map_to_floats(factors["soil_coating"].to_dict())


def _record_screening_warnings(screening: CorrosionScreening) -> None:
    register, rate_estimate = screening.input_register, screening.estimate
    register.add_warning("CHEMISTRY_ASSUMED", np.any(list(screening.filled_inputs.assumed_masks.values()), axis=0))
    register.add_warning("CHEMISTRY_MISSING", rate_estimate.is_missing_input)
    register.add_warning("ESTIMATE_NO_MODEL", rate_estimate.is_missing_model)
    register.add_warning("ESTIMATE_OFF_TABLE", rate_estimate.is_out_of_range)
    register.add_warning("ESTIMATE_BY_ANALOGY", rate_estimate.is_by_analogy)
    has_class = screening.is_reviewed | screening.has_assumed_inputs
    register.add_warning("MATERIAL_CLASS_ASSUMED", has_class & screening.alloy.is_assumed)


def screen_corrosion(register: RegisterColumns) -> CorrosionScreening | None:
    """Estimate the corrosion rates, and record warnings in `register`.

    Returns None if no row has a service, chemistry, soil or damage review input. `fluid` alone does not enable
    screening.
    """
    is_screened = register.has_any_value((SERVICE_COLUMN, *CHEMISTRY_COLUMNS))
    is_reviewed = is_screened | register.has_any_value(REVIEW_INPUTS)
    if not is_reviewed.any() and register.is_blank("soil").all():
        return None
    filled_inputs, alloy = fill_typical_values(register, is_screened), build_alloy(register)
    filled_register = filled_inputs.register
    soil_mm_y = compute_soil_rate_mm_y(
        filled_register.get_choices("soil"),
        filled_register.get_choices("cathodic_protection"),
        filled_register.get_choices("soil_coating"),
        filled_register.get_numbers("temperature_c"),
    )
    screening = CorrosionScreening(
        is_screened=is_screened,
        is_reviewed=is_reviewed,
        input_register=register,
        filled_inputs=filled_inputs,
        alloy=alloy,
        estimate=estimate_corrosion_rate(
            build_process_stream(filled_register), alloy, filled_register.get_choices("service"), is_screened
        ),
        soil_rate_mm_y=soil_mm_y * alloy.is_steel,
    )
    _record_screening_warnings(screening)
    return screening
