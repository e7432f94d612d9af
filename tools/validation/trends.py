"""The section on the trends of Lee, Kim, Shin and Kim (2004), who print graphs but no numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import rbi_service
from rbi_service.arrays import Bools, Floats
from tools.validation.compared_values import ROOT, format_table

# Gases, sizes, temperatures and pressures, in the order of the rows of data/lee-2004/components.csv.
GRID_SHAPE = (2, 5, 10, 5)
SIZE_AXIS, TEMPERATURE_AXIS, PRESSURE_AXIS = 1, 2, 3


@dataclass(frozen=True)
class _Grid:
    """Arrays of shape `GRID_SHAPE`."""

    toxic_area_m2: Floats
    small_hole_rate_kg_s: Floats
    rupture_is_instantaneous: Bools


def _assess_grid(pipes: pd.DataFrame) -> _Grid:
    assessment = rbi_service.assess(pipes, settings={"method": "api581-2000"})
    holes = assessment.holes.set_index(["hole", "tag"]).sort_index()

    def reshape_to_grid(values_by_tag: pd.Series, dtype: type) -> Any:
        return values_by_tag[pipes["tag"]].to_numpy(dtype).reshape(GRID_SHAPE)

    return _Grid(
        toxic_area_m2=reshape_to_grid(assessment.results.set_index("tag")["toxic_area_m2"], float),
        small_hole_rate_kg_s=reshape_to_grid(holes["release_rate_kg_s"]["small"], float),
        rupture_is_instantaneous=reshape_to_grid(holes["release_type"]["rupture"].eq("instantaneous"), bool),
    )


def iterate_trend_blocks() -> Iterator[str]:
    pipes = rbi_service.read_register(ROOT / "data/lee-2004/components.csv").data
    ammonia, chlorine = 0, 1
    at_29_psig, at_600_f = 2, 5
    only_16_in = np.array([False, False, False, False, True])[:, None, None]
    columns = []
    for grid in (_assess_grid(pipes), _assess_grid(pipes.assign(discharge_coefficient=0.64))):
        area, rate = grid.toxic_area_m2, grid.small_hole_rate_kg_s
        matches_split, grows_with_size = grid.rupture_is_instantaneous == only_16_in, np.diff(area, axis=SIZE_AXIS) > 0
        mask_by_trend = {
            "The release rate falls as temperature rises": np.diff(rate, axis=TEMPERATURE_AXIS) < 0,
            "The release rate rises with pressure": np.diff(rate, axis=PRESSURE_AXIS) > 0,
            "Chlorine's area is larger than ammonia's": area[chlorine] > area[ammonia],
            "The area falls as temperature rises": np.diff(area, axis=TEMPERATURE_AXIS) < 0,
            "The area rises with pressure": np.diff(area, axis=PRESSURE_AXIS) > 0,
            "The area grows with diameter, up to 8 in": grows_with_size[:, :-1],
            "The area grows with diameter, from 8 to 16 in": grows_with_size[:, -1],
            "At 29.4 psig, only the 16 in rupture is instantaneous": matches_split[..., at_29_psig],
            "At 600 °F, only the 16 in rupture is instantaneous": matches_split[:, :, at_600_f],
        }
        columns.append([f"{points.sum()} of {points.size}" for points in mask_by_trend.values()])
    yield "### Trends over the paper's grid"
    yield (
        f"The paper prints graphs and trends, but no numerical results. `data/lee-2004/` holds {len(pipes)} pipes over "
        "its ranges: ammonia and chlorine, 1 to 16 in, 100 to 1000 °F and 7.35 to 147 psig. The table counts the "
        "points, or the steps between neighbouring points, at which the product agrees. The discharge coefficient "
        "Cd is 0.90 by default; the paper's is at most 0.64."
    )
    yield format_table(
        ["The paper says", "Holds at Cd 0.90", "Holds at Cd 0.64"], zip(mask_by_trend, *columns, strict=True)
    )
    yield (
        "The area jumps where a hole changes release type, which breaks the trends in temperature and pressure at a "
        "few steps. From 8 to 16 in the area often **falls**, against the paper: the bigger holes weigh less, and the "
        "instantaneous curves lie lower. The paper's split at 600 °F is not reproduced at either coefficient: 8 in is "
        "instantaneous at 147 psig, and 16 in ammonia is continuous at 7.35 psig."
    )
