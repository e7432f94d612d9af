"""The map page: its filters, legend and notes, and the form that sets a component's coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flask import request

from rbi_service.engine.site.toxic_site import ToxicSite
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.services.results import plumes
from rbi_service.store.queries.runs import SucceededRun
from rbi_service.web.formatting import capitalise_first, format_quantity
from rbi_service.web.session import has_role
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.view_models.fields import NumberInput, build_number_input
from rbi_service.web.view_models.filters import Option, SelectFilter, build_options, build_select_filter
from rbi_service.web.view_models.map_drawing import (
    MapDrawing,
    MapInputs,
    build_map_drawing,
    compute_consequence_radius_m,
)
from rbi_service.web.view_models.notices import format_form_problems
from rbi_service.web.view_models.toxic_risk import (
    FootprintSection,
    ToxicRiskSection,
    build_footprint_section,
    build_toxic_risk_section,
)

PLACEMENT_PREFIX = "place."
_RISK_LEVELS = ("high", "medium_high", "medium", "low")
_MAX_TAG_SUGGESTIONS = 300
_COORDINATE_LABELS = {"x_m": "East", "y_m": "North"}
_SYMBOL_LEGEND = {level: format_label(level) for level in _RISK_LEVELS} | {
    "flare": "Flare",
    "passed": "Receptor passed for flares",
    "failed": "Failed",
    "unjudged": "Not judged",
}
# `plumes.list_footprint_weathers` has this many named cases first, and then the stability classes.
_NAMED_WEATHER_COUNT = 2


@dataclass(frozen=True)
class LeakControls:
    hole_options: list[Option]
    weather_options: list[Option]
    wind_from_deg: str


@dataclass(frozen=True)
class SelectedComponent:
    tag: str
    rank: int | None
    risk_level: str | None
    description: str


@dataclass(frozen=True)
class PlacementForm:
    tag: str
    unplaced_tags: Sequence[str]
    inputs: list[NumberInput]
    suggests_unit_placement: bool
    problems: list[str]


@dataclass(frozen=True)
class MapPanel:
    drawing: MapDrawing
    filters: list[SelectFilter | None]
    requested_tag: str
    tag_suggestions: list[str]
    leak_controls: LeakControls | None
    toxic_view_text: str
    selected: SelectedComponent | None
    symbol_legend: dict[str, str]
    area_legend: dict[str, str]
    drawn_count: int
    component_count: int
    is_truncated: bool
    placed_by_unit_count: int
    far_field_message: str
    placement_form: PlacementForm | None


@dataclass(frozen=True)
class MapPage:
    placed_tag: str | None
    panel: MapPanel | None
    footprints: FootprintSection | None
    toxic_risk: ToxicRiskSection | None


def _build_leak_controls(site: ToxicSite, wind_from_deg: float, default_weather: str) -> LeakControls:
    weather_texts = {
        name: (f"{capitalise_first(name)}: " if index < _NAMED_WEATHER_COUNT else "")
        + f"{weather.stability}, {format_quantity(weather.wind_speed_m_s, 'wind_m_s')}"
        for index, (name, weather) in enumerate(plumes.list_footprint_weathers(site).items())
    }
    return LeakControls(
        hole_options=build_options({hole: format_label(hole) for hole in HOLE_SIZES}, request.args.get("hole")),
        weather_options=build_options(weather_texts, request.args.get("weather") or default_weather),
        wind_from_deg=f"{wind_from_deg:g}",
    )


def _build_selected_component(result: Record) -> SelectedComponent:
    area_m2 = result["consequence_area_m2"]
    if area_m2 is None:
        description = "has no consequence area."
    else:
        description = f"has a consequence area of {format_quantity(area_m2, 'area_m2')}."
    if result["x_m"] is None:
        description += " It has no coordinates, so it is not drawn."
    elif area_m2 is not None:
        radius = format_quantity(compute_consequence_radius_m(result), "radius_m")
        description += (
            f" It is drawn as a circle of equal area, of radius {radius}."
            " That is not a plume: a real cloud follows the wind and reaches farther."
        )
    if "PLACED_BY_UNIT" in result["warnings"]:
        description += " Its place is assumed: it is the centre of its unit."
    return SelectedComponent(result["tag"], result["rank"], result["risk_level"], description)


def _build_area_legend(drawing: MapDrawing, noise_unit: str) -> dict[str, str]:
    legend = {
        "zone-radiation": "Radiation, in any wind direction",
        "zone-noise": "Vent noise" if noise_unit == "dB" else "Noise",
    }
    if drawing.contour_paths:
        legend["contour"] = "Individual toxic risk"
    if drawing.footprint_paths:
        legend["cloud"] = "Footprint"
    return legend


def build_placement_form(
    selected: Record | None,
    unplaced_tags: Sequence[str],
    entered_values: Mapping[str, str],
    run_settings: Record,
    problems: Sequence[Problem],
) -> PlacementForm | None:
    """Returns None for a user who cannot edit. `entered_values` is the submitted form, in SI."""
    if not has_role("planner"):
        return None
    unit = get_unit_system().get_symbol("m")
    default_tag = selected["tag"] if selected else next(iter(unplaced_tags), "")
    return PlacementForm(
        tag=entered_values.get(f"{PLACEMENT_PREFIX}tag") or default_tag,
        unplaced_tags=unplaced_tags,
        inputs=[
            build_number_input(
                PLACEMENT_PREFIX + name, f"{label} ({unit})", entered_values.get(PLACEMENT_PREFIX + name)
            )
            for name, label in _COORDINATE_LABELS.items()
        ],
        suggests_unit_placement=bool(unplaced_tags) and not run_settings["place_by_unit"],
        problems=format_form_problems(problems, PLACEMENT_PREFIX, {"tag": "Place the component"} | _COORDINATE_LABELS),
    )


def build_map_page(
    run: SucceededRun,
    inputs: MapInputs,
    located_count: int,
    plant_units: Sequence[str],
    placement_form: PlacementForm | None,
) -> MapPage:
    """`located_count` is the number of components with coordinates that match the filters, drawn or not."""
    settings, toxic_site, leak, selected = run["settings"], inputs.toxic_site, inputs.leak, inputs.selected

    def build_panel(drawing: MapDrawing) -> MapPanel:
        has_overstated_zone = any(zone.is_overstated for flare in drawing.flares for zone in flare.zones)
        return MapPanel(
            drawing=drawing,
            filters=[
                build_select_filter("unit", "Unit", plant_units),
                build_select_filter("risk_level", "Level", _RISK_LEVELS, use_labels=True),
            ],
            requested_tag=request.args.get("tag", ""),
            tag_suggestions=[result["tag"] for result in inputs.components[:_MAX_TAG_SUGGESTIONS]],
            leak_controls=(
                _build_leak_controls(toxic_site, inputs.wind_from_deg, settings["plume_weather"])
                if leak and toxic_site
                else None
            ),
            toxic_view_text="Whole plume" if drawing.footprint_paths else "Whole contours",
            selected=_build_selected_component(selected) if selected else None,
            symbol_legend=_SYMBOL_LEGEND,
            area_legend=_build_area_legend(drawing, inputs.noise_unit),
            drawn_count=len(inputs.components),
            component_count=run["summary"]["components"],
            is_truncated=located_count > len(inputs.components),
            placed_by_unit_count=run["warning_counts"].get("PLACED_BY_UNIT", 0),
            far_field_message=read_warning_catalogue()["FAR_FIELD"].message if has_overstated_zone else "",
            placement_form=placement_form,
        )

    drawing = build_map_drawing(inputs)
    return MapPage(
        placed_tag=request.args.get("placed"),
        panel=build_panel(drawing) if drawing else None,
        footprints=(
            build_footprint_section(leak, inputs.wind_from_deg, selected["plume_warnings"])
            if leak and selected
            else None
        ),
        toxic_risk=build_toxic_risk_section(toxic_site, list(inputs.receptors), settings) if toxic_site else None,
    )
