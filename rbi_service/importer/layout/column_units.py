"""Applies units that are not in a column's header: from a unit column, a units row, or the profile."""

from dataclasses import replace

from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout import headers
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.layout.table_search import HeaderMatcher
from rbi_service.importer.problem_collector import ProblemCollector
from rbi_service.importer.vocabulary.currency import (
    find_foreign_currency,
    format_unconverted_currency_note,
    is_currency_column,
    parse_currency_unit,
)
from rbi_service.importer.vocabulary.units import has_convertible_unit, normalise_unit_spelling, parse_unit
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.problems import Problem


def attach_unit_columns(file_columns: list[FileColumn], matcher: HeaderMatcher) -> None:
    """Attach each column of units to the column that its header names, or else to the preceding column."""
    for column_index, file_column in enumerate(file_columns):
        stem = headers.parse_unit_column_header(file_column.header)
        if (
            stem is None
            or not (sample := file_column.list_sample_texts())
            or not all(map(headers.is_known_unit, sample))
        ):
            continue
        named_columns = (
            other_column
            for other_column in file_columns
            if other_column is not file_column
            and build_match_key(headers.strip_value_suffix(other_column.header)) == stem
        )
        value_column = next(named_columns, file_columns[column_index - 1]) if column_index or stem else file_column
        target_columns = [
            build_importable_table(matcher.table)[mapping.name]
            for mapping in matcher(value_column.header)
            if mapping.name
        ]
        if any(headers.accepts_unit(column, sample[0]) for column in target_columns):
            value_column.unit_cells = file_column.cells
            file_column.note = f'It holds the units of "{value_column.header}".'


def apply_units_row(
    file_columns: list[FileColumn], units: list[str], matcher: HeaderMatcher, problems: ProblemCollector
) -> None:
    """Set each column's unit from the units row, and report a conflict with the unit in its header."""
    for file_column, unit in zip(file_columns, units, strict=False):
        column = file_column.name and build_importable_table(matcher.table)[file_column.name]
        if not (
            file_column.mapping
            and column
            and unit
            and (headers.accepts_unit(column, unit) or has_convertible_unit(column))
        ):
            continue
        header_unit = file_column.mapping.unit
        if header_unit and len({parse_unit(text) or normalise_unit_spelling(text) for text in (header_unit, unit)}) > 1:
            message = f'The header says {header_unit}, and the row under it says "{unit}". Make them agree.'
            problems.add_file_problem(Problem("error", "UNCLEAR_UNIT", message, column=file_column.header))
        file_column.mapping = replace(file_column.mapping, unit=unit)


def check_currency_headers(file_columns: list[FileColumn], matcher: HeaderMatcher, problems: ProblemCollector) -> None:
    """Warn of a foreign currency or unparsed bracketed text in a cost header.

    A cost needs no unit, so such text could hide a multiplier.
    """
    importable_table = build_importable_table(matcher.table)
    for file_column in file_columns:
        if not (file_column.mapping and file_column.name and is_currency_column(importable_table[file_column.name])):
            continue
        header, unit = file_column.header, file_column.mapping.unit
        if currency := find_foreign_currency(f"{header} {unit or ''}"):
            problems.add_file_problem(
                Problem("warning", "COLUMN_READ_AS", format_unconverted_currency_note(currency), column=header)
            )
        unparsed_texts = [
            text for text in headers.list_bracketed_texts(header) if text != unit and not _is_bare_currency(text)
        ]
        if unparsed_texts and not matcher.profile.units.get(file_column.name):
            message = (
                f'"{unparsed_texts[0]}" was not read as a unit, so the values were read in '
                f"{unit or importable_table[file_column.name].unit}. If it is one, write it as kUSD or million USD."
            )
            problems.add_file_problem(Problem("warning", "COLUMN_READ_AS", message, column=header))


def _is_bare_currency(text: str) -> bool:
    currency_unit = parse_currency_unit(text)
    return currency_unit is not None and currency_unit.multiplier == 1 and not currency_unit.denominator


def apply_profile_header_units(
    file_columns: list[FileColumn], matcher: HeaderMatcher, problems: ProblemCollector
) -> None:
    """Override each header's unit with the profile's `header_units`. A unit in a cell overrides both."""
    unit_by_header_key = {build_match_key(header): unit for header, unit in matcher.profile.header_units.items()}
    for file_column in file_columns:
        if (
            file_column.mapping
            and file_column.name
            and (unit := unit_by_header_key.get(build_match_key(file_column.header)))
        ):
            if (file_unit := file_column.mapping.unit) and parse_unit(file_unit) != parse_unit(unit):
                message = f"The file says {file_unit}, but this was read in {unit}, as the profile specifies."
                problems.add_file_problem(Problem("warning", "COLUMN_READ_AS", message, column=file_column.header))
            file_column.mapping = replace(file_column.mapping, unit=unit)
