"""Reads the cell formatting of an XLSX or XLSM workbook.

Worksheet XML is scanned with byte regexes, because a second XML parse would be slow.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

from rbi_service.importer.readers.cell_formats import (
    UNCALCULATED_FORMULA,
    CellStyle,
    SheetFormatting,
    TextRun,
    get_xml_attribute,
)
from rbi_service.importer.readers.number_formats import has_affix_or_scale

_BLOCK_BYTES = 2**24
_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ROW = re.compile(rb"<(?:\w+:)?row(\s[^>]*)?>")
_HIDDEN = re.compile(rb"""\shidden=["'](?:1|true)""")
_ATTRIBUTE = re.compile(rb"""\b([rst])=["']([^"']*)""")
_CELL_REFERENCE = re.compile(rb"([A-Z]+)(\d+)")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_ZERO = re.compile(rb"0(\.0*)?")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_NAMESPACE_PREFIX = re.compile(rb"(?<=[</])\w+:(?=\w+[ />])")
_FORMATTING_MARKERS = (b"<f>", b"<f ", b"<f/", b":f>", b":f ", b't="e"', b"t='e'", b"strike")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_SHARED_STRINGS_PART, _STYLES_PART = "xl/sharedStrings.xml", "xl/styles.xml"
_DEFAULT_STYLE = CellStyle()


@dataclass(frozen=True)
class _WorkbookFormatting:
    """The formatting that all sheets of a workbook share."""

    styles: dict[bytes, CellStyle]
    """The non-default cell styles, keyed by style index."""
    rich_texts: dict[bytes, list[TextRun]]
    """The rich-text shared strings, keyed by string index. Empty if the workbook has no strikethrough."""
    needs_recalculation: bool

    def may_have_formatting(self, block: bytes) -> bool:
        """Return False only if a substring search proves that `block` has no formula, error or relevant style."""
        style_markers = (b's="%s"' % style_index for style_index in self.styles)
        return (
            bool(self.rich_texts)
            or b"0" in self.styles
            or any(marker in block for marker in (*_FORMATTING_MARKERS, *style_markers))
        )


def _is_struck(font: ElementTree.Element) -> bool:
    strike = font.find("{*}strike")
    return strike is not None and strike.get("val") not in ("0", "false")


def _read_cell_styles(archive: zipfile.ZipFile) -> dict[bytes, CellStyle]:
    if _STYLES_PART not in archive.namelist():
        return {}
    stylesheet = ElementTree.fromstring(archive.read(_STYLES_PART))
    custom_formats = {
        element.get("numFmtId", ""): element.get("formatCode", "") for element in stylesheet.iterfind("{*}numFmts/*")
    }
    formats = {
        format_id: format_code
        for format_id, format_code in (_BUILT_IN_FORMATS | custom_formats).items()
        if has_affix_or_scale(format_code)
    }
    struck_font_ids = {
        str(font_index) for font_index, font in enumerate(stylesheet.iterfind("{*}fonts/*")) if _is_struck(font)
    }
    style_by_index = {
        str(style_index).encode(): CellStyle(
            formats.get(style.get("numFmtId", "")), style.get("fontId") in struck_font_ids
        )
        for style_index, style in enumerate(stylesheet.iterfind("{*}cellXfs/*"))
    }
    return {style_index: style for style_index, style in style_by_index.items() if style != _DEFAULT_STYLE}


def _parse_text_runs(string_element: ElementTree.Element) -> list[TextRun]:
    """Parse the runs of `string_element`. Return [] if all of its text has the cell's font."""
    runs = []
    for run in string_element.iterfind("{*}r"):
        font = run.find("{*}rPr")
        run_text = (run.findtext("{*}t") or "").replace("_x000D_", "")
        runs.append(TextRun(run_text, None if font is None else _is_struck(font)))
    return [TextRun(string_element.findtext("{*}t") or "", None), *runs] if runs else []


def _iterate_xml_blocks(archive: zipfile.ZipFile, part_name: str, end_tag: bytes) -> Iterator[bytes]:
    """Yield the XML of `part_name` in blocks that end with `end_tag`."""
    with archive.open(part_name) as file:
        remainder = b""
        while block := file.read(_BLOCK_BYTES):
            complete_xml, matched_tag, remainder = (remainder + block).rpartition(end_tag)
            yield complete_xml + matched_tag


