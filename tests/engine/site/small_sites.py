"""Inputs of small sites with flares or a toxic source."""

from rbi_service import assess
from tests.support.cases import load_reference_cases
from tests.support.plant import build_component_row

SITE_PLUME_CASES = [case for case in load_reference_cases("plume") if case["calculation"] == "site"]
TOXIC_DRUM = SITE_PLUME_CASES[0]["input"]["components"][0]
NEAR_GATE = {"tag": "gate", "x_m": 300, "y_m": 0}
NEUTRAL_WEATHER = {"stability": "D", "wind_speed_m_s": 4, "share": 1}
DEFAULT_RECEPTOR_LIMITS = {"limit_kw_m2": 4, "limit_db": 120}


def assess_flares(flares, receptor_limits=DEFAULT_RECEPTOR_LIMITS, **options):
    """Assess `flares` with one component and one receptor, both 600 m east of the origin."""
    receptor = {"tag": "gate", "x_m": 600, "y_m": 0} | receptor_limits
    return assess([build_component_row(x_m=600, y_m=0)], flares=flares, receptors=[receptor], **options)
