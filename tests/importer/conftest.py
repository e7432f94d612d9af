import pytest

from rbi_service import read_register


@pytest.fixture(scope="module")
def register_reader(tmp_path_factory):
    """A function that writes text or bytes to a file without a suffix, and returns `read_register` of that file."""
    path = tmp_path_factory.mktemp("importer") / "register"

    def read_content(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_register(path, **options)

    return read_content
