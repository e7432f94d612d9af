"""Measures how often scatter in the readings alone gives an intact line the status `mitigate`."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import rbi_service
from benchmarks.measurement import Metric
from rbi_service.reports.formatting.alerts import needs_repeat_reading

LINE_COUNT, SCATTER_MM, TRUE_RATE_MM_Y, FURNISHED_MM = 2000, 0.3, 0.02, 7.11
LINE = {
    **{"component_type": "PIPE", "fluid": "propane", "phase": "liquid", "pressure_kpag": 1800, "temperature_c": 40},
    **{"diameter_mm": 154, "in_service_date": "2000-01-01", "thickness_mm": FURNISHED_MM, "min_thickness_mm": 3},
}
SURVEY_DATES = ("2016-01-01", "2021-01-01", "2026-01-01", "2026-08-01")


def measure_false_alarms(temporary_directory: Path) -> Iterator[Metric]:
    rng, tags = np.random.default_rng(0), [f"L-{number}" for number in range(LINE_COUNT)]
    for description, cml_names in (("no named location", [None]), ("ten named locations", list("abcdefghij"))):
        readings = pd.DataFrame(product(tags, SURVEY_DATES, cml_names), columns=["tag", "date", "cml"])
        age_y = (pd.to_datetime(readings["date"]) - pd.Timestamp("2000-01-01")).dt.days / 365.25
        wall_mm = FURNISHED_MM - TRUE_RATE_MM_Y * age_y + rng.normal(0, SCATTER_MM, len(readings))
        results = rbi_service.assess(
            pd.DataFrame({"tag": tags, **LINE}),
            inspections=readings.assign(thickness_mm=wall_mm.round(2), effectiveness="B"),
            settings={"rbi_date": "2026-12-01"},
        ).results
        mitigate_rows = results[results["plan_status"] == "mitigate"].to_dict("records")
        remeasure_fraction = sum(map(needs_repeat_reading, mitigate_rows)) / max(len(mitigate_rows), 1)
        detail = f"{100 * remeasure_fraction:.0f} % of those are advised to be read again"
        yield Metric(
            f"Sound lines with {description} that scatter makes `mitigate`",
            100 * len(mitigate_rows) / LINE_COUNT,
            "%",
            detail=detail,
        )
