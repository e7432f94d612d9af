import random

import pandas as pd

from rbi_service import read_register
from tests.support.files import filter_problems_by_code
from tests.support.importing import REGISTERS_DIRECTORY
from tests.support.sheets import (
    CONDITIONS_GRID,
    DRUMS_GRID,
    import_register,
    list_problem_locations,
    list_tagged_values,
)


def import_frames(frames):
    """Import each of `frames`, indexed by tag, as one sheet. Return the rows as records, sorted by tag."""
    grids_by_sheet = {
        f"S{sheet_index}": [["Tag", *frame.columns], *frame.reset_index().to_numpy().tolist()]
        for sheet_index, frame in enumerate(frames)
    }
    return import_register(grids_by_sheet).merged_table.rows.sort_values("tag").to_dict("records")


def test_sheets_are_joined_by_tag_not_by_position():
    register = read_register(REGISTERS_DIRECTORY / "8a-columns-over-three-sheets.xlsx")
    assert register.data[["tag", "fluid", "pressure_kpag"]].to_numpy().tolist() == [
        ["V-1", "C3-C4", 1000],
        ["V-2", "C1-C2", 1200],
    ]
    assert {problem.severity for problem in register.problems} == {"note"}


def test_result_is_independent_of_column_split_and_row_order():
    generator = random.Random(13)
    frame = pd.DataFrame(
        {
            "Type": "drum",
            "Fluid": ["propane", "water"] * 3,
            "Op Press (barg)": range(1, 7),
            "Op Temp (°C)": range(20, 26),
            "Diameter (mm)": range(900, 906),
            "Material": "CS",
        },
        index=pd.Index([f"V-{index}" for index in range(6)], name="Tag"),
    )
    expected = import_frames([frame])
    for _ in range(6):
        headers, split_index = generator.sample(list(frame.columns), 6), generator.randint(1, 4)
        header_groups = (headers[:split_index], headers[split_index:5], headers[5:])
        shuffled_frames = [frame[group].sample(frac=1, random_state=generator.randrange(99)) for group in header_groups]
        assert import_frames(shuffled_frames) == expected


def test_components_inherit_equipment_columns_except_inventory():
    equipment_grid = [
        ["Equipment Number", "Unit", "Fluid", "Op Press (barg)", "Op Temp (°C)", "Inventory (kg)"],
        ["E-1", "Crude", "propane", 10, 40, 900],
        ["E-9", "Crude", "water", 1, 20, 5],
    ]
    parts_grid = [
        ["Equipment Number", "Component Number", "Component Type", "Op Press (psig)"],
        ["E-1", "E-1-S", "HEXSS", ""],
        ["e\u20101", "E-1-T", "HEXTS", 0],
    ]
    outcome = import_register({"설비": equipment_grid, "Parts": parts_grid})
    assert list_tagged_values(outcome, "unit", "fluid", "pressure_kpag") == [
        ["E-1-S", "Crude", "propane", 1000],
        ["E-1-T", "Crude", "propane", 0],
    ]
    assert "mass_kg" not in outcome.merged_table.rows
    assert list_problem_locations(outcome, "warning") == [
        ("NOT_INHERITED", "설비", None),
        ("KEY_NOT_MATCHED", "설비", 3),
    ]


def test_error_in_joined_cell_is_located_on_source_sheet():
    outcome = import_register({"Drums": DRUMS_GRID, "Process": [*CONDITIONS_GRID[:2], ["V-1", "propane", "1O", 40]]})
    assert list_problem_locations(outcome, "error") == [("NOT_A_NUMBER", "Process", 3)]
    assert outcome.merged_table.skipped_rows[["tag", "sheet", "row"]].to_numpy().tolist() == [["V-1", "Drums", 2]]


def test_unmatched_keys_are_reported_on_both_sheets():
    outcome = import_register({"Drums": DRUMS_GRID, "Process": [*CONDITIONS_GRID[:2], ["V-7", "propane", 10, 40]]})
    assert sorted(list_problem_locations(outcome, "warning")) == [
        ("KEY_NOT_MATCHED", "Process", 3),
        ("NOT_ON_SHEET", "Drums", 2),
    ]
    assert "V-7" in filter_problems_by_code(outcome, "KEY_NOT_MATCHED")[0].message
    assert list_tagged_values(outcome) == [["V-2"]]


def test_repeated_key_is_error_only_if_rows_differ():
    process_grid = [*CONDITIONS_GRID, ["V-3", "water", 1, 20], ["V-3", "water", 1, 20], ["V-2", "methane", 90, 45]]
    outcome = import_register({"Drums": [*DRUMS_GRID, ["V-3", "drum", 500]], "Process": process_grid})
    assert list_tagged_values(outcome) == [["V-1"], ["V-3"]]
    assert list_problem_locations(outcome, "error") == [("REPEATED_ON_SHEET", "Drums", 3)]


def test_conflicting_value_gets_warning_and_target_sheet_wins():
    conflicting_grid = [["Tag", "Diameter (mm)", "Unit"], ["V-1", 1500.0, "A"], ["V-2", 700, "A"]]
    outcome = import_register({"Drums": DRUMS_GRID, "Process": CONDITIONS_GRID, "Other": conflicting_grid})
    assert list_tagged_values(outcome, "diameter_mm")[1] == ["V-2", 900]
    assert list_problem_locations(outcome, "warning") == [("INCONSISTENT", "Drums", 3)]
