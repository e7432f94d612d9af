"""The status of a campaign item, from the history rows that were added since the campaign's run."""

from dataclasses import dataclass, field

import pandas as pd
import pytest

from rbi_service.engine.campaign.new_work import HISTORY_TABLES
from rbi_service.engine.campaign.progress import (
    ALREADY_IN_RUN_NOTE,
    FUTURE_ROW_NOTE,
    NOT_IN_REGISTER_NOTE,
    NOT_STARTED_NOTE,
    CampaignHistories,
    assess_campaign_progress,
)
from rbi_service.engine.campaign.wall_readings import NO_THICKNESS_NOTE
from rbi_service.engine.dates import parse_epoch_day
from tests.engine.input_rows import build_inspection
from tests.support.cases import assert_names_values

RUN_DATE, WORK_DATE, TODAY, TOMORROW = "2026-01-01", "2026-06-01", "2026-07-01", "2026-07-02"


def build_wall_row(date=WORK_DATE, grade="A", **columns):
    return {"table": "inspections"} | build_inspection(date, grade=grade, **columns)


def build_valve_row(date=WORK_DATE, **columns):
    return {"table": "valve-tests", "date": date} | columns


def build_bundle_row(date=WORK_DATE, **columns):
    return {"table": "bundle-history", "date": date} | columns


@dataclass
class Item:
    """A campaign item and its history. The run had `retained_rows` and `replaced_rows`; the site now has
    `retained_rows` and `new_rows`."""

    grades: str = "thinning:B"
    readings_needed: str = ""
    is_deferred: bool = False
    in_register: bool = True
    new_rows: list = field(default_factory=list)
    retained_rows: list = field(default_factory=list)
    replaced_rows: list = field(default_factory=list)


OLD_SURVEY = [build_wall_row("2020-01-01", "B", thickness_mm=9, cml=cml) for cml in ("a", "b", "c")]
READINGS_AT_A_AND_B = [build_wall_row(thickness_mm=8, cml="a"), build_wall_row(thickness_mm=8, cml="b")]


def build_surveyed_item(*extra_new_rows, retained_rows=OLD_SURVEY):
    """Build an item that requires readings at CMLs a, b and c, and has new readings at a and b."""
    return Item(
        readings_needed="thinning", retained_rows=retained_rows, new_rows=[*READINGS_AT_A_AND_B, *extra_new_rows]
    )


