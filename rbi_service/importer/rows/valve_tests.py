"""Parse plants' valve test records, which may have a last overhaul date, and text where a valve did not pop."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.importer.parsers.categories import find_word_meaning
from rbi_service.importer.parsers.columns import parse_column
from rbi_service.importer.problem_collector import MAX_LISTED_TAGS
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.schema.core.problems import Problem, format_list
from rbi_service.schema.core.questions import Question
from rbi_service.schema.core.warnings import join_flags, parse_flags
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN
from rbi_service.schema.inputs.valves import VALVE_ACTIONS, VALVE_TESTS

POP_PRESSURE_COLUMN = "pop_pressure_kpag"
"""Parsed by this module, not by the generic column parser."""
_TEST_COLUMN_NAMES = ("date", "effectiveness", "result", POP_PRESSURE_COLUMN, "leaked", "action")


@dataclass(frozen=True)
class ValveEvents:
    rows: pd.DataFrame
    """One row per test and per overhaul, indexed by source row."""
    append_only_mask: Bools
    """True for a row made from the last overhaul date, which does not contradict a stored test on that date."""


def _mark_tests_failed(rows: pd.DataFrame, failed_mask: pd.Series) -> None:
    """Set `result` to `fail` in `failed_mask`, flagged as defaulted unless the row itself gives that result."""
    complete_rows = VALVE_TESTS.add_missing_columns(rows)
    inferred_mask = (failed_mask & complete_rows["result"].ne("fail")).to_numpy(bool)
    flags = parse_flags(complete_rows[DEFAULTED_COLUMN.name])
    defaulted_names = join_flags(flags | {"result": flags.get("result", False) | inferred_mask}, len(rows))
    rows["result"] = complete_rows["result"].mask(failed_mask, "fail")
    rows[DEFAULTED_COLUMN.name] = defaulted_names.where(defaulted_names != "").array


def clear_inferred_failures(stored_rows: pd.DataFrame, uploaded_rows: pd.DataFrame) -> pd.DataFrame:
    """Blank each `result` of `stored_rows` that was inferred from a pop such as `DNO`, where the upload gives a number.

    The frames are aligned by row. A `fail` that a user recorded is retained, since plugged piping can pop correctly.
    """
    is_defaulted = parse_flags(stored_rows.get(DEFAULTED_COLUMN.name)).get("result")
    if is_defaulted is None or POP_PRESSURE_COLUMN not in uploaded_rows:
        return stored_rows
    results = VALVE_TESTS.add_missing_columns(stored_rows)["result"]
    is_corrected = is_defaulted & results.eq("fail").to_numpy() & uploaded_rows[POP_PRESSURE_COLUMN].notna().to_numpy()
    return stored_rows.assign(result=results.mask(is_corrected))


def _is_failure_to_open(text: str) -> bool:
    """Return whether the pop pressure cell `text` means that the valve did not open.

    >>> [_is_failure_to_open(text) for text in ("DNO", "no pop", "> 300", "300", "N/A")]
    [True, True, True, False, False]
    """
    return text.startswith((">", "≥")) or find_word_meaning("result", text) == "fail"


def _add_pop_pressures(reader: ColumnReader, rows: pd.DataFrame) -> None:
    """Add the pop pressure to `rows`. A failed test is never rejected because that cell is not a number."""
    if not (cells := reader.find_cells(POP_PRESSURE_COLUMN)):
        return
    if cells.text.dtype == "str" and not reader.options.is_record:
        not_opened_mask = cells.text.isin([text for text in cells.text.dropna().unique() if _is_failure_to_open(text)])
        if not_opened_mask.any():
            message = "This says that the valve did not open, so the test was read as a failure."
            cells.report_problem(
                not_opened_mask.to_numpy(), "READ_AS", message, cells.text[not_opened_mask].iloc[0], "warning"
            )
            cells = replace(cells, text=cells.text.mask(not_opened_mask))
            _mark_tests_failed(rows, not_opened_mask)
    rows[POP_PRESSURE_COLUMN] = parse_column(cells)
    if "result" in rows and not reader.options.is_record:
        reader.collector.downgrade_errors(
            [POP_PRESSURE_COLUMN], rows["result"].eq("fail").to_numpy(), "The test failed, so it was left blank."
        )


def _downgrade_set_pressure_errors(reader: ColumnReader) -> None:
    """Downgrade errors in a file's set pressures to warnings, so that they do not reject the test."""
    if not reader.options.is_record:
        reader.collector.downgrade_errors(
            ["set_pressure_kpag"], True, "The test is judged by the valve's own set pressure."
        )


def _has_no_test_data(rows: pd.DataFrame) -> Bools:
    return np.asarray(rows.filter(_TEST_COLUMN_NAMES).replace({"action": {"none": None}}).isna().all(axis=1))


def _parse_overhaul_dates(reader: ColumnReader) -> pd.Series | None:
    cells = reader.find_cells("overhaul_date")
    return cells and parse_column(replace(cells, text=cells.text.mask(cells.text.str.casefold().eq("never"))))


