"""The `flare-noise-spectrum` calculation: a flare's noise in octave bands and dB(A).

It sums combustion noise (VDI 3732) and jet noise, and subtracts atmospheric absorption (ISO 9613-1).
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, TypedDict

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.coefficients import read_coefficient_table
from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.calculations.calculation import Calculation
from rbi_service.engine.calculations.check_results import BaseResult, CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.consequence.containment import compute_gas_density_kg_m3
from rbi_service.engine.consequence.discharge import compute_sonic_flux_kg_s_m2
from rbi_service.engine.flare.acoustics import (
    NOMINAL_BAND_CENTRES_HZ,
    SoundField,
    compute_a_weighted_level_dba,
    compute_absorption_db_km,
    compute_level_sum_db,
    compute_spectrum_shape_db,
    compute_spreading_loss_db,
)
from rbi_service.engine.flare.mixture import fill_gas_properties
from rbi_service.engine.flare.noise import REFERENCE_DISTANCE_M, build_noise_source
from rbi_service.engine.flare.receptors import build_receptors_column
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs import flares

JET_STROUHAL_NUMBER = 0.2
ABSORPTION_RANGE_C, MIN_HUMIDITY_PCT = (-20, 50), 10
# Beyond this distance, wind and atmospheric stratification outweigh every term of the model.
FAR_FIELD_M = 1000

SPECTRUM_CAVEAT = (
    "This is a screening estimate. Without the vendor's spectrum the source level is generic and has been checked "
    "against no measurement, and the bands are no prediction of low-frequency rumble. Steam rate, directivity, wind, "
    "barriers and soft ground are left out. Jet noise errs high unless a loss is given."
)


class SpectrumZone(TypedDict):
    level_dba: float
    reached: bool
    radius_m: float


class ReceptorSpectrum(TypedDict):
    name: str
    distance_m: float
    bands_db: Annotated[list[float], "Unweighted, in the order of bands_hz."]
    level_dba: float
    passed: bool | None


class SpectrumOutputs(TypedDict):
    bands_hz: Annotated[list[float], "The nominal centre of each octave band."]
    sound_power_db: Annotated[list[float], "Unweighted, re 1 pW, of combustion and jet together."]
    absorption_db_km: list[float]
    combustion_power_dba: float
    jet_power_dba: float | None
    jet_peak_hz: float | None
    sound_power_dba: float
    ground_reflection_db: float
    base_level_dba: Annotated[float, "At the foot of the stack."]
    zones: Annotated[list[SpectrumZone], "For each level, a circle about the stack's foot."]
    receptors: Annotated[list[ReceptorSpectrum], "The level at each place, and its distance from the tip."]


class SpectrumResult(SpectrumOutputs, BaseResult):
    """The result of flare-noise-spectrum."""


@dataclass(frozen=True)
class JetNoise:
    """The sound power of the jet in each band, and its peak frequency."""

    sound_power_db: Floats
    peak_hz: float


def build_sound_field(result: SpectrumOutputs) -> SoundField:
    """Rebuild the sound field from `result`, to compute levels at other distances from the tip."""
    return SoundField(
        sound_power_db=np.array(result["sound_power_db"]),
        absorption_db_km=np.array(result["absorption_db_km"]),
        ground_reflection_db=result["ground_reflection_db"],
    )


def _compute_combustion_power_dba(flare_type: str, mass_flow_kg_s: float) -> float:
    """Compute the A-weighted sound power of combustion. VDI 3732, whose flow is in t/h.

    Args:
        flare_type: A row of `flare_sound_power.csv`.
        mass_flow_kg_s: Flared gas flow, kg/s.

    >>> round(_compute_combustion_power_dba("elevated", 10 / 3.6))
    129
    """
    row = read_coefficient_table("flare_sound_power").set_index("flare_type").loc[flare_type]
    return float(row["level_dba"] + row["slope_db"] * math.log10(3.6 * mass_flow_kg_s))


def _compute_jet_peak_hz(mass_flow_kg_s: float, choked_flux_kg_s_m2: float, sonic_velocity_m_s: float) -> float:
    """Compute the peak frequency of a jet from a single choked throat that passes the entire flow.

    Args:
        mass_flow_kg_s: Gas flow, kg/s.
        choked_flux_kg_s_m2: Mass flux at the throat, kg/(s·m²).
        sonic_velocity_m_s: Speed of sound in the gas, m/s.

    >>> round(_compute_jet_peak_hz(14.6, 757, 353))
    451
    """
    throat_diameter_m = math.sqrt(4 / math.pi * mass_flow_kg_s / choked_flux_kg_s_m2)
    return JET_STROUHAL_NUMBER * sonic_velocity_m_s / throat_diameter_m


def _compute_combustion_bands_db(inputs: Inputs, check_results: CheckResults) -> Floats:
    """Return the supplied sound power in each band, else estimate it from the flare's type and flow."""
    if "sound_power_db" in inputs:
        if len(inputs["sound_power_db"]) != len(NOMINAL_BAND_CENTRES_HZ):
            message = (
                f"Give {len(NOMINAL_BAND_CENTRES_HZ)} unweighted levels, one for each octave from 31.5 to 8000 Hz."
            )
            raise inputs.build_error("sound_power_db", message, "OUT_OF_RANGE")
        return np.array(inputs["sound_power_db"], dtype=float)
    check_results.add_warning("NOISE_ESTIMATED")
    shape_db = compute_spectrum_shape_db(inputs["combustion_peak_hz"])
    return (
        _compute_combustion_power_dba(inputs["flare_type"], inputs["mass_flow_kg_s"])
        + shape_db
        - compute_a_weighted_level_dba(shape_db)
    )


