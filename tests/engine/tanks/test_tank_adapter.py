import pytest

from tests.engine.component_results import select_tags_with_warning
from tests.support.equipment import COURSE, FLOOR, assess_tables

COURSES = [
    COURSE | {"tag": "T-1-C1", "equipment": "T-1"},
    COURSE | {"tag": "T-2-C1", "equipment": "T-2"},
    COURSE | {"tag": "T-2-C2", "equipment": "T-2", "course": 2},
    COURSE | {"tag": "T-3"},
]


@pytest.mark.parametrize(
    ("floors", "expected_tags"),
    [
        pytest.param([], {"T-1-C1", "T-2-C1", "T-3"}, id="no floors"),
        pytest.param([FLOOR | {"tag": "F-7", "equipment": "T-1"}], {"T-2-C1", "T-3"}, id="floor matched by equipment"),
        pytest.param(
            [FLOOR | {"tag": "T-2 Floor"}, FLOOR | {"tag": "T-3-BTM"}], {"T-1-C1"}, id="floors matched by tag"
        ),
    ],
)
def test_lowest_course_of_tank_without_floor_has_warning(floors, expected_tags):
    items = assess_tables({"components": [*COURSES, *floors]})
    assert select_tags_with_warning(items, "TANK_FLOOR_MISSING") == expected_tags
