"""Reads and writes the components of the site "plant" in the `offline_context` fixture."""

from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.services.tables import row_editing, row_reading
from rbi_service.store.columnar.selection import Selection
from rbi_service.store.paging import PageRequest
from tests.support.plant import build_component_row


def list_components(context, revision=None):
    return row_reading.list_rows(context, "plant", COMPONENTS, Selection(), PageRequest(), revision)["items"]


def put_component(context, tag, **values):
    return row_editing.save_row(context, "plant", COMPONENTS, tag, build_component_row(tag, **values), "put").resource


def count_rows(context, sql_table):
    return context.store.fetch_value(f"SELECT count(*) FROM {sql_table}")
