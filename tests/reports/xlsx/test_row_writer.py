"""Values written to a worksheet are read back unchanged."""

import io
from datetime import date, datetime

import openpyxl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from rbi_service.reports.xlsx.writer import build_table_workbook
from tests.support.responses import read_xlsx

SPECIAL_TEXTS = ["=1+1", "{=A1}", " padded ", "a\r\nb\x01", "<&amp;>", "_x0041_x0042_", "007", "배관"]
DATETIMES = [datetime(2026, 3, 1), datetime(1900, 1, 2)]


def write_and_read_cells(table):
    return (
        CalamineWorkbook.from_filelike(io.BytesIO(build_table_workbook("rows", table)))
        .get_sheet_by_index(0)
        .to_python()
    )


@given(st.lists(st.tuples(st.text(min_size=1), st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_any_text_and_number_round_trip(pairs):
    texts, numbers = zip(*pairs, strict=True)
    table = pa.table({"text": pa.array(texts, pa.large_string()), "number": numbers})
    assert write_and_read_cells(table)[1:] == [list(pair) for pair in pairs]


def test_special_text_round_trips_in_string_and_dictionary_columns():
    texts = pa.array(SPECIAL_TEXTS, pa.large_string())
    actual = write_and_read_cells(pa.table({"string": texts, "dictionary": texts.dictionary_encode()}))[1:]
    assert actual == [[text, text] for text in SPECIAL_TEXTS]


def test_text_that_resembles_rich_text_markup_round_trips():
    """This sets the lower bound of XlsxWriter's version, which `make lowest` tests."""
    text = "<r>a & b</r>"
    sheet = read_xlsx(build_table_workbook("rows", pa.table({"tag": [text]}))).active
    assert list(sheet.values)[-1] == (text,)


class TestTableLongerThanOneBatch:
    @pytest.fixture
    def table(self):
        row_count = 5002
        return pa.table(
            {
                "blank": pa.nulls(row_count, pa.float64()),
                "rank": pa.array(range(row_count)),
                "passed": pa.array([True, None] * (row_count // 2)),
                "date": pa.array(DATETIMES * (row_count // 2), pa.timestamp("s")),
                "risk": pa.array([float("inf"), 0.5] * (row_count // 2)),
            }
        )

    def test_cells_keep_type_and_position(self, table):
        rows = list(
            openpyxl.load_workbook(io.BytesIO(build_table_workbook("rows", table)), read_only=True).active.values
        )
        assert rows[0] == tuple(table.column_names)
        assert rows[-2:] == [(None, 5000, True, DATETIMES[0], None), (None, 5001, None, DATETIMES[1], 0.5)]

    def test_timestamp_is_written_as_date(self, table):
        assert write_and_read_cells(table)[1][3] == date(2026, 3, 1)


def test_empty_table_has_header_row():
    assert write_and_read_cells(pa.table({"tag": pa.array([], pa.large_string())})) == [["tag"]]
