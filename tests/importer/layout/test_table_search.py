import pandas as pd
import pytest

from tests.support.files import build_xlsx, format_delimited_text, list_error_problems
from tests.support.sheets import DRUM_ROW, PIPE_ROW, REGISTER_GRID, REGISTER_HEADER

TITLE_AND_TOTALS_GRID = [
    ["Register"],
    [],
    REGISTER_HEADER,
    PIPE_ROW,
    [],
    REGISTER_HEADER,
    DRUM_ROW,
    ["합계", "", "", "", 2000.5],
    ["* Invented values"],
]
OFFSET_TABLE_GRIDS = {
    "Revisions": [["Rev", "Date"], [1, "2020-01-01"]],
    "Lines": [[], *(["", *row] for row in REGISTER_GRID)],
}
UNITS_AND_HELP_GRID = [
    ["Tag No.", "Equipment Type", "Medium", "Phase", "Op Press", "Op Temp", "Bore", "Description"],
    ["", "", "", "", "(barg)", "°C", "mm", ""],
    ["The tag", "Pick from the list", "", "Gas or liquid", "Normal pressure", "", "", ""],
    ["007", "PIPE", "crude", "liquid", 12.005, 40, 154.1, "배관 1"],
    ["V-1", "DRUM", "LPG", "gas", 8.0, -5.5, 2000, "a, b; c"],
]
KOREAN_TWO_ROW_HEADER_GRID = [
    ["설비번호", "설비종류", "취급물질", "물질상태", "압력(MPa)", "", "온도(℃)", "", "내경(mm)", "설비명"],
    ["", "", "", "", "시험", "운전", "설계", "운전", "", ""],
    ["007", "PIPE", "crude", "liquid", 9, 1.2005, 400, 40, 154.1, "배관 1"],
    ["V-1", "DRUM", "LPG", "gas", 9, 0.8, 400, -5.5, 2000, "a, b; c"],
]


def merge_header_cells(workbook, sheet):
    sheet.merge_range("A1:A2", "설비번호")
    sheet.merge_range("E1:F1", "압력(MPa)")


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(
            format_delimited_text(TITLE_AND_TOTALS_GRID), id="title, blanks, repeated header, total, footnote"
        ),
        pytest.param(build_xlsx(OFFSET_TABLE_GRIDS), id="offset table on second sheet"),
        pytest.param(format_delimited_text(UNITS_AND_HELP_GRID), id="units and help rows"),
        pytest.param(build_xlsx({"장치": KOREAN_TWO_ROW_HEADER_GRID}, merge_header_cells), id="korean two-row header"),
    ],
)
def test_each_layout_gives_same_data_as_bare_table(register_reader, content):
    expected, actual = register_reader(format_delimited_text(REGISTER_GRID)), register_reader(content)
    assert expected.problems == []
    assert list_error_problems(actual) == []
    pd.testing.assert_frame_equal(actual.data, expected.data, check_exact=True)


@pytest.mark.parametrize(
    ("grid", "expected_code"),
    [
        pytest.param(
            [["Tag", "V-1"], ["Fluid", "crude"], ["Op Press", 5]], "NOT_A_REGISTER", id="datasheet of one item"
        ),
        pytest.param([[9.1, 9.0], [8.8, 8.7]], "NOT_A_REGISTER", id="no header"),
        pytest.param([REGISTER_HEADER], "NO_ROWS", id="header only"),
    ],
)
def test_sheet_without_table_is_error(register_reader, grid, expected_code):
    assert expected_code in [
        problem.code for problem in list_error_problems(register_reader(format_delimited_text(grid)))
    ]
