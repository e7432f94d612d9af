from pytest import approx

from rbi_service.engine.assessment.pipeline import assess_chunk_items
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.dates import parse_epoch_day
from tests.support.equipment import RUN_SETTINGS
from tests.support.plant import build_component_row, build_component_site


def test_forecast_is_product_of_frequency_management_damage_and_consequence():
    site = build_component_site([build_component_row(damage_factor=50)], RUN_SETTINGS | {"management_factor": 2})
    assessment = assess_chunk_items(prepare_site(site).chunks_by_kind["component"])
    actual = assessment.compute_forecast(parse_epoch_day("2030-01-01"), with_plan=False)
    expected_pof = 3.06e-5 * 2 * 50
    assert actual.pof_per_year == approx([expected_pof])
    assert actual.risk_m2_per_year == approx(expected_pof * assessment.impact.consequence_area_m2)
    assert actual.financial_risk_per_year == approx(expected_pof * assessment.impact.financial_consequence)
