"""A checksum over every byte of a backup file.

It is stored in the two fields of SQLite's header that are reserved for applications, so a backup remains a valid
database. A CRC-32 detects every single-bit error, and misses other corruption with a probability of 1 in 2³².
"""

import os
import zlib
from pathlib import Path
from typing import BinaryIO

from rbi_service.errors import CorruptDataError

_HEADER_BYTES = 100
_USER_VERSION_FIELD, _APPLICATION_ID_FIELD = slice(60, 64), slice(68, 72)
_CHECKSUM_MARKER, _ZERO_FIELD = b"RBIb", bytes(4)


def _compute_checksum(header: bytearray, file: BinaryIO) -> bytes:
    """Compute the CRC-32 of `header`, with its checksum field zeroed, and of the remainder of `file`."""
    zeroed_header = header.copy()
    zeroed_header[_USER_VERSION_FIELD] = _ZERO_FIELD
    checksum = zlib.crc32(zeroed_header)
    while block := file.read(2**20):
        checksum = zlib.crc32(block, checksum)
    return checksum.to_bytes(4, "big")


def write_checksum(path: Path) -> None:
    with path.open("r+b") as file:
        header = bytearray(file.read(_HEADER_BYTES))
        header[_APPLICATION_ID_FIELD] = _CHECKSUM_MARKER
        header[_USER_VERSION_FIELD] = _compute_checksum(header, file)
        file.seek(0)
        file.write(header)
        file.flush()
        os.fsync(file.fileno())


def verify_checksum(path: Path) -> bool:
    """Raise `CorruptDataError` if the file does not match its checksum.

    Returns whether the file has a checksum. Backups of the first release have none.
    """
    with path.open("rb") as file:
        header = bytearray(file.read(_HEADER_BYTES))
        marker, stored_checksum = header[_APPLICATION_ID_FIELD], header[_USER_VERSION_FIELD]
        if marker == stored_checksum == _ZERO_FIELD:
            return False
        if marker != _CHECKSUM_MARKER or stored_checksum != _compute_checksum(header, file):
            raise CorruptDataError("it has changed since it was written, and does not match its checksum")
    return True
