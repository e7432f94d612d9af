"""Reading the rows of a site's tables. `row_editing` changes them."""

import pandas as pd
import pyarrow as pa

from rbi_service.context import Context
from rbi_service.errors import NotFoundError
from rbi_service.importer.vocabulary.word_lists import normalise_text
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.records import Record, to_arrow_table, to_records
from rbi_service.schema.inputs.identity import ROW_ID
from rbi_service.schema.inputs.site_tables import is_typically_required
from rbi_service.services.sites import sites
from rbi_service.services.tables import revisions
from rbi_service.store.columnar import site_tables
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.row_edits import RowKey
from rbi_service.store.columnar.selection import Selection, select_row_indices
from rbi_service.store.paging import PageRequest, PageResult


def get_key_column_name(table: Table) -> str:
    return site_tables.get_key_column(table).name


def normalise_row_key(key: RowKey) -> RowKey:
    """Normalise the dashes and spaces of a tag, as they are when stored. A numeric key is returned unchanged."""
    return normalise_text(key) if isinstance(key, str) else key


def build_row_not_found_error(table: Table, key: RowKey) -> NotFoundError:
    return NotFoundError(
        f'The site\'s {table.name} have no row with {get_key_column_name(table)} "{key}". List them to find it.'
    )


def _build_complete_records(rows: pd.DataFrame | pa.Table, table: Table) -> list[Record]:
    blank_row = dict.fromkeys([ROW_ID.name] * table.has_row_ids + list(table.columns_by_name))
    return [blank_row | row for row in to_records(rows, table)]


def describe_row(table: Table, cells: Record) -> Record:
    """Convert a row's stored `cells` to its API representation."""
    return _build_complete_records(site_tables.build_table_from_records(table, [cells]), table)[0]


def _load_rows(context: Context, site_name: str, table: Table, revision: int | None) -> pa.Table:
    with context.store.read_transaction():
        if revision is not None:
            revisions.get_revision(context, site_name, revision)
        return site_tables.load_table_at_revision(
            context.store, FrameOwner(sites.get_site_id(context, site_name), revision=revision), table
        )


def list_rows(
    context: Context, site_name: str, table: Table, selection: Selection, page: PageRequest, revision: int | None = None
) -> PageResult[Record]:
    rows = _load_rows(context, site_name, table, revision)
    matching_indices = select_row_indices(rows, table, selection)
    page_indices = matching_indices[page.item_slice]
    return page.build_result(
        _build_complete_records(rows.take(page_indices), table) if len(page_indices) else [], len(matching_indices)
    )


def export_rows(
    context: Context, site_name: str, table: Table, selection: Selection, revision: int | None = None
) -> pa.Table:
    """Return the rows that match `selection`, with the columns that are required or in use."""
    rows = _load_rows(context, site_name, table, revision)
    matching_indices = select_row_indices(rows, table, selection)
    column_names = [
        column.name for column in table if is_typically_required(table, column) or column.name in rows.column_names
    ]
    empty_table = to_arrow_table(table.build_empty_frame()[column_names])
    if not len(matching_indices):
        return empty_table
    rows = rows.take(matching_indices)
    # A column may be absent: a table of valves without loads stores no load columns.
    return pa.table(
        {
            name: rows[name] if name in rows.column_names else pa.nulls(len(rows), empty_table[name].type)
            for name in column_names
        }
    )


def format_export_name(table: Table, revision: int | None) -> str:
    """Return the export's file stem, with any `revision`, so that an earlier state is not mistaken for the current."""
    return table.name if revision is None else f"{table.name}-r{revision}"


def get_row(context: Context, site_name: str, table: Table, key: RowKey) -> Record:
    owner = FrameOwner(sites.get_site_id(context, site_name))
    matching_rows = site_tables.load_matching_records(
        context.store, owner, table, get_key_column_name(table), [normalise_row_key(key)]
    )
    if not matching_rows:
        raise build_row_not_found_error(table, key)
    return describe_row(table, matching_rows[0])
