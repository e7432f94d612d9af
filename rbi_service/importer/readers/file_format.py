"""Detects a file's format from its content, because file extensions are often wrong, and calls its reader.

Supported workbooks are XLSX, XLSM, XLS and ODS. Only cached values are read; macros and formulas never run.
"""

import io
import json
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from rbi_service.importer.readers import unpack
from rbi_service.importer.readers.delimited import read_delimited, read_unpacked_sheet
from rbi_service.importer.readers.encoding import decode_text
from rbi_service.importer.readers.json_text import read_json_rows
from rbi_service.importer.readers.sheet import Sheet, build_cells_from_rows, build_unreadable_error
from rbi_service.schema.validation.limits import (
    MAX_CELLS,
    MAX_UNPACKED_BYTES,
    MAX_UPLOAD_BYTES,
    build_too_large_error,
    validate_upload_size,
)

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[\]{"\d])')
_DOCUMENT_SIGNATURE = re.compile(rb"\s*(%PDF|\{\\rtf)", re.IGNORECASE)
# The tag names are enumerated, so that a title such as <Line list> or <Table 1> does not match.
_MARKUP_START = re.compile(
    rb"\s*(?:<\?xml|<!doctype|<!--|MIME-Version:|<(?:html|head|body|meta|style|script|link|title|div|span|form|center"
    rb"|font|table|h[1-6]|p|br)(?:\s*/?>|\s+[\w:-]+\s*=))",
    re.IGNORECASE,
)
_TABLE_MARKUP = re.compile(
    rb"^[^,;\t\r\n]{0,200}<table[^<>]*>\s*<(?:tr|thead|tbody|caption|col)", re.IGNORECASE | re.MULTILINE
)
_SAMPLE_BYTES = 2**14
_UNPACK_TIMEOUT_S = 900
_DAMAGED_MESSAGE = (
    "This is not a spreadsheet that can be read: it is damaged, locked by a password, or another kind of file."
)
_RESAVE_REMEDY = "Open it and save the register as XLSX or CSV."


def _validate_unpacked_size(content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise build_unreadable_error(f"{_DAMAGED_MESSAGE} {_RESAVE_REMEDY}") from error
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise build_too_large_error(
            "The workbook's unpacked size", f"{MAX_UNPACKED_BYTES // 2**30} GiB", "Save it as CSV."
        )


def _run_unpack_subprocess(directory: Path) -> None:
    """Convert the workbook in `directory` to CSV files, and raise `InputError` if it is damaged or exceeds a limit."""
    command = [sys.executable, "-P", "-m", unpack.__name__, str(directory)]
    try:
        process = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_UNPACK_TIMEOUT_S)
    except subprocess.TimeoutExpired as error:
        raise build_too_large_error(
            "The time to read the workbook", f"{_UNPACK_TIMEOUT_S} s", "Save it as CSV."
        ) from error
    remedy = "Delete any stray cell far from the table, or save the register as CSV."
    if b"Cell limit exceeded" in process.stderr:
        raise build_too_large_error("The number of cells that a sheet spans", f"{MAX_CELLS:,}", remedy)
    if b"memory allocation" in process.stderr or b"MemoryError" in process.stderr:
        raise build_too_large_error(
            "The memory to read the workbook", f"{unpack.MAX_MEMORY_BYTES // 2**30} GiB", remedy
        )
    if process.returncode:
        raise build_unreadable_error(f"{_DAMAGED_MESSAGE} {_RESAVE_REMEDY}")
    if sum(file.stat().st_size for file in directory.glob("*.csv")) > MAX_UPLOAD_BYTES:
        raise build_too_large_error("The text in the workbook", f"{MAX_UPLOAD_BYTES // 2**20} MiB")


def _read_workbook_sheets(content: bytes) -> list[Sheet]:
    if content.startswith(b"PK"):
        _validate_unpacked_size(content)
    with tempfile.TemporaryDirectory(prefix="rbi-") as temporary_directory:
        directory = Path(temporary_directory)
        (directory / unpack.WORKBOOK_FILE_NAME).write_bytes(content)
        _run_unpack_subprocess(directory)
        manifest: list[unpack.SheetManifestEntry] = json.loads((directory / unpack.MANIFEST_FILE_NAME).read_bytes())
        return [
            Sheet(cells=read_unpacked_sheet((directory / f"{sheet_index}.csv").read_bytes()), **entry)
            for sheet_index, entry in enumerate(manifest)
        ]


def read_file_content(source: Path | bytes) -> bytes:
    """Return the bytes of `source`. A path's size is checked against the upload limit before it is read."""
    if isinstance(source, bytes):
        return source
    validate_upload_size(source.stat().st_size)
    return source.read_bytes()


def _reject_documents(content: bytes) -> None:
    """Raise `InputError` if `content` is PDF, RTF, HTML or XML."""
    if _DOCUMENT_SIGNATURE.match(content):
        raise build_unreadable_error("This is a document, not a table. Save the register as XLSX or CSV.")
    is_json = _JSON_START.match(content)
    if _MARKUP_START.match(content) or (not is_json and _TABLE_MARKUP.search(content[:_SAMPLE_BYTES])):
        raise build_unreadable_error(
            "This is a web page or an XML document, whatever its name says. Open it in a spreadsheet, and save the "
            "register as XLSX or CSV."
        )


def read_sheets(content: bytes, encoding: str | None = None) -> list[Sheet]:
    """Read the sheets of a workbook, or the single sheet of a JSON or delimited text file.

    Args:
        content: The file's bytes.
        encoding: The profile's encoding for a text file that is not Unicode; None to detect it.
    """
    validate_upload_size(len(content))
    if content.startswith(_WORKBOOK_SIGNATURES):
        return _read_workbook_sheets(content) or [Sheet(None, build_cells_from_rows([]))]
    _reject_documents(content)
    decoded = decode_text(content, encoding)
    # Check again: a byte-order mark or UTF-16 hides the markup in the undecoded bytes.
    _reject_documents(decoded.content)
    if not decoded.content or decoded.content.isspace():
        raise build_unreadable_error("The file is empty. Give one with a header row and a row for each item.")
    if _JSON_START.match(decoded.content):
        sheet = read_json_rows(decoded.content)
    else:
        sheet = Sheet(None, read_delimited(decoded.content), is_delimited=True)
    sheet.problems += decoded.problems
    return [sheet]
