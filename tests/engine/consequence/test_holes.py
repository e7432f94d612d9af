import pytest
from pytest import approx

SMALL_BORE = {"diameter_mm": 19, "mass_kg": 100}
FREQUENCY_PER_M = (1e-5 + 3e-7) / 0.3048


@pytest.mark.parametrize("settings", [pytest.param({"method": "api581-2000"}, id="2000")])
@pytest.mark.parametrize(
    ("inputs", "expected_frequency", "expected_warnings", "is_frequency_assumed"),
    [
        pytest.param(SMALL_BORE | {"length_m": 10}, 10 * FREQUENCY_PER_M, set(), False, id="10 m pipe"),
        pytest.param(SMALL_BORE, 100 * FREQUENCY_PER_M, {"SIZE_ASSUMED"}, False, id="pipe without length"),
        pytest.param(SMALL_BORE | {"component_type": "DRUM"}, 3.06e-5, {"FREQUENCY_FROM_2016"}, True, id="drum"),
    ],
)
def test_method_2000_uses_frequency_per_metre_only_for_pipes(
    result, expected_frequency, expected_warnings, is_frequency_assumed
):
    assert result["generic_frequency_per_year"] == approx(expected_frequency)
    assert set(result["warnings"]) & {"SIZE_ASSUMED", "FREQUENCY_FROM_2016"} == expected_warnings
    assert ("generic_frequency_per_year" in result["assumed"]) == is_frequency_assumed


@pytest.mark.parametrize(
    ("inputs", "expects_warning"),
    [
        pytest.param({"diameter_mm": 25}, False, id="25 mm pipe"),
        pytest.param({"component_type": "COMPR"}, True, id="compressor"),
    ],
)
def test_substituted_outage_is_reported_only_for_possible_holes(result, expects_warning):
    """The outage table of a 25 mm pipe has substituted values only for holes that the pipe cannot have."""
    assert ("OUTAGE_FILLED" in result["warnings"]) == expects_warning
    assert "generic_frequency_per_year" not in result["assumed"]
