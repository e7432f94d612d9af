"""Fast insertion of many rows into a workbook that contains only their header.

xlsxwriter spends several microseconds of Python per cell while holding the GIL, which slows every other request in
the process. Here Arrow serialises the rows one column at a time, and releases the GIL.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

_SHEET_XML_PATH = "xl/worksheets/sheet1.xml"
MAX_CELL_CHARACTERS = 32_767
# Excel counts days from the start of 1900, and treats 1900 as a leap year.
_SERIAL_OF_1970, _SERIAL_OF_MARCH_1900 = 25_569, 61
_BATCH_ROW_COUNT = 5000
_SHEET_DATA_END_TAG = b"</sheetData>"
_XML_ENTITIES = (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"))
# XML rejects or normalises some characters. XLSX escapes them as _xHHHH_, so literal text of that form is escaped too.
_UNSAFE_CHARACTER_PATTERN, _ESCAPE_SUFFIX_PATTERN = "[\x00-\x08\x0b-\x1f\ufffe\uffff]", "x[0-9A-Fa-f]{4}_"
# Some programs cannot open ZIP64, so it is used only for a sheet that may exceed 2 GB.
_ZIP64_CELL_THRESHOLD = 10_000_000


def _concatenate_texts(*parts: pa.Array | str, null_handling: str = "emit_null") -> pa.Array:
    texts = (pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, ""))
    return pc.binary_join_element_wise(*texts, null_handling=null_handling)


def _escape_unsafe_characters(text: str) -> str:
    r"""Escape XML-unsafe characters in `text`, and any underscore that would start an escape sequence.

    >>> _escape_unsafe_characters("a\rb _x0041_")
    'a_x000D_b _x005F_x0041_'
    """
    return re.sub(
        f"{_UNSAFE_CHARACTER_PATTERN}|_(?={_ESCAPE_SUFFIX_PATTERN})", lambda match: f"_x{ord(match[0]):04X}_", text
    )


def _escape_cell_texts(texts: pa.Array) -> pa.Array:
    """Truncate `texts` to the cell limit and escape them for XML. An empty text becomes null."""
    texts = pc.utf8_slice_codeunits(texts.cast(pa.large_string()), 0, MAX_CELL_CHARACTERS)
    if pc.any(pc.match_substring_regex(texts, f"{_UNSAFE_CHARACTER_PATTERN}|_{_ESCAPE_SUFFIX_PATTERN}")).as_py():
        texts = pa.array([text and _escape_unsafe_characters(text) for text in texts.to_pylist()], pa.large_string())
    for character, entity in _XML_ENTITIES:
        texts = pc.replace_substring(texts, character, entity)
    return pc.if_else(pc.equal(texts, ""), None, texts)


def _convert_to_date_serials(dates: pa.Array) -> pa.Array:
    serial = pc.add(dates.cast(pa.date32()).cast(pa.int32()), _SERIAL_OF_1970)
    return pc.if_else(pc.less(serial, _SERIAL_OF_MARCH_1900), pc.subtract(serial, 1), serial)


def _serialise_cells(cells: pa.Array) -> pa.Array:
    """Serialise each cell's XML element, from its type attribute on; null for a blank.

    Text is always an inline string, so it is never a formula.
    """
    if pa.types.is_dictionary(cells.type):
        return _serialise_cells(cells.dictionary).take(cells.indices)
    if pa.types.is_boolean(cells.type):
        return _concatenate_texts(' t="b"><v>', cells.cast(pa.int8()).cast(pa.large_string()), "</v></c>")
    if not pa.types.is_primitive(cells.type):
        return _concatenate_texts(
            ' t="inlineStr"><is><t xml:space="preserve">', _escape_cell_texts(cells), "</t></is></c>"
        )
    numbers = (
        _convert_to_date_serials(cells)
        if pa.types.is_temporal(cells.type)
        else pc.if_else(pc.is_finite(cells), cells, None)
    )
    return _concatenate_texts("><v>", numbers.cast(pa.large_string()), "</v></c>")


def _iterate_row_xml(rows: pa.Table, style_indices: Sequence[int]) -> Iterator[pa.Buffer]:
    first_row_number = 2
    for batch in rows.combine_chunks().to_batches(_BATCH_ROW_COUNT):
        row_numbers = pa.array(np.arange(first_row_number, first_row_number + len(batch))).cast(pa.large_string())
        first_row_number += len(batch)
        cells = [
            _concatenate_texts(
                f'<c r="{xl_col_to_name(column_index)}', row_numbers, f'" s="{style_index}"', _serialise_cells(column)
            )
            for column_index, (column, style_index) in enumerate(zip(batch.columns, style_indices, strict=True))
            if column.null_count < len(column)
        ]
        row_elements = _concatenate_texts('<row r="', row_numbers, '">', *cells, "</row>", null_handling="replace")
        yield row_elements.buffers()[2][: pc.sum(pc.binary_length(row_elements), min_count=0).as_py()]


def insert_sheet_rows(workbook_bytes: bytes, rows: pa.Table, style_indices: Sequence[int]) -> bytes:
    """Insert `rows` into `workbook_bytes`, which has one sheet with only the header.

    `style_indices` has each column's style index in that workbook.
    """
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook_bytes)) as source_archive,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as output_archive,
    ):
        for name in source_archive.namelist():
            if name != _SHEET_XML_PATH:
                output_archive.writestr(name, source_archive.read(name))
        xml_before, _, xml_after = source_archive.read(_SHEET_XML_PATH).partition(_SHEET_DATA_END_TAG)
        dimension_element = f'<dimension ref="A1:{xl_col_to_name(max(len(style_indices) - 1, 0))}{rows.num_rows + 1}"/>'
        with output_archive.open(
            _SHEET_XML_PATH, "w", force_zip64=rows.num_rows * rows.num_columns > _ZIP64_CELL_THRESHOLD
        ) as sheet:
            sheet.write(re.sub(rb"<dimension [^>]*>", dimension_element.encode(), xml_before, count=1))
            for elements in _iterate_row_xml(rows, style_indices):
                sheet.write(elements)
            sheet.write(_SHEET_DATA_END_TAG + xml_after)
    return file.getvalue()
