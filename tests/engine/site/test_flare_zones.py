from rbi_service.engine.site.flare_zones import collect_overstated_zone_names
from rbi_service.store.upgrades import _upgrade_flares
from tests.engine.site.small_sites import assess_flares
from tests.support.plant import GAS_FLARE


def test_overstated_zones_are_restored_for_flare_stored_without_flag():
    (flare,) = assess_flares([GAS_FLARE], settings={"noise_model": "vent"}).flares.to_dict("records")
    expected = {f"FL-1 noise {zone['level_db']:g} dB" for zone in flare["noise"]["zones"] if zone.pop("overstated")}
    assert "FL-1 noise 70 dB" in expected
    assert collect_overstated_zone_names(_upgrade_flares([flare])) == expected


def test_spectrum_zones_are_never_overstated():
    flares = assess_flares([GAS_FLARE], settings={"noise_model": "spectrum"}).flares
    assert collect_overstated_zone_names(flares.to_dict("records")) == set()
