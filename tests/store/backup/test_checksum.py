"""The checksum over every byte of a backup."""

from random import Random

import pytest

from rbi_service.errors import ConflictError, is_corruption_error
from rbi_service.services.admin import backups
from tests.support.backups import flip_bit

SQLITE_HEADER_BYTES = 100


@pytest.fixture(scope="module")
def backup(service, tmp_path_factory):
    path = tmp_path_factory.mktemp("backup") / "rbi.backup"
    backups.create_backup(service.data_dir, path, overwrite=False)
    return path


def test_restore_rejects_any_single_flipped_bit(backup, tmp_path):
    content = backup.read_bytes()
    random_bits, header_bits = Random(12).sample(range(8 * len(content)), 150), range(0, 8 * SQLITE_HEADER_BYTES, 3)
    for bit_index in (*random_bits, *header_bits):
        (tmp_path / "corrupted").write_bytes(flip_bit(content, bit_index))
        with pytest.raises(ConflictError):
            backups.restore_backup(tmp_path / "corrupted", tmp_path / "data", False, "test")
    assert not (tmp_path / "data").exists()


def test_restore_reports_checksum_mismatch_as_corruption(backup, tmp_path):
    content = backup.read_bytes()
    (tmp_path / "corrupted").write_bytes(flip_bit(content, 8 * len(content) - 1))
    with pytest.raises(ConflictError) as error:
        backups.restore_backup(tmp_path / "corrupted", tmp_path / "data", False, "test")
    assert is_corruption_error(error.value.__cause__)


def test_restored_database_has_no_checksum_and_can_be_restored(backup, tmp_path):
    backups.restore_backup(backup, tmp_path / "first", False, "test")
    assert not backups.restore_backup(
        tmp_path / "first" / "rbi.sqlite", tmp_path / "second", False, "test"
    ).has_checksum
