"""Splits a table that is too wide for half a page into several that each repeat its first column."""

from collections.abc import Sequence
from math import ceil

from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.rounding import format_display_value

# In characters, at a window of 1,400 pixels.
HALF_PAGE_WIDTH, CELL_PADDING = 80, 2


def _compute_min_width(block: TableBlock, column_index: int) -> int:
    """Compute a column's width from its longest word, since text wraps only between words."""
    texts = [block.headers[column_index], *(format_display_value(row[column_index]) for row in block.rows)]
    return CELL_PADDING + max((len(word) for text in texts for word in text.split()), default=0)


def _select_columns(block: TableBlock, column_indices: Sequence[int]) -> TableBlock:
    return TableBlock(
        block.title,
        [block.headers[index] for index in column_indices],
        [[row[index] for index in column_indices] for row in block.rows],
    )


def split_wide_block(block: TableBlock) -> list[TableBlock]:
    """Split `block` into the fewest parts that fit, with nearly equal numbers of columns.

    >>> wide = TableBlock("Pipes", ["Pipe", *(letter * 25 for letter in "abcd")], [["north", 1, 2, 3, 4]])
    >>> [part.rows for part in split_wide_block(wide)]
    [[['north', 1, 2]], [['north', 3, 4]]]
    """
    widths = [_compute_min_width(block, column_index) for column_index in range(len(block.headers))]
    value_indices = range(1, len(widths))
    for part_count in value_indices:
        columns_per_part = ceil(len(value_indices) / part_count)
        parts = [
            [0, *value_indices[start : start + columns_per_part]]
            for start in range(0, len(value_indices), columns_per_part)
        ]
        if all(sum(widths[column_index] for column_index in part) <= HALF_PAGE_WIDTH for part in parts):
            return [_select_columns(block, part) for part in parts]
    return [block]
