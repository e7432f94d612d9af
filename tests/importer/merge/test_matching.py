"""Which stored inspections and valve tests the rows of a file replace."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbi_service.importer.merge.merge_pipeline import MergeOptions, merge_upload
from rbi_service.importer.rows.upload import parse_record_upload
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.valves import VALVE_TESTS
from tests.support.importing import format_survey, merge_csv, select_values

READINGS = st.lists(
    st.tuples(st.sampled_from(["1", "2", ""]), st.sampled_from([4.0, 5.0, 6.0]), st.sampled_from("AD")),
    min_size=1,
    max_size=6,
)
VALVE_TEST_HEADER = "tag,date,result,effectiveness"
OVERHAUL_HEADER = "PSV No,Test Date,Pass/Fail,Last Overhaul"
SAME_DAY_OVERHAUL_CSV = f"{OVERHAUL_HEADER}\nA,2025-04-15,Fail,2025-04-15"


def build_stored_survey(*readings):
    return merge_csv(INSPECTIONS, format_survey(*readings)).get_accepted_table()


def list_readings(outcome):
    return select_values(outcome.get_accepted_table().rows, "cml", "thickness_mm", "effectiveness")


def list_exclusions(outcome):
    return select_values(outcome.get_accepted_table().rows, "thickness_mm", "excluded")


def add_reading_manually(stored_table, thickness_mm):
    record = {"tag": "L-1", "cml": "1", "date": "2020-01-01", "thickness_mm": thickness_mm}
    upload = parse_record_upload(record, INSPECTIONS)
    return merge_upload(upload, stored_table, MergeOptions(blanks="clear")).get_accepted_table()


def exclude_first_reading(stored_table):
    upload = parse_record_upload({"excluded": "yes"}, INSPECTIONS)
    return merge_upload(upload, stored_table, MergeOptions(blanks="clear"), np.array([0])).get_accepted_table()


def list_valve_events(outcome):
    """List (date, result, action) of each row, with "" for a blank, in sorted order."""
    events = select_values(outcome.get_accepted_table().rows, "date", "result", "action")
    return sorted(tuple(value or "" for value in event) for event in events)


class TestInspections:
    @pytest.mark.parametrize("cml", ["1", ""])
    def test_corrected_grade_updates_stored_row(self, cml):
        outcome = merge_csv(INSPECTIONS, format_survey((cml, 5, "D")), build_stored_survey((cml, 5, "A")))
        assert list_readings(outcome) == [(cml or None, 5, "D")]
        assert outcome.counts["changed"] == 1
        assert outcome.merged_table.rows["id"].tolist() == [1]

    def test_different_thickness_updates_only_reading_with_cml(self):
        stored_table = build_stored_survey(("1", 6.3, "C"), ("", 6.3, "C"))
        outcome = merge_csv(INSPECTIONS, format_survey(("1", 3.6, "C"), ("all", 3.6, "C")), stored_table)
        assert list_readings(outcome) == [("1", 3.6, "C"), (None, 6.3, "C"), ("all", 3.6, "C")]

    def test_readings_of_one_cml_and_date_are_replaced_together(self):
        readings = [("1", 5.2, "C"), ("1", 5.0, "C"), ("1", 5.4, "C"), ("2", 7, "C")]
        stored_table = build_stored_survey(*readings)
        assert merge_csv(INSPECTIONS, format_survey(*readings), stored_table).counts["unchanged"] == 4
        outcome = merge_csv(INSPECTIONS, format_survey(("1", 5.4, "C"), ("1", 4.9, "C")), stored_table)
        assert list_readings(outcome) == [("1", 4.9, "C"), ("1", 5.4, "C"), ("2", 7, "C")]
        assert outcome.counts == {"added": 0, "changed": 1, "unchanged": 1, "removed": 1, "skipped": 0}

    @pytest.mark.parametrize("invalid_row", ["L-1,1,2020-01-01,2.4x,C", "L-1,1,2020-31-31,2.4,C"])
    def test_skipped_reading_removes_no_stored_reading(self, invalid_row):
        stored_table = build_stored_survey(("1", 2.4, "C"), ("1", 5.0, "C"))
        text = f"{format_survey(('1', 5.1, 'C'))}{invalid_row}\n"
        assert ("1", 2.4, "C") in list_readings(merge_csv(INSPECTIONS, text, stored_table, on_error="skip"))

    def test_manual_entry_replaces_no_stored_reading(self):
        merged_table = add_reading_manually(build_stored_survey(("1", 2.4, "C")), thickness_mm=6.5)
        assert merged_table.rows["thickness_mm"].tolist() == [2.4, 6.5]

    @pytest.mark.parametrize(
        ("stored_cells", "headers", "cells", "expected"),
        [
            ("3,6.2,", "CML,tml-1 (mm),tml-2 (mm)", "3,7.0,6.2", [("3/tml-2", 6.2), ("3/tml-1", 7.0)]),
            ("3,5.0,", "CML,tml-1 (mm),tml-2 (mm)", "3,7.0,6.2", [("3", 5.0), ("3/tml-1", 7.0), ("3/tml-2", 6.2)]),
            (",6.2,elbow", "CML,Reading (mm),Remarks", "3,6.2,elbow", [("3", 6.2)]),
            (",6.2,tee", "CML,Reading (mm),Remarks", "3,6.2,elbow", [(None, 6.2), ("3", 6.2)]),
            (",6.2,", "CML,Reading (mm)", "3,6.2", [(None, 6.2), ("3", 6.2)]),
        ],
    )
    def test_stored_cml_is_renamed_only_if_file_gives_same_reading(self, stored_cells, headers, cells, expected):
        stored_text = f"Tag,Date,CML,Reading (mm),Remarks\nL-1,2020-01-01,{stored_cells}\n"
        stored_table = merge_csv(INSPECTIONS, stored_text).get_accepted_table()
        outcome = merge_csv(INSPECTIONS, f"Tag,Date,{headers}\nL-1,2020-01-01,{cells}\n", stored_table)
        assert select_values(outcome.get_accepted_table().rows, "cml", "thickness_mm") == expected

    @given(stored_readings=READINGS, uploaded_readings=READINGS)
    def test_last_file_with_an_identity_supplies_all_its_rows(self, stored_readings, uploaded_readings):
        def get_identity(reading):
            cml, thickness_mm, _ = reading
            return cml or thickness_mm

        uploaded_identities = set(map(get_identity, uploaded_readings))
        retained_readings = [reading for reading in stored_readings if get_identity(reading) not in uploaded_identities]
        outcome = merge_csv(INSPECTIONS, format_survey(*uploaded_readings), build_stored_survey(*stored_readings))
        actual = sorted((cml or "", thickness_mm, grade) for cml, thickness_mm, grade in list_readings(outcome))
        assert actual == sorted({*uploaded_readings, *retained_readings})


class TestExcludedReadings:
    @pytest.fixture(scope="class")
    @classmethod
    def stored_table(cls):
        return exclude_first_reading(build_stored_survey(("1", 6.3, "C")))

    @pytest.mark.parametrize("cml", ["1", ""])
    @pytest.mark.parametrize("options", [{}, {"mode": "replace"}, {"blanks": "clear"}])
    def test_reimport_keeps_exclusion(self, cml, options):
        stored_table = exclude_first_reading(build_stored_survey((cml, 6.3, "C")))
        outcome = merge_csv(INSPECTIONS, format_survey((cml, 6.3, "C")), stored_table, **options)
        assert list_exclusions(outcome) == [(6.3, "yes")]
        assert [problem.code for problem in outcome.problems] == ["STILL_EXCLUDED"]

    def test_imported_correction_is_added_and_not_excluded(self, stored_table):
        outcome = merge_csv(INSPECTIONS, format_survey(("1", 3.6, "C")), stored_table)
        assert list_exclusions(outcome) == [(6.3, "yes"), (3.6, None)]

    def test_reimport_keeps_manual_correction(self, stored_table):
        corrected_table = add_reading_manually(stored_table, thickness_mm=3.6)
        outcome = merge_csv(INSPECTIONS, format_survey(("1", 6.3, "C")), corrected_table)
        assert list_exclusions(outcome) == [(6.3, "yes"), (3.6, None)]

    def test_file_that_clears_exclusion_warns(self, stored_table):
        outcome = merge_csv(INSPECTIONS, "Tag,CML,Date,Reading (mm),Excluded\nL-1,1,2020-01-01,6.3,N\n", stored_table)
        assert list_exclusions(outcome) == [(6.3, "no")]
        assert [problem.code for problem in outcome.problems] == ["NO_LONGER_EXCLUDED"]

    def test_register_reimport_updates_grade_and_keeps_exclusion(self, site):
        register_without_grade = (
            "Line No,Fluid,Phase,NPS,Op Press (barg),Op Temp (C),Current Thickness (mm),Inspection Date,Effectiveness\n"
            "L-1,propane,liquid,6,10,40,6.3,2020-01-01,"
        )
        site.import_rows(register_without_grade + "A")
        (inspection,) = site.get("/inspections")["items"]
        site.request_json("PATCH", f"/inspections/{inspection['id']}", json={"excluded": "yes"})
        site.import_rows(register_without_grade + "D")
        assert site.get("/inspections")["items"] == [inspection | {"effectiveness": "D", "excluded": "yes"}]


class TestValveTests:
    @pytest.fixture(scope="class")
    @classmethod
    def stored_table(cls):
        rows = "A,2020-05-14,fail,A\nA,2020-05-14,fail,A\nA,2020-05-14,pass,B\nB,2020-05-14,fail,A"
        return merge_csv(VALVE_TESTS, f"{VALVE_TEST_HEADER}\n{rows}", on_error="skip").get_accepted_table()

    def test_duplicate_rows_are_stored_once(self, stored_table):
        assert len(stored_table.rows) == 3

    def test_reimport_in_different_order_changes_nothing(self, stored_table):
        text = f"{VALVE_TEST_HEADER}\nA,2020-05-14,pass,B\nA,2020-05-14,fail,A"
        outcome = merge_csv(VALVE_TESTS, text, stored_table, on_error="skip")
        assert outcome.get_accepted_table().rows.equals(stored_table.rows)

    def test_file_replaces_tests_of_same_date_unless_tag_has_invalid_row(self, stored_table):
        text = f"{VALVE_TEST_HEADER}\nA,2020-05-14,pass,C\nB,2020-05-14,pass,A\nB,2020-05-14,fial,A"
        rows = merge_csv(VALVE_TESTS, text, stored_table, on_error="skip").get_accepted_table().rows
        actual = sorted(select_values(rows, "tag", "result", "effectiveness"))
        assert actual == [("A", "pass", "C"), ("B", "fail", "A"), ("B", "pass", "A")]

    @pytest.mark.parametrize(
        ("text", "expected"),
        [
            (SAME_DAY_OVERHAUL_CSV, [("2025-04-15", "", "overhaul"), ("2025-04-15", "fail", "")]),
            (
                f"{OVERHAUL_HEADER}\nA,2025-04-15,Fail,2021-04-15",
                [("2021-04-15", "", "overhaul"), ("2025-04-15", "fail", "")],
            ),
            (
                "PSV No,Test Date,Pass/Fail\nA,2025-04-15,Pass",
                [("2025-04-15", "", "overhaul"), ("2025-04-15", "pass", "")],
            ),
        ],
        ids=["same_file", "corrected_overhaul_date", "no_overhaul_column"],
    )
    def test_stored_overhaul_is_replaced_only_by_corrected_overhaul_date(self, text, expected):
        stored_table = merge_csv(VALVE_TESTS, SAME_DAY_OVERHAUL_CSV).get_accepted_table()
        assert list_valve_events(merge_csv(VALVE_TESTS, text, stored_table)) == expected

    @pytest.mark.parametrize("blanks", ["keep", "clear"])
    def test_last_overhaul_does_not_replace_stored_tests_of_its_date(self, blanks):
        stored_text = "tag,date,result,action\nA,2021-04-15,fail,replace\nA,2021-04-15,pass,"
        stored_table = merge_csv(VALVE_TESTS, stored_text, blanks=blanks).get_accepted_table()
        outcome = merge_csv(
            VALVE_TESTS, f"{OVERHAUL_HEADER}\nA,2025-04-15,Pass,2021-04-15", stored_table, blanks=blanks
        )
        assert list_valve_events(outcome) == [
            ("2021-04-15", "", "overhaul"),
            ("2021-04-15", "fail", "replace"),
            ("2021-04-15", "pass", ""),
            ("2025-04-15", "pass", ""),
        ]
