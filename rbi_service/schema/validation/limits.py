"""The documented size limits on input. They allow a register of a million components."""

from rbi_service.schema.core.problems import InputError

MAX_UPLOAD_BYTES = 512 * 2**20
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_DOCUMENT_BYTES = 16 * 2**20
"""The limit for JSON that is not a table: settings, or a calculation's inputs."""
MAX_COLUMNS = 500
MAX_CELLS = 100_000_000
MAX_CELL_CHARACTERS = 4000
MAX_JSON_DEPTH = 16


def build_too_large_error(
    quantity_name: str, limit_text: str, remedy: str = "Split the file, or remove the data that is not needed."
) -> InputError:
    return InputError.from_field(None, "TOO_LARGE", f"{quantity_name} is over the limit of {limit_text}. {remedy}")


def validate_upload_size(size_bytes: int) -> None:
    if size_bytes > MAX_UPLOAD_BYTES:
        raise build_too_large_error("The file's size", f"{MAX_UPLOAD_BYTES // 2**20} MiB")


def validate_table_shape(row_count: int, column_count: int, max_rows: int) -> None:
    if row_count > max_rows:
        raise build_too_large_error("The number of rows", f"{max_rows:,}")
    if column_count > MAX_COLUMNS:
        raise build_too_large_error("The number of columns", f"{MAX_COLUMNS:,}")
    if row_count * column_count > MAX_CELLS:
        raise build_too_large_error("The number of cells", f"{MAX_CELLS:,}")
