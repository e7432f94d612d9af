import io
import json
import zipfile

import pandas as pd
import pytest

from tests.support.files import (
    CELL_FILES_DIRECTORY,
    build_ods,
    build_vessel_grid,
    build_xls,
    build_xlsx,
    format_delimited_text,
    list_error_problems,
)
from tests.support.sheets import DRUM_ROW, PIPE_ROW, REGISTER_GRID, REGISTER_HEADER

REGISTER_CSV = format_delimited_text(REGISTER_GRID)
DECIMAL_COMMA_GRID = [[str(cell).replace(".", ",") for cell in row] for row in REGISTER_GRID]
THOUSANDS_POINT_GRID = [
    REGISTER_HEADER,
    ["007", "PIPE", "crude", "liquid", "1.200,5", 40, "154,1", "배관 1"],
    ["V-1", "DRUM", "LPG", "gas", "800,0", -5.5, "2.000", "a, b; c"],
]
HTML_TABLE = "<table border=1>\n<tr><td>Tag</td><td>Fluid</td></tr></table>"


def build_zip(member_name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(member_name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(format_delimited_text(REGISTER_GRID, "\t").encode("utf-16"), id="utf-16 tabs"),
        pytest.param(REGISTER_CSV.encode("cp949"), id="cp949"),
        pytest.param(
            "\ufeffsep=;\n" + format_delimited_text(DECIMAL_COMMA_GRID, ";"), id="semicolons and decimal commas"
        ),
        pytest.param(
            json.dumps([dict(zip(REGISTER_HEADER, row, strict=True)) for row in (PIPE_ROW, DRUM_ROW)]), id="json"
        ),
        pytest.param(build_xls(REGISTER_GRID), id="xls"),
        pytest.param(build_ods(REGISTER_GRID), id="ods"),
        pytest.param(build_xlsx({"A": THOUSANDS_POINT_GRID}), id="xlsx with thousands points in text cells"),
    ],
)
def test_each_format_gives_same_data_as_csv(register_reader, content):
    expected, actual = register_reader(REGISTER_CSV), register_reader(content)
    assert expected.problems == []
    assert list_error_problems(actual) == []
    pd.testing.assert_frame_equal(actual.data, expected.data, check_exact=True)


@pytest.mark.parametrize(
    ("content", "expected_code"),
    [
        pytest.param(b"", "UNREADABLE_FILE", id="empty"),
        pytest.param(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "UNREADABLE_FILE", id="png"),
        pytest.param(build_zip("word/document.xml", "<a/>"), "UNREADABLE_FILE", id="docx"),
        pytest.param(build_xlsx({"A": REGISTER_GRID})[:900], "UNREADABLE_FILE", id="truncated xlsx"),
        pytest.param(
            REGISTER_CSV.replace("배관", '"배관').replace('"a, b; c"', "x"), "UNREADABLE_FILE", id="unclosed quote"
        ),
        pytest.param(
            format_delimited_text([REGISTER_HEADER, [*PIPE_ROW[:-1], "x" * 5000]]), "TOO_LARGE", id="long cell"
        ),
        pytest.param(",".join(["a"] * 600), "TOO_LARGE", id="too many columns"),
        pytest.param("[" * 100_000, "TOO_LARGE", id="deeply nested json"),
        pytest.param(
            build_xlsx({"A": REGISTER_GRID}, lambda workbook, sheet: sheet.write("XFD1048576", 1)),
            "TOO_LARGE",
            id="value in last cell of sheet",
        ),
    ],
)
def test_unreadable_or_oversized_file_is_error(register_reader, content, expected_code):
    assert expected_code in [problem.code for problem in list_error_problems(register_reader(content))]


@pytest.mark.parametrize(
    "content",
    [
        pytest.param((CELL_FILES_DIRECTORY / "web-page-named-xls.xls").read_bytes(), id="xls extension"),
        pytest.param(f"<html>{HTML_TABLE}".encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(f"<style>td {{}}</style>{HTML_TABLE}".encode("utf-16"), id="utf-16"),
        pytest.param(f"<!-- export -->{HTML_TABLE}".encode(), id="leading comment"),
        pytest.param(f"설비 목록\n{HTML_TABLE}".encode("cp949"), id="leading title"),
        pytest.param(f"MIME-Version: 1.0\n\n{HTML_TABLE}".encode(), id="mhtml"),
    ],
)
def test_html_is_rejected_as_web_page(register_reader, content):
    (problem,) = list_error_problems(register_reader(content))
    assert problem.code == "UNREADABLE_FILE"
    # Every unreadable file has this code, so only the message shows that the markup was recognised.
    assert "web page" in problem.message


@pytest.mark.parametrize("title", ["<Table 1>", "<표 1> 설비 목록", "<Form A> vessels"])
def test_title_in_angle_brackets_is_not_html(register_reader, title):
    assert len(register_reader(format_delimited_text([[title], *build_vessel_grid(2)])).data) == 2
