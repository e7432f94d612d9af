from hypothesis import given
from hypothesis import strategies as st

from rbi_service import calculate
from rbi_service.engine.relief.header import PIPE_SIZES_NPS


@given(st.randoms(use_true_random=False))
def test_sized_header_passes_and_leaf_sizes_are_minimal(rng):
    segments = [
        {"id": str(index), "length_m": rng.uniform(5, 150), "downstream": str(rng.randrange(index)) if index else None}
        for index in range(6)
    ]
    gas = {"molecular_weight": 40, "temperature_c": 60, "set_pressure_kpag": 1200}
    sources = [
        gas
        | {"tag": f"V{index}", "segment": str(index), "mass_flow_kg_s": rng.uniform(0.5, 12), "case": "ab"[index % 2]}
        for index in range(6)
    ]
    sizing = calculate("flare-header", {"segments": segments, "sources": sources})
    assert all(sizing["checks"].values())

    sizes = {segment_id: segment["nps"] for segment_id, segment in sizing["segments"].items()}
    leaf_ids = sizes.keys() - {segment["downstream"] for segment in segments}
    for leaf_id in (segment_id for segment_id in leaf_ids if sizes[segment_id] > 2):
        reduced_sizes = sizes | {leaf_id: PIPE_SIZES_NPS[PIPE_SIZES_NPS.index(sizes[leaf_id]) - 1]}
        reduced_segments = [segment | {"nps": reduced_sizes[segment["id"]]} for segment in segments]
        rating = calculate("flare-header", {"segments": reduced_segments, "sources": sources})
        assert not all(rating["checks"].values())
