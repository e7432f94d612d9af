"""Listing, reading and restoring revisions and deleted sites."""

import re
from types import SimpleNamespace

import pytest

from tests.support.plant import GAS_FLARE, build_component_row
from tests.support.responses import list_problems
from tests.support.service import SiteClient

READINGS = [{"tag": "A", "date": f"20{year}-01-01", "thickness_mm": 30 - year} for year in range(15, 21)]


def read_state(site):
    return {
        "csv_by_table": {table: site.export_csv(f"/{table}") for table in ("components", "inspections", "flares")},
        "inspections": site.get("/inspections"),
        "skipped": site.get("/skipped"),
        "settings": site.get("")["settings"],
        "row_counts": site.get("")["rows"],
    }


def list_integers(text):
    return [int(digits) for digits in re.findall(r"\d+", text)]


@pytest.fixture(scope="module")
def replacement(api):
    """Replace six inspections by one, then restore the earlier revision; record the responses."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([build_component_row("A")])
    site.import_rows(READINGS, "inspections")
    record.initial_state = read_state(site)
    record.preview = site.import_rows(READINGS[:1], "inspections", mode="replace", dry_run=True)
    record.preview_of_half = site.import_rows(READINGS[:3], "inspections", mode="replace", dry_run=True)
    record.result = site.import_rows(READINGS[:1], "inspections", mode="replace")
    record.revision = record.result["based_on_revision"]
    record.earlier_rows = site.get("/inspections", revision=record.revision)
    record.earlier_export = site.send_request(
        "GET", "/inspections", params={"revision": record.revision, "format": "csv"}
    )
    record.restore_result = site.request_json("POST", f"/revisions/{record.revision}/restore")
    record.final_state = read_state(site)
    return record


class TestUndoOfReplace:
    def test_dry_run_warns_with_removed_and_stored_counts(self, replacement):
        problem = replacement.preview["problems"][0]
        assert problem["code"] == "MOST_ROWS_REMOVED"
        assert {5, 6} <= set(list_integers(problem["message"]))

    def test_dry_run_does_not_warn_when_half_of_rows_remain(self, replacement):
        assert not replacement.preview_of_half["problems"]

    def test_warning_names_revision_to_restore(self, replacement):
        problem = replacement.result["problems"][0]
        assert problem["code"] == "MOST_ROWS_REMOVED"
        assert replacement.revision in list_integers(problem["message"])

    def test_get_rows_reads_earlier_revision(self, replacement):
        assert replacement.earlier_rows == replacement.initial_state["inspections"]

    def test_export_reads_earlier_revision_and_names_it(self, replacement):
        response = replacement.earlier_export
        assert response.content == replacement.initial_state["csv_by_table"]["inspections"]
        assert f"-r{replacement.revision}.csv" in response.headers["Content-Disposition"]

    def test_restore_reinstates_removed_rows(self, replacement):
        assert replacement.restore_result["counts"] == {"inspections": {"added": 5, "changed": 0, "removed": 0}}
        assert replacement.final_state == replacement.initial_state


@pytest.fixture(scope="module")
def history(api):
    """A site with one revision for each type of change, followed by a no-op edit and a run."""
    site = api.create_site()
    planner, states_by_revision = SiteClient(api.create_client_with_role("planner"), site.name), {0: read_state(site)}
    for apply_change in (
        lambda: site.import_rows(
            [build_component_row("A"), build_component_row("B"), build_component_row("C", fluid="?")], on_error="skip"
        ),
        lambda: site.request_json("POST", "/inspections", json=READINGS[0]),
        lambda: planner.request_json("PATCH", "/components/A", json={"mass_kg": 5}),
        lambda: site.request_json("PATCH", "", json={"settings": {"df_target": 100, "pof_target_per_year": None}}),
        lambda: site.request_json("DELETE", "/components/B"),
        lambda: site.request_json("DELETE", "/skipped"),
    ):
        apply_change()
        states_by_revision[site.get("")["revision"]] = read_state(site)
    site.request_json("PATCH", "/components/A", json={"mass_kg": 5})
    site.run_assessment()
    return SimpleNamespace(site=site, states_by_revision=states_by_revision, revisions=site.get("/revisions")["items"])


class TestRevisionHistory:
    def test_get_revisions_lists_each_change_newest_first(self, history):
        assert [(entry["revision"], entry["action"], list(entry["counts"])) for entry in history.revisions] == [
            (6, "skipped.dismiss", ["skipped"]),
            (5, "components.delete", ["components"]),
            (4, "site.settings", []),
            (3, "components.write", ["components"]),
            (2, "inspections.write", ["inspections"]),
            (1, "import.apply", ["components", "skipped"]),
            (0, "site.create", []),
        ]

    def test_get_revisions_gives_actor_and_target(self, history):
        assert (history.revisions[3]["actor"], history.revisions[3]["target"]) == ("planner", "A")

    def test_get_revisions_gives_changed_settings(self, history):
        assert history.revisions[2]["changed_settings"] == ["pof_target_per_year", "df_target"]

    @pytest.mark.parametrize("revision", [3, 0, 6, 1, 5])
    def test_restore_reproduces_state_of_revision(self, history, revision):
        history.site.request_json("POST", f"/revisions/{revision}/restore")
        assert read_state(history.site) == history.states_by_revision[revision]

    def test_restore_makes_latest_run_stale(self, history):
        history.site.request_json("POST", "/revisions/3/restore")
        assert history.site.get("/runs/latest")["stale"]


@pytest.fixture(scope="module")
def partial_restores(api):
    """Restore the components, the settings and the inspections of one revision in sequence."""
    site, record = api.create_site(), SimpleNamespace()
    site.import_rows([build_component_row("A"), build_component_row("C", fluid="?")], on_error="skip")
    restore_path = f"/revisions/{site.get('')['revision']}/restore"
    site.import_rows([build_component_row("A", mass_kg=5), build_component_row("C")])
    site.import_rows([GAS_FLARE | {"stack_height_m": "tall"}], "flares", on_error="skip")
    record.removed_id = site.request_json("POST", "/inspections", json=READINGS[0])["id"]
    site.request_json("PATCH", "", json={"settings": {"df_target": 100}})

    record.result = site.request_json("POST", restore_path, params={"table": "components"})
    record.after_components = read_state(site)
    site.request_json("POST", restore_path, params={"table": "settings"})
    record.after_settings = read_state(site)
    site.request_json("POST", restore_path, params={"table": "inspections"})
    record.next_id = site.request_json("POST", "/inspections", json=READINGS[1])["id"]
    return record


class TestRestoreOfOneTable:
    def test_restores_rows_and_skipped_rows_of_table(self, partial_restores):
        assert partial_restores.result["counts"]["components"] == {"added": 0, "changed": 1, "removed": 1}
        assert sorted(row["tag"] for row in partial_restores.after_components["skipped"]["items"]) == ["C", "FL-1"]

    def test_keeps_other_tables_and_settings(self, partial_restores):
        state = partial_restores.after_components
        assert (state["inspections"]["total"], state["settings"]) == (1, {"df_target": 100})

    def test_restore_of_settings_keeps_tables(self, partial_restores):
        state = partial_restores.after_settings
        assert (state["inspections"]["total"], state["settings"]) == (1, {})

    def test_removed_id_is_not_reused(self, partial_restores):
        assert partial_restores.next_id > partial_restores.removed_id


def test_restore_rejects_settings_that_name_deleted_frequency_table(api, site):
    api.request_json("PUT", f"/frequency-tables/{site.name}", data="component_class,small\nDRUM,1e-5\n")
    revision = site.request_json("PATCH", "", json={"settings": {"frequency_table": site.name}})["revision"]
    site.request_json("PUT", "", json={})
    api.request_json("DELETE", f"/frequency-tables/{site.name}")
    assert list_problems(site.send_request("POST", f"/revisions/{revision}/restore")) == [
        ("frequency_table", "UNKNOWN_WORD")
    ]


@pytest.mark.parametrize(
    ("method", "path", "expected_status"),
    [
        ("GET", "/revisions/7", 404),
        ("GET", "/components?revision=7", 404),
        ("GET", "/components?revision=-1", 422),
        ("POST", "/revisions/7/restore", 404),
        ("POST", "/revisions/0/restore?table=pipes", 422),
    ],
)
def test_revision_routes_reject_unknown_revision_or_table(site, method, path, expected_status):
    assert site.send_request(method, path).status_code == expected_status


@pytest.fixture(scope="module")
def deletion(api):
    """Delete a site, reuse its name, then restore it under another name; record the responses."""

    def read_contents(site):
        return read_state(site), site.list_results(), site.get("/revisions"), site.get("/schedules")

    site = api.create_site()
    site.import_rows([build_component_row("A")])
    site.request_json("POST", "/inspections", json=READINGS[0])
    site.request_json("PUT", "/schedules/yearly", json={"cron": "0 0 1 1 *"})
    run_id = site.run_assessment()
    record = SimpleNamespace(site_name=site.name, initial_contents=read_contents(site))
    site.request_json("DELETE", "")
    record.site_response, record.job_response = site.send_request("GET", ""), api.send_request("GET", f"/jobs/{run_id}")
    record.metrics = api.send_request("GET", "/metrics").text
    record.deleted_sites = api.get("/deleted-sites")["items"]

    restore_path, restored_site = f"/deleted-sites/{site.name}/restore", SiteClient(api, f"{site.name} again")
    record.new_site = api.create_site(site.name).get("")
    record.conflicting_restore = api.send_request("POST", restore_path)
    api.request_json("POST", restore_path, params={"name": restored_site.name})
    record.restored_contents = read_contents(restored_site)
    record.restored_run = restored_site.get("/runs/latest")
    record.repeated_restore = api.send_request("POST", restore_path)
    return record


class TestDeletedSite:
    def test_site_and_its_jobs_return_404(self, deletion):
        assert deletion.site_response.status_code == deletion.job_response.status_code == 404

    def test_metrics_omit_site(self, deletion):
        assert deletion.site_name not in deletion.metrics

    def test_get_deleted_sites_lists_site(self, deletion):
        assert deletion.site_name in [site["name"] for site in deletion.deleted_sites]

    def test_new_site_with_same_name_is_empty(self, deletion):
        assert deletion.new_site["rows"]["components"] == 0

    def test_restore_returns_409_when_name_is_in_use(self, deletion):
        assert deletion.conflicting_restore.status_code == 409

    def test_restore_under_new_name_reproduces_contents(self, deletion):
        assert deletion.restored_contents == deletion.initial_contents
        assert not deletion.restored_run["stale"]

    def test_repeated_restore_returns_404(self, deletion):
        assert deletion.repeated_restore.status_code == 404