# Each case has the item, its status, and the values that its note must name; None if it must have no note.
CASES = [
    pytest.param(
        Item(retained_rows=[build_wall_row(RUN_DATE)]), "open", [ALREADY_IN_RUN_NOTE], id="row that the run had"
    ),
    pytest.param(
        Item(
            new_rows=[build_wall_row(RUN_DATE, thickness_mm=8)],
            replaced_rows=[build_wall_row(RUN_DATE, "C", thickness_mm=9)],
        ),
        "open",
        [ALREADY_IN_RUN_NOTE],
        id="row of the run, corrected",
    ),
    pytest.param(
        Item(new_rows=[build_wall_row(id=-1)], replaced_rows=[build_wall_row(RUN_DATE, id=-1)]),
        "open",
        [ALREADY_IN_RUN_NOTE],
        id="row of the run, with a new date",
    ),
    pytest.param(
        Item(new_rows=[build_wall_row(RUN_DATE)], retained_rows=[build_wall_row(RUN_DATE, mechanism="ssc")]),
        "done",
        None,
        id="new row on the run date",
    ),
    pytest.param(
        Item(new_rows=[build_wall_row()], retained_rows=[build_wall_row(RUN_DATE)]),
        "done",
        None,
        id="new row after a row of the run",
    ),
    pytest.param(
        Item(retained_rows=[build_wall_row(TODAY)]), "done", None, id="future row of the run whose date has come"
    ),
    pytest.param(Item(new_rows=[build_wall_row(TOMORROW)]), "open", [FUTURE_ROW_NOTE], id="row dated tomorrow"),
    pytest.param(Item(new_rows=[build_wall_row(excluded="yes")]), "open", None, id="excluded row"),
    pytest.param(
        Item("thinning:B;ssc:C", new_rows=[build_wall_row(grade="C")]),
        "short",
        ["Internal thinning", "C", "B", "Sulfide stress cracking", NOT_STARTED_NOTE],
        id="one grade too low and one not started",
    ),
    pytest.param(
        Item(readings_needed="thinning", new_rows=[build_wall_row()]),
        "short",
        ["Internal thinning", NO_THICKNESS_NOTE],
        id="no thickness",
    ),
    pytest.param(
        Item(readings_needed="thinning", new_rows=[build_wall_row(thickness_mm=8, cml="new")]),
        "done",
        None,
        id="first reading at a named CML",
    ),
    pytest.param(
        Item("external:C", readings_needed="external", new_rows=[build_wall_row(mechanism="external")]),
        "short",
        [NO_THICKNESS_NOTE],
        id="no external thickness",
    ),
    pytest.param(build_surveyed_item(), "short", [NO_THICKNESS_NOTE, "1", "3", "c"], id="one CML omitted"),
    pytest.param(
        Item("thinning:D", retained_rows=OLD_SURVEY, new_rows=READINGS_AT_A_AND_B),
        "short",
        [NO_THICKNESS_NOTE, "c"],
        id="CML omitted from an optional survey",
    ),
    pytest.param(
        build_surveyed_item(build_wall_row(TODAY, None, thickness_mm=8, cml="c")),
        "done",
        None,
        id="last CML read later",
    ),
    pytest.param(
        build_surveyed_item(build_wall_row(TOMORROW, None, thickness_mm=8, cml="c")),
        "short",
        [NO_THICKNESS_NOTE, "c"],
        id="last CML read tomorrow",
    ),
    pytest.param(
        build_surveyed_item(retained_rows=[*OLD_SURVEY, build_wall_row(RUN_DATE, thickness_mm=8, cml="c")]),
        "short",
        [NO_THICKNESS_NOTE, "c"],
        id="last CML read in the run",
    ),
    pytest.param(
        build_surveyed_item(build_wall_row(grade=None, cml="c", event="retired")), "done", None, id="last CML retired"
    ),
    pytest.param(
        build_surveyed_item(build_wall_row(grade=None, thickness_mm=10, cml="c", event="renewal")),
        "done",
        None,
        id="last CML renewed",
    ),
    pytest.param(
        build_surveyed_item(build_wall_row(TODAY, None, thickness_mm=10, cml="all", event="renewal")),
        "done",
        None,
        id="component renewed after the survey",
    ),
    pytest.param(
        build_surveyed_item(build_wall_row(thickness_mm=203, cml="c")), "short", ["c"], id="reading excluded as growth"
    ),
    pytest.param(
        build_surveyed_item(build_wall_row(thickness_mm=9.8, cml="c")), "done", None, id="reading within scatter"
    ),
    pytest.param(
        Item(new_rows=[build_wall_row(thickness_mm=8)], retained_rows=[build_wall_row("2020-01-01", thickness_mm=203)]),
        "done",
        None,
        id="old reading excluded as growth",
    ),
    pytest.param(
        Item(is_deferred=True, new_rows=[build_wall_row(grade="D")]), "deferred", ["D"], id="grade too low and deferred"
    ),
    pytest.param(
        Item(is_deferred=True, in_register=False, new_rows=[build_wall_row(grade="D")]),
        "removed",
        [NOT_IN_REGISTER_NOTE],
        id="removed from the register",
    ),
    pytest.param(
        Item(in_register=False, new_rows=[build_wall_row()]), "done", [NOT_IN_REGISTER_NOTE], id="done and then removed"
    ),
    pytest.param(
        Item("valve_overhaul:A", new_rows=[build_valve_row(action="overhaul")]), "done", None, id="valve overhauled"
    ),
    pytest.param(
        Item("valve_overhaul:A", new_rows=[build_valve_row(effectiveness="A", result="pass")]),
        "short",
        ["action", "overhaul", "replace"],
        id="valve only tested",
    ),
    pytest.param(
        Item("valve_overhaul:A", new_rows=[build_valve_row("2025-12-31", action="replace")]),
        "open",
        None,
        id="valve replaced before the run",
    ),
    pytest.param(
        Item("valve_overhaul:A", retained_rows=[build_valve_row(RUN_DATE, action="overhaul")]),
        "open",
        [ALREADY_IN_RUN_NOTE],
        id="valve overhauled in the run",
    ),
    pytest.param(
        Item(
            "valve_overhaul:A",
            new_rows=[build_valve_row(RUN_DATE, action="overhaul", id=-2)],
            replaced_rows=[build_valve_row(RUN_DATE, result="fail", id=-2)],
        ),
        "done",
        None,
        id="valve failed in the run and overhauled on that date",
    ),
    pytest.param(
        Item("valve_overhaul:A", new_rows=[build_valve_row("2027-01-01", action="overhaul")]),
        "open",
        [FUTURE_ROW_NOTE],
        id="valve overhaul in the future",
    ),
    pytest.param(
        Item("valve_overhaul:A", new_rows=[build_wall_row()]), "open", None, id="valve with a row in another table"
    ),
    pytest.param(
        Item("bundle_inspection:B", new_rows=[build_bundle_row(effectiveness="B")]), "done", None, id="bundle inspected"
    ),
    pytest.param(
        Item("bundle_inspection:B", new_rows=[build_bundle_row(effectiveness="C")]),
        "short",
        ["C"],
        id="bundle grade too low",
    ),
    pytest.param(
        Item("bundle_inspection:B", retained_rows=[build_bundle_row(RUN_DATE, effectiveness="A")]),
        "open",
        [ALREADY_IN_RUN_NOTE],
        id="bundle inspected in the run",
    ),
    pytest.param(
        Item("bundle_inspection:B", new_rows=[build_bundle_row(action="replace")]),
        "done",
        None,
        id="bundle replaced without inspection",
    ),
    pytest.param(
        Item("bundle_replacement:A", new_rows=[build_bundle_row(effectiveness="A", action="plug_tubes")]),
        "short",
        ["action", "replace"],
        id="bundle plugged instead of replaced",
    ),
    pytest.param(
        Item("bundle_replacement:A", new_rows=[build_bundle_row(action="replace")]), "done", None, id="bundle replaced"
    ),
    pytest.param(
        Item(
            "tank_internal:C",
            readings_needed="tank_internal",
            new_rows=[build_wall_row(grade="C", thickness_mm=9)],
            retained_rows=[build_wall_row("2020-01-01", thickness_mm=4)],
        ),
        "done",
        None,
        id="floor patched",
    ),
    pytest.param(
        Item("tank_internal:C", readings_needed="tank_internal", new_rows=[build_wall_row(grade="C")]),
        "short",
        [NO_THICKNESS_NOTE],
        id="floor without thickness",
    ),
    pytest.param(
        Item("tank_internal:C", readings_needed="tank_internal", new_rows=[build_wall_row(mechanism="external")]),
        "open",
        None,
        id="floor with external inspection",
    ),
]


