"""Locates the table in a sheet by finding its header, which has one or two rows."""

from dataclasses import dataclass

import pandas as pd

from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout.captions import combine_header_rows
from rbi_service.importer.layout.exchanger_sides import split_exchanger_side
from rbi_service.importer.layout.headers import (
    PROFILE_RANK,
    HeaderMapping,
    find_header_unit,
    find_offered_mapping,
    match_header,
)
from rbi_service.importer.profile import ImportProfile
from rbi_service.importer.readers.sheet import Sheet
from rbi_service.importer.vocabulary.word_lists import build_match_key, normalise_text
from rbi_service.schema.core.column import Table

_MAX_HEADER_SEARCH_ROWS = 40


@dataclass(frozen=True)
class HeaderMatcher:
    """Matches headers to the columns of `table`: by the profile first, then by the word lists."""

    table: Table
    profile: ImportProfile

    def __call__(self, header: str) -> tuple[HeaderMapping, ...]:
        """Return the candidate mappings of `header`. Empty if it is unknown."""
        if not self.profile.columns:
            return match_header(header, self.table)
        column_by_header = {
            build_match_key(profile_header): column_name for profile_header, column_name in self.profile.columns.items()
        } | dict(self.profile.columns)
        key = header if header in column_by_header else build_match_key(header)
        if not header or key not in column_by_header:
            return match_header(header, self.table)
        column_name = column_by_header[key]
        if column_name is None:
            return (HeaderMapping(None, PROFILE_RANK, "The profile ignores it."),)
        default_mappings = (*match_header(header, self.table), find_offered_mapping(header))
        default_mapping = next(
            (mapping for mapping in default_mappings if mapping and mapping.name == column_name),
            HeaderMapping(column_name, 0),
        )
        return (
            HeaderMapping(
                column_name,
                PROFILE_RANK,
                unit=default_mapping.unit or find_header_unit(header, build_importable_table(self.table)[column_name]),
                key=default_mapping.key,
            ),
        )

    def is_known(self, header: str) -> bool:
        return bool(self(header) or self(split_exchanger_side(header)[0]))

    def is_in_profile(self, header: str) -> bool:
        return any(mapping.rank == PROFILE_RANK for mapping in self(header))

    def is_redefined(self, header: str) -> bool:
        """Return whether the profile maps `header` to a column that the word lists would not."""
        default_names = [mapping.name for mapping in match_header(header, self.table)]
        return self.is_in_profile(header) and self(header)[0].name not in (None, *default_names)

    def match_column_names(self, headers: list[str]) -> set[str]:
        """Return the names of the table columns that `headers` supply."""
        mappings_per_header = (self(header) or self(split_exchanger_side(header)[0]) for header in headers)
        has_tag_part = not set(map(build_match_key, headers)).isdisjoint(map(build_match_key, self.profile.tag_columns))
        return {mappings[0].name for mappings in mappings_per_header if mappings and mappings[0].name} | (
            {self.table.tag_column} if has_tag_part else set()
        )


@dataclass(frozen=True)
class SheetLayout:
    """A sheet's header, with its 1-based row number if it is a row of the sheet."""

    sheet: Sheet
    header_row: int | None
    headers: list[str]
    column_names: set[str]
    """The table columns that `headers` supply."""
    ambiguous_headers: frozenset[str] = frozenset()
    """The headers that are known words under an unknown caption."""

    @property
    def below_header(self) -> pd.DataFrame:
        return self.sheet.cells.iloc[self.header_row or 0 :]


def detect_layout(sheet: Sheet, matcher: HeaderMatcher) -> SheetLayout:
    """Find the header: the first row that maps the most columns or, if none maps any, the row with the most cells."""
    if sheet.headers is not None:
        return SheetLayout(
            sheet, None, [normalise_text(header) for header in sheet.headers], matcher.match_column_names(sheet.headers)
        )
    rows = [
        [" ".join(normalise_text(cell).split()) for cell in row]
        for row in sheet.cells[:_MAX_HEADER_SEARCH_ROWS].to_numpy(object, na_value="").tolist()
    ]
    best_layout, best_score = SheetLayout(sheet, None, [], set()), (0, 0, 0)
    for row_number, (upper_row, row) in enumerate(zip([[""] * sheet.cells.shape[1], *rows], rows, strict=False), 1):
        if (
            not any(map(matcher.is_known, row))
            and best_layout.header_row not in (None, row_number - 1)
            and best_layout.column_names
        ):
            continue
        combined_rows = combine_header_rows(upper_row, row, matcher)
        headers = combined_rows.headers
        column_names = matcher.match_column_names(headers)
        known_count = sum(map(matcher.is_known, headers)) + len(combined_rows.ambiguous_headers)
        # Count ambiguous headers too: without the unknown caption above them, they would map a column.
        named_count = len(column_names) + len(combined_rows.ambiguous_headers)
        score = (named_count, known_count, 0 if column_names else sum(map(bool, headers)))
        if score > best_score:
            # An unknown header of a two-row header keeps the upper row's text, so that it can be reported.
            is_two_row_header = headers != row
            display_headers = [
                header or (upper_cell if is_two_row_header else "")
                for header, upper_cell in zip(headers, upper_row, strict=True)
            ]
            best_layout = SheetLayout(sheet, row_number, display_headers, column_names, combined_rows.ambiguous_headers)
            best_score = score
        # No later row can map more columns than it has cells, unless the profile builds the tag from several columns.
        if len(best_layout.column_names) == len(row) and not matcher.profile.tag_columns:
            break
    return best_layout
