"""Invariants of the consequence pipeline, on random registers."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.consequence.fluid import FLUIDS
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.results.run import HOLE_AREA_COLUMNS
from tests.support.plant import build_component_site


def build_random_register(seed, row_count=400):
    rng = np.random.default_rng(seed)

    def sample_cells(values):
        return pd.Series(values).where(rng.random(row_count) < 0.5)

    return pd.DataFrame(
        {
            "tag": [f"T-{index}" for index in range(row_count)],
            "component_type": rng.choice(COMPONENTS["component_type"].choices, row_count),
            "fluid": rng.choice(FLUIDS, row_count),
            "phase": rng.choice(["gas", "liquid", "two-phase"], row_count),
            "pressure_kpag": 10 ** rng.uniform(0, 4.5, row_count) - 100,
            "temperature_c": rng.uniform(-200, 900, row_count),
            "diameter_mm": 10 ** rng.uniform(0.5, 4, row_count),
            "mass_kg": sample_cells(10 ** rng.uniform(-1, 7, row_count)),
            "inventory_group": sample_cells(rng.choice(list("abcdef"), row_count)),
            "toxics": sample_cells([f"{name}:0.2" for name in rng.choice(COMPONENTS["toxics"].choices, row_count)]),
            "detection": sample_cells(rng.choice(list("ABC"), row_count)),
            "isolation": sample_cells(rng.choice(list("ABC"), row_count)),
        }
    )


@pytest.fixture(scope="module", params=list(product(range(3), ["api581-2016", "api581-2000"])), ids=str)
def assessment(request):
    seed, method = request.param
    return assess_site(build_component_site(build_random_register(seed), {"method": method}))


def test_weighted_area_is_within_range_of_hole_areas(assessment):
    for column in HOLE_AREA_COLUMNS:
        hole_areas = assessment.details["holes"][column.name].to_numpy().reshape(-1, 4)
        weighted_areas = assessment.results[column.name].to_numpy()
        assert np.all(hole_areas.min(axis=1) * (1 - 1e-12) <= weighted_areas)
        assert np.all(weighted_areas <= hole_areas.max(axis=1) * (1 + 1e-12))


def test_financial_risk_is_finite(assessment):
    assert np.isfinite(assessment.results["financial_risk_per_year"]).all()


def test_every_warning_is_declared(assessment):
    assert set(";".join(assessment.results["warnings"]).split(";")) <= set(read_warning_catalogue())


@pytest.mark.parametrize(
    ("seed", "chunk_rows"),
    [
        (0, 7),
        (1, 64),
        (2, 399),
    ],
)
def test_results_do_not_depend_on_row_order_or_chunk_size(seed, chunk_rows):
    rows = build_random_register(seed)
    expected = assess_site(build_component_site(rows)).results
    actual = assess_site(build_component_site(rows.sample(frac=1, random_state=seed)), chunk_rows).results
    pd.testing.assert_frame_equal(
        expected.sort_values("rank", ignore_index=True), actual.sort_values("rank", ignore_index=True), check_exact=True
    )
