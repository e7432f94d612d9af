"""URLs of pages, relative to the current request."""

from typing import Any
from urllib.parse import urlencode

from flask import request, url_for


def build_query_url(**changes: Any) -> str:
    """Build the current query string with `changes` applied and the paging offset reset. None removes a parameter."""
    query = {name: values for name, values in request.args.lists() if name not in ("offset", "units")} | changes
    return "?" + urlencode({name: value for name, value in query.items() if value not in (None, [""])}, doseq=True)


def build_current_url() -> str:
    """Build the current URL without its query. `request.path` is decoded, and lacks the service's mount prefix."""
    return url_for(request.endpoint or "", **request.view_args or {})


def build_page_url(endpoint: str, **values: Any) -> str:
    """Build the URL of `web.<endpoint>`, for the current site and run unless `values` overrides them."""
    current: dict[str, Any] = {"site": (request.view_args or {}).get("site"), "run": request.args.get("run") or None}
    return url_for(f"web.{endpoint}", **current | values)


def build_static_url(filename: str) -> str:
    return url_for("web.static", filename=filename)
