"""Validation of free-text filter values, so that a typo cannot silently drop a unit from a campaign."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from rbi_service.coefficients import find_canonical_name, read_name_aliases
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.problems import InputError, Problem, format_spelling_suggestion
from rbi_service.schema.inputs.mechanisms import MECHANISM_ENTRIES
from rbi_service.services.results import what_if

FREE_TEXT_FILTERS = tuple(
    column.name for column in what_if.WHAT_IF_FILTERS if column.item and column.item.kind == "text"
)
# Spelling suggestions are slow for a large site.
_MAX_REPORTED_VALUES = 10


def list_unknown_values(values: Sequence[str], known_values: pd.Series) -> list[str]:
    """List the first `_MAX_REPORTED_VALUES` of `values` that are not in `known_values`."""
    value_series = pd.Series(values, dtype="str")
    return list(value_series[~is_text_in(value_series, known_values)][:_MAX_REPORTED_VALUES])


def _list_known_values(filter_name: str, requested_values: Sequence[str], site_values: pd.Series) -> pd.Series:
    """List the valid values of a filter. A built-in fluid or mechanism is valid even if the site has none."""
    built_in_values: list[str] = []
    if filter_name == "fluid":
        built_in_values = [
            *read_name_aliases("fluids").values(),
            *(value for value in requested_values if find_canonical_name("fluids", value)),
        ]
    elif filter_name == "governing_mechanism":
        built_in_values = [*MECHANISM_ENTRIES, "other"]
    return pd.concat([site_values.dropna().astype("str"), pd.Series(built_in_values, dtype="str")])


def validate_filter_values(
    filters: Mapping[str, Sequence[Any]], site_values: pd.DataFrame, field_name: str | None
) -> None:
    """Raise `InputError` for each free-text value in `filters` that matches no item.

    `site_values` has a column for each free-text filter. A problem is reported on `field_name`, or on the filter's own
    name if that is None.
    """
    problems = []
    for filter_name in (filter_name for filter_name in FREE_TEXT_FILTERS if filters.get(filter_name)):
        known_values = _list_known_values(filter_name, filters[filter_name], site_values[filter_name])
        for value in list_unknown_values(filters[filter_name], known_values):
            remedy = (
                format_spelling_suggestion(value, known_values.unique())
                or " Check its spelling against the ranking, or remove it."
            )
            message = f'No assessed item has the {filter_name.replace("_", " ")} "{value}".{remedy}'
            problems.append(Problem("error", "NO_MATCH", message, column=field_name or filter_name, value=value))
    if problems:
        raise InputError(problems)
