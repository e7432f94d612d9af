"""The derivation of one item's result: each step with its inputs, value, unit and source.

The steps are recomputed from the run's frozen inputs, which avoids storing every intermediate value of every
component. `reproduced` reports whether they match the stored result, as they do unless a later release corrected
the method.
"""

import csv
import math
import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any, NotRequired, TypedDict

import numpy as np

from rbi_service.arrays import CategoricalArray
from rbi_service.coefficients import DATA_DIRECTORY
from rbi_service.engine.assessment.kind_registry import EQUIPMENT_KINDS
from rbi_service.engine.assessment.pipeline import assess_chunk_items, collect_item_values, list_blank_results
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.corrosion.origins import OriginKind
from rbi_service.engine.damage.location_details import LocationDetail
from rbi_service.engine.dates import DateArray, format_iso_date, parse_epoch_day
from rbi_service.engine.equipment.kind import AssessedItems, Chunk, CountedInspection
from rbi_service.engine.intermediate_values import KeyedValue, StepValue, StepValueError
from rbi_service.engine.planning.forecast import Forecast
from rbi_service.engine.planning.guidance import InspectionTask
from rbi_service.engine.site.site_data import SiteData
from rbi_service.reports.formatting.assumptions import build_default_warning
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.plan.inspection_plan import format_plan_action, list_planned_tasks
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.labels import find_display_unit, format_label
from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.core.response_types import IsoDate
from rbi_service.schema.core.warnings import WarningEntry, WarningKind, read_warning_catalogue
from rbi_service.schema.inputs.mechanisms import MECHANISM_ENTRIES
from rbi_service.schema.inputs.settings import RUN_SETTINGS, Settings

_RISK_CURVE_POINT_COUNT = 41
_OTHER_KINDS_HELP = "Only of a valve, a tank or a bundle."
_REPRODUCED_COLUMNS = ("risk_m2_per_year", "financial_risk_per_year", "plan_risk_with_m2_per_year")


class Quantity(TypedDict):
    name: Annotated[str, "A bare name is the value used; `given.`, `hole.` or a mechanism before it says whose."]
    label: str
    unit: str | None
    value: Annotated[Any, "A number, a word or a date; or an object with one for each hole."]


class _SectionField(TypedDict):
    section: str


class Step(_SectionField, Quantity):
    inputs: list[Quantity]
    formula: str
    source: str
    assumptions: Annotated[list[str], "The codes among the result's assumptions that affect this step."]


class Assumption(TypedDict):
    code: Annotated[str, "A warning's code, or the name of an input that took a default."]
    kind: WarningKind
    message: str
    remedy: str


class InputOrigin(Quantity):
    origin: Annotated[OriginKind, "The component's own cell, its loop, its service's typical value, or a default."]


class RiskPoint(TypedDict):
    date: IsoDate
    df_without: Annotated[float | None, "Null for a valve or a bundle."]
    df_with: float | None
    risk_without_m2_per_year: Annotated[float | None, "Null for an item with no area."]
    risk_with_m2_per_year: float | None
    ranking_risk_without_m2_per_year: NotRequired[Annotated[float | None, _OTHER_KINDS_HELP]]
    ranking_risk_with_m2_per_year: NotRequired[Annotated[float | None, _OTHER_KINDS_HELP]]
    financial_risk_without_per_year: NotRequired[Annotated[float | None, _OTHER_KINDS_HELP]]
    financial_risk_with_per_year: NotRequired[Annotated[float | None, _OTHER_KINDS_HELP]]


class Explanation(TypedDict):
    steps: list[Step]
    assumptions: list[Assumption]
    origins: Annotated[list[InputOrigin], "Each input, and where its value comes from."]
    inspections: Annotated[list[CountedInspection], "As they were counted: one for each mechanism and day."]
    action: Annotated[str, "The planned work, as text."]
    work: Annotated[list[InspectionTask], "The inspections due on the target date."]
    risk_over_time: Annotated[list[RiskPoint], "To the plan date, without and with the planned inspections."]
    reproduced: Annotated[bool, "False if this release computes a different result from the release that ran."]