def _build_jet_noise(inputs: Inputs, check_results: CheckResults) -> JetNoise | None:
    """Build the jet's spectrum from the vent noise of D-59; None without `relief_pressure_kpaa`."""
    if "relief_pressure_kpaa" not in inputs:
        check_results.add_warning("JET_NOISE_OMITTED")
        return None
    temperature_k = inputs.get_required("temperature_c", "for the jet noise of a relief pressure") + ZERO_CELSIUS_K
    inputs = fill_gas_properties(inputs, check_results, "molecular_weight", "heat_capacity_ratio")
    vent_source, pressure_kpaa = build_noise_source(inputs, check_results), inputs["relief_pressure_kpaa"]
    density_kg_m3 = compute_gas_density_kg_m3(pressure_kpaa, inputs["molecular_weight"], temperature_k)
    choked_flux_kg_s_m2 = float(compute_sonic_flux_kg_s_m2(pressure_kpaa, density_kg_m3, inputs["heat_capacity_ratio"]))
    peak_hz = inputs.get(
        "jet_peak_hz",
        _compute_jet_peak_hz(inputs["mass_flow_kg_s"], choked_flux_kg_s_m2, vent_source["sonic_velocity_m_s"]),
    )
    power_db = vent_source["l30_db"] + compute_spreading_loss_db(REFERENCE_DISTANCE_M) - inputs["jet_attenuation_db"]
    return JetNoise(sound_power_db=power_db + compute_spectrum_shape_db(peak_hz), peak_hz=peak_hz)


def _compute_ambient_absorption_db_km(inputs: Inputs, check_results: CheckResults) -> Floats:
    air_temperature_c, humidity_pct = inputs["ambient_temperature_c"], inputs["relative_humidity_pct"]
    min_temperature_c, max_temperature_c = ABSORPTION_RANGE_C
    check_results.add_warning(
        "ABSORPTION_RANGE",
        not min_temperature_c <= air_temperature_c <= max_temperature_c or humidity_pct < MIN_HUMIDITY_PCT,
    )
    return compute_absorption_db_km(air_temperature_c + ZERO_CELSIUS_K, humidity_pct, inputs["ambient_pressure_kpaa"])


