"""The reference case of a site with toxic components, receptors and a wind rose."""

from tests.support.cases import load_reference_cases

SITE_CASE = [case for case in load_reference_cases("plume") if case["calculation"] == "site"][1]
