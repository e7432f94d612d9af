"""File download responses."""

import re
from collections.abc import Iterable
from io import BytesIO

import pyarrow as pa
from flask import Response, send_file

from rbi_service.reports.exports.csv_writer import iterate_csv_chunks
from rbi_service.reports.xlsx.writer import build_table_workbook

TABLE_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_MEDIA_TYPES = TABLE_MEDIA_TYPES | {"json": "application/json"}
_UNSAFE_FILENAME_CHARACTERS = re.compile(r"[\x00-\x1f\x7f/\\]")


def send_download(content: bytes | Iterable[bytes], name: str, extension: str) -> Response:
    """Send `content` as the attachment `name.extension`. `name` may be user input, such as a tag."""
    filename = f"{_UNSAFE_FILENAME_CHARACTERS.sub('-', name)}.{extension}"
    # `send_file` cannot stream an iterator, so only its header is used.
    disposition = send_file(BytesIO(), as_attachment=True, download_name=filename).headers["Content-Disposition"]
    return Response(content, mimetype=_MEDIA_TYPES[extension], headers={"Content-Disposition": disposition})


def send_table(rows: pa.Table, site: str, name: str, extension: str) -> Response:
    content = iterate_csv_chunks(rows) if extension == "csv" else build_table_workbook(name, rows)
    return send_download(content, f"{site}-{name}", extension)
