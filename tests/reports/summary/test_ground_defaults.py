import pyarrow as pa

from rbi_service.reports.summary.ground_defaults import GROUND_NOTICE, format_ground_notice


def build_floor_results(assumed_by_tag):
    row_count = len(assumed_by_tag)
    return pa.table(
        {
            "tag": list(assumed_by_tag),
            "rank": list(range(row_count, 0, -1)),
            "kind": ["tank"] * row_count,
            "component_type": ["TANKBOTTOM"] * row_count,
            "assumed": list(assumed_by_tag.values()),
        }
    )


def test_format_ground_notice_lists_floors_on_default_ground_by_rank():
    results = build_floor_results({"T-1": "subsoil_type", "T-2": "viscosity_cp", "T-3": "release_barrier"})
    assert format_ground_notice(results) == f"T-3, T-1: ranked high on assumed ground. {GROUND_NOTICE}"


def test_format_ground_notice_returns_none_when_ground_is_supplied():
    assert format_ground_notice(build_floor_results({"T-1": "viscosity_cp"})) is None
