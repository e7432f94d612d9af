"""Toxic exposure at receptors, summed over all leaks and weather classes (the risk sum of the Purple Book)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypedDict

import numpy as np

from rbi_service.arrays import Floats, Ints
from rbi_service.engine.plume.atmosphere import AmbientConditions, Atmosphere, Weather, build_atmosphere
from rbi_service.engine.plume.cloud import MIN_DISTANCE_M, Plume, compute_cross_section, compute_half_width_m
from rbi_service.engine.plume.leaks import LEAK_BLOCK_SIZE, Leaks
from rbi_service.engine.plume.lethality import compute_lethality
from rbi_service.engine.plume.substances import Probit, get_probits
from rbi_service.engine.plume.wind_rose import WindRose, compute_bearing_rad, compute_half_angle_rad
from rbi_service.schema.inputs.plume import SUBSTANCES

MAX_CONTRIBUTORS = 20

RISK_CAVEAT = (
    "The risk is for a person who stays outdoors all year, from toxic leaks of the listed components only. It rests "
    "on API 581's probability of failure, which was made for ranking and includes the damage factor. It can be far "
    "above the figure of a land-use study. Do not hold it against a legal limit."
)


class TagSequence(Protocol):
    """The components' tags: a list, or a column of which only a few elements are accessed."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> str: ...


class Contributor(TypedDict):
    """One component's contribution to a receptor's exposure."""

    tag: str
    toxic_exceedance_per_year: float
    individual_risk_per_year: float


class ReceptorExposure(TypedDict):
    """The exposure of one receptor, with its largest contributors."""

    toxic_exceedance_per_year: float
    individual_risk_per_year: float
    worst_toxic_ratio: float
    worst_toxic_ppm: float | None
    worst_toxic_substance: str | None
    toxic_contributors: list[Contributor]


@dataclass(frozen=True)
class ToxicExposure:
    """The exposure of every receptor, and the risk that each component causes."""

    receptors: list[ReceptorExposure]
    receptor_risk_per_year: Floats
    """Each component's maximum risk at any receptor. NaN without a leak that has coordinates, or without receptors."""


@dataclass(frozen=True)
class _LeakEffects:
    """Arrays with a row for each receptor and a column for each leak."""

    exceedance_per_year: Floats
    risk_per_year: Floats
    worst_ppm: Floats


def _select_top_contributors(contributors: list[Contributor]) -> list[Contributor]:
    def get_sort_key(contributor: Contributor) -> tuple[float, float, str]:
        return -contributor["individual_risk_per_year"], -contributor["toxic_exceedance_per_year"], contributor["tag"]

    return sorted(contributors, key=get_sort_key)[:MAX_CONTRIBUTORS]


def sum_receptor_exposures(parts: Sequence[ReceptorExposure]) -> ReceptorExposure:
    """Sum one receptor's exposures to `parts` of a plant that have no component in common."""
    worst_part = max(parts, key=lambda part: part["worst_toxic_ratio"], default=None)
    return {
        "toxic_exceedance_per_year": sum((part["toxic_exceedance_per_year"] for part in parts), 0.0),
        "individual_risk_per_year": sum((part["individual_risk_per_year"] for part in parts), 0.0),
        "worst_toxic_ratio": worst_part["worst_toxic_ratio"] if worst_part else 0.0,
        "worst_toxic_ppm": worst_part["worst_toxic_ppm"] if worst_part else None,
        "worst_toxic_substance": worst_part["worst_toxic_substance"] if worst_part else None,
        "toxic_contributors": _select_top_contributors(
            [contributor for part in parts for contributor in part["toxic_contributors"]]
        ),
    }


def _select_candidate_indices(risk: Floats, exceedance: Floats) -> Ints:
    """Select the components that can be top contributors, including ties, so that only those are sorted."""

    def compute_cutoff(values: Floats) -> float:
        is_over_limit = len(values) > MAX_CONTRIBUTORS
        return float(np.partition(values, -MAX_CONTRIBUTORS)[-MAX_CONTRIBUTORS]) if is_over_limit else 0.0

    if risk_cutoff := compute_cutoff(risk[risk > 0]):
        return np.flatnonzero(risk >= risk_cutoff)
    exceeding_mask = exceedance > 0
    return np.flatnonzero((risk > 0) | (exceeding_mask & (exceedance >= compute_cutoff(exceedance[exceeding_mask]))))


def _find_run_start_indices(keys: Ints) -> Ints:
    """Find the index at which each run of equal `keys` starts."""
    return np.flatnonzero(np.diff(keys, prepend=-1))


def _iterate_leak_blocks(leaks: Leaks) -> Iterator[Leaks]:
    """Yield the leaks that add risk, sorted by component and substance, in blocks that split no component."""
    row_indices = leaks.find_risk_row_indices()
    sort_keys = leaks.component_index[row_indices] * len(SUBSTANCES) + leaks.substance_index[row_indices]
    row_indices = row_indices[np.argsort(sort_keys, kind="stable")]
    component_indices = leaks.component_index[row_indices]
    split_indices = np.unique(np.searchsorted(component_indices, component_indices[::LEAK_BLOCK_SIZE]))
    return (
        leaks.select_rows(block_indices) for block_indices in np.split(row_indices, split_indices) if len(block_indices)
    )


