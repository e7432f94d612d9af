"""View model of a component's CMLs, its stored readings, and the forms that renew or retire a CML."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from rbi_service.engine.damage.location_details import LocationDetail
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.damage import WHOLE_COMPONENT_CML
from rbi_service.store.paging import PageResult
from rbi_service.web.formatting import format_unit, format_value
from rbi_service.web.forms.form_units import format_field_value
from rbi_service.web.session import has_role
from rbi_service.web.view_models.badges import format_ignored_date_reason
from rbi_service.web.view_models.fields import HiddenField, build_si_field
from rbi_service.web.view_models.filters import Option, build_options
from rbi_service.web.view_models.inline_text import format_cells, join_present
from rbi_service.web.view_models.notices import format_form_problems

MAX_MISSED_DATES = 3
_THICKNESS_COLUMNS = ("nominal_thickness_mm", "min_thickness_mm", "thickness_mm")
_RESULT_COLUMNS = (
    *("long_term_rate_mm_y", "short_term_rate_mm_y", "corrosion_rate_mm_y"),
    *("damage_factor", "remaining_life_y"),
)
_RENEWAL_LABELS = {"cml": "What was renewed", "date": "Renewed on", "thickness_mm": "New wall"}
_RETIREMENT_LABELS = {"cml": "Location to retire", "date": "Retired on"}
_STATE_TEXTS = {"wall_grew": "Set aside with its grade.", "scatter": "Set aside as scatter.", "excluded": "Excluded."}


@dataclass(frozen=True)
class LocationRow:
    name: str
    loss_side: str
    thickness_cells: list[str]
    reading_date: str
    result_cells: list[str]
    is_used_up_by_estimate: bool
    is_below_minimum: bool
    is_governing: bool
    notes: str


@dataclass(frozen=True)
class ReadingRow:
    row_id: int
    date: str
    location: str
    purpose: str
    grade: str
    thickness: str
    ignored_date_reason: str
    state_text: str
    has_wall_grown: bool
    is_excluded: bool
    note: str


@dataclass(frozen=True)
class EventForm:
    location_options: list[Option]
    date: str


@dataclass(frozen=True)
class LocationsView:
    problems: list[str]
    can_edit: bool
    rows: list[LocationRow]
    is_governed_by_unread_location: bool
    uncounted_readings: list[ReadingRow]
    readings: list[ReadingRow]
    reading_count: str
    has_more_readings: bool
    renewal_form: EventForm
    thickness_unit: str
    renewal_si_field: HiddenField | None
    renewal_thickness_text: str
    retirement_form: EventForm | None


def _build_location_row(location: LocationDetail, warnings: list[str], has_siblings: bool) -> LocationRow:
    """`has_siblings` is true if another CML has the same mechanism."""
    is_used_up = location["remaining_life_y"] == 0
    is_estimate = "ESTIMATE_USES_UP_WALL" in warnings and "BELOW_MIN_THICKNESS" not in warnings
    origin, missed_dates = location["origin"], location["dates_missed"]
    missed_suffix = " and earlier" if len(missed_dates) > MAX_MISSED_DATES else ""
    return LocationRow(
        name=location["name"] or "Unnamed",
        loss_side="Inside" if location["mechanism"] == "thinning" else "Outside",
        thickness_cells=format_cells(location, _THICKNESS_COLUMNS),
        reading_date=location["date"] or "Never",
        result_cells=format_cells(location, _RESULT_COLUMNS),
        is_used_up_by_estimate=is_used_up and is_estimate,
        is_below_minimum=is_used_up and not is_estimate,
        is_governing=location["governs"] and has_siblings,
        notes=join_present(
            location["renewed"] and origin and f"Renewed {origin['date']}.",
            missed_dates and f"Missed on {', '.join(missed_dates[-MAX_MISSED_DATES:])}{missed_suffix}.",
        ),
    )


def _build_reading_row(row: Record) -> ReadingRow:
    return ReadingRow(
        row_id=row["id"],
        date=row["date"],
        location=row["cml"] or "Unnamed",
        purpose=format_label(
            row["event"] if row["event"] in ("renewal", "retired") else row["mechanism"] or "thinning"
        ),
        grade=row["effectiveness"] or "",
        thickness=format_value(row["thickness_mm"], "thickness_mm"),
        ignored_date_reason=format_ignored_date_reason(row["state"]),
        state_text=_STATE_TEXTS.get(row["state"], ""),
        has_wall_grown=row["state"] == "wall_grew",
        is_excluded=row["state"] == "excluded",
        note=row["note"] or "",
    )


def build_locations_view(
    result: Record, stored_rows: PageResult[Record], form: Mapping[str, str], problems: list[Problem], today: str
) -> LocationsView:
    """`form` is the posted form with its values in SI units, and `problems` are its validation problems."""
    locations: list[LocationDetail] = result["cmls"]
    count_by_mechanism = Counter(location["mechanism"] for location in locations)
    names = {location["name"]: location["name"] for location in locations if location["name"]}
    unnamed_locations = [location for location in locations if not location["name"]]
    has_unnamed_readings = any(location["readings"] for location in unnamed_locations)
    retirable_names = names | ({WHOLE_COMPONENT_CML: "Unnamed"} if has_unnamed_readings else {})
    readings = [_build_reading_row(row) for row in stored_rows["items"]]
    action, renewal_thickness_mm = form.get("act", ""), form.get("renewal.thickness_mm")
    field_labels = _RENEWAL_LABELS if action == "renewal" else _RETIREMENT_LABELS

    def build_event_form(event: str, text_by_cml: Mapping[str, str]) -> EventForm:
        return EventForm(build_options(text_by_cml, form.get(f"{event}.cml")), form.get(f"{event}.date") or today)

    return LocationsView(
        problems=format_form_problems(problems, f"{action}.", field_labels),
        can_edit=has_role("planner"),
        rows=[
            _build_location_row(location, result["warnings"], count_by_mechanism[location["mechanism"]] > 1)
            for location in locations
        ],
        is_governed_by_unread_location=bool(result["cml_count"])
        and any(location["governs"] and not location["date"] for location in unnamed_locations),
        uncounted_readings=[_build_reading_row(row) for row in stored_rows["items"] if row["state"]],
        readings=readings,
        reading_count=format_display_value(stored_rows["total"]),
        has_more_readings=stored_rows["total"] > len(readings),
        renewal_form=build_event_form("renewal", names | {WHOLE_COMPONENT_CML: "The whole component"}),
        thickness_unit=format_unit("thickness_mm"),
        renewal_si_field=build_si_field("renewal.thickness_mm", renewal_thickness_mm),
        renewal_thickness_text=format_field_value(renewal_thickness_mm, "thickness_mm"),
        retirement_form=build_event_form("retired", retirable_names) if retirable_names else None,
    )
