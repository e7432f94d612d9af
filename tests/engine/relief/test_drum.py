from tests.engine.calculations.examples import calculate_example


def test_flooded_drum_fails_separation_check():
    actual = calculate_example("knockout-drum", diameter_m=1, length_m=3)
    assert actual["min_length_m"] is None
    assert actual["checks"]["separation"] is False
    assert actual["warnings"] == ["DRUM_FLOODED"]


def test_undersized_drum_warns_of_burning_rain():
    assert calculate_example("knockout-drum", orientation="vertical", diameter_m=1.5)["warnings"] == [
        "BURNING_RAIN_LIKELY"
    ]