class Detail(TypedDict):
    explanation: Annotated[Explanation, "How the result is derived."]
    cmls: Annotated[list[LocationDetail], "Each series of readings: one mechanism at one location."]
    valve: NotRequired[Annotated[Record, "A valve's row of the run's valves."]]
    loads: NotRequired[Annotated[list[Record], "A valve's rows of the run's valve loads."]]
    tank: NotRequired[Annotated[Record, "A tank's row of the run's tanks."]]
    bundle: NotRequired[Annotated[Record, "A bundle's row of the run's bundles."]]
    history: NotRequired[Annotated[list[Record], "A valve's tests or a bundle's history, the oldest first."]]


@dataclass(frozen=True)
class _StepEntry:
    """A row of `data/explanation`.

    `name` and each of `inputs` is a reference, in one of these forms. One that names no value raises `StepValueError`.

    - `name`, `scope.name`: a value that a step supplies, or a result that is declared blank.
    - `given.name`: the item's cell of an input column.
    - `input:name`: an input column: the value that a step used if it supplies one, or else the cell or its default.
    - `setting:name`: a setting.
    """

    section: str
    name: str
    inputs: str
    formula: str
    source: str
    warnings: str


@cache
def _read_step_entries(file_stem: str) -> list[_StepEntry]:
    """Read the step file `file_stem`.

    A row with a mechanism family in braces, as in `{cracking}.df`, expands to one step per member.
    """
    entries = []
    for row in csv.DictReader((DATA_DIRECTORY / "explanation" / f"{file_stem}.csv").read_text("utf-8").splitlines()):
        family_members = [entry for entry in MECHANISM_ENTRIES.values() if f"{{{entry.family}}}" in row["name"]]
        expanded_rows = [
            {key: text.replace(f"{{{mechanism.family}}}", mechanism.name) for key, text in row.items()}
            for mechanism in family_members
        ]
        entries += [_StepEntry(**expanded_row) for expanded_row in expanded_rows or [row]]
    return entries


def _merge_step_entries(file_stems: tuple[str, ...]) -> list[_StepEntry]:
    """Merge the step files `file_stems`.

    A later entry replaces an earlier one of the same name and keeps its section. An empty formula removes the entry.
    """
    by_name: dict[str, _StepEntry] = {}
    for entry in (entry for file_stem in file_stems for entry in _read_step_entries(file_stem)):
        by_name[entry.name] = replace(entry, section=by_name.get(entry.name, entry).section)
    return [entry for entry in by_name.values() if entry.formula]


def _strip_source_prefix(reference: str) -> str:
    """Remove `input:` or `setting:` from `reference`, which leaves the name that an explanation displays."""
    return reference.rpartition(":")[2]


def _convert_non_finite(number: Any) -> Any:
    """Convert NaN to None and infinity to "unlimited", which JSON can represent."""
    if isinstance(number, float) and not math.isfinite(number):
        return None if math.isnan(number) else "unlimited"
    return number


def _convert_to_json_values(value: StepValue) -> list[Any]:
    if isinstance(value, DateArray):
        return [format_iso_date(day) if np.isfinite(day) else None for day in value.days.ravel()]
    if isinstance(value, CategoricalArray):
        return [None if code < 0 else value.categories[code] or None for code in value.codes.ravel().astype(int)]
    return [_convert_non_finite(number) for number in value.ravel().tolist()]


