"""Configures Jinja for the pages. Templates format and insert values; `view_models` makes the decisions."""

from collections.abc import Callable

from jinja2 import Environment, StrictUndefined, pass_context

from rbi_service.reports.formatting.rounding import format_display_value, format_percent
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.inputs.damage import get_mechanism_label
from rbi_service.web import formatting, session, urls


def _prevent_constant_folding(format_text: Callable[..., str]) -> Callable[..., str]:
    """Wrap a filter that depends on the request's unit system.

    Jinja applies an ordinary filter to a literal once, at compile time, which would keep the first request's units.
    """
    return pass_context(lambda _context, *arguments: format_text(*arguments))


_FILTERS = {
    "format_label": format_label,
    "format_measure": _prevent_constant_folding(formatting.format_measure),
    "format_mechanism": get_mechanism_label,
    "format_percent": format_percent,
    "format_quantity": _prevent_constant_folding(formatting.format_quantity),
    "format_rounded": format_display_value,
    "format_timestamp": formatting.format_timestamp,
    "format_unit": _prevent_constant_folding(formatting.format_unit),
    "format_value": _prevent_constant_folding(formatting.format_value),
}
_GLOBALS = {
    "build_page_url": urls.build_page_url,
    "build_static_url": urls.build_static_url,
    "compute_csrf_token": session.compute_csrf_token,
}


def configure_templates(environment: Environment) -> None:
    environment.undefined = StrictUndefined
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters.update(_FILTERS)
    environment.globals.update(_GLOBALS)
