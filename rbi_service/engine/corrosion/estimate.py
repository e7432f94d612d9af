"""Combines the corrosion models' rates into one estimate (sections 4 and 5)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, classify_by_first_match, fill_nan, is_above_limit
from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.engine.corrosion import acids, amine, aqueous, co2, high_temperature
from rbi_service.engine.corrosion.limit_comparisons import is_at_most
from rbi_service.engine.corrosion.material_class import Alloy
from rbi_service.engine.corrosion.services import get_service_values
from rbi_service.engine.corrosion.stream import ProcessStream, build_model_masks, is_missing_required_ph
from rbi_service.schema.core.warnings import Flags

RATE_MODELS = {
    "acid_sour_water": aqueous.ACID_SOUR_WATER_MODEL,
    "alkaline_sour_water": aqueous.ALKALINE_SOUR_WATER_MODEL,
    "amine": amine.AMINE_MODEL,
    "co2": co2.CO2_MODEL,
    "cooling_water": aqueous.COOLING_WATER_MODEL,
    "h2s_h2": high_temperature.H2S_H2_MODEL,
    "hcl": acids.HCL_MODEL,
    "hf": acids.HF_MODEL,
    "oxidation": high_temperature.OXIDATION_MODEL,
    "seawater": aqueous.SEAWATER_MODEL,
    "sulfidic": high_temperature.SULFIDIC_MODEL,
    "sulfuric": acids.SULFURIC_MODEL,
}
# The maximum rate in the tables, 999 mils per year.
MAX_RATE_MM_Y = 25.37
MIN_NOMINAL_RATE_MM_Y = 0.01


@dataclass(frozen=True)
class ModelResults:
    """Accumulates the results of the rate models; each model updates it in place."""

    is_missing_curve: Bools
    is_local: Bools
    is_out_of_range: Bools
    is_by_analogy: Bools
    rates_mm_y: dict[str, Floats] = field(default_factory=dict)
    missing_inputs: Flags = field(default_factory=dict)


@dataclass(frozen=True)
class RateEstimate:
    """Each component's estimated internal corrosion rate, and the limits of that estimate."""

    rate_mm_y: Floats
    """NaN where there is no estimate."""
    rates_by_model_mm_y: Mapping[str, Floats]
    mechanism: CategoricalArray
    is_local: Bools
    missing_inputs: Flags
    is_missing_model: Bools
    is_out_of_range: Bools
    is_by_analogy: Bools

    @property
    def is_missing_input(self) -> Bools:
        return np.any(list(self.missing_inputs.values()), axis=0)


def _apply_rate_model(
    model_name: str,
    row_indices: Ints,
    stream: ProcessStream,
    material_class: CategoricalArray,
    model_results: ModelResults,
) -> None:
    """Evaluate model `model_name` for `row_indices`, and store its output in `model_results`."""
    curves = filter_coefficient_rows("corrosion_curves", "model", model_name).set_index("material_class")
    curve = material_class.map_to_categories(curves["curve"].to_dict(), curves["curve"].unique().tolist())
    # Alloy B-2 loses its resistance to sulfuric acid in the presence of any oxidant.
    curve = curve.clear_where((model_name == "sulfuric") & curve.is_in("alloy_b2") & stream.has_oxygen)
    model_results.is_missing_curve[row_indices[curve.is_blank[row_indices]]] = True

    rate_mm_y = np.full(len(curve.codes), np.nan)
    rate_mm_y[row_indices] = material_class.select_rows(row_indices).map_to_floats(curves["fixed_rate_mm_y"].to_dict())
    row_indices = row_indices[~(curve.is_blank | curve.is_in("fixed"))[row_indices]]
    if len(row_indices):
        is_missing_input = np.zeros(len(row_indices), dtype=bool)
        model = RATE_MODELS[model_name]
        blank_masks = model.find_missing_inputs(stream.select_rows(row_indices), curve.select_rows(row_indices))
        for input_name, is_blank in blank_masks.items():
            missing_mask = model_results.missing_inputs.setdefault(
                input_name, np.zeros_like(model_results.is_missing_curve)
            )
            missing_mask[row_indices[is_blank]] = True
            is_missing_input |= is_blank
        row_indices = row_indices[~is_missing_input]
        model_rate = model.estimate_rate(stream.select_rows(row_indices), curve.select_rows(row_indices))
        rate_mm_y[row_indices] = np.minimum(model_rate.rate_mm_y, MAX_RATE_MM_Y)
        model_results.is_local[row_indices] |= model_rate.is_local
        model_results.is_out_of_range[row_indices] |= model_rate.is_out_of_range
        model_results.is_by_analogy[row_indices] |= model_rate.is_by_analogy
    has_analogous_curve = material_class.is_in(*curves.index[curves["basis"] == "own"])
    model_results.is_by_analogy[has_analogous_curve & ~np.isnan(rate_mm_y)] = True
    model_results.rates_mm_y[model_name] = rate_mm_y


def estimate_corrosion_rate(
    stream: ProcessStream, alloy: Alloy, service: CategoricalArray, is_screened: Bools
) -> RateEstimate:
    """Estimate the rate as the maximum of the models' rates and the nominal rate; rates are never added.

    Without a model rate, the nominal rate applies only if `service` identifies the stream as benign. These rules are
    our own.
    """
    model_masks, row_count = build_model_masks(stream), len(is_screened)
    model_results = ModelResults(*np.zeros((4, row_count), dtype=bool))
    model_results.missing_inputs["ph"] = is_screened & is_missing_required_ph(stream, model_masks)
    for name, model_mask in model_masks.items():
        if len(row_indices := np.flatnonzero(is_screened & model_mask)):
            _apply_rate_model(name, row_indices, stream, alloy.material_class, model_results)

    max_model_mm_y = reduce(np.fmax, model_results.rates_mm_y.values(), np.full(row_count, np.nan))
    is_missing_input = np.any(list(model_results.missing_inputs.values()), axis=0)
    is_benign = ~is_missing_input & ~model_results.is_missing_curve & ~alloy.group.is_in("other")
    is_benign &= is_at_most(stream.temperature_c, get_service_values(service, "nominal_up_to_c")) & ~service.is_blank
    nominal_mm_y = fill_nan(
        np.where(alloy.is_steel, get_service_values(service, "nominal_rate_mm_y"), np.nan), MIN_NOMINAL_RATE_MM_Y
    )
    rates_by_model_mm_y = model_results.rates_mm_y | {
        "nominal": np.where(is_benign | ~np.isnan(max_model_mm_y), nominal_mm_y, np.nan)
    }
    rate_mm_y = np.fmax(max_model_mm_y, rates_by_model_mm_y["nominal"])
    governing_masks = {
        name: ~np.isnan(model_mm_y) & ~is_above_limit(rate_mm_y, model_mm_y)
        for name, model_mm_y in rates_by_model_mm_y.items()
    }
    return RateEstimate(
        rate_mm_y=rate_mm_y,
        rates_by_model_mm_y=rates_by_model_mm_y,
        mechanism=classify_by_first_match(tuple(rates_by_model_mm_y), governing_masks),
        is_local=model_results.is_local,
        missing_inputs=model_results.missing_inputs,
        is_missing_model=model_results.is_missing_curve | (is_screened & np.isnan(rate_mm_y) & ~is_missing_input),
        is_out_of_range=model_results.is_out_of_range,
        is_by_analogy=model_results.is_by_analogy,
    )
