"""Times the reading of a register with non-standard formats, against that of a clean one."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import rbi_service
from benchmarks.measurement import Metric, build_timer, generate_plant_files, run_rounds


def _build_messy_register(clean: pd.DataFrame) -> pd.DataFrame:
    """Rewrite `clean` with other headers, units in the cells, pairs of values, and US dates."""
    psig = (clean["pressure_kpag"].astype(float) / 6.894757).round().astype(int)
    fahrenheit = (clean["temperature_c"].astype(float) * 1.8 + 32).round().astype(int)
    messy = clean.assign(
        pressure_kpag=(psig.astype(str) + " psig").mask(psig == 0, "ATM"),
        temperature_c=fahrenheit.astype(str) + " / " + (fahrenheit - 9).astype(str),
        diameter_mm=(clean["diameter_mm"].astype(float) / 25.4).round(2).astype(str) + " in",
        in_service_date=pd.to_datetime(clean["in_service_date"]).dt.strftime("%d-%b-%Y"),
        fluid=clean["fluid"].str.upper(),
    )
    headers = {"tag": "Tag No.", "fluid": "Fluid", "pressure_kpag": "Operating Pressure", "diameter_mm": "Diameter"}
    return messy.rename(columns=headers | {"temperature_c": "Operating Temp (°F)", "in_service_date": "Install Date"})


def measure_reading(temporary_directory: Path) -> Iterator[Metric]:
    clean, messy = (
        generate_plant_files(temporary_directory, 100_000) / "components.csv",
        temporary_directory / "messy.csv",
    )
    _build_messy_register(pd.read_csv(clean, dtype=str)).to_csv(messy, index=False)
    if (row_count := len(rbi_service.read_register(messy).data)) != 100_000:
        raise RuntimeError(f"Only {row_count} messy rows were read.")
    read = rbi_service.read_register
    rounds = run_rounds(5, messy=build_timer(lambda: read(messy)), clean=build_timer(lambda: read(clean)))
    description = "Reading 100,000 messy rows, over clean ones"
    yield Metric(
        description,
        rounds.compute_median_ratio("messy", "clean"),
        "×",
        max_target=3,
        detail=rounds.format_medians("messy", "clean"),
    )
