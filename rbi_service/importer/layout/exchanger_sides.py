"""Splits an exchanger row that has both shell-side and tube-side columns into one row per side."""

import re
from collections.abc import Callable
from functools import lru_cache

import pandas as pd

COMPONENT_TYPE_BY_SIDE = {"Shell": "HEXSS", "Tube": "HEXTS"}
_SIDE = re.compile(r"\(?\b(?:(shell|동체|쉘)|(tubes?|튜브))(?:[\s-]?side|\s?측)?\b\)?", re.IGNORECASE)


@lru_cache(maxsize=4096)
def split_exchanger_side(header: str) -> tuple[str, str | None]:
    """Split `header` into its remaining text and the side that it names: "Shell", "Tube", "both" or None.

    >>> split_exchanger_side("Tube side Op Press"), split_exchanger_side("Op Temp Shell/Tube")[1]
    (('Op Press', 'Tube'), 'both')
    """
    sides = {"Shell" if match[1] else "Tube" for match in _SIDE.finditer(header)}
    return _SIDE.sub("", header).strip(" /-,"), "both" if len(sides) > 1 else next(iter(sides), None)


def stack_exchanger_sides(
    headers: list[str], below_header: pd.DataFrame, is_known: Callable[[str], object]
) -> tuple[list[str], pd.DataFrame, pd.Series | None]:
    """Return (headers, cells, side of each row) with one row per side. A row without tube-side values is not split.

    If the headers do not cover both sides, return the input with None for the sides.
    """
    split_headers = [split_exchanger_side(header) if not is_known(header) else (header, None) for header in headers]
    indices_by_side = {
        side: {
            base_header: column_index
            for column_index, (base_header, header_side) in enumerate(split_headers)
            if header_side == side and is_known(base_header)
        }
        for side in COMPONENT_TYPE_BY_SIDE
    }
    if not all(indices_by_side.values()):
        return headers, below_header, None
    per_side_headers = list(
        dict.fromkeys(base_header for index_by_header in indices_by_side.values() for base_header in index_by_header)
    )
    shared_indices = [
        column_index
        for column_index in range(len(headers))
        if not any(column_index in index_by_header.values() for index_by_header in indices_by_side.values())
    ]
    blank_column = pd.Series("", below_header.index, "str")
    tube_cells = below_header[list(indices_by_side["Tube"].values())].astype("str").fillna("")
    has_tube_side = tube_cells.apply(lambda cells: cells.str.strip(" -").ne("")).any(axis=1)

    def build_side_rows(side: str) -> pd.DataFrame:
        side_columns = (
            below_header[indices_by_side[side][base_header]].astype("str")
            if base_header in indices_by_side[side]
            else blank_column
            for base_header in per_side_headers
        )
        rows = pd.concat([below_header[shared_indices], *side_columns], axis=1, ignore_index=True).assign(
            side=blank_column.mask(has_tube_side, side)
        )
        return rows[has_tube_side] if side == "Tube" else rows

    stacked_cells = pd.concat(map(build_side_rows, COMPONENT_TYPE_BY_SIDE)).sort_index(kind="stable")
    return (
        [*(headers[column_index] for column_index in shared_indices), *per_side_headers],
        stacked_cells.drop(columns="side"),
        stacked_cells["side"],
    )