def _build_spectrum_zone(
    sound_field: SoundField, stack_height_m: float, level_dba: float, check_results: CheckResults
) -> SpectrumZone:
    if sound_field.compute_level_dba(stack_height_m) <= level_dba:
        return {"level_dba": level_dba, "reached": False, "radius_m": 0.0}
    distance_m = sound_field.compute_distance_m(level_dba)
    check_results.add_warning("BEYOND_1_KM", distance_m > FAR_FIELD_M)
    return {"level_dba": level_dba, "reached": True, "radius_m": math.sqrt(max(0, distance_m**2 - stack_height_m**2))}


def _assess_receptor_spectrum(
    sound_field: SoundField, stack_height_m: float, receptor: Inputs, check_results: CheckResults
) -> ReceptorSpectrum:
    distance_m = math.hypot(receptor["east_m"], receptor["north_m"], stack_height_m - receptor["height_m"])
    check_results.add_warning("BEYOND_1_KM", distance_m > FAR_FIELD_M)
    level_dba, limit_dba = float(sound_field.compute_level_dba(distance_m)), receptor["limit_dba"]
    passed = limit_dba and check_results.check_limits(
        "receptor_noise/spectrum", level_dba, high=limit_dba, subject=receptor["name"]
    )
    return {
        "name": receptor["name"],
        "distance_m": distance_m,
        "bands_db": sound_field.compute_band_levels_db(distance_m).tolist(),
        "level_dba": level_dba,
        "passed": passed,
    }


def _calculate_flare_noise_spectrum(inputs: Inputs, check_results: CheckResults) -> SpectrumOutputs:
    """Calculate the sound power spectrum, the zone of each level, and the spectrum at each receptor."""
    combustion_db = _compute_combustion_bands_db(inputs, check_results)
    jet = _build_jet_noise(inputs, check_results)
    stack_height_m = inputs["stack_height_m"]
    sound_field = SoundField(
        sound_power_db=compute_level_sum_db([combustion_db, jet.sound_power_db], axis=0) if jet else combustion_db,
        absorption_db_km=_compute_ambient_absorption_db_km(inputs, check_results),
        ground_reflection_db=inputs["ground_reflection_db"],
    )
    return {
        "bands_hz": NOMINAL_BAND_CENTRES_HZ.tolist(),
        "sound_power_db": sound_field.sound_power_db.tolist(),
        "absorption_db_km": sound_field.absorption_db_km.tolist(),
        "combustion_power_dba": compute_a_weighted_level_dba(combustion_db),
        "jet_power_dba": compute_a_weighted_level_dba(jet.sound_power_db) if jet else None,
        "jet_peak_hz": jet.peak_hz if jet else None,
        "sound_power_dba": compute_a_weighted_level_dba(sound_field.sound_power_db),
        "ground_reflection_db": sound_field.ground_reflection_db,
        "base_level_dba": sound_field.compute_level_dba(stack_height_m),
        "zones": [
            _build_spectrum_zone(sound_field, stack_height_m, level_dba, check_results)
            for level_dba in inputs["levels_dba"]
        ],
        "receptors": [
            _assess_receptor_spectrum(sound_field, stack_height_m, receptor, check_results)
            for receptor in inputs.list_items("receptors")
        ],
    }


FLARE_NOISE_SPECTRUM: Calculation[SpectrumResult] = Calculation(
    "flare-noise-spectrum",
    "Combustion and jet noise in octave bands and dB(A), with air absorption: zones, and places that matter.",
    "VDI 3732; KOSHA D-59 8.2; ISO 9613-1",
    (
        flares.MASS_FLOW,
        flares.STACK_HEIGHT,
        *flares.SPECTRUM_SOURCE_INPUTS,
        replace(flares.GAS_TEMPERATURE, required=False, help="Of the gas. Jet noise needs it."),
        flares.MOLECULAR_WEIGHT,
        flares.HEAT_CAPACITY_RATIO,
        flares.COMPOSITION,
        *flares.SPECTRUM_PATH_INPUTS,
        build_receptors_column(flares.NOISE_LIMIT_DBA),
    ),
    build_response_columns(SpectrumOutputs),
    _calculate_flare_noise_spectrum,
    (SPECTRUM_CAVEAT,),
)
