from rbi_service.web.charts.wind_rose import build_rose_drawing

UNIFORM_ROW = {"stability": "D", "wind_from_deg": None, "share": 0.5}


def test_petal_spans_its_sector_and_includes_its_part_of_uniform_share():
    rows = [UNIFORM_ROW, UNIFORM_ROW | {"wind_from_deg": 360}]
    (petal,) = build_rose_drawing(rows, {0: (-35, 65)}).petals
    assert petal.title == "From 0°, class D: 63.9 %"
    assert petal.path == "M0 0L-30.0 -52.0A60.0 60.0 0 0 1 52.0 -30.0Z"


def test_rose_without_directions_has_eight_petals():
    assert len(build_rose_drawing([UNIFORM_ROW], {}).petals) == 8
