import pytest

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.reports.exports.result_records import build_result_records
from tests.engine.site.small_sites import SITE_PLUME_CASES
from tests.support.cases import assert_matches, parametrize_cases
from tests.support.equipment import build_site


@pytest.mark.parametrize(
    "chunk_rows",
    [
        2,
        1000,
    ],
)
@parametrize_cases(SITE_PLUME_CASES)
def test_site_plumes_match_reference_case(case, chunk_rows):
    tables = {name: rows for name, rows in case["input"].items() if name != "settings"}
    site = build_site(tables, case["input"].get("settings", {}))
    assessment = assess_site(site, chunk_rows)
    results = build_result_records(assessment.results, site.get_input_table("components"), assessment.details["holes"])
    actual = {
        "results": {row["tag"]: row for row in results},
        "receptors": {row["tag"]: row for row in assessment.build_receptor_records()},
    }
    assert_matches(actual, case["expected"], case["rtol"], atol=1e-12)
