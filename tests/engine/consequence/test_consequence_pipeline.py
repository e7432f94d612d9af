import pytest

DEFAULTED_INPUTS = {"detection", "isolation", "material", "mitigation"}


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        pytest.param({}, DEFAULTED_INPUTS, id="none supplied"),
        pytest.param(
            {"detection": "A", "isolation": "A", "mitigation": "foam", "material": "CS"}, set(), id="all supplied"
        ),
    ],
)
def test_defaults_that_affect_consequence_are_reported(result, expected):
    assert set(result["assumed"]) & DEFAULTED_INPUTS == expected
