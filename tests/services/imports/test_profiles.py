"""A site's saved import profile."""

import json
from types import SimpleNamespace

import pytest

from tests.support.files import LINE_LIST, LINE_LIST_PROFILE, build_xlsx
from tests.support.plant import build_component_row


@pytest.fixture(scope="module")
def line_list_imports(api):
    """Preview a line list, save a profile, then import the list and a later edition of it."""
    site = api.create_site()
    preview = site.attempt_import(build_xlsx({"Lines": LINE_LIST}), dry_run="true")["result"]
    site.request_json("PUT", "/profile", json=preview["profile"] | LINE_LIST_PROFILE)
    first_result = site.import_rows(build_xlsx({"Lines": LINE_LIST}))
    later_rows = [
        *LINE_LIST[:3],
        [1, "P-1001", "PE", "L", '6"', 40, "270 / 247", 392, "N"],
        LINE_LIST[4],
        [5, "P-1005", *LINE_LIST[4][2:]],
    ]
    later_result = site.import_rows(build_xlsx({"Lines": later_rows}), mode="replace")
    return SimpleNamespace(preview=preview, first_result=first_result, later_result=later_result)


def test_import_without_profile_asks_for_pressure_unit(line_list_imports):
    assert ["units", "pressure"] in [question["path"] for question in line_list_imports.preview["questions"]]


def test_saved_profile_answers_questions(line_list_imports):
    assert line_list_imports.first_result["added"] == 3


def test_saved_profile_applies_to_later_file(line_list_imports):
    assert line_list_imports.later_result["details"] == {
        "added": ["P-1005"],
        "changed": [{"tag": "P-1001", "columns": {"temperature_c": {"before": 100, "after": 200}}}],
        "removed": ["P-1003"],
    }


def test_post_import_saves_profile_and_units_sent_with_file(site):
    files = {"file": build_xlsx({"Lines": LINE_LIST}), "profile": json.dumps({"values": LINE_LIST_PROFILE["values"]})}
    job = site.request_json("POST", "/imports", params={"unit": "pressure=psig", "save_profile": "true"}, files=files)
    assert site.wait_for_job(job)["status"] == "succeeded"
    assert site.get("/profile")["units"] == {"pressure": "psig"}


@pytest.fixture(scope="module")
def defaults(api):
    """Import a stored and a new component twice, with a default for `detection`; then patch the new one."""
    site, rows = api.create_site(), [build_component_row("known"), build_component_row("new")]
    site.import_rows([build_component_row("known", detection="A")])
    site.request_json("PUT", "/profile", json={"defaults": {"detection": "B"}})
    site.import_rows(rows)
    return SimpleNamespace(
        rows=site.get("/components")["items"],
        repeated_result=site.import_rows(rows),
        patched_row=site.request_json("PATCH", "/components/new", json={"detection": "B"}),
    )


class TestDefaults:
    def test_default_does_not_replace_stored_value(self, defaults):
        assert [(row["detection"], row["defaulted"]) for row in defaults.rows] == [("A", None), ("B", ["detection"])]

    def test_repeated_import_changes_nothing(self, defaults):
        assert defaults.repeated_result["unchanged"] == 2

    def test_explicit_value_clears_defaulted_flag(self, defaults):
        assert defaults.patched_row["defaulted"] is None
