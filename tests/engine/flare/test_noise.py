from tests.engine.calculations.examples import calculate_example


def test_noise_zone_beyond_305_m_is_marked_overstated():
    zones = calculate_example("flare-noise", levels_db=[130, 100, 70])["zones"]
    assert [(zone["reached"], zone["overstated"]) for zone in zones] == [(False, False), (True, False), (True, True)]
