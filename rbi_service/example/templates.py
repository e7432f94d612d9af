"""The small tables in `data/plant`, from which a plant is generated."""

import pandas as pd

from rbi_service.coefficients import DATA_DIRECTORY


def read_plant_template(name: str) -> pd.DataFrame:
    with (DATA_DIRECTORY / "plant" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, keep_default_na=False, na_values=[""], dtype={"code": str})
