"""Converts between a site's settings and the fields of their form.

The risk matrix has a field for each cell, and `inspection_costs` has a field for each price.
"""

from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.settings import SITE_SETTINGS, Settings
from rbi_service.schema.inputs.work_costs import INSPECTION_COSTS, PLACEHOLDER_PRICES, get_price_key
from rbi_service.schema.validation.documents import parse_document
from rbi_service.web.forms.edit_conflicts import FieldTexts, normalise_field_text
from rbi_service.web.forms.form_documents import OFF, read_form

RISK_MATRIX = SITE_SETTINGS["risk_matrix"]
SCALAR_SETTINGS = tuple(column for column in SITE_SETTINGS if column not in (RISK_MATRIX, INSPECTION_COSTS))
PRICE_KEYS_BY_FIELD = {f"price {' '.join(key)}": key for key in PLACEHOLDER_PRICES}
_PRICE_COLUMNS = tuple(Column(name, "number", "A price.", at_least=0) for name in PRICE_KEYS_BY_FIELD)


def format_cell_field_name(cell: Record) -> str:
    return f"cell.{cell['probability_category']}{cell['consequence_category']}"


def format_settings_texts(settings: Record) -> FieldTexts:
    """Fill every field of the form from a site's stored `settings`."""
    values = {name: OFF if value is None else value for name, value in settings.items()}
    costs = {get_price_key(price): price["cost_usd"] for price in settings.get(INSPECTION_COSTS.name) or []}
    return (
        {column.name: normalise_field_text(values.get(column.name)) for column in SCALAR_SETTINGS}
        | {name: normalise_field_text(costs.get(key)) for name, key in PRICE_KEYS_BY_FIELD.items()}
        | {format_cell_field_name(cell): cell["risk_level"] for cell in Settings(settings)[RISK_MATRIX.name]}
    )


def _parse_prices(texts: FieldTexts) -> list[Record]:
    """Parse the price fields as `inspection_costs`. An error is reported under its field's name."""
    costs = parse_document(_PRICE_COLUMNS, {name: texts[name] for name in PRICE_KEYS_BY_FIELD if texts[name]})
    return [
        {"family": family, "equipment": equipment, "effectiveness": grade, "cost_usd": costs[name]}
        for name, (family, equipment, grade) in PRICE_KEYS_BY_FIELD.items()
        if name in costs
    ]


def apply_changed_texts(stored_settings: Record, changed_texts: FieldTexts) -> Record:
    """Return `stored_settings` with the changed fields applied. The result is not yet validated."""
    texts = format_settings_texts(stored_settings) | changed_texts
    settings = {name: value for name, value in stored_settings.items() if name not in changed_texts}
    settings |= read_form(SCALAR_SETTINGS, changed_texts)
    if any(format_cell_field_name(cell) in changed_texts for cell in RISK_MATRIX.default):
        cells = [cell | {"risk_level": texts[format_cell_field_name(cell)]} for cell in RISK_MATRIX.default]
        settings[RISK_MATRIX.name] = None if cells == RISK_MATRIX.default else cells
    if PRICE_KEYS_BY_FIELD.keys() & changed_texts:
        settings[INSPECTION_COSTS.name] = _parse_prices(texts) or None
    return settings
