import pytest
from pytest import approx

# On a new component, a cracking factor equals its severity index. Thinning that is not assessed counts as 1.
NEW = {"in_service_date": "2026-01-01"}
HIGH_SSC = NEW | {"ssc_susceptibility": "high"}
HIGH_EXTERNAL_CHLORIDE = NEW | {"external_chloride_susceptibility": "high"}


@pytest.mark.parametrize(
    ("inputs", "expected_df", "expected_mechanism", "expected_warning"),
    [
        pytest.param(NEW, 1, None, "DF_DEFAULT", id="no damage data"),
        pytest.param(
            HIGH_SSC | {"amine_susceptibility": "low"}, 101, "ssc", "NO_CORROSION_RATE", id="two cracking mechanisms"
        ),
        pytest.param(
            HIGH_SSC | {"amine_susceptibility": "medium"},
            101,
            "amine",
            "NO_CORROSION_RATE",
            id="tied cracking mechanisms",
        ),
        pytest.param(
            HIGH_SSC | HIGH_EXTERNAL_CHLORIDE, 151, "ssc", "NO_CORROSION_RATE", id="internal and external cracking"
        ),
        pytest.param(
            HIGH_EXTERNAL_CHLORIDE | {"thinning_type": "local"},
            50,
            "external_chloride",
            "NO_CORROSION_RATE",
            id="local thinning",
        ),
        pytest.param(
            HIGH_SSC | {"htha_df": 40, "brittle_df": 40, "fatigue_df": 40},
            221,
            "other",
            "NO_CORROSION_RATE",
            id="other factors govern as a sum",
        ),
        pytest.param(HIGH_SSC | {"htha_df": 100}, 201, "ssc", "NO_CORROSION_RATE", id="other factors lose a tie"),
        pytest.param(NEW | {"fatigue_df": 0.5}, 1.5, "other", "NO_CORROSION_RATE", id="small fatigue factor"),
        pytest.param(NEW | {"fatigue_df": 0}, 1, None, "DF_DEFAULT", id="zero fatigue factor"),
        pytest.param(HIGH_SSC | {"damage_factor": 7}, 7, "supplied", "DF_OVERRIDES", id="supplied total"),
    ],
)
def test_total_sums_largest_factor_of_each_role(result, expected_df, expected_mechanism, expected_warning):
    assert result["damage_factor"] == approx(expected_df)
    assert result["governing_mechanism"] == expected_mechanism
    assert set(result["warnings"]) & {"DF_DEFAULT", "DF_OVERRIDES", "NO_CORROSION_RATE"} == {expected_warning}
