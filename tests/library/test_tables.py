"""A program can transform a table between `read_register` and `assess` without losing readings or skipped rows."""

import pandas as pd
import pytest

from rbi_service import InputError, assess, read_register
from tests.support.plant import build_component_row, format_rows_as_csv

SETTINGS = {"rbi_date": "2026-01-01"}
WALL_VALUES = {"thickness_mm": 7.11, "min_thickness_mm": 3, "in_service_date": "2000-01-01", "inventory_group": "g"}
CURRENT_READING = {"Current Thickness (mm)": 3.2, "Inspection Date": "2024-01-01", "Effectiveness": "B"}
EARLIER_READINGS = {"Tprev (mm)": 5, "Prev Date": "2020-01-01", "2010-06-01 (mm)": 6.5}


def write_csv(directory, rows):
    path = directory / "table.csv"
    path.write_text(format_rows_as_csv(rows), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def register_path(tmp_path_factory):
    """A register in which A has readings, and C is invalid and in the same inventory group as A."""
    rows = [
        build_component_row("A", **WALL_VALUES, **CURRENT_READING, **EARLIER_READINGS),
        build_component_row("B"),
        build_component_row("C", mass_kg="?!", inventory_group="g"),
    ]
    return write_csv(tmp_path_factory.mktemp("library"), rows)


@pytest.fixture(scope="module")
def expected_result(register_path):
    return assess(register_path, settings=SETTINGS, skip_bad_rows=True).results.set_index("tag").loc["A"]


def test_register_data_has_valid_rows_and_no_attrs(register_path):
    register = read_register(register_path)
    assert register.data.attrs == {}
    assert register.data["tag"].tolist() == ["A", "B"]
    assert register.skipped["tag"].tolist() == ["C"]


@pytest.mark.parametrize(
    "transform",
    [
        pytest.param(lambda register: register, id="unchanged"),
        pytest.param(lambda register: register.data.merge(pd.DataFrame({"tag": ["B", "A"], "owner": "U"})), id="merge"),
        pytest.param(
            lambda register: pd.concat([register.data[1:], pd.DataFrame(register.data[:1].to_dict("list"))]),
            id="concat",
        ),
        pytest.param(lambda register: register.data.set_index("tag"), id="tag_index"),
        pytest.param(lambda register: register.data.set_index("tag").rename_axis(None), id="unnamed_index"),
        pytest.param(lambda register: register.data.query("tag == 'A'"), id="query"),
        pytest.param(lambda register: register.data.to_dict("records"), id="records"),
        pytest.param(lambda register: register.data.to_dict("records")[:1], id="first_record"),
    ],
)
def test_readings_and_skipped_rows_survive_transformation(register_path, expected_result, transform):
    assessment = assess(transform(read_register(register_path)), settings=SETTINGS)
    result = assessment.results.set_index("tag").loc["A"]
    pd.testing.assert_series_equal(result, expected_result)
    assert result["corrosion_rate_mm_y"] == pytest.approx(0.45, rel=1e-3)
    assert "INVENTORY_INCOMPLETE" in result["warnings"]
    assert assessment.not_assessed["tag"].tolist() == ["C"]


def test_row_skipped_by_read_register_is_not_assessed_and_makes_inventory_incomplete(tmp_path):
    rows = [build_component_row("A", inventory_group="g"), build_component_row("B", inventory_group="g", fluid="?!")]
    assessment = assess(read_register(write_csv(tmp_path, rows)).data)
    assert assessment.not_assessed["tag"].tolist() == ["B"]
    assert "INVENTORY_INCOMPLETE" in assessment.results["warnings"][0]


def test_table_with_only_skipped_rows_carries_them(tmp_path):
    path = write_csv(tmp_path, [{"tag": "L-1", "date": "2020-01-01", "thickness_mm": "2.4x"}])
    assessment = assess([build_component_row()], inspections=read_register(path, table="inspections").data)
    assert "INSPECTION_REJECTED" in assessment.results["warnings"][0]


def test_default_date_from_profile_stays_marked_as_defaulted(tmp_path):
    path = write_csv(tmp_path, [build_component_row(**WALL_VALUES, measured_mm=5)])
    profile = {"defaults": {"measured_date": "2024-01-01"}}
    register = read_register(path, profile=profile)
    assert register.inspections["defaulted"].tolist() == ["date"]
    expected = assess(path, profile=profile, settings=SETTINGS).results
    pd.testing.assert_frame_equal(assess(register.data, settings=SETTINGS).results, expected)


@pytest.mark.parametrize(
    ("index", "expected_prefix"), [([40, 17], "Row 17"), (["x", "y"], 'Row "y"'), ([1, 0], "Row 0")]
)
def test_problem_names_index_label(index, expected_prefix):
    with pytest.raises(InputError) as error:
        assess(pd.DataFrame([build_component_row("A"), build_component_row("B", fluid="Amonia")], index))
    (problem,) = error.value.problems
    assert (problem.row, problem.labels) == (2, (index[1],))
    assert str(problem).startswith(f'{expected_prefix}, column "fluid": ')


def test_duplicate_key_problem_names_index_labels():
    with pytest.raises(InputError) as error:
        assess(pd.DataFrame([build_component_row(), build_component_row()], [7, 9]))
    (problem,) = error.value.problems
    assert (problem.code, problem.column) == ("DUPLICATE_KEY", "tag")
    assert "7, 9" in problem.message
