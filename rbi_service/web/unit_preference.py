"""The unit system that the user selected, from the query string or a cookie."""

from flask import Response, request

from rbi_service.reports.formatting.units import UNITS, UnitSystem

UNITS_COOKIE = "rbi_units"
_UNITS_COOKIE_MAX_AGE_S = 365 * 24 * 3600


def get_unit_system() -> UnitSystem:
    """Return the unit system in the query string, else the one in the cookie, else the default."""
    candidates = (request.args.get("units"), request.cookies.get(UNITS_COOKIE))
    return UnitSystem(next((name for name in candidates if name in UNITS.choices), UNITS.default))


def set_units_cookie(response: Response) -> Response:
    if request.args.get("units") in UNITS.choices:
        response.set_cookie(UNITS_COOKIE, request.args["units"], max_age=_UNITS_COOKIE_MAX_AGE_S, samesite="Lax")
    return response
