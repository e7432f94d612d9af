"""The SHA-256 digests that detect corruption of stored data. They are stored, so no definition may ever change."""

import hashlib
import json
from collections.abc import Mapping

from rbi_service.errors import CorruptDataError


def compute_content_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def compute_frame_digest(
    frame_name: str, revision: int | None, row_count: int, column_digests: Mapping[str, str]
) -> str:
    """Compute the digest of a frame's metadata. Without it, a column with a corrupt name would appear merely absent."""
    return compute_content_digest(json.dumps([frame_name, revision, row_count, list(column_digests.items())]).encode())


def compute_edit_digest(table_name: str, revision: int, row_key: str | int, cells_json: str | None) -> str:
    return compute_content_digest(f"{table_name}\n{revision}\n{row_key}\n{cells_json}".encode())


def verify_digest(actual_digest: str, stored_digest: str, description: str) -> None:
    """Raise `CorruptDataError`, naming the data by `description`, if the two digests differ."""
    if actual_digest != stored_digest:
        raise CorruptDataError(f"{description} does not match its digest")