class _ItemValues:
    """One item's values, addressed by the references that the steps use."""

    def __init__(self, chunk: Chunk, assessed: AssessedItems) -> None:
        self._values = {**collect_item_values(chunk, assessed), **assessed.collect_explanation_values()}
        self._blank_names = list_blank_results(assessed)
        self._kind, self._settings = EQUIPMENT_KINDS[chunk.kind], chunk.settings
        self._table = self._kind.table
        self._input_names = {*self._table.columns_by_name, *chunk.items.columns}
        self._input_cells = drop_blank_fields(to_records(chunk.items, self._table)[0])

    def _get_step_value(self, name: str) -> Any:
        value = self._values[name]
        if not isinstance(value, KeyedValue):
            return _convert_to_json_values(value)[0]
        by_key = dict(zip(value.keys, _convert_to_json_values(value.value), strict=True))
        return None if name.startswith("load.") and set(by_key.values()) == {None} else by_key

    def _get_input_value(self, name: str) -> Any:
        """Get the value that a step used for the input column `name`, or else the item's cell, or else its default."""
        return (
            self._get_step_value(name)
            if name in self._values
            else self._input_cells.get(name, self._table[name].default)
        )

    def resolve_reference(self, reference: str) -> Any:
        """Resolve a reference in one of the forms that `_StepEntry` lists."""
        match re.split(r"(?<=^given)\.|:", reference):
            case ["given", name] if name in self._input_names:
                return self._input_cells.get(name)
            case ["input", name] if name in self._table.columns_by_name:
                return self._get_input_value(name)
            case ["setting", name] if name in RUN_SETTINGS.columns_by_name:
                return self._settings[name]
            case [name] if name in self._values:
                return self._get_step_value(name)
            case [name] if name in self._blank_names:
                return self._get_input_value(name) if name in self._table.columns_by_name else None
        raise StepValueError(f"Explanation of kind {self._kind.name!r}: the reference {reference!r} names no value.")

    def build_quantity(self, reference: str) -> Quantity:
        full_name = _strip_source_prefix(reference)
        scope, _, name = full_name.rpartition(".")
        labels = {"given": f"{format_label(name)}, as given", "hole": f"{format_label(name)}, by hole"}
        labels |= {
            "model": format_label(name),
            "load": f"{format_label(name)}, by load",
            "shown": f"{format_label(name)}, with no guessed rate",
        }
        label = labels.get(scope) or format_label(full_name.replace(".", "_"))
        return Quantity(
            name=full_name, label=label, unit=find_display_unit(name), value=self.resolve_reference(reference)
        )

    def find_work_date(self) -> str | None:
        """Return the date of the planned work, or None if there is none."""
        date: str | None = self.resolve_reference(self._kind.work_date_column)
        return date

    def build_input_origin(self, name: str, origin: OriginKind) -> InputOrigin:
        value = (
            self._input_cells[name]
            if name in self._input_cells
            else self.resolve_reference(name)
            if name in self._values
            else None
        )
        return InputOrigin(
            name=name, label=format_label(name), unit=find_display_unit(name), value=value, origin=origin
        )

    def build_assumed_warning(self, name: str) -> WarningEntry:
        return build_default_warning(name, self._get_input_value(name) if name in self._table.columns_by_name else None)


def _build_step(entry: _StepEntry, item_values: _ItemValues, result: Record) -> Step:
    references = entry.inputs.split(ITEM_SEPARATOR)
    relevant_names = {entry.name, *map(_strip_source_prefix, references), *entry.warnings.split(ITEM_SEPARATOR)}
    return {
        "section": entry.section,
        **item_values.build_quantity(entry.name),
        "inputs": [
            quantity for quantity in map(item_values.build_quantity, references) if quantity["value"] is not None
        ],
        "formula": entry.formula,
        "source": entry.source,
        "assumptions": [code for code in (*result["warnings"], *result["assumed"]) if code in relevant_names],
    }


def _build_risk_point(day: float, without_plan: Forecast, with_plan: Forecast) -> RiskPoint:
    point = RiskPoint(
        date=format_iso_date(day),
        df_without=_convert_non_finite(without_plan.damage_factor.item()),
        df_with=_convert_non_finite(with_plan.damage_factor.item()),
        risk_without_m2_per_year=_convert_non_finite(without_plan.risk_m2_per_year.item()),
        risk_with_m2_per_year=_convert_non_finite(with_plan.risk_m2_per_year.item()),
    )
    if without_plan.ranking_risk_m2_per_year is not None:
        point["ranking_risk_without_m2_per_year"] = _convert_non_finite(without_plan.targeted_risk_m2_per_year.item())
        point["ranking_risk_with_m2_per_year"] = _convert_non_finite(with_plan.targeted_risk_m2_per_year.item())
        point["financial_risk_without_per_year"] = _convert_non_finite(without_plan.financial_risk_per_year.item())
        point["financial_risk_with_per_year"] = _convert_non_finite(with_plan.financial_risk_per_year.item())
    return point


