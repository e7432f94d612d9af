"""The shape of a flare's rating, as stored in a run and returned by the API."""

from typing import Annotated, Literal, NotRequired, TypedDict, cast

from rbi_service.engine.calculations.check_results import BaseResult, Check
from rbi_service.engine.flare.noise import NoiseResult, NoiseZone, ReceptorNoise
from rbi_service.engine.flare.radiation import RadiationResult, RadiationZone
from rbi_service.engine.flare.spectrum import SpectrumResult, SpectrumZone
from rbi_service.engine.relief.load import LoadResult
from rbi_service.schema.results.run import WARNINGS_COLUMN


class ScenarioRating(TypedDict):
    """A flare's rating in one scenario. A value that could not be calculated is None."""

    name: str
    mass_flow_kg_s: float | None
    molecular_weight: float | None
    temperature_c: float | None
    lhv_mj_kg: float | None
    heat_release_kw: float | None
    mach: float | None
    max_ground_flux_kw_m2: float | None
    zones: list[RadiationZone] | None
    base_level_db: Annotated[float | None, "In dB(A) under the spectrum model."]
    noise_zones: NotRequired[Annotated[list[SpectrumZone], "Only under the spectrum model."]]


class ProfilePoint(TypedDict):
    distance_m: float
    flux_kw_m2: float | None
    noise_db: float | None


class FlareNoise(BaseResult):
    """A flare's noise under either model, in the shape of flare-noise. The source terms are the vent model's."""

    unit: Annotated[Literal["dB", "dB(A)"], "Of every level."]
    pressure_ratio: float | None
    sonic_velocity_m_s: float | None
    chart_level_db: float | None
    l30_db: float | None
    ground_correction_db: float | None
    base_level_db: Annotated[float, "At the foot of the stack."]
    zones: Annotated[list[NoiseZone], "For each level, a circle about the stack's foot."]
    receptors: Annotated[list[ReceptorNoise], "The level at each place, and its distance from the tip."]


class FlareResult(TypedDict):
    rank: Annotated[int, "By greatest ground flux over its limit."]
    tag: str
    description: str | None
    x_m: float | None
    y_m: float | None
    radiation_scenario: str | None
    noise_scenario: str | None
    radiation: Annotated[RadiationResult | None, "The result of flare-radiation."]
    noise: Annotated[FlareNoise | None, "Under either noise model; null in a spectrum run of version 0.2.0."]
    noise_spectrum: Annotated[SpectrumResult | None, "The result of flare-noise-spectrum; null under the vent model."]
    load: Annotated[LoadResult | None, "The result of flare-load for its relief devices."]
    scenarios: Annotated[list[ScenarioRating], "Each scenario's gas, heat, flux, zones and noise."]
    profile: Annotated[list[ProfilePoint], "On the ground, in the worst wind."]
    check_details: Annotated[list[Check], "The checks of the entered flow and of the other scenarios."]
    warnings: Annotated[list[str], WARNINGS_COLUMN.help]
    errors: Annotated[list[str], "Why it could not be rated."]
    receptors_left_out: NotRequired[
        Annotated[int, "Only on a very large site: the number of least exposed receptors omitted from the lists."]
    ]
    scenarios_left_out: NotRequired[
        Annotated[int, "Only on a very large site: the number of lowest-flux entries omitted from `scenarios`."]
    ]


def build_flare_noise(vent: NoiseResult | None, spectrum: SpectrumResult | None) -> FlareNoise | None:
    """Convert whichever of `vent` and `spectrum` was calculated to the common shape; None if neither was."""
    if spectrum is None:
        return None if vent is None else cast(FlareNoise, {"unit": "dB", **vent})
    return {
        "unit": "dB(A)",
        "pressure_ratio": None,
        "sonic_velocity_m_s": None,
        "chart_level_db": None,
        "l30_db": None,
        "ground_correction_db": None,
        "base_level_db": spectrum["base_level_dba"],
        "zones": [
            {
                "level_db": zone["level_dba"],
                "reached": zone["reached"],
                "radius_m": zone["radius_m"],
                "overstated": False,
            }
            for zone in spectrum["zones"]
        ],
        "receptors": [
            {
                "name": row["name"],
                "distance_m": row["distance_m"],
                "level_db": row["level_dba"],
                "passed": row["passed"],
            }
            for row in spectrum["receptors"]
        ],
        "checks": spectrum["checks"],
        "check_details": spectrum["check_details"],
        "warnings": spectrum["warnings"],
        "assumed": spectrum["assumed"],
        "caveats": spectrum["caveats"],
    }


def find_base_level_db(flare: FlareResult) -> float | None:
    """Return the noise level at the stack base under the run's noise model, or None if noise was not rated."""
    if spectrum := flare["noise_spectrum"]:
        return spectrum["base_level_dba"]
    return flare["noise"]["base_level_db"] if flare["noise"] else None
