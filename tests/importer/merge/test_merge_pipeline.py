"""The order, ids and summary of the rows that a merge produces."""

import pandas as pd
import pytest

from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable, merge_upload
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from tests.support.importing import select_values
from tests.support.plant import build_component_row


def merge_frame(table, rows, stored_table=None, **options):
    return merge_upload(read_upload(pd.DataFrame(rows), table), stored_table or StoredTable(), MergeOptions(**options))


def build_readings(*years):
    return [{"tag": "A", "date": f"{year}-01-01", "thickness_mm": 5} for year in years]


class TestReplaceMode:
    @pytest.fixture(scope="class")
    @classmethod
    def outcome(cls):
        """The merge over rows A to D of a file that adds E, changes D, has an invalid C, repeats B and lacks A."""
        stored_rows = [build_component_row(tag, pressure_kpag=100) for tag in "ABCD"]
        stored_table = merge_frame(COMPONENTS, stored_rows).get_accepted_table()
        pressure_by_tag = {"E": 100, "D": 200, "C": "high", "B": 100}
        rows = [build_component_row(tag, pressure_kpag=pressure) for tag, pressure in pressure_by_tag.items()]
        return merge_frame(COMPONENTS, rows, stored_table, mode="replace", on_error="skip")

    def test_stored_rows_keep_order_and_new_rows_are_appended(self, outcome):
        actual = select_values(outcome.merged_table.rows, "tag", "pressure_kpag")
        assert actual == [("B", 100), ("C", 100), ("D", 200), ("E", 100)]
        assert outcome.merged_indices.tolist() == [3, 2, 0]

    def test_invalid_row_is_recorded_as_skipped(self, outcome):
        assert outcome.merged_table.skipped_rows["tag"].tolist() == ["C"]

    def test_counts_and_details_list_each_change(self, outcome):
        assert outcome.counts == {"added": 1, "changed": 1, "unchanged": 1, "removed": 1, "skipped": 1}
        assert outcome.details == {
            "added": ["E"],
            "changed": [{"tag": "D", "columns": {"pressure_kpag": {"before": 100, "after": 200}}}],
            "removed": ["A"],
        }


def test_stored_row_keeps_id_and_ids_are_not_reused():
    stored_table = merge_frame(INSPECTIONS, build_readings(2018, 2019)).get_accepted_table()
    merged_table = merge_frame(
        INSPECTIONS, build_readings(2020, 2018), stored_table, mode="replace"
    ).get_accepted_table()
    assert merged_table.rows["id"].tolist() == [1, 3]
    assert merged_table.next_id == 4


def test_rejected_merge_does_not_modify_upload():
    upload = read_upload(pd.DataFrame([{"tag": "A", "pressure_kpag": 300}]), COMPONENTS)
    rejected_outcome = merge_upload(upload, StoredTable(), MergeOptions())
    assert rejected_outcome.is_rejected
    assert rejected_outcome.questions

    stored_table = merge_frame(COMPONENTS, [build_component_row("A")]).get_accepted_table()
    outcome = merge_upload(upload, stored_table, MergeOptions())
    assert (outcome.counts["changed"], outcome.problems, outcome.questions) == (1, [], [])
