"""Which uploaded row resolves the record of a skipped row."""

from dataclasses import replace

import pandas as pd
import pytest

from rbi_service.importer.merge.merge_pipeline import StoredTable
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.inputs.valves import VALVE_TESTS
from tests.support.files import list_error_problems
from tests.support.importing import format_survey, merge_csv, merge_rows
from tests.support.plant import build_component_row

READING = {"tag": "L-101", "cml": "1", "date": "2020-01-01", "thickness_mm": 2.4, "effectiveness": "C"}
READING_WITHOUT_CML = READING | {"cml": ""}
POINT_READINGS = {"tag": "L-101", "cml": "1", "date": "2020-01-01", "tml-1 (mm)": 6, "tml-2 (mm)": 2.4}
DATED_READINGS = {"tag": "L-101", "cml": "1", "2015-01-01 (mm)": 6, "2020-01-01 (mm)": 2.4}
RELIEF_LOAD = {"tag": "PSV-1", "unit": "U", "to_flare": "no", "cause": "power", "mass_flow_kg_s": 90}
RELIEF_LOAD |= {"molecular_weight": 44, "temperature_c": 50, "group": ""}
VALVE_TEST = {"tag": "L-101", "date": "2020-01-01", "pop_pressure_kpag": 350}
BUNDLE_INSPECTION = {"tag": "L-101", "date": "2020-01-01", "thickness_mm": 1.9}
MEASURED_COMPONENT = build_component_row(measured_mm=2.4, measured_date="2020-01-01")


def import_with_skip(table, rows, stored_table=None):
    return merge_rows(table, rows, stored_table, on_error="skip").get_accepted_table()


@pytest.mark.parametrize(
    ("table", "valid_row", "typo", "unrelated_row"),
    [
        (INSPECTIONS, READING, {"thickness_mm": "2.4x"}, READING | {"cml": "2"}),
        (INSPECTIONS, READING, {"thickness_mm": "thin"}, READING | {"date": "2021-01-01"}),
        (INSPECTIONS, READING, {"effectiveness": "Z"}, READING | {"mechanism": "external"}),
        (INSPECTIONS, READING, {"date": "2020-31-31"}, READING | {"thickness_mm": 6.5}),
        (INSPECTIONS, READING, {"tag": "L-1O1"}, READING | {"tag": "V-7", "thickness_mm": 6.5}),
        (INSPECTIONS, READING_WITHOUT_CML, {"thickness_mm": "-2.4"}, READING_WITHOUT_CML | {"thickness_mm": 6.5}),
        (INSPECTIONS, READING_WITHOUT_CML, {"thickness_mm": "thin"}, READING_WITHOUT_CML | {"thickness_mm": ""}),
        (INSPECTIONS, POINT_READINGS, {"tml-2 (mm)": "2.4x"}, POINT_READINGS | {"cml": "2"}),
        (INSPECTIONS, DATED_READINGS, {"2020-01-01 (mm)": "2.4x"}, DATED_READINGS | {"cml": "2"}),
        (RELIEF_DEVICES, RELIEF_LOAD, {"mass_flow_kg_s": "9O"}, RELIEF_LOAD | {"group": "zone 2"}),
        (RELIEF_DEVICES, RELIEF_LOAD, {"cause": "pwr?"}, RELIEF_LOAD | {"cause": "fire", "mass_flow_kg_s": 5}),
        (VALVE_TESTS, VALVE_TEST, {"pop_pressure_kpag": "35O"}, VALVE_TEST | {"date": "2021-01-01"}),
        (
            VALVE_TESTS,
            VALVE_TEST,
            {"date": "2020-31-31"},
            VALVE_TEST | {"date": "2021-01-01", "pop_pressure_kpag": 360},
        ),
        (BUNDLE_HISTORY, BUNDLE_INSPECTION, {"thickness_mm": "thin"}, BUNDLE_INSPECTION | {"tag": "V-7"}),
        (
            BUNDLE_HISTORY,
            BUNDLE_INSPECTION,
            {"date": "2020-31-31"},
            BUNDLE_INSPECTION | {"date": "2021-01-01", "thickness_mm": 1.5},
        ),
        (COMPONENTS, build_component_row(), {"tag": ""}, build_component_row("L-2", pressure_kpag=5)),
        (COMPONENTS, MEASURED_COMPONENT, {"measured_mm": "2.4x"}, build_component_row()),
        (COMPONENTS, MEASURED_COMPONENT, {"pressure_kpag": "high"}, build_component_row()),
    ],
)
def test_only_corrected_row_resolves_record(table, valid_row, typo, unrelated_row):
    stored_table = import_with_skip(table, [valid_row | typo], StoredTable(referenced_tags=pd.Series(["L-101", "V-7"])))
    record_count = len(stored_table.skipped_rows)
    assert record_count > 0
    stored_table = import_with_skip(table, [valid_row | typo], stored_table)
    assert len(stored_table.skipped_rows) == record_count
    stored_table = import_with_skip(table, [unrelated_row], stored_table)
    assert len(stored_table.skipped_rows) == record_count
    assert import_with_skip(table, [valid_row], stored_table).skipped_rows.empty


