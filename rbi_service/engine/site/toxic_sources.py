"""Conversion of the Level 1 results of each component and hole to the plume model's leaks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, RowArrays, fill_nan
from rbi_service.engine.consequence.fluid import Fluid
from rbi_service.engine.plume.leaks import Leaks
from rbi_service.engine.plume.source import ToxicRelease
from rbi_service.engine.plume.substances import get_thresholds_ppm, is_dust
from rbi_service.engine.register_columns import factorize_texts
from rbi_service.schema.inputs.plume import SUBSTANCES


@dataclass(frozen=True)
class ToxicStreams(RowArrays):
    """One row per component and cloud-forming toxic substance in it."""

    component_index: Ints
    substance_index: Ints
    """Index into `SUBSTANCES`."""
    mass_fraction: Floats
    stored_liquid: Bools
    temperature_k: Floats
    molecular_weight: Floats

    def as_table(self, tags: pd.Series) -> pd.DataFrame:
        """Convert to the columns of `TOXIC_STREAMS`."""
        return pd.DataFrame(
            {
                "tag": tags.array.take(self.component_index),
                "substance": CategoricalArray(SUBSTANCES, self.substance_index).to_series(),
                "mass_fraction": self.mass_fraction,
                "stored_liquid": pd.array(self.stored_liquid, dtype="boolean"),
                "temperature_k": self.temperature_k,
                "molecular_weight": self.molecular_weight,
            },
            copy=False,
        )


@dataclass(frozen=True)
class HoleReleases:
    """Each component's releases and coordinates. Rate, duration and frequency have shape (hole, component)."""

    rate_kg_s: Floats
    duration_s: Floats
    frequency_per_year: Floats
    x_m: Floats
    y_m: Floats


@dataclass(frozen=True)
class ToxicSources:
    """The plume model's leaks, with the hole size of each."""

    leaks: Leaks
    hole_index: Ints
    """Each leak's index into `HOLE_SIZES`."""


def build_toxic_streams(mass_fractions: Mapping[str, Floats], fluid: Fluid) -> ToxicStreams:
    """Build the streams from `mass_fractions`: each substance's fraction per component, 0 below the cut-off."""
    vapour_names = [name for name in mass_fractions if not is_dust(name)]
    fraction_matrix = (
        np.array([mass_fractions[name] for name in vapour_names]).reshape(len(vapour_names), len(fluid.temperature_k)).T
    )
    component_index, vapour_index = np.nonzero(fraction_matrix > 0)
    return ToxicStreams(
        component_index=component_index,
        substance_index=np.array([SUBSTANCES.index(name) for name in vapour_names], dtype=np.intp)[vapour_index],
        mass_fraction=fraction_matrix[component_index, vapour_index],
        stored_liquid=fluid.stored_liquid[component_index],
        temperature_k=fluid.temperature_k[component_index],
        molecular_weight=fluid.molecular_weight[component_index],
    )


def restore_toxic_streams(rows: pd.DataFrame, component_index: Ints) -> ToxicStreams:
    """Build the streams from stored `rows`; the inverse of `ToxicStreams.as_table`."""
    return ToxicStreams(
        component_index=component_index,
        substance_index=factorize_texts(rows["substance"]).map_with_function(SUBSTANCES.index, -1),
        mass_fraction=rows["mass_fraction"].to_numpy(float),
        stored_liquid=rows["stored_liquid"].to_numpy(bool),
        temperature_k=rows["temperature_k"].to_numpy(float),
        molecular_weight=rows["molecular_weight"].to_numpy(float),
    )


def compute_hole_frequency_per_year(pof_per_year: Floats, generic_frequency_per_year: Floats) -> Floats:
    """Split the probability of failure among the holes in proportion to their generic frequencies.

    Args:
        pof_per_year: Each component's probability of failure, 1/y.
        generic_frequency_per_year: Generic failure frequency with shape (hole, component), 1/y.

    >>> compute_hole_frequency_per_year(np.array([0.5]), np.array([[3.0], [1.0]])).ravel().tolist()
    [0.375, 0.125]
    """
    total_per_year = generic_frequency_per_year.sum(axis=0)
    return pof_per_year * generic_frequency_per_year / np.where(total_per_year > 0, total_per_year, 1)


def build_toxic_sources(streams: ToxicStreams, hole_releases: HoleReleases, endpoint: str) -> ToxicSources:
    """Build one leak per stream and hole with a positive rate and duration, in the order of `streams`."""
    has_release = (hole_releases.rate_kg_s > 0) & (hole_releases.duration_s > 0)
    stream_index, hole_index = np.nonzero(has_release.T[streams.component_index])
    leak_streams = streams.select_rows(stream_index)
    component_index = leak_streams.component_index
    threshold_ppm = fill_nan(
        get_thresholds_ppm(streams.substance_index, endpoint), get_thresholds_ppm(streams.substance_index, "planning")
    )
    leaks = Leaks(
        component_index=component_index,
        substance_index=leak_streams.substance_index,
        release=ToxicRelease(
            is_liquid=leak_streams.stored_liquid,
            temperature_k=leak_streams.temperature_k,
            mass_fraction=leak_streams.mass_fraction,
            stream_molecular_weight=leak_streams.molecular_weight,
            rate_kg_s=hole_releases.rate_kg_s[hole_index, component_index],
            duration_s=hole_releases.duration_s[hole_index, component_index],
        ),
        threshold_ppm=threshold_ppm[stream_index],
        frequency_per_year=hole_releases.frequency_per_year[hole_index, component_index],
        x_m=hole_releases.x_m[component_index],
        y_m=hole_releases.y_m[component_index],
    )
    return ToxicSources(leaks=leaks, hole_index=hole_index)
