"""Times the rating and sizing of a large flare header."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rbi_service
from benchmarks.measurement import Metric, measure_median_s


def _build_header_inputs(has_sizes: bool) -> dict[str, Any]:
    """Build a main of 20 segments with nine branches on each. Every valve relieves in every case."""
    main: list[dict[str, Any]] = [
        {"id": f"m{n}", "downstream": f"m{n - 1}" if n else None, "length_m": 40, "nps": 36} for n in range(20)
    ]
    branches: list[dict[str, Any]] = [
        {
            "id": f"b{n}",
            "downstream": f"m{n % 20}",
            "length_m": 20 + n % 30,
            "nps": 8,
            "fittings": {"elbow-90-welded": 3},
        }
        for n in range(180)
    ]
    sources = [
        {"tag": f"PSV-{n}", "segment": f"b{n % 180}", "case": f"case {case}", "set_pressure_kpag": 900 + 10 * (n % 90)}
        | {
            "mass_flow_kg_s": 0.1 + 0.1 * ((n + case) % 6),
            "molecular_weight": 20 + n % 50,
            "temperature_c": 40 + n % 99,
        }
        for n in range(300)
        for case in range(5)
    ]
    segments = [
        {name: value for name, value in segment.items() if has_sizes or name != "nps"} for segment in (*main, *branches)
    ]
    return {"segments": segments, "sources": sources}


def measure_header(temporary_directory: Path) -> Iterator[Metric]:
    for verb, has_sizes, limit_s in (("Rating", True, 1), ("Sizing", False, 10)):
        inputs = _build_header_inputs(has_sizes)
        duration_s = measure_median_s(lambda: rbi_service.calculate("flare-header", inputs))  # noqa: B023
        yield Metric(f"{verb} a header of 200 segments, 300 valves and 5 cases", duration_s, "s", limit_s)
