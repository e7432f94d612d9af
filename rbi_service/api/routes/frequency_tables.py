"""Routes for hole-size frequency tables."""

from flask import Response

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, build_saved_response, parse_page
from rbi_service.http.authentication import get_context
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.http.request_bodies import read_uploaded_file
from rbi_service.importer.rows.frequencies import BASE_COLUMN, PER_COLUMN
from rbi_service.schema.core.records import Record, to_arrow_table
from rbi_service.services.sites import frequency_tables
from rbi_service.services.sites.frequency_tables import FrequencyTable, ListedFrequencyTable, UploadedFrequencyTable
from rbi_service.store.paging import PageResult

blueprint = Blueprint("Frequency tables", "How often each hole size occurs. A site names one in its settings.")


@blueprint.get("/frequency-tables")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.FrequencyTable))
def list_frequency_tables(query: Record) -> PageResult[ListedFrequencyTable]:
    """List the built-in and user-defined tables."""
    return frequency_tables.list_frequency_tables(get_context(), parse_page(query))


@blueprint.get("/frequency-tables/<name>")
@blueprint.accept_query(FORMAT)
@blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
@blueprint.response(200, schemas.FrequencyTable)
def get_frequency_table(query: Record, name: str) -> FrequencyTable | Response:
    """Read a whole table, with its gaps filled from its base."""
    if query.get("format") in TABLE_MEDIA_TYPES:
        return send_table(
            to_arrow_table(frequency_tables.load_frequency_rows(get_context(), name)),
            name,
            "frequencies",
            query["format"],
        )
    return frequency_tables.get_frequency_table(get_context(), name)


@blueprint.put("/frequency-tables/<name>")
@blueprint.accept_query(BASE_COLUMN, PER_COLUMN)
@blueprint.declare_file_body()
@blueprint.response(200, schemas.FrequencyTable)
@blueprint.alt_response(201, schema=schemas.FrequencyTable, success=True)
def put_frequency_table(query: Record, name: str) -> tuple[UploadedFrequencyTable, int]:
    """Store a table from CSV, a spreadsheet or JSON: in long form, or with a column for each hole."""
    return build_saved_response(
        frequency_tables.save_frequency_table(
            get_context(), name, read_uploaded_file(), query.get("base"), query.get("per")
        )
    )


@blueprint.delete("/frequency-tables/<name>")
@blueprint.response(204)
def delete_frequency_table(name: str) -> None:
    """Delete a table that no site uses. Past runs keep their own copy."""
    frequency_tables.delete_frequency_table(get_context(), name)
