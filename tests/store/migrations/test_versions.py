"""The stored database of every release opens with all of its data."""

import json
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlite_utils import Database

from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.store.backup import database_files
from rbi_service.store.database import Store
from tests.support.backups import FIRST_RELEASE_DATABASE, STORED_DATABASES, read_gzip, restore_stored_database
from tests.support.pages import sign_in_over_http
from tests.support.service import Service, SiteClient, run_rbi

RUN_PAGES = ("", "/ranking", "/plan", "/map", "/flares", "/components/TK-1001", "/report.xlsx", "/skipped", "/runs")


def drop_added_keys(recorded, actual):
    """Return `actual` without the keys that `recorded`, the response of an earlier release, lacks."""
    if isinstance(recorded, dict) and isinstance(actual, dict):
        return {key: drop_added_keys(recorded[key], actual[key]) for key in recorded.keys() & actual.keys()}
    if isinstance(recorded, list) and isinstance(actual, list) and len(recorded) == len(actual):
        return list(map(drop_added_keys, recorded, actual))
    return actual


def sort_recorded_plan(plan):
    """Return `plan` in the current order, which is computed on request. Earlier releases put overdue items first."""
    items = sorted(plan["items"], key=lambda item: (item["due_date"], not item["below_min_thickness"], item["rank"]))
    return plan | {"items": items}


def export_tables(site):
    return {table: site.export_csv(f"/{table}") for table in SITE_TABLES}


@pytest.fixture(scope="module", params=STORED_DATABASES, ids=lambda path: path.name)
def upgrade(request, tmp_path_factory):
    """Restore and serve a stored database, then read, run, edit and back it up; record the responses."""
    database, directory = request.param, tmp_path_factory.mktemp("upgrade")
    record = SimpleNamespace(is_first_release=database == FIRST_RELEASE_DATABASE)
    record.restore_process = restore_stored_database(database, directory)
    record.recorded_responses = json.loads(read_gzip(database.with_name(database.name.replace("sqlite", "json"))))
    with Service(directory, RBI_ADMIN_TOKEN="") as service:
        api, site = service.api, SiteClient(service.api, "plant")
        record.responses = {path: api.get(path) for path in record.recorded_responses}
        record.site = site.get("")
        record.row_counts = {table: site.get(f"/{table}")["total"] for table in SITE_TABLES}
        record.initial_exports = export_tables(site)
        session, _ = sign_in_over_http(api, api.token)
        record.pages = {page: session.get(f"{api.url}/sites/plant{page}") for page in RUN_PAGES}

        record.new_results = site.list_results(site.run_assessment(), kind=["component", "tank"])
        record.changes = site.get("/runs/latest/changes")
        record.overview_after_run = session.get(f"{api.url}/sites/plant").text

        site.request_json("PATCH", "/components/TK-1001", json={"mass_kg": 12345})
        site.request_json("DELETE", f"/inspections/{site.get('/inspections')['items'][0]['id']}")
        site.request_json("POST", f"/revisions/{record.site['revision']}/restore")
        record.final_exports = export_tables(site)
        record.backup_process = run_rbi("backup", directory / "new.backup", "--data-dir", service.data_dir)
    return record


class TestStoredDatabase:
    def test_restore_warns_of_missing_checksum_only_for_first_release(self, upgrade):
        assert ("checksum" in upgrade.restore_process.stderr) == upgrade.is_first_release

    def test_api_returns_recorded_responses(self, upgrade):
        for path, recorded in upgrade.recorded_responses.items():
            expected = sort_recorded_plan(recorded) if path.endswith("/plan") else recorded
            assert drop_added_keys(expected, upgrade.responses[path]) == expected, path

    def test_site_row_counts_match_tables(self, upgrade):
        assert upgrade.site["rows"] == upgrade.row_counts

    def test_every_page_of_stored_run_opens(self, upgrade):
        assert [page for page, response in upgrade.pages.items() if not response.ok] == []

    def test_overview_names_earlier_version_until_next_run(self, upgrade):
        if upgrade.is_first_release:
            assert "by version 0.1.0" in upgrade.pages[""].text
        assert "by version" not in upgrade.overview_after_run

    def test_new_run_assesses_every_component_with_same_given_settings(self, upgrade):
        assert len(upgrade.new_results) == upgrade.row_counts["components"]
        # The sites of later releases give a noise model, so only the first takes the new default.
        changed_defaults = {"noise_model": {"before": "vent", "after": "spectrum"}} if upgrade.is_first_release else {}
        assert upgrade.changes["settings"] == changed_defaults

    def test_initial_revision_can_be_restored_after_edits(self, upgrade):
        assert upgrade.final_exports == upgrade.initial_exports

    def test_backup_succeeds(self, upgrade):
        assert upgrade.backup_process.returncode == 0, upgrade.backup_process.stderr


def read_rows(path, columns_by_table):
    with closing(sqlite3.connect(path)) as connection:
        return {
            table: connection.execute(f"SELECT {', '.join(columns)} FROM {table}").fetchall()
            for table, columns in columns_by_table.items()
        }


def test_open_migrates_first_release_in_place_and_keeps_every_row(tmp_path):
    path = tmp_path / "rbi.sqlite"
    path.write_bytes(read_gzip(FIRST_RELEASE_DATABASE))
    with closing(Database(path)) as db:
        columns_by_table = {table.name: list(table.columns_dict) for table in db.tables if "sqlite" not in table.name}
    expected = read_rows(path, columns_by_table)
    Store.open(tmp_path)
    assert expected["arrays"] and expected["runs"]
    assert read_rows(path, columns_by_table) == expected
    database_files.verify_database_file(path)
