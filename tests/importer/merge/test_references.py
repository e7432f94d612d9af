"""Tags that are shared between tables, or referenced and absent."""

import pytest

from rbi_service import InputError, assess
from tests.support.equipment import BUNDLE, DRUM, VALVE
from tests.support.importing import list_problem_fields


def test_tag_used_by_several_ranked_tables_is_rejected():
    with pytest.raises(InputError) as error:
        assess([DRUM], bundles=[BUNDLE | {"tag": "V-1"}], relief_devices=[VALVE | {"tag": "V-1"}])
    assert [(problem.code, problem.sheet, problem.value) for problem in error.value.problems] == [
        ("TAG_TAKEN", "relief-devices", "V-1"),
        ("TAG_TAKEN", "bundles", "V-1"),
    ]


def test_valve_test_with_unknown_tag_is_rejected():
    with pytest.raises(InputError, match='"PSV-9"') as error:
        assess([DRUM], relief_devices=[VALVE], valve_tests=[{"tag": "PSV-9", "date": "2020-05-14"}])
    assert list_problem_fields(error.value, "code", "value") == [("UNKNOWN_TAG", "PSV-9")]
