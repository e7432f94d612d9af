"""`rbi backup` and `rbi restore`."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.backups import flip_bit
from tests.support.service import Service, SiteClient, run_rbi


@pytest.fixture(scope="module")
def backup(service, tmp_path_factory):
    """The path of a backup that was made while the service ran."""
    path = tmp_path_factory.mktemp("backup") / "rbi.backup"
    process = run_rbi("backup", path, "--data-dir", service.data_dir)
    assert process.returncode == 0, process.stderr
    return path


@pytest.fixture(scope="class")
def restored_service(backup, tmp_path_factory):
    directory = tmp_path_factory.mktemp("restored")
    assert run_rbi("restore", backup, "--data-dir", directory / "data").returncode == 0
    with Service(directory) as running_service:
        yield running_service


class TestRestoredService:
    @pytest.mark.parametrize("path", ["/components", "/inspections", "/runs/latest/results", "/runs/latest/plan"])
    def test_export_equals_original(self, restored_service, example, path):
        assert SiteClient(restored_service.api, "example").export_csv(path) == example.export_csv(path)

    def test_new_run_equals_original(self, restored_service, example):
        site = SiteClient(restored_service.api, "example")
        run_id = site.run_assessment(rbi_date=example.get("/runs/latest")["settings"]["rbi_date"])
        assert site.list_results(run_id) == example.list_results()

    def test_restore_exits_1_while_database_is_in_use(self, restored_service, backup):
        process = run_rbi("restore", backup, "--force", "--data-dir", restored_service.data_dir)
        assert process.returncode == 1 and str(restored_service.data_dir) in process.stderr
        assert not list(restored_service.data_dir.glob("replaced-*"))


class TestExistingFiles:
    @pytest.fixture(autouse=True)
    def database(self, tmp_path):
        path = tmp_path / "rbi.sqlite"
        path.write_bytes(b"damaged, but perhaps worth saving" * 100)
        return path

    def test_restore_requires_force_to_replace_database(self, backup, tmp_path):
        process = run_rbi("restore", backup, "--data-dir", tmp_path)
        assert process.returncode == 1 and "--force" in process.stderr

    def test_restore_with_force_keeps_replaced_database(self, backup, tmp_path):
        assert run_rbi("restore", backup, "--force", "--data-dir", tmp_path).returncode == 0
        assert [path.read_bytes()[:7] for path in tmp_path.glob("replaced-*.sqlite")] == [b"damaged"]

    def test_backup_requires_force_to_replace_file(self, backup, tmp_path):
        process = run_rbi("backup", backup, "--data-dir", tmp_path)
        assert process.returncode == 1 and "--force" in process.stderr

    def test_backup_never_overwrites_database(self, backup, database, tmp_path):
        database.write_bytes(backup.read_bytes())
        inode = database.stat().st_ino
        process = run_rbi("backup", database, "--force", "--data-dir", tmp_path)
        assert process.returncode == 1 and str(database) in process.stderr
        assert database.stat().st_ino == inode


def assert_restore_is_rejected(content, directory):
    path = directory / "invalid.backup"
    path.write_bytes(content)
    process = run_rbi("restore", path, "--data-dir", directory / "data")
    assert process.returncode == 1
    assert str(path) in process.stderr and "rbi backup" in process.stderr
    assert not (directory / "data").exists()


@pytest.mark.parametrize("byte_count", [0, 20, 200_000])
def test_restore_rejects_truncated_backup(backup, tmp_path, byte_count):
    assert_restore_is_rejected(backup.read_bytes()[:byte_count], tmp_path)


def test_restore_rejects_backup_with_last_bit_flipped(backup, tmp_path):
    content = backup.read_bytes()
    assert_restore_is_rejected(flip_bit(content, 8 * len(content) - 1), tmp_path)


@pytest.mark.parametrize(
    "arguments",
    [("serve", "--port", 0), ("token", "list"), ("restore", "rbi.sqlite", "--force")],
    ids=["serve", "token", "restore"],
)
def test_command_rejects_database_of_newer_release_without_changing_it(backup, tmp_path, arguments):
    database = tmp_path / "rbi.sqlite"
    database.write_bytes(backup.read_bytes())
    with closing(sqlite3.connect(database, isolation_level=None)) as connection:
        connection.execute(
            "INSERT INTO _sqlite_migrations (migration_set, name, applied_at) VALUES ('rbi_service', 'm999', '2099')"
        )
    expected = database.read_bytes()
    process = run_rbi(*arguments, "--data-dir", tmp_path, cwd=tmp_path)
    assert process.returncode == 1
    assert database.name in process.stderr and "newer" in process.stderr
    assert database.read_bytes() == expected
