"""The spectrum model of flare noise on a site."""

from copy import deepcopy

import numpy as np
import pytest
from pytest import approx

from rbi_service import InputError, assess, calculate
from rbi_service.engine.flare.acoustics import SoundField
from rbi_service.engine.site.flare_noise import compute_max_level_dba, filter_dominant_sound_fields
from rbi_service.engine.site.flare_result import FlareNoise
from rbi_service.store.upgrades import upgrade_run_document
from tests.engine.site.small_sites import assess_flares
from tests.support.plant import GAS_FLARE, build_component_row

SPECTRUM_SETTINGS = {"noise_model": "spectrum"}


@pytest.fixture(scope="module")
def assessment():
    """A flare without a relief pressure, which the spectrum model does not require."""
    return assess_flares(
        [GAS_FLARE | {"relief_pressure_kpaa": None}], receptor_limits={"limit_db": 60}, settings=SPECTRUM_SETTINGS
    )


def test_site_spectrum_level_equals_standalone_calculation(assessment):
    inputs = {name: GAS_FLARE[name] for name in ("mass_flow_kg_s", "stack_height_m")}
    standalone = calculate(
        "flare-noise-spectrum", inputs | {"receptors": [{"name": "gate", "east_m": 600, "north_m": 0}]}
    )
    expected_dba = standalone["receptors"][0]["level_dba"]
    assert 85 < expected_dba < 100
    assert assessment.receptors["flare_noise_db"][0] == approx(expected_dba) == assessment.results["flare_noise_db"][0]
    assert assessment.receptors["warnings"][0] == []


def test_spectrum_findings_and_zones_are_in_dba(assessment):
    assert assessment.findings.set_index("code")["unit"]["receptor_noise"] == "dB(A)"
    assert assessment.results["flare_zones"][0] == ["FL-1 noise 85 dB(A)"]


@pytest.mark.parametrize(
    ("settings", "expected_level", "expected_unit", "expected_passed"),
    [({}, 98.2, "dB(A)", False), ({"noise_model": "vent"}, 71.6, "dB", True)],
)
def test_default_model_includes_combustion_in_same_result_shape(
    settings, expected_level, expected_unit, expected_passed
):
    gas = {"mass_flow_kg_s": 36, "molecular_weight": 44, "temperature_c": 60, "heat_capacity_ratio": 1.15}
    flare = GAS_FLARE | gas | {"stack_height_m": 60, "relief_pressure_kpaa": 130}
    receptor = {"tag": "workshop", "x_m": 100, "y_m": 0, "limit_db": 85}
    result = assess([build_component_row()], flares=[flare], receptors=[receptor], settings=settings)
    noise = result.flares["noise"][0]
    assert noise.keys() == FlareNoise.__required_keys__
    assert (noise["unit"], noise["checks"]) == (expected_unit, {"receptor_noise": expected_passed})
    assert noise["receptors"][0]["level_db"] == approx(expected_level, abs=0.05)
    assert result.receptors["flare_noise_db"][0] == approx(expected_level, abs=0.05)
    assert result.receptors["noise_passed"][0] == expected_passed


def test_upgrade_does_not_change_current_spectrum_result(assessment):
    flares = assessment.flares.to_dict("records")
    assert upgrade_run_document("flares", deepcopy(flares)) == flares
    assert flares[0]["noise"]["base_level_db"] == flares[0]["noise_spectrum"]["base_level_dba"]


def test_spectrum_of_wrong_length_is_rejected_at_its_row():
    with pytest.raises(InputError) as error:
        assess_flares([GAS_FLARE | {"sound_power_db": [120, 130]}], settings=SPECTRUM_SETTINGS)
    assert [(problem.code, problem.row, problem.column) for problem in error.value.problems] == [
        ("OUT_OF_RANGE", 1, "sound_power_db")
    ]


def test_dominant_sound_fields_retain_low_frequency_source_that_governs_at_distance():
    absorption = np.array([0, 0.1, 0.3, 1.1, 2.8, 5, 9, 23, 77])
    high_frequency, low_frequency, quiet = (
        SoundField(np.array(levels_db), absorption, 3)
        for levels_db in ([90] * 8 + [150], [130] * 3 + [90] * 6, [80] * 9)
    )
    fields = filter_dominant_sound_fields([quiet, high_frequency, low_frequency])
    assert len(fields) == 2
    assert compute_max_level_dba(fields, np.array([50.0, 2000])) == approx(
        [high_frequency.compute_level_dba(50), low_frequency.compute_level_dba(2000)]
    )