def _build_risk_curve(assessed: AssessedItems, settings: Settings, target_date: str | None) -> list[RiskPoint]:
    """Sample the risk from the assessment date to the plan date, including `target_date` and the day before it."""
    today = parse_epoch_day(settings["rbi_date"])
    days = set(np.linspace(today, parse_epoch_day(settings["plan_date"]), _RISK_CURVE_POINT_COUNT).round().tolist())
    if target_date:
        days |= {max(parse_epoch_day(target_date) - 1, today), parse_epoch_day(target_date)}
    points = []
    for day in sorted(days):
        without_plan = assessed.compute_forecast(day, with_plan=False)
        with_plan = (
            assessed.compute_forecast(day, with_plan=True)
            if target_date and day >= parse_epoch_day(target_date)
            else without_plan
        )
        points.append(_build_risk_point(day, without_plan, with_plan))
    return points


def _format_warning_message(warning: WarningEntry, item_values: _ItemValues) -> str:
    """Format `warning`, adding the two pressures to a phase warning, and the tags to `PROTECTED_NOT_FOUND`."""
    if warning.code == "PROTECTED_NOT_FOUND":
        missing_tags = str(item_values.resolve_reference("given.protected_not_found")).replace(ITEM_SEPARATOR, ", ")
        return f"{warning.message} Not found: {missing_tags}."
    pressure_kpaa = item_values.resolve_reference("checked_pressure_kpaa")
    vapour_pressure_kpaa = item_values.resolve_reference("vapour_pressure_kpaa")
    if warning.code not in ("PHASE_ASSUMED", "PHASE_IMPLAUSIBLE") or pressure_kpaa is None:
        return warning.message
    boiling_text = (
        "is too hot to be liquid"
        if vapour_pressure_kpaa is None
        else f"boils at {format_display_value(vapour_pressure_kpaa)} kPaa"
    )
    pressure_text = format_display_value(pressure_kpaa)
    return f"{warning.message} It is held at {pressure_text} kPaa, and at this temperature it {boiling_text}."


def _matches_stored_value(recomputed: float | None, stored: float | None) -> bool:
    if recomputed is None or stored is None:
        return recomputed is stored
    return math.isclose(recomputed, stored, rel_tol=1e-9)


def explain_result(site: SiteData, result: Record) -> Detail:
    """Explain the stored `result`. `site` needs to contain only the inputs that this item depends on."""
    chunk = prepare_site(site).get_item_chunk(result["tag"])
    assessed = assess_chunk_items(chunk)
    item_values = _ItemValues(chunk, assessed)
    entries = _merge_step_entries(EQUIPMENT_KINDS[chunk.kind].explanation_files)
    warnings = [
        *(read_warning_catalogue()[code] for code in result["warnings"]),
        *map(item_values.build_assumed_warning, result["assumed"]),
    ]
    guidance_inputs = result["inputs"] | (result["guidance_inputs"] or {})
    # Steps that do not apply are resolved too, so that any item's explanation validates every reference.
    steps = [_build_step(entry, item_values, result) for entry in entries]
    explanation = Explanation(
        steps=[step for step in steps if step["value"] is not None],
        assumptions=[
            Assumption(
                code=warning.code,
                kind=warning.kind,
                message=_format_warning_message(warning, item_values),
                remedy=warning.remedy,
            )
            for warning in warnings
        ],
        origins=[
            item_values.build_input_origin(name, origin) for name, origin in assessed.collect_input_origins().items()
        ],
        inspections=assessed.list_counted_inspections(),
        action=format_plan_action(result, guidance_inputs),
        work=list_planned_tasks(result, guidance_inputs),
        risk_over_time=_build_risk_curve(assessed, site.settings, item_values.find_work_date()),
        reproduced=all(
            _matches_stored_value(item_values.resolve_reference(name), result[name]) for name in _REPRODUCED_COLUMNS
        ),
    )
    return Detail(explanation=explanation, cmls=assessed.list_location_details())
