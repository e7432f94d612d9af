"""Times a sensitivity study, against one assessment of the same site."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.engine import read_site
from benchmarks.measurement import Metric, generate_plant_files, measure_median_s
from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.sensitivity.study import assess_site_sensitivity


def measure_sensitivity(temporary_directory: Path) -> Iterator[Metric]:
    for has_loops, variant in ((False, "without loops"), (True, "with typical chemistry")):
        site = read_site(generate_plant_files(temporary_directory, 25_000, has_loops=has_loops))
        results, assessment_s = assess_site(site).results, measure_median_s(partial(assess_site, site))
        study_s = measure_median_s(partial(assess_site_sensitivity, site, results), 1)
        description = f"Sensitivity of 25,000 components {variant}, over one assessment"
        yield Metric(
            description,
            study_s / assessment_s,
            "×",
            max_target=25,
            detail=f"{study_s:.1f} s and {assessment_s:.2f} s, on one core",
        )
