"""Plume results of a run that are computed on request: footprints, the risk grid and its contours."""

from typing import Annotated, TypedDict

from rbi_service.engine.plume.atmosphere import Weather, get_preset_weather
from rbi_service.engine.site.footprints import LeakFootprints, build_leak_footprints
from rbi_service.engine.site.toxic_site import (
    TOXIC_SITE_HOLE_COLUMNS,
    TOXIC_SITE_RESULT_COLUMNS,
    ToxicSite,
    build_toxic_site,
)
from rbi_service.reports.summary.toxic import TOXIC_CAVEATS
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, to_pandas_frame
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.plume import WEATHER_PRESET, WIND_FROM
from rbi_service.schema.inputs.weather import WEATHER
from rbi_service.schema.results.run import HOLE_RESULTS, TOXIC_STREAMS
from rbi_service.services.runs.runs import Run, cache_by_run

FOOTPRINT_QUERY = (
    Column("tag", "text", "The component whose footprints are returned."),
    Column("hole", "choice", "Blank means the one that reaches furthest.", choices=HOLE_SIZES),
    Column("weather", "text", "A preset, or a class of the wind rose as in D-5. Blank means the run's plume_weather."),
    WIND_FROM,
)


class RiskGridResponse(TypedDict):
    x_m: Annotated[list[float], "Empty if no toxic component has coordinates, or the run has no plumes."]
    y_m: list[float]
    individual_risk_per_year: Annotated[list[list[float]], "A row for each y, with a value for each x."]
    caveats: list[str]


@cache_by_run
def load_toxic_site(run: Run) -> ToxicSite | None:
    """Load the toxic sources of `run`, or None if it has none. The result caches its grid and contours on first use."""
    streams = run.load_frame(TOXIC_STREAMS.name)
    if not streams.num_rows:
        return None
    return build_toxic_site(
        streams=to_pandas_frame(streams),
        holes=to_pandas_frame(run.load_frame(HOLE_RESULTS.name, TOXIC_SITE_HOLE_COLUMNS)),
        results=to_pandas_frame(run.load_frame("results", TOXIC_SITE_RESULT_COLUMNS)),
        weather=to_pandas_frame(run.load_frame(WEATHER.name)),
        settings=run.settings,
    )


def get_risk_grid(run: Run) -> RiskGridResponse:
    toxic_site_data = load_toxic_site(run)
    grid = toxic_site_data.grid if toxic_site_data else None
    return {
        "x_m": grid.x_m.tolist() if grid else [],
        "y_m": grid.y_m.tolist() if grid else [],
        "individual_risk_per_year": grid.individual_risk_per_year.tolist() if grid else [],
        "caveats": list(TOXIC_CAVEATS),
    }


def list_footprint_weathers(toxic_site_data: ToxicSite) -> dict[str, Weather]:
    """Return the weather conditions in which footprints can be drawn, by name."""
    wind_rose_weathers = (
        []
        if toxic_site_data.weather.empty
        else [wind_class.weather for wind_class in toxic_site_data.wind_rose.classes]
    )
    presets = {name: get_preset_weather(name) for name in WEATHER_PRESET.choices}
    return presets | {f"{weather.stability}-{weather.wind_speed_m_s:g}": weather for weather in wind_rose_weathers}


def find_leak_footprints(run: Run, query: Record) -> LeakFootprints | None:
    """Return the footprints of the component that `query` names, or None if it names none with a toxic leak."""
    toxic_site_data = load_toxic_site(run)
    if toxic_site_data is None or "tag" not in query:
        return None
    weather_name = query.get("weather", run.settings["plume_weather"])
    weathers_by_name = list_footprint_weathers(toxic_site_data)
    if weather_name not in weathers_by_name:
        raise InputError.from_field(
            "weather", "UNKNOWN_WORD", f"The run has no such weather. Use: {', '.join(weathers_by_name)}.", weather_name
        )
    return build_leak_footprints(toxic_site_data, query["tag"], query.get("hole"), weathers_by_name[weather_name])
