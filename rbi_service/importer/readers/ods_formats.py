"""Reads the cell formatting of an ODS workbook."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rbi_service.importer.readers.cell_formats import (
    UNCALCULATED_FORMULA,
    CellStyle,
    SheetFormatting,
    TextRun,
    get_xml_attribute,
    strip_namespace,
)
from rbi_service.importer.readers.number_formats import has_affix_or_scale
from rbi_service.schema.validation.limits import MAX_COLUMNS

_DISPLAYED_NUMBER = re.compile(r"(\D*?)[-+]?\d(?:[\d.,\s]*\d)?(\D*)")
_WHITESPACE_BY_TAG = {"s": " ", "tab": "\t", "line-break": "\n"}


def _escape_literal(text: str) -> str:
    return "".join(f"\\{character}" for character in text)


def _get_repeat_count(element: Element, axis: str) -> int:
    return int(get_xml_attribute(element, f"number-{axis}-repeated") or 1)


@dataclass
class _StyleRegistry:
    """The workbook's styles, keyed by style name."""

    is_struck_by_style: dict[str, bool] = field(default_factory=dict)
    """Has only the styles that set strikethrough on or off, or inherit that setting."""
    data_style_by_style: dict[str, str] = field(default_factory=dict)
    number_formats: dict[str, str] = field(default_factory=dict)
    """The format code of each data style, in XLSX syntax."""

    def add_style(self, element: Element) -> None:
        style_name, parent_name = get_xml_attribute(element, "name"), get_xml_attribute(element, "parent-style-name")
        strike_styles = [
            strike_style for child in element if (strike_style := get_xml_attribute(child, "text-line-through-style"))
        ]
        if strike_styles or parent_name in self.is_struck_by_style:
            self.is_struck_by_style[style_name] = (
                strike_styles[0] != "none" if strike_styles else self.is_struck_by_style[parent_name]
            )
        data_style_name = get_xml_attribute(element, "data-style-name")
        self.data_style_by_style[style_name] = data_style_name or self.data_style_by_style.get(parent_name, "")

    def add_number_format(self, element: Element) -> None:
        """Translate a `number-style` element to an XLSX format code, and register it."""
        conditional_sections, default_section = [], ""
        for child in element:
            tag = strip_namespace(child.tag)
            if tag == "text":
                default_section += _escape_literal(child.text or "")
            elif tag in ("number", "fraction", "scientific-number"):
                scaling_comma_count = get_xml_attribute(child, "display-factor").partition(".")[0].count("000")
                default_section += (
                    "0" * max(int(get_xml_attribute(child, "min-integer-digits") or 1), 1) + "," * scaling_comma_count
                )
            elif tag == "map":
                condition = get_xml_attribute(child, "condition").removeprefix("value()").replace("!=", "<>")
                conditional_sections.append(
                    f"[{condition}]{self.number_formats.get(get_xml_attribute(child, 'apply-style-name'), '0')}"
                )
        self.number_formats[get_xml_attribute(element, "name")] = ";".join([*conditional_sections, default_section])

    def find_number_format(self, style_name: str, value_types: set[str], displayed_text: str) -> str | None:
        """Find a cell's format code, or infer one from `displayed_text`. Return None if it adds no affix or scale."""
        if "percentage" in value_types:
            return "0%"
        format_code = self.number_formats.get(self.data_style_by_style.get(style_name, ""), "")
        if not format_code and "float" in value_types and (match := _DISPLAYED_NUMBER.fullmatch(displayed_text)):
            format_code = f"{_escape_literal(match[1])}0{_escape_literal(match[2])}"
        return format_code if has_affix_or_scale(format_code) else None

    def iterate_text_runs(self, element: Element, is_struck: bool | None = None) -> Iterator[TextRun]:
        is_struck = self.is_struck_by_style.get(get_xml_attribute(element, "style-name"), is_struck)
        yield TextRun(_WHITESPACE_BY_TAG.get(strip_namespace(element.tag), element.text or ""), is_struck)
        for child in element:
            yield from self.iterate_text_runs(child, is_struck)
            yield TextRun(child.tail or "", is_struck)


def _find_cell_error(cell: Element, value_types: set[str], has_text: bool) -> str | None:
    if "error" in value_types:
        return "#VALUE!"
    # A spreadsheet application stores each result's displayed text. A library that cannot calculate omits it.
    is_placeholder = not value_types or get_xml_attribute(cell, "value") in ("0", "0.0")
    return UNCALCULATED_FORMULA if get_xml_attribute(cell, "formula") and is_placeholder and not has_text else None


def _record_row(
    formatting: SheetFormatting,
    row_element: Element,
    row_indices: range,
    styles: _StyleRegistry,
    column_styles: list[str],
) -> None:
    """Record the cells of `row_element`, which repeats over `row_indices`, in `formatting`."""
    next_column_index = 0
    for cell in row_element:
        column_indices = range(next_column_index, next_column_index + _get_repeat_count(cell, "columns"))
        next_column_index = column_indices.stop
        paragraphs = cell.findall("{*}p")
        value_types = {value for key, value in cell.attrib.items() if key.endswith("}value-type")}
        error = _find_cell_error(cell, value_types, bool(paragraphs))
        if not (paragraphs or value_types or error):
            continue
        text, runs = "".join(fragment for paragraph in paragraphs for fragment in paragraph.itertext()), []
        if styles.is_struck_by_style and any(len(paragraph) for paragraph in paragraphs):
            runs = [
                run for paragraph in paragraphs for run in (*styles.iterate_text_runs(paragraph), TextRun("\n", False))
            ]
        cell_style_name = get_xml_attribute(cell, "style-name")
        cell_style_name = (
            cell_style_name
            or get_xml_attribute(row_element, "default-cell-style-name")
            or get_xml_attribute(row_element, "default-cell-style-name")
        )
        for column_index in column_indices:
            style_name = cell_style_name or (column_styles[column_index] if column_index < len(column_styles) else "")
            style = CellStyle(
                styles.find_number_format(style_name, value_types, text),
                styles.is_struck_by_style.get(style_name, False),
            )
            for row_index in row_indices:
                formatting.record_cell(row_index, column_index, style, error, runs)
    if get_xml_attribute(row_element, "visibility") in ("collapse", "filter") and any(map(len, row_element)):
        formatting.hidden_row_indices += row_indices


def read_ods_formatting(archive: zipfile.ZipFile) -> dict[str, SheetFormatting]:
    """Read the formatting of each sheet, keyed by sheet name."""
    formatting_by_sheet: dict[str, SheetFormatting] = {}
    column_styles: list[str] = []
    styles, formatting, row_index = _StyleRegistry(), SheetFormatting(), 0
    for part_name in (name for name in ("styles.xml", "content.xml") if name in archive.namelist()):
        for _, element in ElementTree.iterparse(archive.open(part_name)):
            tag = strip_namespace(element.tag)
            if tag == "style":
                styles.add_style(element)
            elif tag == "number-style":
                styles.add_number_format(element)
            elif tag == "table-column":
                column_count = min(_get_repeat_count(element, "columns"), MAX_COLUMNS)
                column_styles += [get_xml_attribute(element, "default-cell-style-name")] * column_count
            elif tag == "table-row":
                row_indices = range(row_index, row_index + _get_repeat_count(element, "rows"))
                _record_row(formatting, element, row_indices, styles, column_styles)
                row_index = row_indices.stop
                element.clear()
            elif tag == "table":
                formatting_by_sheet[get_xml_attribute(element, "name")] = formatting
                formatting, row_index, column_styles = SheetFormatting(), 0, []
    return formatting_by_sheet
