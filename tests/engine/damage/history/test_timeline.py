import numpy as np
import pytest

from rbi_service.engine.damage.history.timeline import Timeline, find_first_index_by_parent, find_last_index_by_parent


@pytest.mark.parametrize("parent_index", range(3))
def test_first_and_last_of_each_accept_single_parent_at_any_index(parent_index):
    parent_indices = np.array([parent_index, parent_index])
    assert find_first_index_by_parent(parent_indices, 3)[parent_index] == 0
    assert find_last_index_by_parent(parent_indices, 3)[parent_index] == 1


@pytest.mark.parametrize("parent_index", range(3))
def test_timeline_search_accepts_single_parent_at_any_index(parent_index):
    parent_indices = np.array([parent_index, parent_index])
    timeline, query_days = Timeline(parent_indices, np.array([10.0, 20.0])), np.array([10.0, 21.0])
    assert timeline.find_first_on_or_after(parent_indices, query_days).tolist() == [0, -1]
    assert timeline.find_last_before(parent_indices, query_days).tolist() == [-1, 1]
