"""Form fields generated from column declarations; rendered by `macros/fields.html`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.reports.xlsx.template import list_suggested_values
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.labels import format_label
from rbi_service.web.formatting import capitalise_first, format_quantity, format_value
from rbi_service.web.forms.form_documents import format_input_text, is_nested
from rbi_service.web.forms.form_units import SI_FIELD_PREFIX, format_field_value, is_converted
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.view_models.filters import Option, build_options

_BOOLEAN_TEXTS = {"true": "yes", "false": "no"}


class EffectiveValue(Protocol):
    """The value that a run used for an input, and a phrase that names its origin."""

    @property
    def value(self) -> Any: ...

    @property
    def source(self) -> str: ...


@dataclass(frozen=True)
class HiddenField:
    name: str
    value: str


@dataclass(frozen=True)
class NumberInput:
    """An input that a page lays out itself."""

    name: str
    label: str
    text: str
    si_field: HiddenField | None


@dataclass(frozen=True)
class Field:
    path: str
    label: str
    unit: str
    is_required: bool
    is_wide: bool
    is_invalid: bool
    is_compact: bool
    """The field is in a list's row, and its help text is a tooltip."""
    help_text: str
    effective_value_text: str
    input_type: str
    text: str
    placeholder: str
    options: list[Option]
    """Empty for a text or date input."""
    suggestions: Sequence[str]
    si_field: HiddenField | None


@dataclass(frozen=True)
class ListItem:
    path: str
    name: str
    group: "FieldGroup"


@dataclass(frozen=True)
class ListFieldset:
    """A list of objects, with buttons that add and remove items."""

    path: str
    items: list[ListItem]
    has_compact_items: bool


@dataclass(frozen=True)
class Fieldset:
    """A nested column. Exactly one of `group` and `item_list` is set."""

    legend: str
    help_text: str
    group: "FieldGroup | None"
    item_list: ListFieldset | None


@dataclass(frozen=True)
class FieldGroup:
    fields: list[Field]
    fieldsets: list[Fieldset]


def build_si_field(path: str, si_value: Any) -> HiddenField | None:
    """Build the hidden field that every input with a unit needs in US units. See `form_units`."""
    if not is_converted(path, get_unit_system()):
        return None
    return HiddenField(SI_FIELD_PREFIX + path, format_input_text(si_value))


def build_number_input(path: str, label: str, si_value: Any) -> NumberInput:
    return NumberInput(path, label, format_field_value(si_value, path), build_si_field(path, si_value))


def _format_placeholder(column: Column, path: str, effective: EffectiveValue | None, is_select: bool) -> str:
    """Format the value that a blank field stands for: `effective` if supplied, else the column's default."""
    if effective:
        text = "" if effective.value is None else format_value(effective.value, column.name)
    elif is_select:
        text = "" if column.default is None else format_display_value(column.default)
    else:
        text = format_field_value(column.default, path)
    return f"({text})" if is_select and text else text


def _format_effective_value(column: Column, effective: EffectiveValue) -> str:
    if effective.value is None:
        return capitalise_first(effective.source)
    return f"Now {format_quantity(effective.value, column.name)}, {effective.source}"


def _build_field(
    column: Column,
    value: Any,
    path: str,
    invalid_paths: Collection[str],
    effective: EffectiveValue | None = None,
    is_compact: bool = False,
) -> Field:
    text = format_field_value(value, path)
    is_select = column.kind in ("choice", "boolean")
    option_texts = {choice: choice for choice in column.choices} or _BOOLEAN_TEXTS
    help_text = column.help if is_compact else column.help.replace("Null switches", 'Typing "off" switches')
    is_long_text = column.kind == "list" if is_compact else column.name in ("description", "note")
    return Field(
        path=path,
        label=format_label(column.name),
        unit=get_unit_system().get_symbol(column.unit) or "",
        is_required=column.required and not effective,
        is_wide=column.kind == "mapping" or is_long_text,
        is_invalid=path.removeprefix("inputs.") in invalid_paths,
        is_compact=is_compact,
        # With an effective value, a blank field retains it, whatever the column's help says of a blank.
        help_text=help_text.partition("Blank")[0] if effective else help_text,
        effective_value_text=_format_effective_value(column, effective) if effective else "",
        input_type="date" if column.kind == "date" else "text",
        text=text,
        placeholder=_format_placeholder(column, path, effective, is_select),
        options=build_options(option_texts, text) if is_select else [],
        suggestions=() if is_select else list_suggested_values(column),
        si_field=None if is_select else build_si_field(path, value),
    )


def _build_list_fieldset(
    item_columns: Sequence[Column], records: Sequence[Mapping[str, Any]], path: str, invalid_paths: Collection[str]
) -> ListFieldset:
    is_compact = not any(map(is_nested, item_columns))

    def build_item(index: int, record: Mapping[str, Any]) -> ListItem:
        item_path = f"{path}.{index}"
        if not is_compact:
            group = build_field_group(item_columns, record, f"{item_path}.", invalid_paths)
            return ListItem(item_path, str(record.get("tag") or index + 1), group)
        fields = [
            _build_field(column, record.get(column.name), f"{item_path}.{column.name}", invalid_paths, is_compact=True)
            for column in item_columns
        ]
        return ListItem(item_path, str(index + 1), FieldGroup(fields, []))

    return ListFieldset(path, [build_item(index, record) for index, record in enumerate(records)], is_compact)


def _build_fieldset(column: Column, value: Any, path: str, invalid_paths: Collection[str]) -> Fieldset:
    legend = format_label(column.name)
    if column.item is None:
        return Fieldset(
            legend, column.help, build_field_group(column.fields, value or {}, f"{path}.", invalid_paths), None
        )
    return Fieldset(
        legend, column.help, None, _build_list_fieldset(column.item.fields, value or [], path, invalid_paths)
    )


def build_field_group(
    columns: Iterable[Column],
    values: Mapping[str, Any],
    prefix: str = "",
    invalid_paths: Collection[str] = (),
    effective_values: Mapping[str, EffectiveValue] | None = None,
) -> FieldGroup:
    """Build a field for each scalar column and a fieldset for each nested one.

    Args:
        values: SI values or entered text, by column name.
        prefix: Prepended to each field's name, as in `inputs.`.
        invalid_paths: From `collect_invalid_paths`.
        effective_values: For a what-if form, the value that a blank field retains, by column name.
    """
    fields, fieldsets = [], []
    for column in columns:
        value, path = values.get(column.name), prefix + column.name
        if is_nested(column):
            fieldsets.append(_build_fieldset(column, value, path, invalid_paths))
        else:
            fields.append(_build_field(column, value, path, invalid_paths, (effective_values or {}).get(column.name)))
    return FieldGroup(fields, fieldsets)
