"""Build tags from several columns, and the question that asks which columns to use."""

import numpy as np
import pandas as pd

from rbi_service.arrays import Ints
from rbi_service.importer.layout.file_column import FileColumn
from rbi_service.importer.parsers.categories import parse_text_column
from rbi_service.importer.parsers.cells import ColumnCells
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.questions import Question

# The columns that plants include in a full line number. A pressure would also distinguish rows, but it changes.
_IDENTIFYING_COLUMN_NAMES = ("unit", "equipment", "fluid", "nominal_size", "diameter_mm", "material")
_MAX_ADDED_COLUMNS = 4


def build_composite_tags(reader: ColumnReader) -> pd.Series:
    """Join the cells of the profile's `tag_columns` with hyphens."""
    column_by_header, tags = {build_match_key(column.header): column for column in reader.file_columns}, None
    for header in reader.options.profile.tag_columns:
        if build_match_key(header) not in column_by_header:
            raise InputError.from_field(
                "profile.tag_columns",
                "MISSING_COLUMN",
                f'The file has no column "{header}". Correct the profile.',
                header,
            )
        text = column_by_header[build_match_key(header)].cells.astype("str")
        tag_part = parse_text_column(
            ColumnCells(
                reader.importable_table[reader.importable_table.tag_column],
                text,
                reader.collector,
                reader.options.profile,
                header,
            )
        )
        tags = tag_part if tags is None else (tags + "-" + tag_part).fillna(tags).fillna(tag_part)
    return tags


def _count_duplicates(group_codes: Ints) -> int:
    return len(group_codes) - len(np.unique(group_codes))


def _choose_distinguishing_columns(tags: pd.Series, columns: list[FileColumn]) -> list[FileColumn]:
    """Greedily choose up to `_MAX_ADDED_COLUMNS` of `columns` that leave the fewest duplicates among `tags`."""
    duplicate_mask = (tags.duplicated(keep=False) & tags.notna()).to_numpy()
    group_codes = pd.factorize(tags[duplicate_mask])[0]
    selected_columns: list[FileColumn] = []
    codes_by_column = {
        column: pd.factorize(column.cells[duplicate_mask], use_na_sentinel=False)[0] for column in columns
    }
    while codes_by_column and len(selected_columns) < _MAX_ADDED_COLUMNS:
        group_codes_by_column = {
            column: pd.factorize(group_codes * len(group_codes) + column_codes)[0]
            for column, column_codes in codes_by_column.items()
        }
        best_column = min(group_codes_by_column, key=lambda column: _count_duplicates(group_codes_by_column[column]))
        if _count_duplicates(group_codes_by_column[best_column]) == _count_duplicates(group_codes):
            break
        group_codes = group_codes_by_column[best_column]
        selected_columns.append(best_column)
    return selected_columns


def build_tag_question(reader: ColumnReader, tags: pd.Series | None) -> Question | None:
    """Return the question to ask if the merge finds `tags` duplicated or missing."""
    table, columns = reader.importable_table, [column for column in reader.file_columns if column.header]
    if table.has_row_ids or reader.options.profile.tag_columns or not columns:
        return None
    choices = tuple(dict.fromkeys(column.header for column in columns))
    if tags is None:
        return Question(("tag_columns",), f"Which columns make up the {table.tag_column}?", choices)
    if tags.nunique() == tags.count():
        return None
    # Exclude unmapped columns that are unique, such as a row counter: they distinguish rows but identify nothing.
    identifying_columns = [
        column
        for column in columns
        if column.name in _IDENTIFYING_COLUMN_NAMES or (column.name is None and not column.cells.dropna().is_unique)
    ]
    added_columns = _choose_distinguishing_columns(
        tags, sorted(identifying_columns, key=lambda column: column.name is None)
    )
    tag_headers = [column.header for column in columns if column in added_columns or column.name == table.tag_column]
    duplicate_tags = tags[tags.duplicated(keep=False)].dropna()
    header = reader.collector.header_by_column[table.tag_column]
    question_text = (
        f'"{header}" repeats, as in "{duplicate_tags.iloc[0][:60]}". Which columns together tell the rows apart?'
    )
    suggestion = " + ".join(tag_headers) if added_columns else None
    return Question(("tag_columns",), question_text, choices, suggestion, row_count=len(duplicate_tags), header=header)
