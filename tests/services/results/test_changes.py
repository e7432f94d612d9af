"""The differences between two runs of a site, and their causes."""

from types import SimpleNamespace

import pytest

from tests.support.plant import build_component_row

RBI_DATE = "2027-01-01"
WALL = {"in_service_date": "2010-01-01", "thickness_mm": 12, "min_thickness_mm": 4, "corrosion_rate_mm_y": 0.2}


@pytest.fixture(scope="module")
def changes(api):
    """Compare three runs: the second follows edits to the data, and the third overrides a setting."""
    site = api.create_site()
    rows = {
        tag: build_component_row(tag, damage_factor=factor)
        for tag, factor in (("edited", 1), ("gone", 2), ("still", 3))
    }
    rows |= {tag: build_component_row(tag, **WALL) for tag in ("aged", "read")}
    rows |= {tag: build_component_row(tag, inventory_group="g", mass_kg=10) for tag in ("filled", "fed")}
    site.import_rows(list(rows.values()))
    first_run_id = site.run_assessment(rbi_date="2014-01-01")

    rows["edited"]["damage_factor"], rows["filled"]["mass_kg"] = 50, 90_000
    site.import_rows([*(row for tag, row in rows.items() if tag != "gone"), build_component_row("new")], mode="replace")
    site.import_rows([{"tag": "read", "date": "2024-06-01", "effectiveness": "B", "thickness_mm": 10}], "inspections")
    second_run_id = site.run_assessment(rbi_date=RBI_DATE)
    third_run_id = site.run_assessment(rbi_date=RBI_DATE, management_factor=100)

    after_edits = site.get(f"/runs/{second_run_id}/changes", since=first_run_id)
    return SimpleNamespace(
        after_edits=after_edits,
        items_by_tag={item["tag"]: item for item in after_edits["items"]},
        after_override=site.get(f"/runs/{third_run_id}/changes", since=second_run_id),
        same_run=site.get(f"/runs/{second_run_id}/changes", since=second_run_id),
    )


@pytest.mark.parametrize(("tag", "expected"), [("new", "added"), ("gone", "removed")])
def test_get_changes_lists_added_and_removed_components(changes, tag, expected):
    assert changes.items_by_tag[tag]["change"] == expected


def test_get_changes_gives_edited_inputs(changes):
    assert changes.items_by_tag["edited"]["inputs"] == {"damage_factor": {"before": 1, "after": 50}}


@pytest.mark.parametrize(
    ("tag", "expected"),
    [
        ("aged", ["time"]),
        ("read", ["inspections", "time"]),
        ("fed", ["inventory_group"]),
        ("still", ["other_components"]),
    ],
)
def test_get_changes_gives_causes(changes, tag, expected):
    assert changes.items_by_tag[tag]["causes"] == expected
    assert changes.items_by_tag[tag]["why"]


def test_get_changes_omits_rbi_date_from_settings(changes):
    assert changes.after_edits["settings"] == {}


def test_get_changes_attributes_override_to_settings(changes):
    assert changes.after_override["settings"] == {"management_factor": {"before": None, "after": 100}}
    assert {tuple(item["causes"]) for item in changes.after_override["items"]} == {("settings",)}


def test_get_changes_since_same_run_is_empty(changes):
    assert changes.same_run["total"] == 0
