from datetime import date, datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.inputs.components import COMPONENTS
from tests.support.cells import build_register_csv, list_upload_errors, read_columns
from tests.support.files import CELL_FILES_DIRECTORY, list_error_problems

SHORT_DATES_PATH = CELL_FILES_DIRECTORY / "year-first-short-dates.csv"
MIXED_ORDER_COLUMNS = {"in_service_date": ["15.03.21"], "coating_date": ["02/06/2015"]}


def read_service_dates(cells, **units):
    return read_columns({"Date in service": cells}, units=units)


def list_iso_dates(upload):
    return upload.rows["in_service_date"].dt.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Date in service", "2004.3.1", datetime(2004, 3, 1)),
        ("Date in service", "20040301", datetime(2004, 3, 1)),
        ("Date in service", "2004년 3월", datetime(2004, 3, 1)),
        ("Date in service", "1-Mar-2004", datetime(2004, 3, 1)),
        ("Date in service", "March 1, 2004", datetime(2004, 3, 1)),
        ("Date in service", "2004-03-01 00:00:00", datetime(2004, 3, 1)),
        ("Year built", "2004", datetime(2004, 1, 1)),
        ("Commission Date", "14/5/2020", datetime(2020, 5, 14)),
    ],
)
def test_date_with_four_digit_year_is_parsed(register_reader, header, cell, expected):
    register = register_reader(build_register_csv("in_service_date", {header: cell}))
    assert list_error_problems(register) == []
    assert register.data["in_service_date"].tolist() == [expected]


@pytest.mark.parametrize(
    ("cell", "expected_code"),
    [("02-06-2015", "UNCLEAR_DATE"), ("1900-01-05", "OUT_OF_RANGE"), ("2150-01-01", "FUTURE_DATE")],
)
def test_ambiguous_or_implausible_date_is_error(register_reader, cell, expected_code):
    register = register_reader(build_register_csv("in_service_date", {"Date in service": cell}))
    problem = list_error_problems(register)[0]
    assert (problem.code, problem.column) == (expected_code, "Date in service")
    assert register.data.empty


def test_ambiguous_order_error_names_option_that_resolves_it(register_reader):
    register = register_reader(build_register_csv("in_service_date", {"Date in service": "02-06-2015"}))
    assert "date=day-first" in list_error_problems(register)[0].message


@pytest.mark.parametrize(
    ("unambiguous_cell", "expected"), [("14-05-2020", datetime(2015, 6, 2)), ("05-14-2020", datetime(2015, 2, 6))]
)
def test_unambiguous_cell_sets_order_of_column(register_reader, unambiguous_cell, expected):
    rows = {"in_service_date": "02-06-2015"}, {"in_service_date": unambiguous_cell}
    assert register_reader(build_register_csv("in_service_date", *rows)).data["in_service_date"][0] == expected


@pytest.mark.parametrize(
    ("cells", "expected_first_date"),
    [
        (["15.03.21", "98.11.05"], "2015-03-21"),
        (["15-03-21", "05-11-98"], "2021-03-15"),
        (["15/03/21", "14/05/2020"], "2021-03-15"),
        (["15/03/21", "31/05/20"], "2021-03-15"),
        (["03/15/21"], "2021-03-15"),
        (["15.3.1"], "2015-03-01"),
        (["'15.03.21"], "2015-03-21"),
        (["15년 3월 21일"], "2015-03-21"),
        (["2015年3月21日"], "2015-03-21"),
        (["98. 3. 21."], "1998-03-21"),
        (["15-Mar-21"], "2021-03-15"),
    ],
)
def test_order_of_short_dates_is_inferred(cells, expected_first_date):
    upload = read_service_dates(cells)
    assert list_upload_errors(upload) == []
    assert list_iso_dates(upload)[0] == expected_first_date


@pytest.mark.parametrize("cells", [["15/03/21"], ["15-03-28"], ["02.06.15"], ["14/05/2020", "05/14/2020"]])
def test_ambiguous_order_gives_question_and_no_date(cells):
    upload = read_service_dates(cells)
    assert upload.rows["in_service_date"].isna().all()
    assert [question.path for question in upload.collector.questions] == [("units", "date")]


def test_order_question_has_sample_for_each_order():
    (question,) = read_upload(SHORT_DATES_PATH.read_bytes(), COMPONENTS).collector.questions
    assert (question.row_count, question.header, question.suggestion) == (2, "설치일", None)
    assert question.samples == {"day-first": "15.03.21 is 15 March 2021", "year-first": "15.03.21 is 21 March 2015"}


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("year-first", [datetime(2015, 3, 21), datetime(2019, 11, 5)]),
        ("day-first", [datetime(2021, 3, 15), datetime(2005, 11, 19)]),
    ],
)
def test_declared_order_resolves_short_dates(register_reader, order, expected):
    register = register_reader(SHORT_DATES_PATH.read_bytes(), units={"date": order})
    assert register.data["in_service_date"].tolist() == expected


def test_column_that_contradicts_declared_order_gets_separate_question():
    (question,) = read_columns(MIXED_ORDER_COLUMNS, units={"date": "year-first"}).collector.questions
    assert (question.path, question.choices) == (("units", "coating_date"), ("day-first", "month-first"))


def test_order_declared_for_column_overrides_order_of_file():
    rows = read_columns(MIXED_ORDER_COLUMNS, units={"date": "year-first", "coating_date": "month-first"}).rows
    assert rows["in_service_date"][0] == datetime(2015, 3, 21)
    assert rows["coating_date"][0] == datetime(2015, 2, 6)


@settings(max_examples=60)
@given(
    st.lists(st.dates(date(1960, 1, 1), date(2024, 12, 31)), min_size=1, max_size=3),
    st.sampled_from(["%y.%m.%d", "%d/%m/%y", "%m-%d-%y"]),
)
def test_short_date_is_correct_or_raises_question(dates, date_format):
    upload = read_service_dates([expected.strftime(date_format) for expected in dates])
    for actual, expected in zip(upload.rows["in_service_date"], dates, strict=True):
        if pd.isna(actual):
            assert list(upload.collector.questions)
        else:
            assert actual.date() == expected


def test_day_counts_raise_question():
    upload = read_service_dates(["38047", "43831.5", "2004"])
    (question,), (problem,) = upload.collector.questions, list_upload_errors(upload)
    assert (question.path, question.row_count, problem.count) == (("units", "day_count"), 2, 2)
    assert question.samples["from-1900"] == "38047 is 1 March 2004"


@pytest.mark.parametrize(
    ("cells", "calendar", "expected"),
    [
        (["38047", "43831.5", "2004"], "from-1900", ["2004-03-01", "2020-01-01", "2004-01-01"]),
        ([36585], "from-1904", ["2004-03-01"]),
    ],
)
def test_day_counts_are_converted_with_declared_calendar(cells, calendar, expected):
    upload = read_service_dates(cells, day_count=calendar)
    assert list_upload_errors(upload) == []
    assert list_iso_dates(upload) == expected
