"""The risk matrix of a run."""

from typing import Annotated, TypedDict

import pandas as pd

from rbi_service.schema.inputs.settings import Settings

MATRIX_COLUMNS = ["probability_category", "consequence_category", "plan_status"]


class MatrixCell(TypedDict):
    probability_category: int
    consequence_category: str
    risk_level: str
    count: int
    insufficient_data: Annotated[int, "How many of the cell's items have insufficient data."]
    measure_first: Annotated[int, "How many of the cell's items depend on an estimate that is still to be measured."]


class Matrix(TypedDict):
    cells: list[MatrixCell]
    total: int
    insufficient_data: int
    measure_first: int


def build_risk_matrix(results: pd.DataFrame, settings: Settings) -> Matrix:
    """Count `results` in each cell of the `risk_matrix` setting."""
    has_insufficient_data = results["plan_status"].eq("insufficient_data")
    is_measure_first = results["plan_status"].eq("measure_first")
    categories = [results["probability_category"], results["consequence_category"]]
    counts = has_insufficient_data.groupby(categories).size().to_dict()
    insufficient_data_counts = has_insufficient_data.groupby(categories).sum().to_dict()
    measure_first_counts = is_measure_first.groupby(categories).sum().to_dict()
    levels = {
        (cell["probability_category"], cell["consequence_category"]): cell["risk_level"]
        for cell in settings["risk_matrix"]
    }
    cells = [
        MatrixCell(
            probability_category=row,
            consequence_category=column,
            risk_level=levels[row, column],
            count=counts.get((row, column), 0),
            insufficient_data=insufficient_data_counts.get((row, column), 0),
            measure_first=measure_first_counts.get((row, column), 0),
        )
        for row, column in sorted(levels)
    ]
    return Matrix(
        cells=cells,
        total=len(results),
        insufficient_data=int(has_insufficient_data.sum()),
        measure_first=int(is_measure_first.sum()),
    )
