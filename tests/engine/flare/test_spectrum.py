import numpy as np
from pytest import approx

from rbi_service.engine.flare.spectrum import build_sound_field
from tests.engine.calculations.examples import calculate_example


def test_sound_field_reproduces_zone_levels():
    spectrum = calculate_example("flare-noise-spectrum")
    distances_m = np.hypot([zone["radius_m"] for zone in spectrum["zones"]], 60)
    assert build_sound_field(spectrum).compute_level_dba(distances_m) == approx([85, 70])
