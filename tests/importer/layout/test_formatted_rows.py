import pytest

from tests.support.files import (
    CELL_FILES_DIRECTORY,
    build_vessel_grid,
    build_xlsx,
    filter_problems_by_code,
    list_error_problems,
)


@pytest.fixture
def struck_workbook():
    """Three vessels. V-3 has a struck-through tag, and another row has strikethrough only in an ignored column."""
    return (CELL_FILES_DIRECTORY / "one-struck-cell.xlsx").read_bytes()


def test_struck_part_of_cell_is_ignored_with_note(register_reader):
    register = register_reader((CELL_FILES_DIRECTORY / "old-value-struck-in-the-cell.xlsx").read_bytes())
    assert register.data["temperature_c"].tolist() == [40, 90]
    assert [(note.row, note.column) for note in filter_problems_by_code(register, "READ_AS")] == [(3, "Op Temp (°C)")]


def test_struck_row_is_error_only_if_struck_cell_is_read(register_reader, struck_workbook):
    problems = list_error_problems(register_reader(struck_workbook))
    assert [(problem.code, problem.rows, problem.value) for problem in problems] == [("STRUCK_OUT", (4,), "V-3")]


def test_profile_skips_struck_rows(register_reader, struck_workbook):
    register = register_reader(struck_workbook, profile={"struck_rows": "skip"})
    assert register.data["tag"].tolist() == ["V-1", "V-2"]
    assert filter_problems_by_code(register, "STRUCK_OUT") == []


def test_profile_reads_struck_rows(register_reader, struck_workbook):
    assert len(register_reader(struck_workbook, profile={"struck_rows": "read"}).data) == 3


def test_skipped_row_with_unstruck_tag_gets_warning(register_reader):
    def apply_strikethrough(workbook, sheet):
        strikethrough = workbook.add_format({"font_strikeout": True})
        sheet.write_row("H1", ["Old figure", "Description"])
        sheet.write_column("H2", [10, 10, 10], strikethrough)
        sheet.write("I2", "spare", strikethrough)
        sheet.write("F3", 10, strikethrough)

    register = register_reader(
        build_xlsx({"A": build_vessel_grid(3)}, apply_strikethrough), profile={"struck_rows": "skip"}
    )
    assert register.data["tag"].tolist() == ["V-1", "V-3"]
    problems = filter_problems_by_code(register, "STRUCK_OUT")
    assert [(problem.severity, problem.row, problem.column) for problem in problems] == [
        ("warning", 3, "Op Press (barg)")
    ]
