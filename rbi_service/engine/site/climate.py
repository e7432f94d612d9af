"""Conversion of a site's settings and weather table to the plume model's ambient conditions and wind rose."""

import pandas as pd

from rbi_service.constants import ZERO_CELSIUS_K
from rbi_service.engine.plume.atmosphere import AmbientConditions
from rbi_service.engine.plume.wind_rose import WindRose, build_default_wind_rose, build_wind_rose
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.weather import WEATHER, list_wind_rose_problems


def build_ambient_conditions(settings: Settings) -> AmbientConditions:
    return AmbientConditions(
        temperature_k=settings["ambient_temperature_c"] + ZERO_CELSIUS_K,
        pressure_kpaa=settings["atmospheric_pressure_kpa"],
        roughness_m=settings["roughness_m"],
        max_exposure_s=settings["max_exposure_s"],
    )


def build_site_wind_rose(weather: pd.DataFrame) -> WindRose:
    """Build the wind rose from the completed `weather` table; an empty table gives the default rose.

    Raises `InputError` for an invalid rose: an import rejects one, but single-row edits can produce one.
    """
    if weather.empty:
        return build_default_wind_rose()
    if problems := list_wind_rose_problems(weather):
        raise InputError(problems)
    return build_wind_rose(
        wind_from_deg=weather["wind_from_deg"].to_numpy(float),
        stability=weather["stability"].tolist(),
        wind_speed_m_s=weather["wind_speed_m_s"].to_numpy(float),
        share=weather["share"].to_numpy(float),
    )


def list_wind_rose_gap_problems(weather: pd.DataFrame) -> list[Problem]:
    """Return a warning if the sectors of `weather`, a table that an import has accepted, leave directions uncovered."""
    site_rose = build_site_wind_rose(WEATHER.add_missing_columns(weather))
    if not site_rose.uncovered_deg > 0:
        return []
    warning_entry = read_warning_catalogue()["PLUME_ROSE_GAPS"]
    sector_text = f"{site_rose.uncovered_deg:g}° are in no sector."
    message = f"{warning_entry.message} {sector_text} {warning_entry.remedy}"
    return [Problem("warning", warning_entry.code, message, column="wind_from_deg")]
