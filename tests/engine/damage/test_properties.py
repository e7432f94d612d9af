"""Invariants of the damage pipeline, on random inspection histories."""

import numpy as np
import pandas as pd
import pytest

from rbi_service.engine.assessment.pipeline import assess_site
from tests.support.plant import build_component_row, build_component_site

SETTINGS = {"rbi_date": "2026-12-01"}


def build_random_tables(seed, component_count=250):
    """Build components and inspections with every event type, repeated dates and non-monotonic readings."""
    rng, row_count = np.random.default_rng(seed), 12 * component_count

    def sample_cells(values, fraction):
        return pd.Series(values).where(rng.random(len(values)) < fraction)

    components = pd.DataFrame(
        [build_component_row(f"T-{index}", min_thickness_mm=3.0) for index in range(component_count)]
    ).assign(
        in_service_date=sample_cells(np.full(component_count, np.datetime64("2000-01-01")), 0.8),
        thickness_mm=sample_cells(np.full(component_count, 10.0), 0.8),
        corrosion_rate_mm_y=sample_cells(rng.exponential(0.1, component_count), 0.4),
        rate_basis=sample_cells(["supplied"] * component_count, 0.2),
        external_environment=sample_cells(["severe"] * component_count, 0.5),
        ssc_susceptibility=sample_cells(["medium"] * component_count, 0.3),
    )
    events = rng.choice(["inspection", "renewal", "retired"], row_count, p=[0.9, 0.06, 0.04])
    inspections = pd.DataFrame(
        {
            "tag": rng.choice(components["tag"], row_count),
            "date": np.datetime64("2005-01-01")
            + 400 * rng.integers(0, 18, row_count)
            + rng.choice([0, 0, 20], row_count),
            "mechanism": np.where(
                events == "renewal", "thinning", rng.choice(["thinning", "external", "ssc"], row_count)
            ),
            "effectiveness": rng.choice(list("ABCDE"), row_count),
            "thickness_mm": sample_cells(rng.uniform(5, 10, row_count).round(1), 0.9),
            "cml": rng.choice(["a", "b", "c", "all"], row_count),
            "nominal_thickness_mm": sample_cells(rng.choice([6.0, 10.0, 12.0], row_count), 0.15),
            "min_thickness_mm": sample_cells(rng.choice([2.0, 4.0], row_count), 0.1),
            "event": events,
        }
    )
    return components, inspections


@pytest.mark.parametrize("seed", range(3))
def test_results_do_not_depend_on_row_order_or_chunk_size(seed):
    components, inspections = build_random_tables(seed)
    shuffled_components, shuffled_inspections = (
        rows.sample(frac=1, random_state=seed) for rows in (components, inspections)
    )
    expected = assess_site(build_component_site(components, SETTINGS, inspections=inspections)).results
    actual = assess_site(
        build_component_site(shuffled_components, SETTINGS, inspections=shuffled_inspections), chunk_rows=37
    ).results
    assert expected["cml_count"].max() == 3
    pd.testing.assert_frame_equal(
        expected.sort_values("rank", ignore_index=True), actual.sort_values("rank", ignore_index=True), rtol=1e-12
    )


@pytest.mark.parametrize("seed", range(3))
def test_reading_at_or_below_minimum_gives_zero_life_despite_other_readings(seed):
    components, inspections = build_random_tables(seed)
    rng, component_count = np.random.default_rng(seed), len(components)
    # Only a renewal of the whole component can supersede the reading.
    inspections = inspections[~(inspections["event"].eq("renewal") & inspections["cml"].eq("all"))]
    thin_readings = pd.DataFrame(
        {
            "tag": components["tag"],
            "date": np.datetime64("2005-01-01") + rng.integers(0, 7000, component_count),
            "mechanism": rng.choice(["thinning", "external", "ssc"], component_count),
            "effectiveness": rng.choice(list("ABCDE"), component_count),
            "thickness_mm": rng.choice([3.0, 2.9, 0.5], component_count),
            "cml": "thin",
        }
    )
    later_readings = thin_readings.assign(
        date=thin_readings["date"] + pd.Timedelta(days=200), thickness_mm=rng.uniform(3.1, 11, component_count)
    )
    results = assess_site(
        build_component_site(components, SETTINGS, inspections=pd.concat([inspections, thin_readings, later_readings]))
    ).results
    assert results["remaining_life_y"].eq(0).all()
    assert results["plan_status"].eq("mitigate").all()


def test_grade_is_never_assumed_if_every_inspection_has_one():
    components, inspections = build_random_tables(seed=0)
    results = assess_site(build_component_site(components, SETTINGS, inspections=inspections)).results
    assert not results["assumed"].str.contains("effectiveness").any()
