"""The rows of a site's tables. Each table gets the same routes, with its own columns in OpenAPI."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flask import Response

from rbi_service.api import schemas
from rbi_service.api.routes.conditions import build_row_etag_header, validate_row_etag
from rbi_service.api.routing import PAGING, Blueprint, build_saved_response, parse_page, read_json_body
from rbi_service.http.authentication import get_context
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.identity import ROW_ID
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.tables import row_editing, row_reading
from rbi_service.services.tables.revisions import REVISION_FIELD
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, SORT_PARAMETER, Selection, build_filter_parameter
from rbi_service.store.paging import PageResult

blueprint = Blueprint("Rows", "List a table, or read, write and delete its rows one at a time.")
_FILTER_COLUMNS = ("tag", "unit", "component_type", "fluid", "inventory_group", "mechanism", "flare", "cause", "loop")


def _add_routes(table: Table) -> None:
    title = table.name.removesuffix("s").title().replace("-", "")
    row_schema = schemas.build_response_schema(title, *[ROW_ID] * table.has_row_ids, *table)
    request_schema = build_marshmallow_schema(table.columns, f"{title}Request")
    patch_schema = build_marshmallow_schema(tuple(replace(column, required=False) for column in table), f"{title}Patch")
    filters = [build_filter_parameter(table[name]) for name in _FILTER_COLUMNS if name in table.columns_by_name]
    key_name = row_reading.get_key_column_name(table)

    def register_route(method: str, is_single_row: bool = True) -> Callable[..., Any]:
        key_segment = (
            ("/<int(max=9007199254740991):id>" if table.has_row_ids else f"/<tag:{key_name}>") if is_single_row else ""
        )
        endpoint = f"{method}_{table.name}{'_row' * is_single_row}".lower()
        return blueprint.route(f"/sites/<site>/{table.name}{key_segment}", methods=[method], endpoint=endpoint)

    @register_route("GET", is_single_row=False)
    @blueprint.accept_query(*filters, SEARCH_PARAMETER, SORT_PARAMETER, *PAGING, FORMAT, REVISION_FIELD)
    @blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
    @blueprint.response(200, schemas.build_page_schema(row_schema))
    def list_rows(query: Record, site: str) -> PageResult[Record] | Response:
        """List the rows, or export them in a form that imports again."""
        selection, revision = Selection.from_query(query), query.get("revision")
        if query.get("format") in TABLE_MEDIA_TYPES:
            exported_rows = row_reading.export_rows(get_context(), site, table, selection, revision)
            return send_table(exported_rows, site, row_reading.format_export_name(table, revision), query["format"])
        return row_reading.list_rows(get_context(), site, table, selection, parse_page(query), revision)

    @register_route("POST", is_single_row=False)
    @blueprint.declare_json_body(request_schema)
    @blueprint.response(201, row_schema)
    def add_row(site: str) -> tuple[Record, dict[str, str]]:
        """Add a row."""
        row = row_editing.save_row(get_context(), site, table, None, read_json_body(), "add").resource
        return row, build_row_etag_header(row)

    @register_route("GET")
    @blueprint.response(200, row_schema)
    def get_row(site: str, **key: Any) -> tuple[Record, dict[str, str]]:
        """Read a row, with its ETag."""
        row = row_reading.get_row(get_context(), site, table, key[key_name])
        return row, build_row_etag_header(row)

    @register_route("PUT")
    @blueprint.declare_json_body(request_schema)
    @blueprint.declare_if_match()
    @blueprint.response(200, row_schema)
    @blueprint.alt_response(201, schema=row_schema, success=True)
    def put_row(site: str, **key: Any) -> tuple[Record, int, dict[str, str]]:
        """Write a whole row. A column that is left out becomes blank."""
        save_result = row_editing.save_row(
            get_context(), site, table, key[key_name], read_json_body(), "put", validate_row_etag
        )
        return *build_saved_response(save_result), build_row_etag_header(save_result.resource)

    @register_route("PATCH")
    @blueprint.declare_json_body(patch_schema)
    @blueprint.declare_if_match()
    @blueprint.response(200, row_schema)
    def patch_row(site: str, **key: Any) -> tuple[Record, dict[str, str]]:
        """Change some values of a row. A null makes one blank."""
        row = row_editing.save_row(
            get_context(), site, table, key[key_name], read_json_body(), "patch", validate_row_etag
        ).resource
        return row, build_row_etag_header(row)

    @register_route("DELETE")
    @blueprint.declare_if_match()
    @blueprint.response(204)
    def delete_row(site: str, **key: Any) -> None:
        """Delete a row. Rows that refer to it, such as a component's inspections, are kept."""
        row_editing.delete_row(get_context(), site, table, key[key_name], validate_row_etag)


for _table in SITE_TABLES.values():
    _add_routes(_table)
