"""Corrupted data in a database or a backup is detected wherever it is read."""

import sqlite3
from contextlib import closing
from random import Random

import pytest

from rbi_service.errors import ConflictError, CorruptDataError, describe_storage_error
from rbi_service.services.admin import backups
from tests.support.backups import FIRST_RELEASE_DATABASE, flip_bit, read_gzip
from tests.support.plant import GAS_FLARE, build_component_row
from tests.support.service import run_rbi

SITE_CONDITION = "site_id = (SELECT id FROM sites WHERE name = ?)"
MASS_COLUMN = f"frame_columns WHERE name = 'mass_kg' AND frame_id IN (SELECT id FROM frames WHERE {SITE_CONDITION})"
CORRUPTING_SQL = {
    "array": f"UPDATE arrays SET content = content || x'00' WHERE digest IN (SELECT digest FROM {MASS_COLUMN})",
    "column_name": f"UPDATE frame_columns SET name = 'mass_kf' WHERE rowid IN (SELECT rowid FROM {MASS_COLUMN})",
    "row_edit": f"UPDATE row_edits SET cells = replace(cells, '4000', '4001') WHERE {SITE_CONDITION}",
}


def is_corruption_message(message):
    """Return whether `describe_storage_error` gives `message` for some `CorruptDataError`."""
    prefix, _, suffix = describe_storage_error(CorruptDataError("\0")).partition("\0")
    return message.startswith(prefix) and message.endswith(suffix)


def assert_backup_detects_corruption(service, directory, expected_name):
    with pytest.raises(ConflictError) as error:
        backups.create_backup(service.data_dir, directory / "backup", overwrite=False)
    assert isinstance(error.value.__cause__, CorruptDataError)
    assert expected_name in str(error.value.__cause__)


def purge_site(site):
    site.request_json("DELETE", "")
    site.client.request_json("DELETE", f"/deleted-sites/{site.name}")


def test_restore_detects_flipped_bit_in_column_of_backup_without_checksum(tmp_path):
    content, random, path = read_gzip(FIRST_RELEASE_DATABASE), Random(12), tmp_path / "backup"
    path.write_bytes(content)
    with closing(sqlite3.connect(path)) as connection:
        arrays = [array for (array,) in connection.execute("SELECT content FROM arrays") if content.count(array) == 1]
    for array in random.sample(arrays, 10):
        path.write_bytes(flip_bit(content, 8 * content.index(array) + random.randrange(8 * len(array))))
        with pytest.raises(ConflictError, match="digest") as error:
            backups.restore_backup(path, tmp_path / "data", False, "test")
        assert isinstance(error.value.__cause__, CorruptDataError)


@pytest.fixture(scope="class", params=CORRUPTING_SQL)
def corrupted_site(request, dedicated_service, tmp_path_factory):
    """A site with a corrupted components table. Purging it must make the database valid again."""
    site = dedicated_service.api.create_site()
    site.request_json("PUT", "/components/B", json=build_component_row("B"))
    # Columns are shared by content and cached by digest, so each case needs a distinct mass.
    site.import_rows([build_component_row("A", mass_kg=100 + request.param_index)])
    if request.param == "row_edit":
        site.request_json("PATCH", "/components/B", json={"unit": "U"})
    dedicated_service.execute_sql(CORRUPTING_SQL[request.param], site.name)
    yield site
    purge_site(site)
    backups.create_backup(dedicated_service.data_dir, tmp_path_factory.mktemp("backup") / "backup", overwrite=False)


class TestCorruptedTable:
    def test_get_rows_returns_507(self, corrupted_site):
        response = corrupted_site.send_request("GET", "/components")
        assert response.status_code == 507 and is_corruption_message(response.json()["detail"])

    def test_run_fails(self, corrupted_site):
        assert is_corruption_message(corrupted_site.wait_for_job(corrupted_site.start_run())["error"])

    @pytest.mark.usefixtures("corrupted_site")
    def test_backup_exits_1_and_keeps_earlier_backup(self, dedicated_service, tmp_path):
        path = tmp_path / "backup"
        path.write_text("an earlier backup")
        process = run_rbi("backup", path, "--force", "--data-dir", dedicated_service.data_dir)
        assert process.returncode == 1 and "digest" in process.stderr
        assert path.read_text() == "an earlier backup"


class TestCorruptedSettings:
    @pytest.fixture
    def site(self, dedicated_service):
        site = dedicated_service.api.create_site(management_factor=3)
        dedicated_service.execute_sql(
            "UPDATE all_sites SET settings = replace(settings, '3', '1') WHERE name = ?", site.name
        )
        yield site
        purge_site(site)

    def test_backup_fails_and_names_site(self, dedicated_service, site, tmp_path):
        assert_backup_detects_corruption(dedicated_service, tmp_path, site.name)

    def test_post_row_returns_507(self, site):
        assert site.send_request("POST", "/components", json=build_component_row()).status_code == 507

    def test_run_fails(self, site):
        assert is_corruption_message(site.wait_for_job(site.start_run())["error"])


@pytest.fixture(scope="module")
def site_with_documents(dedicated_service):
    api, site = dedicated_service.api, dedicated_service.api.create_site()
    api.request_json("PUT", "/frequency-tables/custom", data="component_class,small\nDRUM,1e-5\n")
    site.request_json("PUT", "/profile", json={"defaults": {"mass_kg": 10}})
    study = {"calculation": "gas-mixture", "inputs": {"composition_mol_pct": {"methane": 100}}}
    site.request_json("PUT", "/studies/gas", json=study)
    site.import_rows([build_component_row()])
    site.import_rows([GAS_FLARE], "flares")
    site.run_assessment()
    return site


@pytest.mark.parametrize(
    ("table", "column", "path_template"),
    [
        ("runs", "summary", "/sites/{site}/runs/latest"),
        ("run_documents", "document", "/sites/{site}/runs/latest/flares"),
        ("studies", "inputs", "/sites/{site}/studies"),
        ("profiles", "document", "/sites/{site}/profile"),
        ("frequency_tables", "rows", "/frequency-tables/custom"),
    ],
)
def test_corrupted_document_fails_read_and_backup(
    dedicated_service, site_with_documents, tmp_path, table, column, path_template
):
    service, path = dedicated_service, path_template.format(site=site_with_documents.name)
    original_rows = service.execute_sql(f"SELECT {column}, rowid FROM {table}")
    service.execute_sql(f"UPDATE {table} SET {column} = replace({column}, '1', '3')")
    try:
        assert service.api.send_request("GET", path).status_code == 507
        assert_backup_detects_corruption(service, tmp_path, table)
    finally:
        for row in original_rows:
            service.execute_sql(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", *row)
    assert service.api.send_request("GET", path).ok