class _LeakBlock:
    """The leaks of some components, with their plumes in every weather."""

    def __init__(
        self, leaks: Leaks, wind_rose: WindRose, worst_weather: Weather, atmospheres: dict[Weather, Atmosphere]
    ) -> None:
        self.leaks, self.wind_rose, self.worst_weather, self.atmospheres = leaks, wind_rose, worst_weather, atmospheres
        self.plumes: dict[Weather, Plume] = {
            weather: leaks.build_plume(atmosphere) for weather, atmosphere in atmospheres.items()
        }
        self.probit: Probit = get_probits(leaks.substance_index)
        self.substance_starts = _find_run_start_indices(leaks.component_index * len(SUBSTANCES) + leaks.substance_index)
        self.component_starts = _find_run_start_indices(leaks.component_index[self.substance_starts])
        self.component_indices = leaks.component_index[self.substance_starts][self.component_starts]

    def compute_effects(self, x_m: Floats, y_m: Floats) -> _LeakEffects:
        """Compute the effects of each leak at the receptors with coordinates `x_m` and `y_m`."""
        leaks = self.leaks
        east_m, north_m = leaks.x_m - x_m[:, None], leaks.y_m - y_m[:, None]
        distance_m = np.maximum(np.sqrt(east_m**2 + north_m**2), MIN_DISTANCE_M)
        # A wind from the leak's bearing blows directly at the receptor.
        has_sectors = any(weather_class.has_sectors for weather_class in self.wind_rose.classes)
        bearing_rad = compute_bearing_rad(east_m, north_m) if has_sectors else np.zeros(1)
        sections = {
            weather: compute_cross_section(self.plumes[weather], atmosphere, distance_m)
            for weather, atmosphere in self.atmospheres.items()
        }
        exceedance_probability, death_probability = np.zeros(distance_m.shape), np.zeros(distance_m.shape)
        for weather_class in self.wind_rose.classes:
            section = sections[weather_class.weather]
            exceedance_probability += weather_class.compute_time_fraction(
                bearing_rad, compute_half_angle_rad(compute_half_width_m(section, leaks.threshold_ppm), distance_m)
            )
            lethality = compute_lethality(self.probit, section)
            in_cloud_fraction = weather_class.compute_time_fraction(
                bearing_rad, compute_half_angle_rad(lethality.effective_half_width_m, distance_m)
            )
            death_probability += lethality.fatality_probability * in_cloud_fraction
        return _LeakEffects(
            exceedance_per_year=leaks.frequency_per_year * exceedance_probability,
            risk_per_year=leaks.frequency_per_year * death_probability,
            worst_ppm=sections[self.worst_weather].concentration_ppm,
        )

    def aggregate_by_component(self, leak_values: Floats) -> Floats:
        """Sum `leak_values` over holes, then take the maximum over substances, which leak through the same holes."""
        substance_sums = np.add.reduceat(leak_values, self.substance_starts, axis=1)
        return np.maximum.reduceat(substance_sums, self.component_starts, axis=1)

    def build_receptor_exposure(
        self, exceedance: Floats, risk: Floats, concentration_ppm: Floats, tags: TagSequence
    ) -> ReceptorExposure:
        """Build one receptor's exposure from `exceedance` and `risk` by component, and the concentration by leak."""
        threshold_ratio = concentration_ppm / self.leaks.threshold_ppm
        worst_index = int(threshold_ratio.argmax())
        return {
            "toxic_exceedance_per_year": float(exceedance.sum()),
            "individual_risk_per_year": float(risk.sum()),
            "worst_toxic_ratio": float(threshold_ratio[worst_index]),
            "worst_toxic_ppm": float(concentration_ppm[worst_index]),
            "worst_toxic_substance": SUBSTANCES[self.leaks.substance_index[worst_index]],
            "toxic_contributors": [
                {
                    "tag": tags[int(self.component_indices[index])],
                    "toxic_exceedance_per_year": float(exceedance[index]),
                    "individual_risk_per_year": float(risk[index]),
                }
                for index in _select_candidate_indices(risk, exceedance).tolist()
            ],
        }


def compute_toxic_exposure(
    leaks: Leaks,
    tags: TagSequence,
    x_m: Floats,
    y_m: Floats,
    wind_rose: WindRose,
    worst_weather: Weather,
    ambient: AmbientConditions,
) -> ToxicExposure:
    """Compute the exposure at receptors, whose `x_m` and `y_m` must not be NaN.

    `leaks.component_index` indexes `tags`. The worst concentration is that in `worst_weather`, with the wind blowing
    directly at the receptor.
    """
    receptors = [sum_receptor_exposures([]) for _ in x_m]
    max_risk_per_year = np.full(len(tags), np.nan)
    if not receptors:
        return ToxicExposure(receptors=receptors, receptor_risk_per_year=max_risk_per_year)
    max_risk_per_year[leaks.component_index[~np.isnan(leaks.x_m + leaks.y_m)]] = 0
    atmospheres = {
        weather: build_atmosphere(weather, ambient)
        for weather in (worst_weather, *(weather_class.weather for weather_class in wind_rose.classes))
    }
    for block_leaks in _iterate_leak_blocks(leaks):
        block = _LeakBlock(block_leaks, wind_rose, worst_weather, atmospheres)
        batch_size = max(LEAK_BLOCK_SIZE // len(block_leaks), 1)
        for start in range(0, len(receptors), batch_size):
            effects = block.compute_effects(x_m[start : start + batch_size], y_m[start : start + batch_size])
            exceedance = block.aggregate_by_component(effects.exceedance_per_year)
            risk = block.aggregate_by_component(effects.risk_per_year)
            max_risk_per_year[block.component_indices] = np.maximum(
                max_risk_per_year[block.component_indices], risk.max(axis=0)
            )
            for offset, concentration_ppm in enumerate(effects.worst_ppm):
                block_exposure = block.build_receptor_exposure(
                    exceedance[offset], risk[offset], concentration_ppm, tags
                )
                receptors[start + offset] = sum_receptor_exposures([receptors[start + offset], block_exposure])
    return ToxicExposure(receptors=receptors, receptor_risk_per_year=max_risk_per_year)
