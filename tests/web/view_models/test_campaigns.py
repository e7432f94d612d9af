import pytest

from rbi_service.web.view_models.campaigns import build_campaign_form, build_unsolved_campaign_view

PLANT_UNITS = ["Amine", "Crude"]


@pytest.mark.parametrize(
    ("values", "expected_options"),
    [
        pytest.param({}, {"Amine": False, "Crude": False}, id="new campaign"),
        pytest.param({"unit": "Crude"}, {"Amine": False, "Crude": True}, id="posted form"),
        pytest.param({"filter": {"unit": ["Amine"]}}, {"Amine": True, "Crude": False}, id="stored filter"),
        pytest.param({"filter": {"unit": "Coker"}}, {"Amine": False, "Crude": False, "Coker": True}, id="removed unit"),
        pytest.param({"filter": {"unit": PLANT_UNITS}}, {}, id="several units"),
    ],
)
def test_build_campaign_form_offers_units_unless_filter_has_several(values, expected_options):
    form = build_campaign_form(values, PLANT_UNITS)

    assert {option.value: option.is_selected for option in form.unit_options} == expected_options


@pytest.mark.parametrize(
    ("values", "expected"),
    [({}, True), ({"date": "2028-04-03"}, False), ({"code_work": "on"}, True), ({"code_work": False}, False)],
)
def test_build_campaign_form_includes_code_work_by_default_only_in_new_form(values, expected):
    assert build_campaign_form(values, PLANT_UNITS).includes_code_work is expected


@pytest.mark.parametrize(
    ("status", "error", "expected_message"),
    [
        ("queued", None, None),
        ("running", None, None),
        ("failed", "No run.", "This campaign has no scope, since its job failed. No run."),
        ("cancelled", None, "This campaign has no scope, since its job was cancelled."),
    ],
)
def test_build_unsolved_campaign_view_reports_only_finished_job(status, error, expected_message):
    view = build_unsolved_campaign_view("spring", {"status": status, "error": error})

    assert view.failure_message == expected_message
