"""Validation that forms add to the API's for a history row, since a form can be posted with only its default date."""

from rbi_service.http.authentication import get_context
from rbi_service.importer.rows.upload import parse_record_upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.valves import VALVE_TESTS
from rbi_service.services.sites import sites
from rbi_service.services.tables import row_editing

# For each history table: the columns of which a row must fill at least one, and the remedy to suggest.
_FINDING_COLUMNS_BY_TABLE = {
    INSPECTIONS.name: (
        ("effectiveness", "thickness_mm", "nominal_thickness_mm", "min_thickness_mm", "event", "note"),
        "Give its effectiveness, a thickness or a note.",
    ),
    VALVE_TESTS.name: (
        ("result", "pop_pressure_kpag", "leaked", "action", "note"),
        "Give its result, its pop pressure, whether it leaked, an action or a note.",
    ),
    BUNDLE_HISTORY.name: (
        ("effectiveness", "failed", "thickness_mm", "remaining_life_y", "action", "note"),
        "Give its effectiveness, whether it failed, a thickness, a remaining life, an action or a note.",
    ),
}
_UNINFORMATIVE_VALUES = {"action": "none", "event": "inspection"}


def is_history_table(table: Table) -> bool:
    return table.name in _FINDING_COLUMNS_BY_TABLE


def _parse_row(table: Table, entered_values: Record) -> Record | None:
    """Return None if a value cannot be parsed; `rows.write` reports that problem."""
    upload = parse_record_upload(entered_values, table)
    is_invalid = upload.collector.has_file_error or upload.collector.error_mask.any()
    return None if is_invalid else drop_blank_fields(to_records(upload.rows, table)[0])


def _validate_date_not_in_future(site: str, row: Record) -> None:
    today = sites.get_site_date(get_context(), site).isoformat()
    if row.get("date", today) > today:
        message = f"{row['date']} is in the future. Give the day on which the work was done: {today} at the latest."
        raise InputError.from_field("date", "FUTURE_DATE", message)


def validate_edited_date(site: str, table: Table, changed_values: Record) -> None:
    """Raise `InputError` if an edit moves a history row's date into the future."""
    if is_history_table(table) and changed_values.get("date"):
        _validate_date_not_in_future(site, _parse_row(table, {"date": changed_values["date"]}) or {})


def create_row(site: str, table: Table, entered_values: Record) -> None:
    """Add a row to any table. A history row must also have a finding, and no future date."""
    if is_history_table(table) and entered_values and (row := _parse_row(table, entered_values)) is not None:
        _validate_date_not_in_future(site, row)
        finding_columns, remedy = _FINDING_COLUMNS_BY_TABLE[table.name]
        if all(row.get(name) in (None, _UNINFORMATIVE_VALUES.get(name)) for name in finding_columns):
            raise InputError.from_field(None, "MISSING_VALUE", f"This says nothing of what was found or done. {remedy}")
    row_editing.save_row(get_context(), site, table, None, entered_values, "add")
