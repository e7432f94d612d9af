"""The planned work of an item as lines, each with a brief and a full text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rbi_service.engine.planning.guidance import InspectionTask
from rbi_service.reports.formatting.alerts import DATA_ALERTS, REPEAT_READING_NOTICE, needs_repeat_reading
from rbi_service.reports.plan.kind_actions import (
    FLOOR_ADVICE,
    FLOOR_CODE_WORK,
    VALVE_FAULT_TEXTS,
    is_tank_floor,
    list_bundle_actions,
    list_floor_caveats,
    list_valve_actions,
)
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.results.review import DAMAGE_ACTION_TEXTS


@dataclass(frozen=True)
class WorkLine:
    """One piece of planned work, or a phrase that connects two."""

    brief: str
    """Empty for a connecting phrase."""
    full_text: str

    @property
    def guidance(self) -> str | None:
        """`full_text`, or None if it only repeats `brief`."""
        return None if self.full_text.removesuffix(".") == self.brief else self.full_text


_CODE_WORK_BY_BASIS = {
    "code_thickness": "Thickness readings for the code.",
    "code_external": "External inspection for the code.",
}
_STATUS_ADVICE = {
    "mitigate": WorkLine(
        "Repair, replace or reassess",
        "Inspection alone is not enough: inspect, then repair, replace, monitor or reassess.",
    ),
    "consequence_driven": WorkLine(
        "Lessen the consequence", "Inspection cannot meet the risk target: improve isolation, detection or inventory."
    ),
    "measure_first": WorkLine(
        "Measure the wall",
        "Only an estimated rate makes this due: measure the wall, and repair nothing on the estimate.",
    ),
    "insufficient_data": WorkLine(
        "Collect data", "Too little is known of its damage: collect a wall, a date in service and a rate."
    ),
}
# Several remedies start with the same sentence.
_SHARED_REASON_PREFIXES = ("Inspection alone cannot hold the risk. ", "Inspection earns no credit. ")


def _build_inspection_line(task: InspectionTask) -> WorkLine:
    brief = f"Grade {task['effectiveness']} for {task['damage']}"
    alternative_text = f"; or {task['alternative']}" if task["alternative"] else ""
    return WorkLine(brief, f"{brief}: {task['method']}{alternative_text}.")


def _iterate_data_check_lines(result: Record) -> Iterator[WorkLine]:
    for code, label in DATA_ALERTS.items():
        if code in result["warnings"]:
            remedy = read_warning_catalogue()[code].remedy
            yield WorkLine("Check the data", f"{label}: {remedy[0].lower()}{remedy[1:]}")


def _build_valve_line(result: Record) -> WorkLine:
    briefs = {
        "Overhaul or replace now": result["governing_target"] in VALVE_FAULT_TEXTS,
        "Resize or reset": "VALVE_CHECK_FAILED" in result["warnings"],
        "Pop test and overhaul": result["plan_action"] and result["governing_target"] not in VALVE_FAULT_TEXTS,
    }
    brief = "; ".join(text for text, is_required in briefs.items() if is_required)
    return WorkLine(brief.capitalize() or "Review the valve", " ".join(list_valve_actions(result)))


def _build_bundle_line(result: Record) -> WorkLine:
    if result["governing_target"] == "failed" or result["plan_action"] == "replace":
        brief = "Replace the bundle"
    else:
        brief = (
            f"Inspect the tubes, to grade {result['required_effectiveness']}"
            if result["plan_action"]
            else "Collect data"
        )
    return WorkLine(brief, " ".join(list_bundle_actions(result)))


def _iterate_wall_lines(result: Record, tasks: Sequence[InspectionTask]) -> Iterator[WorkLine]:
    status, remedies = result["plan_status"], result["plan_actions"] or ()
    if is_tank_floor(result):
        yield WorkLine("Confirm what is assumed", " ".join(list_floor_caveats(result)))
    if needs_repeat_reading(result):
        yield WorkLine("Read the wall again", REPEAT_READING_NOTICE)
    has_specific_remedy = status == "mitigate" and set(remedies) - {"supply_data"}
    if (advice := _STATUS_ADVICE.get(status)) and not has_specific_remedy:
        yield WorkLine(advice.brief, FLOOR_ADVICE.get(status, advice.full_text)) if is_tank_floor(result) else advice
    if code_work := _CODE_WORK_BY_BASIS.get(result["next_inspection_basis"]):
        code_work = FLOOR_CODE_WORK if is_tank_floor(result) else code_work
        yield WorkLine(code_work.removesuffix("."), code_work)
        if tasks:
            yield WorkLine("", "In the survey:" if status == "measure_first" else "Then, by the target date:")
    yield from map(_build_inspection_line, tasks)
    yield from (WorkLine(format_label(code), DAMAGE_ACTION_TEXTS[code]) for code in remedies)


def list_work_lines(result: Record, tasks: Sequence[InspectionTask]) -> list[WorkLine]:
    """List the work lines of `result` in execution order."""
    build_kind_line = {"valve": _build_valve_line, "bundle": _build_bundle_line}.get(result["kind"])
    lines = [build_kind_line(result)] if build_kind_line else _iterate_wall_lines(result, tasks)
    return [line for line in (*lines, *_iterate_data_check_lines(result)) if line.full_text]


def remove_repeated_reasons(lines: Iterable[WorkLine]) -> list[WorkLine]:
    """Remove a leading reason from each of `lines` if an earlier line contains it, for lines displayed together."""
    shortened_lines, preceding_text = [], ""
    for line in lines:
        repeated_prefix = next(
            (
                reason
                for reason in _SHARED_REASON_PREFIXES
                if line.full_text.startswith(reason) and reason in preceding_text
            ),
            "",
        )
        shortened_lines.append(WorkLine(line.brief, line.full_text.removeprefix(repeated_prefix)))
        preceding_text += line.full_text
    return shortened_lines
