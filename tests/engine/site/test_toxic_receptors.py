import pytest

from rbi_service import assess
from tests.engine.site.small_sites import NEAR_GATE, NEUTRAL_WEATHER, SITE_PLUME_CASES, TOXIC_DRUM

PLUME_COLUMNS = [
    "toxic_distance_m",
    "toxic_substance",
    "toxic_endpoint_ppm",
    "receptor_risk_per_year",
    "plume_warnings",
]


def test_plumes_setting_changes_only_plume_results():
    enabled, disabled = (
        assess(**SITE_PLUME_CASES[0]["input"], settings={"plumes": plumes}) for plumes in (True, False)
    )
    assert enabled.results.drop(columns=PLUME_COLUMNS).equals(disabled.results.drop(columns=PLUME_COLUMNS))
    assert disabled.results[PLUME_COLUMNS].isna().all(axis=None)
    assert disabled.receptors["individual_risk_per_year"].isna().all()


@pytest.fixture(scope="module")
def dust_assessment():
    return assess(
        [TOXIC_DRUM | {"fluid": "AlCl3"}], receptors=[NEAR_GATE, {"tag": "no coordinates"}], weather=[NEUTRAL_WEATHER]
    )


def test_dust_is_reported_as_not_modelled(dust_assessment):
    assert dust_assessment.results["plume_warnings"][0] == ["PLUME_NOT_MODELLED"]
    assert dust_assessment.receptors["plume_warnings"].tolist() == [["PLUME_SOURCES_MISSING"], []]


def test_receptor_without_coordinates_has_no_risk(dust_assessment):
    assert dust_assessment.receptors["individual_risk_per_year"].isna().tolist() == [False, True]


def test_skipped_component_and_weather_rows_are_reported_at_receptor():
    components = [TOXIC_DRUM, TOXIC_DRUM | {"tag": "invalid", "pressure_kpag": "high"}]
    weather = [NEUTRAL_WEATHER, NEUTRAL_WEATHER | {"stability": "Z"}]
    assessment = assess(components, receptors=[NEAR_GATE], weather=weather, skip_bad_rows=True)
    assert assessment.receptors["plume_warnings"][0] == ["PLUME_SOURCES_MISSING", "PLUME_WEATHER_INCOMPLETE"]
