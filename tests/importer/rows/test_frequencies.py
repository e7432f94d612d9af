"""A user's hole-size frequency table."""

import json

import pytest

from rbi_service import InputError, assess
from rbi_service.importer.rows.frequencies import read_frequency_table
from tests.support.plant import build_component_row

WIDE_CSV = "component_class,small,medium,large,rupture,per\nPIPE-8,3e-7,3e-7,8e-8,2e-8,foot\n"


def test_wide_csv_and_long_json_give_same_table():
    frequency_by_hole = {"small": 3e-7, "medium": 3e-7, "large": 8e-8, "rupture": 2e-8}
    rows = [
        {"component_class": "PIPE-8", "hole": hole, "frequency_per_year": frequency}
        for hole, frequency in frequency_by_hole.items()
    ]
    expected = read_frequency_table(WIDE_CSV.encode(), "custom").rows
    assert read_frequency_table(json.dumps({"per": "ft", "rows": rows}).encode(), "custom").rows.equals(expected)
    assert read_frequency_table(json.dumps(rows).encode(), "custom", per="foot").rows.equals(expected)


def test_frequency_per_foot_is_multiplied_by_length_and_base_table_fills_gaps(tmp_path):
    path = tmp_path / "frequencies.csv"
    path.write_text(WIDE_CSV)
    rows = [build_component_row("line", length_m=30.48), build_component_row("drum", component_type="DRUM")]
    results = assess(rows, frequency_table=path).results.set_index("tag")
    assert results["generic_frequency_per_year"].to_dict() == pytest.approx({"line": 7e-5, "drum": 3.06e-5})
    assert "generic_frequency_per_year" in results["assumed"]["drum"]


@pytest.mark.parametrize(
    ("text", "expected_code"),
    [
        ("component_class,small\nPIPE-1,0.3\n", "LIKELY_MISPRINT"),
        ("component_class,small,rupture\nPIPE-1,0,0\n", "ALL_ZERO"),
        ("component_class,small\nPIPE-1,-1e-5\n", "OUT_OF_RANGE"),
        ("component_class,small\nPIPE-3,1e-5\n", "UNKNOWN_WORD"),
        ("component_class,small\nDRUM,1e-5\nDRUM,2e-5\n", "DUPLICATE_KEY"),
        ("component_class,hole,frequency_per_year\nDRUM,small,\n", "MISSING_VALUE"),
    ],
)
def test_invalid_frequency_is_rejected_with_row_number(text, expected_code):
    with pytest.raises(InputError) as error:
        read_frequency_table(text.encode(), "custom")
    assert [(problem.code, problem.row) for problem in error.value.problems] == [(expected_code, 2)]
