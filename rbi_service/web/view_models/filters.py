"""The controls that filter a list; rendered by `macros/filters.html`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.schema.core.labels import format_label


@dataclass(frozen=True)
class Option:
    value: str
    text: str
    is_selected: bool = False


@dataclass(frozen=True)
class SelectFilter:
    name: str
    label: str
    options: list[Option]


@dataclass(frozen=True)
class KindFilter:
    retained_parameters: dict[str, str]
    select: SelectFilter


def build_options(texts_by_value: Mapping[str, str], selected_value: Any) -> list[Option]:
    return [Option(value, text, value == selected_value) for value, text in texts_by_value.items()]


def build_select_filter(
    name: str,
    label: str,
    values: Iterable[Any],
    use_labels: bool = False,
    texts_by_value: Mapping[str, str] | None = None,
    min_option_count: int = 2,
) -> SelectFilter | None:
    """Build a drop-down for the query parameter `name`.

    Returns None if there are fewer than `min_option_count` values, unless the query uses the parameter. An option's
    text is its entry in `texts_by_value`, else its label if `use_labels` is true, else the value itself.
    """
    selected_value = request.args.get(name, "")
    option_values = [str(value) for value in values]
    if not selected_value and len(option_values) < min_option_count:
        return None
    if selected_value and selected_value not in option_values:
        option_values.append(selected_value)
    texts = {
        value: (texts_by_value or {}).get(value) or (format_label(value) if use_labels else value)
        for value in option_values
    }
    return SelectFilter(name, label, build_options(texts, selected_value))


def build_kind_filter(kinds: Sequence[str], retained_names: Iterable[str] = ()) -> KindFilter | None:
    """Build a form that filters by equipment kind, and resubmits the query parameters in `retained_names`."""
    select = build_select_filter("kind", "Kind", kinds, use_labels=True)
    if select is None:
        return None
    return KindFilter({name: request.args[name] for name in retained_names if request.args.get(name)}, select)
