from itertools import product

import numpy as np
from pytest import approx

from rbi_service.engine.consequence.discharge import compute_transition_pressure_kpaa
from tests.support.plant import assess_component_rows, build_component_row


def test_release_rate_is_continuous_at_sonic_transition():
    gases = list(product(np.linspace(1.01, 2, 12).tolist(), np.linspace(-100, 600, 8).tolist()))

    def assess_medium_holes(offset_kpa):
        rows = []
        for index, (heat_capacity_ratio, temperature_c) in enumerate(gases):
            transition_kpaa = float(compute_transition_pressure_kpaa(np.array(101.325), np.array(heat_capacity_ratio)))
            rows.append(
                build_component_row(
                    f"L-{index}",
                    heat_capacity_ratio=heat_capacity_ratio,
                    temperature_c=temperature_c,
                    pressure_kpag=transition_kpaa - 101.325 + offset_kpa,
                )
            )
        return [result["holes"]["medium"] for result in assess_component_rows(rows)]

    for gas, below, above in zip(gases, assess_medium_holes(-1e-6), assess_medium_holes(1e-6), strict=True):
        assert (below["flow_regime"], above["flow_regime"]) == ("subsonic", "sonic"), gas
        assert below["release_rate_kg_s"] == approx(above["release_rate_kg_s"], rel=1e-6), gas
