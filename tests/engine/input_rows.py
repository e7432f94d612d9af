"""Component inputs and inspection rows that the damage, corrosion and planning tests share.

The tests assess on 2026-01-01. Dates that are four years apart differ by exactly 4 × 365.25 days.
"""

import datetime

PIPE = {
    "component_type": "PIPE",
    "pressure_kpag": 1000,
    "temperature_c": 40,
    "diameter_mm": 150,
    "material": "A106-B",
    "external_environment": "none",
    "in_service_date": "2006-01-01",
    "thickness_mm": 10,
    "min_thickness_mm": 3,
}
UNDATED_PIPE = PIPE | {"in_service_date": None}
PIPE_WITHOUT_THICKNESS = UNDATED_PIPE | {"thickness_mm": None}
THINNING_PIPE = PIPE | {"corrosion_rate_mm_y": 0.1}
EXTERNALLY_CORRODING_PIPE = PIPE | {"external_rate_mm_y": 0.1}
SCHEDULE_40_PIPE = {
    "in_service_date": "2000-01-01",
    "thickness_mm": 7.11,
    "min_thickness_mm": 3.0,
    "diameter_mm": 154,
    "pressure_kpag": 1800,
    "external_environment": "none",
}

SEAWATER_SERVICE = {"water_system": "sea", "velocity_m_s": 1, "temperature_c": 20}
# The estimate for SEAWATER_SERVICE is general thinning at 0.1318 + 0.3108 − 0.0579 + 0.01208 mm/y.
SEAWATER_RATE_MM_Y = 0.39678
SEAWATER_PIPE = PIPE | SEAWATER_SERVICE
UNDATED_SEAWATER_PIPE = UNDATED_PIPE | SEAWATER_SERVICE
# The estimate for dry steam is the service's nominal rate, 0.025 mm/y.
STEAM_SERVICE = {"service": "steam", "temperature_c": 150}


def add_days(date, day_count):
    """Return the ISO date that is `day_count` days after the ISO date `date`."""
    return (datetime.date.fromisoformat(date) + datetime.timedelta(day_count)).isoformat()


def compute_rate_mm_y(*, loss_mm, days):
    return loss_mm / days * 365.25


def build_inspection(date, *, thickness_mm=None, cml=None, grade="B", **columns):
    """Build a row of the inspection history, without its tag. A blank `mechanism` means thinning."""
    return {"date": date, "thickness_mm": thickness_mm, "cml": cml, "effectiveness": grade} | columns


def build_renewal(date, *, cml, **columns):
    """Build the row that renews `cml`, or the whole component if `cml` is "all"."""
    return build_inspection(date, cml=cml, grade=None, event="renewal", **columns)


def build_retirement(date, *, cml):
    return build_inspection(date, cml=cml, grade=None, event="retired")
