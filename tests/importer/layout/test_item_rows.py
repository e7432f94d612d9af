from tests.support.files import build_vessel_grid, build_xlsx, format_delimited_text, list_error_problems
from tests.support.sheets import REGISTER_GRID

EXCHANGER_PARTS_GRID = [
    ["Equipment ID", "Equipment Type", "Component", "fluid", "phase", "pressure_kpag", "temperature_c"],
    ["E-1", "HE", "Shell", "crude", "L", 1, 1],
    ["", "〃", "Channel", "steam", "V", 1, 1],
    ["V-1", "Drum", "Shell", "LPG", "L", 1, 1],
]


def test_units_row_of_dashes_is_skipped(register_reader):
    header, row = build_vessel_grid(1)
    register = register_reader(format_delimited_text([header, ["", "", "", "", "-", "-", "-"], row]))
    assert list_error_problems(register) == []
    assert len(register.data) == 1


def test_row_with_extra_cell_is_error(register_reader):
    register = register_reader(format_delimited_text(REGISTER_GRID).replace("1200.5", "1200,5"))
    assert "EXTRA_CELLS" in [problem.code for problem in list_error_problems(register)]


def test_merged_cells_and_ditto_marks_fill_down(register_reader):
    content = build_xlsx({"A": EXCHANGER_PARTS_GRID}, lambda workbook, sheet: sheet.merge_range("A2:A3", "E-1"))
    components = register_reader(content).data
    assert components[["tag", "component_type"]].to_numpy().tolist() == [
        ["E-1/Shell", "HEXSS"],
        ["E-1/Channel", "HEXTS"],
        ["V-1", "DRUM"],
    ]
    assert components["equipment"].tolist()[:2] == ["E-1", "E-1"]


def test_blank_cell_does_not_fill_down(register_reader):
    register = register_reader(format_delimited_text(EXCHANGER_PARTS_GRID))
    assert [problem.code for problem in list_error_problems(register)] == ["MISSING_VALUE"]