def _read_rich_texts(archive: zipfile.ZipFile, has_struck_style: bool) -> dict[bytes, list[TextRun]]:
    marker = b"rPr" if has_struck_style else b"strike"
    if _SHARED_STRINGS_PART not in archive.namelist() or not any(
        marker in block for block in _iterate_xml_blocks(archive, _SHARED_STRINGS_PART, b"si>")
    ):
        return {}
    runs_by_index = {}
    string_elements = (
        element
        for _, element in ElementTree.iterparse(archive.open(_SHARED_STRINGS_PART))
        if element.tag.endswith("}si")
    )
    for string_index, string_element in enumerate(string_elements):
        runs = _parse_text_runs(string_element)
        if runs and (has_struck_style or any(run.is_struck for run in runs)):
            runs_by_index[str(string_index).encode()] = runs
        string_element.clear()
    return runs_by_index


def _parse_inline_runs(content: bytes) -> list[TextRun]:
    if b"rPr" not in content:
        return []
    string_element = ElementTree.fromstring(b"<c>%s</c>" % _NAMESPACE_PREFIX.sub(b"", content)).find("is")
    return [] if string_element is None else _parse_text_runs(string_element)


def _iterate_hidden_row_indices(block: bytes) -> Iterator[int]:
    for row_attributes in _ROW.findall(block) if b"hidden=" in block else ():
        if (
            _HIDDEN.search(row_attributes)
            and (row_number := dict(_ATTRIBUTE.findall(row_attributes)).get(b"r", b"")).isdigit()
        ):
            yield int(row_number) - 1


def _parse_column_index(column_label: bytes) -> int:
    """Convert a column label such as b"AB" to its 0-based index."""
    return sum((code - 64) * 26**power for power, code in enumerate(reversed(column_label))) - 1


def _parse_sheet_formatting(blocks: Iterator[bytes], workbook_formatting: _WorkbookFormatting) -> SheetFormatting:
    formatting, has_cached_results = SheetFormatting(), False
    for block in blocks:
        formatting.hidden_row_indices += _iterate_hidden_row_indices(block)
        for attributes_xml, content in _CELL.findall(block) if workbook_formatting.may_have_formatting(block) else ():
            cell_attributes = dict(_ATTRIBUTE.findall(attributes_xml))
            cell_type = cell_attributes.get(b"t")
            style = workbook_formatting.styles.get(cell_attributes.get(b"s", b"0"), _DEFAULT_STYLE)
            value = value_match[1] if (value_match := _VALUE.search(content)) else b""
            is_formula = _FORMULA.search(content)
            runs = workbook_formatting.rich_texts.get(value, []) if cell_type == b"s" else _parse_inline_runs(content)
            is_relevant = runs or is_formula or cell_type == b"e" or style is not _DEFAULT_STYLE
            if not (is_relevant and (reference_match := _CELL_REFERENCE.fullmatch(cell_attributes.get(b"r", b"")))):
                continue
            row_index, column_index = int(reference_match[2]) - 1, _parse_column_index(reference_match[1])
            error = value.decode() if cell_type == b"e" else None
            if is_formula and not value and cell_type not in (b"str", b"inlineStr"):
                error = UNCALCULATED_FORMULA
            elif (
                is_formula and workbook_formatting.needs_recalculation and _ZERO.fullmatch(value) and cell_type != b"b"
            ):
                formatting.doubtful_zeros[row_index].add(column_index)
            elif is_formula and value and not error:
                has_cached_results = True
            formatting.record_cell(row_index, column_index, style, error, runs)
    # A library that cannot calculate caches 0 for every formula, and flags the workbook for recalculation on load.
    while formatting.doubtful_zeros and not has_cached_results:
        row_index, column_indices = formatting.doubtful_zeros.popitem()
        formatting.errors[row_index] |= dict.fromkeys(column_indices, UNCALCULATED_FORMULA)
    return formatting


def _needs_recalculation(workbook: ElementTree.Element) -> bool:
    return any(
        options.get("fullCalcOnLoad") in ("1", "true") or options.get("calcCompleted") in ("0", "false")
        for options in workbook.iterfind("{*}calcPr")
    )


def read_xlsx_formatting(archive: zipfile.ZipFile) -> dict[str, SheetFormatting]:
    """Read the formatting of each sheet, keyed by sheet name."""
    workbook, styles = ElementTree.fromstring(archive.read("xl/workbook.xml")), _read_cell_styles(archive)
    rich_texts = _read_rich_texts(archive, any(style.is_struck for style in styles.values()))
    workbook_formatting = _WorkbookFormatting(styles, rich_texts, _needs_recalculation(workbook))
    target_by_id = {
        relationship.get("Id"): relationship.get("Target", "")
        for relationship in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    formatting_by_sheet = {}
    for sheet in workbook.iterfind("{*}sheets/*"):
        target = target_by_id[get_xml_attribute(sheet, "id")]
        part_name = target.lstrip("/") if target.startswith("/") else f"xl/{target}"
        formatting_by_sheet[sheet.get("name", "")] = _parse_sheet_formatting(
            _iterate_xml_blocks(archive, part_name, b"row>"), workbook_formatting
        )
    return formatting_by_sheet
