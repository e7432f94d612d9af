from rbi_service.engine.flare.transmissivity import WayneTransmissivity


def test_wayne_transmissivity_does_not_increase_with_humidity():
    transmissivities = [
        WayneTransmissivity(253, humidity_pct).compute_transmitted_fraction(2.0)
        for humidity_pct in (0.01, 0.5, 5, 50, 100)
    ]
    assert transmissivities == sorted(transmissivities, reverse=True)
