"""Hole-size frequency tables: the two built-in ones, and those that users upload."""

import hashlib
import json
from typing import Any, TypedDict

import pandas as pd

from rbi_service.context import Context
from rbi_service.engine.consequence.holes import get_built_in_frequencies
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.importer.rows.frequencies import read_frequency_table
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.inputs.frequencies import BUILT_IN_FREQUENCY_TABLES, FREQUENCIES
from rbi_service.services.save_result import SaveResult
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import frequency_tables, sites
from rbi_service.store.resource_names import validate_resource_name


class ListedFrequencyTable(TypedDict):
    name: str
    built_in: bool
    base: str | None


class FrequencyTable(ListedFrequencyTable):
    rows: list[Record]


class UploadedFrequencyTable(FrequencyTable):
    problems: list[dict[str, Any]]
    """Each `Problem` as JSON."""


def list_frequency_table_names(context: Context) -> list[str]:
    """List the built-in and uploaded names. A caller limited to some sites sees only the uploads that they use."""
    uploaded_names = frequency_tables.load_frequency_table_names(context.store)
    if context.allowed_sites is not None:
        accessible_sites = (
            site for site in sites.load_site_rows(context.store) if context.can_access_site(site["name"])
        )
        referenced_names = {site["settings"].get("frequency_table") for site in accessible_sites}
        uploaded_names = [name for name in uploaded_names if name in referenced_names]
    return [*BUILT_IN_FREQUENCY_TABLES, *uploaded_names]


def _format_not_found_message(context: Context, name: str) -> str:
    known_names = ", ".join(list_frequency_table_names(context))
    return f'There is no frequency table "{name}". Upload it, or use one of: {known_names}.'


def validate_frequency_table_setting(context: Context, settings: Record) -> None:
    """Raise `InputError` if `settings` names a frequency table that the caller cannot see."""
    name = settings.get("frequency_table")
    if name is not None and name not in list_frequency_table_names(context):
        raise InputError.from_field("frequency_table", "UNKNOWN_WORD", _format_not_found_message(context, name), name)


def get_frequency_table(context: Context, name: str) -> FrequencyTable:
    """Return the complete table. Each row names the table that its frequency comes from."""
    if name in BUILT_IN_FREQUENCY_TABLES:
        return {
            "name": name,
            "built_in": True,
            "base": None,
            "rows": to_records(get_built_in_frequencies(name), FREQUENCIES),
        }
    table = frequency_tables.load_frequency_table_row(context.store, name)
    if table is None or name not in list_frequency_table_names(context):
        raise NotFoundError(_format_not_found_message(context, name))
    return {"name": name, "built_in": False, "base": table["base"], "rows": table["rows"]}


def load_frequency_rows(context: Context, name: str) -> pd.DataFrame:
    return pd.DataFrame(get_frequency_table(context, name)["rows"]).astype(
        {column.name: column.dtype for column in FREQUENCIES}
    )


def compute_frequency_digest(context: Context, name: str) -> str:
    """Compute the SHA-256 of an uploaded table's rows. It is constant for a built-in table, which is versioned."""
    table = frequency_tables.load_frequency_table_row(context.store, name)
    return hashlib.sha256(json.dumps(table and table["rows"]).encode()).hexdigest()


def list_frequency_tables(context: Context, page: PageRequest) -> PageResult[ListedFrequencyTable]:
    tables = [get_frequency_table(context, name) for name in list_frequency_table_names(context)]
    return page.paginate_items(
        [{"name": table["name"], "built_in": table["built_in"], "base": table["base"]} for table in tables]
    )


def _validate_not_built_in(name: str) -> None:
    if name in BUILT_IN_FREQUENCY_TABLES:
        raise ConflictError(f'"{name}" is built in and read-only. Upload yours under another name, with it as base.')


def save_frequency_table(
    context: Context, name: str, content: bytes, base: str | None, per: str | None
) -> SaveResult[UploadedFrequencyTable]:
    validate_resource_name(name, "table")
    _validate_not_built_in(name)
    table = read_frequency_table(content, name, base, per)
    all_rows = to_records(table.rows, FREQUENCIES)
    with context.store.write_transaction():
        is_new = name not in list_frequency_table_names(context)
        frequency_tables.save_frequency_table_row(context.store, name, table.base, all_rows)
        uploaded_rows = [row for row in all_rows if row["source"] == name]
        context.record_audit_entry("frequency-table.put", None, name, base=table.base, rows=uploaded_rows)
    return SaveResult(
        {**get_frequency_table(context, name), "problems": [dict(problem) for problem in table.problems]}, is_new
    )


def delete_frequency_table(context: Context, name: str) -> None:
    _validate_not_built_in(name)
    with context.store.write_transaction():
        get_frequency_table(context, name)
        dependent_site_names = [
            site["name"]
            for site in sites.load_site_rows(context.store)
            if site["settings"].get("frequency_table") == name
        ]
        if dependent_site_names:
            raise ConflictError(
                f"The table is in use by {', '.join(dependent_site_names)}. Change their frequency_table first."
            )
        frequency_tables.delete_frequency_table_row(context.store, name)
        context.record_audit_entry("frequency-table.delete", None, name)
