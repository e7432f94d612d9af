"""View model of the page of a component, a tank floor or a tank course."""

from dataclasses import dataclass

from rbi_service.engine.site.flare_zones import collect_overstated_zone_names
from rbi_service.reports.formatting.plume_distances import cap_display_distance
from rbi_service.reports.formatting.rounding import format_display_value, format_percent
from rbi_service.reports.plan.kind_actions import is_tank_floor
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.damage import get_mechanism_label
from rbi_service.services.results import results
from rbi_service.services.runs import kind_lists
from rbi_service.services.runs.runs import Run
from rbi_service.web.charts.wall import build_wall_chart
from rbi_service.web.formatting import format_quantity, format_unit, format_value
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.damage_review import DamageReviewView, build_damage_review_view
from rbi_service.web.view_models.inline_text import format_field, join_present
from rbi_service.web.view_models.item import RecordForm, RiskTerm, build_edit_links
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.line_chart import LineChart, build_line_chart
from rbi_service.web.view_models.locations import LocationsView
from rbi_service.web.view_models.notices import FloorNotice, WarningEntry, build_floor_notice, build_warning_entries
from rbi_service.web.view_models.toxic import format_flare_zones, format_toxic_caveats

MAX_INSPECTION_ROWS = 8
_AREA_COLUMN_BY_HAZARD = {
    "fire damage": "flammable_damage_area_m2",
    "fire injury": "flammable_injury_area_m2",
    "toxic injury": "toxic_area_m2",
    "steam or acid injury": "nonflammable_area_m2",
}


@dataclass(frozen=True)
class TankSection:
    heading: str
    paragraphs: list[str]


@dataclass(frozen=True)
class ToxicPlume:
    weather: str
    substance: str
    endpoint: str
    distance: str
    distances_by_hole: str
    receptor_risk: str | None
    map_url: str


@dataclass(frozen=True)
class PlumeSection:
    plume: ToxicPlume | None
    warnings: list[WarningEntry]
    caveats: str


@dataclass(frozen=True)
class InspectionRow:
    date: str
    mechanism: str
    grade: str
    thickness: str


@dataclass(frozen=True)
class HoleRow:
    label: str
    unit: str
    cells: list[str]


@dataclass(frozen=True)
class ComponentView:
    floor_notice: FloorNotice | None
    action_links: list[Link]
    probability: RiskTerm
    consequence: RiskTerm
    risk: RiskTerm
    flare_zone_text: str | None
    tank: TankSection | None
    wall_chart: LineChart | None
    governing_cml: str | None
    wall_text: str
    forecast_text: str
    damage_review: DamageReviewView | None
    locations: LocationsView
    plume_section: PlumeSection | None
    inspections: list[InspectionRow]
    inspections_url: str
    record_form: RecordForm | None
    hole_names: list[str]
    hole_rows: list[HoleRow]


def _build_probability_term(result: Record) -> RiskTerm:
    if not (mechanism := result["governing_mechanism"]):
        source = "a placeholder"
    else:
        source = "as supplied" if mechanism == "supplied" else f"mostly from {get_mechanism_label(mechanism)}"
    return RiskTerm(
        caption=f"Probability of failure, category {result['probability_category']}",
        value=format_field(result, "pof_per_year"),
        detail=f"Damage factor {format_display_value(result['damage_factor'])}, {source}.",
    )


def _build_consequence_term(result: Record) -> RiskTerm:
    title, column, source = "Consequence area", "consequence_area_m2", "The fluid has no hazard model"
    if result["kind"] == "tank" and result["equivalent_area_m2"] != result[column]:
        title, column = "Equivalent area", "equivalent_area_m2"
        source = "Set by the cost of a leak, not by fire or poison"
    elif result[column]:
        # On a tie, the last hazard is named.
        hazard = max(reversed(_AREA_COLUMN_BY_HAZARD), key=lambda hazard: result[_AREA_COLUMN_BY_HAZARD[hazard]])
        source = f"Set by {hazard}"
    return RiskTerm(
        caption=f"{title}, category {result['consequence_category']}",
        value=format_field(result, column),
        detail=f"{source}; a failure costs {format_field(result, 'financial_consequence')}.",
    )


def _build_floor_section(result: Record) -> TankSection:
    tank, code_date = result["tank"], result["code_thickness_date"]
    barrier = "with no barrier" if tank["release_barrier"] == "no" else "over a barrier"
    leak_text = (
        f"A leak runs at {format_field(tank, 'leak_rate_m3_day')} into {format_label(tank['subsoil_type']).lower()}, "
        f"{barrier}. It loses {format_field(tank, 'leak_volume_m3')} of the tank's {format_field(tank, 'volume_m3')} "
        f"before it is found, and {format_percent(tank['groundwater_fraction'])} of that reaches the groundwater, "
        f"{format_field(tank, 'groundwater_depth_m')} down. "
        f"Clean-up costs {format_field(result, 'environmental_cost')}."
    )
    rate_text = (
        f"Its soil and contents suggest {format_field(tank, 'soil_side_rate_mm_y')} from below "
        f"and {format_field(tank, 'product_side_rate_mm_y')} from above"
    )
    if "FLOOR_RATE_ESTIMATED" in result["warnings"]:
        rate_text += ", and until an inspection graded A to C shows the rate, it is taken as no less"
    code_text = code_date and f"API 653 asks for it to be opened by {code_date}."
    return TankSection("Under the floor", [leak_text, join_present(f"{rate_text}.", code_text)])