@pytest.mark.parametrize("table", SITE_TABLES.values(), ids=list(SITE_TABLES))
def test_invalid_row_is_reported_when_table_has_skipped_record(table):
    numeric_column = next(column.name for column in table if column.kind == "number")
    row = {column.name: "?x" for column in table if column.required} | {table.tag_column: "L-101"}
    stored_table = merge_rows(table, [row | {numeric_column: "1x"}], on_error="skip").merged_table
    assert list_error_problems(merge_rows(table, [row | {numeric_column: "2x"}], stored_table, on_error="skip"))


def test_one_row_resolves_only_one_of_two_records():
    invalid_rows = [READING | {"thickness_mm": thickness_mm, "effectiveness": "Z"} for thickness_mm in (2.4, 5.0)]
    stored_table = import_with_skip(INSPECTIONS, invalid_rows)
    merged_table = import_with_skip(INSPECTIONS, [READING | {"thickness_mm": 5.0}], stored_table)
    assert merged_table.skipped_rows["row"].tolist() == [2]


def test_reading_corrected_to_different_value_is_matched_by_row_number():
    valid_row = READING | {"cml": "2"}
    stored_table = import_with_skip(INSPECTIONS, [valid_row, READING_WITHOUT_CML | {"thickness_mm": "1O.5"}])
    corrected_rows = [valid_row, READING_WITHOUT_CML | {"thickness_mm": 10.5}]
    assert import_with_skip(INSPECTIONS, corrected_rows, stored_table).skipped_rows.empty


class TestRecordWithoutContent:
    INVALID_SURVEY = format_survey(("1", 6.5, "C"), ("2", "2.4x", "C"))

    @pytest.fixture(scope="class")
    @classmethod
    def stored_table(cls):
        merged_table = merge_csv(INSPECTIONS, cls.INVALID_SURVEY, on_error="skip").get_accepted_table()
        return replace(merged_table, skipped_rows=merged_table.skipped_rows.drop(columns="content"))

    def test_different_file_does_not_resolve_record(self, stored_table):
        outcome = merge_csv(INSPECTIONS, format_survey(("3", 6, "C"), ("4", 6, "C")), stored_table)
        assert len(outcome.get_accepted_table().skipped_rows) == 1

    def test_same_file_does_not_duplicate_record(self, stored_table):
        outcome = merge_csv(INSPECTIONS, self.INVALID_SURVEY, stored_table, on_error="skip")
        assert len(outcome.get_accepted_table().skipped_rows) == 1

    def test_corrected_file_resolves_record(self, stored_table):
        outcome = merge_csv(INSPECTIONS, format_survey(("1", 6.5, "C"), ("2", 2.4, "C")), stored_table)
        assert outcome.get_accepted_table().skipped_rows.empty
