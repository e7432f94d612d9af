"""Cell formatting that calamine does not expose: errors, number formats, strikethrough and hidden rows.

Without it, an error cell would be read as blank, 2 % as 0.02, and a struck-through value as a current one.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypedDict
from xml.etree import ElementTree

UNCALCULATED_FORMULA = "#FORMULA!"
"""Placeholder text for a formula cell that has no cached result."""
_REVISION_SEPARATORS = re.compile(r"^(?:\s|[-=]+>|[→⇒/,;])+|(?:\s|<[-=]+|[←/,;])+$")

CellFlag = Literal["struck", "revised", "doubtful_zero"]


class FlaggedCells(TypedDict):
    """The cells of one sheet column that have the same `CellFlag`."""

    flag: CellFlag
    column_index: int
    row_numbers: list[int]


@dataclass(frozen=True)
class CellStyle:
    """The parts of a cell style that change how the cell is read."""

    number_format: str | None = None
    """None unless the format adds text or a scale to the value."""
    is_struck: bool = False


@dataclass(frozen=True)
class TextRun:
    """A substring of a rich-text cell that has one font."""

    text: str
    is_struck: bool | None
    """None if the run inherits the cell's font."""


@dataclass
class SheetFormatting:
    """The formatting of one sheet, keyed by 0-based row index, then by column index."""

    errors: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    number_formats: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    struck_cells: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    revised_texts: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """The remaining text of each cell that is partly struck through."""
    doubtful_zeros: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    """Formula cells with a cached result of 0, in a workbook that is flagged for recalculation."""
    hidden_row_indices: list[int] = field(default_factory=list)

    def record_cell(
        self,
        row_index: int,
        column_index: int,
        style: CellStyle,
        error: str | None = None,
        runs: Sequence[TextRun] = (),
    ) -> None:
        """Record the number format, error and strikethrough of one cell."""
        if error:
            self.errors[row_index][column_index] = error
        if style.number_format:
            self.number_formats[row_index][column_index] = style.number_format
        if runs:
            self._record_text_runs(row_index, column_index, runs, style.is_struck)
        elif style.is_struck:
            self.struck_cells[row_index].add(column_index)

    def _record_text_runs(
        self, row_index: int, column_index: int, runs: Sequence[TextRun], is_cell_struck: bool
    ) -> None:
        """Record a rich-text cell as revised if some of its text is struck through, or as struck if all of it is."""
        unstruck_text = "".join(
            run.text for run in runs if not (is_cell_struck if run.is_struck is None else run.is_struck)
        )
        if unstruck_text.split() == "".join(run.text for run in runs).split():
            return
        if any(map(str.isalnum, unstruck_text)):
            self.revised_texts[row_index][column_index] = _REVISION_SEPARATORS.sub("", unstruck_text)
        else:
            self.struck_cells[row_index].add(column_index)


def strip_namespace(qualified_name: str) -> str:
    return qualified_name.rpartition("}")[2]


def get_xml_attribute(element: ElementTree.Element, name: str) -> str:
    """Return the attribute `name` of `element` in any namespace, or "" if it is absent."""
    return next((value for key, value in element.attrib.items() if strip_namespace(key) == name), "")
