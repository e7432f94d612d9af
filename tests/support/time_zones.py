"""Time zones in which the date differs from the server's."""

from datetime import datetime
from zoneinfo import ZoneInfo

# These are 25 hours apart, so the date in at least one of them always differs from the server's.
EXTREME_TIME_ZONES = ("Pacific/Kiritimati", "Pacific/Pago_Pago")


def get_today(time_zone):
    return datetime.now(ZoneInfo(time_zone)).date().isoformat()
