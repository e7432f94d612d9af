"""The stored database of each release, and functions that restore and corrupt backups."""

import gzip

from tests.support.service import REPOSITORY_ROOT, run_rbi

STORED_DATABASES = sorted((REPOSITORY_ROOT / "tests" / "stored").glob("*.sqlite.gz"))
FIRST_RELEASE_DATABASE = STORED_DATABASES[0]


def read_gzip(path):
    return gzip.decompress(path.read_bytes())


def restore_stored_database(stored_database, directory):
    """Restore `stored_database` into `directory`/data with `rbi restore`, and return the completed process."""
    (directory / "backup").write_bytes(read_gzip(stored_database))
    process = run_rbi("restore", directory / "backup", "--data-dir", directory / "data")
    assert process.returncode == 0, process.stderr
    return process


def flip_bit(content, bit_index):
    corrupted = bytearray(content)
    corrupted[bit_index // 8] ^= 1 << bit_index % 8
    return corrupted
