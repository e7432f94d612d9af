"""Export the rows that have an error as the file has them, so that they can be corrected and imported again."""

from collections.abc import Sequence

import pandas as pd

from rbi_service.importer.layout.table_search import HeaderMatcher, detect_layout
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.readers.sheet import Sheet


def _make_headers_unique(headers: Sequence[str]) -> list[str]:
    """Append the column number to each blank or repeated header."""
    return [
        f"{header} [{index + 1}]" if not header or header in headers[:index] else header
        for index, header in enumerate(headers)
    ]


def build_invalid_row_table(
    sheets: Sequence[Sheet], header_matcher: HeaderMatcher, collector: ProblemCollector
) -> pd.DataFrame:
    """Return the original cells of each invalid row under its sheet's headers, then its location and error messages."""
    locations, messages = collector.row_locations, [row_error.message for row_error in collector.list_row_errors()]
    invalid_rows = pd.DataFrame(
        {
            "sheet": locations.sheet_names[collector.error_mask],
            "row": locations.row_numbers[collector.error_mask],
            "why": messages,
        }
    )
    frames = [pd.DataFrame()]
    for sheet in sheets:
        sheet_rows = (
            invalid_rows[invalid_rows["sheet"] == sheet.name] if sheet.name else invalid_rows
        ).drop_duplicates("row")
        if len(sheet_rows):
            headers = _make_headers_unique(detect_layout(sheet, header_matcher).headers)
            cells = sheet.cells.loc[sheet_rows["row"]].astype("str").set_axis(headers, axis=1)
            location_labels = [f"{sheet.name or 'row'} {row}" for row in sheet_rows["row"]]
            frames.append(cells.assign(**{"Found at": location_labels, "What is wrong": sheet_rows["why"].to_numpy()}))
    return pd.concat(frames, ignore_index=True)
