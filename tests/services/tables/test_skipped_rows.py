"""Listing and dismissing the rows that imports skipped."""

from types import SimpleNamespace

import pytest

from tests.support.plant import build_component_row
from tests.support.responses import list_skipped_rows


@pytest.fixture(scope="module")
def dismissals(api):
    """Dismiss, one at a time, two skipped inspections of the same tag; record the responses."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([build_component_row("A"), build_component_row("B", fluid="?")], on_error="skip")
    readings = [{"tag": "A", "date": "then", "thickness_mm": thickness_mm} for thickness_mm in (2.4, 7)]
    site.import_rows(readings, "inspections", on_error="skip")
    first_row, second_row = site.get("/skipped", table="inspections")["items"]
    record.statuses = [site.send_request("DELETE", f"/skipped/{second_row['id']}").status_code for _ in range(2)]
    record.rows_after_one = list_skipped_rows(site)
    record.audit_entry = site.get("/audit")["items"][0]
    site.run_assessment()
    record.not_assessed = site.get("/runs/latest/not-assessed")
    site.request_json("DELETE", f"/skipped/{first_row['id']}")
    record.rows_after_both = list_skipped_rows(site)
    return record


def test_delete_skipped_row_returns_204_then_404(dismissals):
    assert dismissals.statuses == [204, 404]


def test_delete_skipped_row_keeps_other_rows_of_same_tag(dismissals):
    assert dismissals.rows_after_one == [("components", "B", 2), ("inspections", "A", 1)]


def test_delete_skipped_row_keeps_rows_of_other_tables(dismissals):
    assert dismissals.rows_after_both == [("components", "B", 2)]


def test_delete_skipped_row_is_audited(dismissals):
    assert dismissals.audit_entry["detail"]["before"]["row"] == 2


def test_get_not_assessed_omits_dismissed_row(dismissals):
    assert dismissals.not_assessed["total"] == 2