def build_history_tables(rows_by_tag, first_id):
    """Return the history tables by name. Rows without an `id` are numbered from `first_id`."""
    rows = pd.DataFrame([row | {"tag": tag} for tag, item_rows in rows_by_tag.items() for row in item_rows])
    rows = rows.assign(date=pd.to_datetime(rows["date"]), id=rows["id"].fillna(pd.Series(range(len(rows))) + first_id))
    return {table.name: rows[rows["table"] == table.name].reset_index(drop=True) for table in HISTORY_TABLES}


@pytest.fixture(scope="module")
def progress_by_case_id():
    items_by_tag = {case.id: case.values[0] for case in CASES}
    item_table = pd.DataFrame([vars(item) | {"tag": tag} for tag, item in items_by_tag.items()])
    item_table = item_table.drop(columns=["new_rows", "retained_rows", "replaced_rows"]).assign(
        in_service_date=pd.Timestamp("2010-01-01"), thickness_mm=10.0, diameter_mm=150.0
    )
    current_rows = {tag: item.retained_rows + item.new_rows for tag, item in items_by_tag.items()}
    run_rows = {tag: item.retained_rows + item.replaced_rows for tag, item in items_by_tag.items()}
    histories = CampaignHistories(
        current_tables=build_history_tables(current_rows, first_id=1000),
        today=parse_epoch_day(TODAY),
        run_tables=build_history_tables(run_rows, first_id=0),
        run_day=parse_epoch_day(RUN_DATE),
    )
    return assess_campaign_progress(item_table, histories).set_axis(list(items_by_tag))


@pytest.fixture
def progress(request, progress_by_case_id, item):
    """The status and note of `item`. All the items of `CASES` are evaluated in one call."""
    return progress_by_case_id.loc[request.node.callspec.id]


@pytest.mark.parametrize(("item", "expected_status", "expected_note_values"), CASES)
def test_item_status_and_note_follow_history(progress, expected_status, expected_note_values):
    assert progress["status"] == expected_status, progress["status_note"]
    if expected_note_values is None:
        assert pd.isna(progress["status_note"])
    else:
        assert_names_values(progress["status_note"], expected_note_values)


def test_reading_excluded_as_growth_is_not_reported_as_missing(progress_by_case_id):
    assert NO_THICKNESS_NOTE not in progress_by_case_id["status_note"]["reading excluded as growth"]
