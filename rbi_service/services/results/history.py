"""An item's history rows for its page, each annotated with how the run treated it."""

from typing import Literal

import pandas as pd

from rbi_service.engine.damage.location_details import LocationDetail
from rbi_service.reports.explanation.valve_tests import classify_valve_opening, compute_pop_ratio
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.core.spelling_variants import unify_spellings
from rbi_service.schema.inputs.damage import INSPECTIONS, WALL_MECHANISMS, WHOLE_COMPONENT_CML
from rbi_service.services.runs.runs import Run
from rbi_service.store.columnar.selection import Selection, select_row_indices
from rbi_service.store.paging import PageRequest, PageResult

RowState = Literal["excluded", "after_assessment", "before_service", "wall_grew", "scatter"]
ValveTestStatus = Literal["fail", "pass", "outweighed", "no_credit"]
_CREDITED_GRADES = ("A", "B", "C")


def _find_date_state(row: Record, run: Run, in_service_date: str | None) -> RowState | None:
    """Return the state of a `row` dated after the assessment or before `in_service_date`, or None."""
    if row["date"] > run.settings["rbi_date"]:
        return "after_assessment"
    return "before_service" if in_service_date and row["date"] < in_service_date else None


def _find_row_state(
    row: Record,
    cml_name: str | None,
    excluded_states: dict[tuple[str | None, str, str], RowState],
    date_state: RowState | None,
) -> RowState | None:
    """Return the reason that the run did not use `row`, or None. `cml_name` is its CML as the run spells it."""
    if row["excluded"] == "yes":
        return "excluded"
    if date_state:
        return date_state
    if row["thickness_mm"] is None or row["event"] not in (None, "inspection"):
        return None
    return excluded_states.get(
        (cml_name, row["mechanism"] if row["mechanism"] in WALL_MECHANISMS else "thinning", row["date"])
    )


def list_inspection_history(run: Run, result: Record, max_count: int) -> PageResult[Record]:
    """List up to `max_count` of the inspection rows that `run` froze for the item of `result`.

    A row that the run did not use has a `state`. Those rows come first, and then the newest.
    """
    locations: list[LocationDetail] = result["cmls"]
    # The in-service date may be inherited from the component's loop.
    effective_inputs = result["inputs"] | {
        origin["name"]: origin["value"] for origin in result["explanation"]["origins"]
    }
    excluded_states: dict[tuple[str | None, str, str], RowState] = {
        (location["name"], location["mechanism"], point["date"]): point["reason"]
        for location in locations
        for point in location["set_aside"]
    }
    history = run.load_frame(INSPECTIONS.name)
    item_indices = select_row_indices(history, INSPECTIONS, Selection({"tag": [result["tag"]]}))
    blank_row = dict.fromkeys(INSPECTIONS.columns_by_name)
    rows = [blank_row | row for row in to_records(history.take(item_indices), INSPECTIONS)] if len(item_indices) else []
    in_service_date = effective_inputs.get("in_service_date")
    cml_names = unify_spellings(
        pd.Series([None if row["cml"] == WHOLE_COMPONENT_CML else row["cml"] for row in rows], dtype="str"),
        pd.Series([location["name"] for location in locations], dtype="str"),
        is_cml_name=True,
    ).to_numpy(object, na_value=None)
    annotated_rows = [
        row | {"state": _find_row_state(row, cml_name, excluded_states, _find_date_state(row, run, in_service_date))}
        for row, cml_name in zip(rows, cml_names, strict=True)
    ]
    return PageRequest(max_count).paginate_items(
        sorted(annotated_rows, key=lambda row: (row["state"] is not None, row["date"]), reverse=True)
    )


def _classify_valve_test(
    test: Record, same_day_tests: list[Record], set_pressure_kpag: float | None
) -> ValveTestStatus | None:
    """Classify `test`. The `same_day_tests` count as one test, with the best of their grades."""
    if (opening_result := classify_valve_opening(test, set_pressure_kpag)) != "pass":
        return opening_result
    if any(classify_valve_opening(other_test, set_pressure_kpag) == "fail" for other_test in same_day_tests):
        return "outweighed"
    is_credited = any(other_test.get("effectiveness") in _CREDITED_GRADES for other_test in same_day_tests)
    return "pass" if is_credited else "no_credit"


def list_valve_or_bundle_history(run: Run, result: Record) -> list[Record]:
    """List the history rows in `result`, newest first. Each has a `state`; a valve's also `pop_share` and `verdict`."""
    in_service_date = result["inputs"].get("in_service_date")
    rows = [row | {"state": _find_date_state(row, run, in_service_date)} for row in reversed(result["history"])]
    if "valve" in result:
        set_pressure_kpag = result["valve"]["set_pressure_kpag"]
        for row in rows:
            same_day_tests = [other_row for other_row in rows if other_row["date"] == row["date"]]
            row["pop_share"] = compute_pop_ratio(row, set_pressure_kpag)
            row["verdict"] = None if row["state"] else _classify_valve_test(row, same_day_tests, set_pressure_kpag)
    return rows