def _build_course_section(result: Record) -> TankSection:
    tank, code_date = result["tank"], result["code_thickness_date"]
    text = (
        f"The course holds {format_field(tank, 'liquid_head_m')} of liquid, or {format_field(tank, 'volume_m3')}, "
        f"and needs a wall of {format_field(result, 'min_thickness_mm')}. "
        f"A small hole loses {format_field(tank, 'leak_volume_m3')} before it is found, "
        f"and the mean spill costs {format_field(result, 'environmental_cost')} to clean up."
    )
    if code_date:
        text += (
            f" API 653 asks for thickness readings by {code_date}, "
            f"and an external inspection by {format_display_value(result['code_external_date'])}."
        )
    return TankSection("Under the liquid", [text])


def _format_wall(result: Record) -> str:
    warnings = result["warnings"]
    is_estimate = result["rate_source"] in ("estimated", "bounded") or "FLOOR_RATE_ESTIMATED" in warnings
    rate_qualifier = ", an estimate" if is_estimate else ""
    life_qualifier = " on paper" if "ESTIMATE_USES_UP_WALL" in warnings else ""
    return (
        f"Rate {format_field(result, 'corrosion_rate_mm_y')}{rate_qualifier}; "
        f"minimum {format_field(result, 'min_thickness_mm')}; "
        f"remaining life {format_field(result, 'remaining_life_y')}{life_qualifier}."
    )


def _format_forecast(result: Record, plan_date: str) -> str:
    is_tank = result["kind"] == "tank"
    record, prefix = (result["explanation"]["risk_over_time"][-1], "ranking") if is_tank else (result, "plan")
    without_plan, with_plan = (
        format_quantity(record[f"{prefix}_risk_{case}_m2_per_year"], "risk_m2_per_year") for case in ("without", "with")
    )
    return f"On {plan_date}: {without_plan} without inspection, {with_plan} with the plan."


def _format_toxic_distance(record: Record) -> str:
    return format_quantity(cap_display_distance(record["toxic_distance_m"]), "distance_m")


def _build_plume_section(result: Record, settings: Record) -> PlumeSection | None:
    warnings = build_warning_entries(result["plume_warnings"] or ())
    if not result["toxic_substance"]:
        return PlumeSection(None, warnings, format_toxic_caveats()) if warnings else None
    receptor_risk = result["receptor_risk_per_year"]
    plume = ToxicPlume(
        weather=settings["plume_weather"],
        substance=result["toxic_substance"],
        endpoint=format_field(result, "toxic_endpoint_ppm"),
        distance=_format_toxic_distance(result),
        distances_by_hole="; ".join(f"{name} {_format_toxic_distance(hole)}" for name, hole in result["holes"].items()),
        receptor_risk=None if receptor_risk is None else format_display_value(receptor_risk),
        map_url=build_page_url("site_map.show_map", tag=result["tag"]),
    )
    return PlumeSection(plume, warnings, format_toxic_caveats())


def _build_hole_rows(result: Record) -> list[HoleRow]:
    holes, has_area = result["holes"], result["consequence_area_m2"] is not None
    return [
        HoleRow(format_label(name), format_unit(name), [format_value(hole[name], name) for hole in holes.values()])
        for name, value in holes["small"].items()
        if name != "toxic_distance_m" and (has_area or value is not None)
    ]


def build_component_view(
    run: Run, result: Record, locations: LocationsView, record_form: RecordForm | None
) -> ComponentView:
    tag, settings, zones = result["tag"], run.row["settings"], result["flare_zones"]
    is_tank = result["kind"] == "tank"
    build_tank_section = _build_floor_section if is_tank_floor(result) else _build_course_section
    map_links = [] if result["x_m"] is None else [Link("On the map", build_page_url("site_map.show_map", tag=tag))]
    high_floors = kind_lists.list_floors_with_assumed_ground(run) if is_tank else []
    wall_chart = build_wall_chart(result, settings, get_unit_system())
    return ComponentView(
        floor_notice=build_floor_notice([floor for floor in high_floors if floor["tag"] == tag]),
        action_links=map_links + build_edit_links("components", tag),
        probability=_build_probability_term(result),
        consequence=_build_consequence_term(result),
        risk=RiskTerm(
            caption="Risk",
            value=format_quantity(
                result["ranking_risk_m2_per_year" if is_tank else "risk_m2_per_year"], "risk_m2_per_year"
            ),
            detail=f"Or {format_field(result, 'financial_risk_per_year')}.",
        ),
        flare_zone_text=format_flare_zones(zones, collect_overstated_zone_names(results.list_flare_results(run)))
        if zones
        else None,
        tank=build_tank_section(result) if is_tank else None,
        wall_chart=build_line_chart(wall_chart) if wall_chart else None,
        governing_cml=result["governing_cml"],
        wall_text=_format_wall(result),
        forecast_text=_format_forecast(result, settings["plan_date"]),
        damage_review=build_damage_review_view(result),
        locations=locations,
        plume_section=_build_plume_section(result, settings),
        inspections=[
            InspectionRow(
                date=row["date"],
                mechanism=format_label(row["mechanism"]),
                grade=row["effectiveness"],
                thickness=format_value(row["thickness_mm"], "thickness_mm"),
            )
            for row in reversed(result["explanation"]["inspections"][-MAX_INSPECTION_ROWS:])
        ],
        inspections_url=build_page_url("data.show_table", name="inspections", tag=tag),
        record_form=record_form,
        hole_names=list(result["holes"]),
        hole_rows=_build_hole_rows(result),
    )