def _report_missing_test_date(reader: ColumnReader) -> None:
    """Record an error and a question. Assuming the overhaul date would mark a possibly later failure as repaired."""
    header = reader.collector.header_by_column["overhaul_date"]
    message = (
        "The file has test results, but no test date column. Map that column to date in the profile; "
        "or, if they were found at this overhaul, map this one, and give overhaul as the default action."
    )
    reader.collector.add_file_problem(Problem("error", "MISSING_COLUMN", message, column=header))
    question_text = f'Is "{header}" the day on which the results were found?'
    reader.collector.questions.add_question(Question(("columns", header), question_text, ("date",), header=header))


def _select_test_rows(reader: ColumnReader, rows: pd.DataFrame, overhaul_dates: pd.Series) -> pd.DataFrame:
    """Return the rows that record more than an overhaul."""
    no_test_data_mask = _has_no_test_data(rows)
    if "date" not in (*rows, *reader.options.profile.defaults) and not no_test_data_mask.all():
        _report_missing_test_date(reader)
    complete_rows = VALVE_TESTS.add_missing_columns(rows)
    # The file gives each valve's overhaul date, so the profile's default action must not apply.
    action = (
        complete_rows["action"].fillna("none")
        if "action" in reader.options.profile.defaults
        else complete_rows["action"]
    )
    is_only_overhaul = no_test_data_mask & overhaul_dates.notna().to_numpy() & ~reader.collector.error_mask
    return rows.assign(date=complete_rows["date"], action=action)[~is_only_overhaul]


def _build_overhaul_rows(reader: ColumnReader, rows: pd.DataFrame, overhaul_dates: pd.Series) -> pd.DataFrame:
    """Build a separate row for each overhaul, so that it cannot count as the repair of a later failure."""
    return rows.filter(["tag"]).assign(date=overhaul_dates, action="overhaul")[
        overhaul_dates.notna() & ~reader.collector.error_mask
    ]


def _drop_untested_valves(reader: ColumnReader, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows without a test or overhaul: a valve register also lists valves that were never tested."""
    column_names = {column.name for column in reader.file_columns}
    if (
        "date" not in rows
        or "date" in reader.options.profile.defaults
        or not column_names & {"overhaul_date", "set_pressure_kpag"}
    ):
        return rows
    untested_mask = _has_no_test_data(rows) & ~reader.collector.error_mask[rows.index]
    if untested_mask.any():
        message = (
            f"Left out, as they record no test or overhaul: {_format_tag_list(rows.filter(['tag'])[untested_mask])}."
        )
        first_row_number = int(reader.collector.row_numbers[rows.index[untested_mask][0]])
        reader.collector.add_file_problem(
            Problem("note", "ROWS_LEFT_OUT", message, row=first_row_number, count=int(untested_mask.sum()))
        )
    return rows[~untested_mask]


def _format_tag_list(rows: pd.DataFrame) -> str:
    tags = VALVE_TESTS.add_missing_columns(rows)["tag"].dropna().unique().tolist()
    return format_list(tags, MAX_LISTED_TAGS)


def _add_test_default_offers(reader: ColumnReader, rows: pd.DataFrame) -> None:
    """Offer a default grade and action. Few test records have them, and without them a passed test earns no credit."""
    complete_rows = VALVE_TESTS.add_missing_columns(rows)
    if complete_rows[["result", POP_PRESSURE_COLUMN, "leaked"]].isna().all(axis=None) and "action" in rows:
        return
    failed_tags = _format_tag_list(rows[complete_rows["result"].eq("fail")])
    repair_warning = f" It would also repair those that failed: {failed_tags}." if failed_tags else ""
    offers = {
        "effectiveness": ("How were the valves tested? A is on the bench as received, and B after cleaning.", GRADES),
        "action": (
            f"Was each valve overhauled after its test? Only that makes it as new.{repair_warning}",
            VALVE_ACTIONS[:2],
        ),
    }
    for name, (text, choices) in offers.items():
        if name not in rows and name not in reader.options.profile.defaults:
            reader.collector.offers.add_question(Question(("defaults", name), text, choices))


def build_valve_events(reader: ColumnReader, rows: pd.DataFrame) -> ValveEvents:
    """Convert the `rows` of a test record to test and overhaul events, in file order."""
    _add_pop_pressures(reader, rows)
    _downgrade_set_pressure_errors(reader)
    overhaul_dates = _parse_overhaul_dates(reader)
    tests = _drop_untested_valves(
        reader, rows if overhaul_dates is None else _select_test_rows(reader, rows, overhaul_dates)
    )
    events = tests if overhaul_dates is None else pd.concat([tests, _build_overhaul_rows(reader, rows, overhaul_dates)])
    if reader.options.is_interactive:
        _add_test_default_offers(reader, events)
    file_order = np.argsort(events.index, kind="stable")
    return ValveEvents(events.take(file_order), append_only_mask=file_order >= len(tests))
