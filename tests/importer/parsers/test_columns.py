import math

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable, merge_upload
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.inputs.components import COMPONENTS
from tests.support.cells import FUZZED_HEADERS, FUZZED_TEXTS
from tests.support.files import CELL_FILES_DIRECTORY, list_error_problems

FUZZED_ROWS = st.lists(FUZZED_TEXTS, min_size=len(FUZZED_HEADERS), max_size=len(FUZZED_HEADERS))


@settings(max_examples=60)
@given(st.lists(FUZZED_ROWS, min_size=1, max_size=8))
def test_any_cell_gives_value_in_range_or_blank(rows):
    upload = read_upload(pd.DataFrame(rows, columns=FUZZED_HEADERS).assign(tag="A", fluid="H2"), COMPONENTS)
    merge_upload(upload, StoredTable(), MergeOptions(on_error="skip"))
    for column_name, values in upload.rows.select_dtypes("number").items():
        assert all(math.isfinite(value) and COMPONENTS[column_name].is_in_range(value) for value in values.dropna())


def test_file_with_choice_synonyms_fractions_and_bounds_is_read(register_reader):
    register = register_reader((CELL_FILES_DIRECTORY / "words-and-fractions.csv").read_bytes())
    column_names = ["external_environment", "insulation_condition", "corrosion_allowance_mm", "corrosion_rate_mm_y"]
    assert list_error_problems(register) == []
    assert register.data[column_names].to_numpy().tolist() == [
        ["dry", "good", 3.175, 0.1],
        ["moderate", "poor", 1.5875, 0.1],
    ]
    assert [(problem.code, problem.value) for problem in register.problems] == [("READ_AS", "<0.1")]
