"""Times api581-engine, in a separate interpreter. The first input line is the components, as JSON.

It responds with their count, and to each later line, `evaluate` or `bare`, with the duration of one pass in seconds.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from api581 import REGISTRY, evaluate

CALCULATION = "level1/release-to-flammable"
HOLES_MM = {"small": 6.4, "medium": 25, "large": 102, "rupture": 406}


def build_peer_inputs(component: dict[str, Any], hole: str) -> dict[str, Any]:
    """Build the peer's inputs for one hole. The fluid is always one light gas, so the peer looks up no properties."""
    temperature_k = component["temperature_c"] + 273.15
    return {
        "source": {
            "diameter_m": HOLES_MM[hole] / 1000,
            "upstream_pressure_pa_abs": 1000 * component["pressure_kpag"] + 101_325,
            "temperature_k": temperature_k,
            "molecular_weight_kg_kmol": 23,
            "heat_capacity_ratio": 1.2,
        },
        "operating_temperature_k": temperature_k,
        "component_mass_kg": 500,
        "inventory_group_mass_kg": 20_000,
        "detection": component["detection"],
        "isolation": component["isolation"],
        "duration_hole": hole,
        **({"rupture_maximum_duration_s": 3600} if hole == "rupture" else {}),
        "fluid": "C1-C2",
        "final_release_phase": "gas",
        "autoignition_temperature_k": 831,
        "mitigation_fraction": 0,
    }


def measure_pass_s(evaluate_hole: Callable[[Any], object], holes: list[Any]) -> float:
    start = time.perf_counter()
    for hole in holes:
        evaluate_hole(hole)
    return time.perf_counter() - start


def main() -> None:
    components = json.loads(sys.stdin.readline())
    holes = [build_peer_inputs(component, hole) for component in components for hole in HOLES_MM]
    calculation = REGISTRY[CALCULATION]
    parsed = [calculation.model.model_validate(hole) for hole in holes]
    passes = {
        "evaluate": partial(measure_pass_s, partial(evaluate, CALCULATION), holes),
        "bare": partial(measure_pass_s, calculation.function, parsed),
    }
    print(len(components), flush=True)
    for line in sys.stdin:
        print(passes[line.strip()](), flush=True)


if __name__ == "__main__":
    main()
