"""Total radiation and noise from all of a site's flares at receptors and components."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, Floats, fill_nan
from rbi_service.engine.calculations.check_results import is_at_most
from rbi_service.engine.site.flare_noise import uses_spectrum_model
from rbi_service.engine.site.flares import RatedFlare
from rbi_service.engine.site.site_data import SiteData
from rbi_service.schema.core.warnings import Flags, join_flags


@dataclass(frozen=True)
class FlareExposure:
    """The total flux and noise level at each point, and their warnings."""

    flare_flux_kw_m2: Floats
    flare_noise_db: Floats
    warnings: Flags


def compute_flare_exposure(
    site: SiteData, flares: list[RatedFlare], points: pd.DataFrame, height_m: Floats | float
) -> FlareExposure:
    """Sum the worst-case flux and noise of `flares` at `points` (`x_m`, `y_m`), `height_m` above the ground.

    Values are NaN for a point without coordinates, and if no flare contributes.
    """
    x_m, y_m = points["x_m"].to_numpy(float), points["y_m"].to_numpy(float)
    is_located, is_near_flame = ~np.isnan(x_m), np.zeros(len(points), dtype=bool)
    # Accumulate totals: one column per scenario of each flare would not fit in memory.
    flux_kw_m2, sound_energy = np.zeros(len(points)), np.zeros(len(points))
    located_flares = [flare for flare in flares if flare.is_located]
    for flare in located_flares:
        ground_distance_m = np.hypot(x_m - flare.row["x_m"], y_m - flare.row["y_m"])
        stack_height_m = flare.row["stack_height_m"]
        max_flux_kw_m2 = np.zeros(len(points))
        for radiator in flare.radiators:
            is_near_flame |= radiator.is_in_near_field(ground_distance_m, height_m)
            flame_flux_kw_m2 = (
                radiator.compute_worst_flux_kw_m2(ground_distance_m, height_m) - radiator.flame.solar_kw_m2
            )
            max_flux_kw_m2 = np.maximum(max_flux_kw_m2, flame_flux_kw_m2)
        flux_kw_m2 += max_flux_kw_m2
        if flare.has_noise and is_located.any():
            distance_m = np.hypot(ground_distance_m, stack_height_m - height_m)[is_located]
            sound_energy[is_located] += 10 ** (flare.compute_noise_db(distance_m) / 10)
    solar_fluxes_kw_m2 = [radiator.flame.solar_kw_m2 for flare in located_flares for radiator in flare.radiators]
    radiating_count = sum(bool(flare.radiators) for flare in located_flares)
    noise_source_count = sum(flare.has_noise for flare in located_flares)
    expected_flare_count = len(flares) + len(site.list_unassessed_rows("flares"))
    incomplete_effects = {effect for flare in flares for effect in flare.incomplete_effects}
    nan_values = np.full(len(points), np.nan)
    # Clamp the energy: at long distances, atmospheric absorption makes it underflow to 0.
    sound_energy = np.where(is_located, np.maximum(sound_energy, np.finfo(float).tiny), np.nan)
    is_flux_incomplete = radiating_count < expected_flare_count or "radiation" in incomplete_effects
    is_noise_incomplete = noise_source_count < expected_flare_count or "noise" in incomplete_effects
    return FlareExposure(
        flare_flux_kw_m2=flux_kw_m2 + max(solar_fluxes_kw_m2) if radiating_count else nan_values,
        flare_noise_db=10 * np.log10(sound_energy) if noise_source_count else nan_values,
        warnings={
            "FLARE_FLUX_INCOMPLETE": is_located & is_flux_incomplete,
            "FLARE_NOISE_INCOMPLETE": is_located & is_noise_incomplete,
            "RECEPTOR_NEAR_FLAME": is_near_flame,
        },
    )


def _compare_with_limit(value: Floats, limit: Floats, is_incomplete: Bools) -> pd.Series:
    """Return whether `value` is within `limit`; NA if either is NaN.

    Where `is_incomplete`, `value` is a partial total: it can fail, but a pass becomes NA.
    """
    is_within_limit = is_at_most(value, limit)
    is_undecided = np.isnan(value) | np.isnan(limit) | (is_within_limit & is_incomplete)
    return pd.Series(is_within_limit, dtype="boolean").mask(is_undecided)


def assess_receptor_flare_exposure(site: SiteData, flares: list[RatedFlare]) -> pd.DataFrame:
    """Return the site's receptors with their total flux and noise, limits, check results and warnings."""
    receptors = site.get_complete_table("receptors")
    height_m = fill_nan(receptors["height_m"].to_numpy(float), 0)
    total_exposure = compute_flare_exposure(site, flares, receptors, height_m)
    min_limit_kw_m2 = min(
        (radiator.flame.limit_kw_m2 for flare in flares for radiator in flare.radiators), default=np.nan
    )
    flux_limit_kw_m2 = fill_nan(receptors["limit_kw_m2"].to_numpy(float), min_limit_kw_m2)
    noise_limit_db = receptors["limit_db"].to_numpy(float)
    flux_passed = _compare_with_limit(
        total_exposure.flare_flux_kw_m2, flux_limit_kw_m2, total_exposure.warnings["FLARE_FLUX_INCOMPLETE"]
    )
    noise_passed = _compare_with_limit(
        total_exposure.flare_noise_db, noise_limit_db, total_exposure.warnings["FLARE_NOISE_INCOMPLETE"]
    )
    warnings = total_exposure.warnings | {
        "RECEPTOR_NOT_LOCATED": receptors["x_m"].isna().to_numpy(),
        "UPDATE_REJECTED": receptors["tag"].isin(site.list_skipped_rows("receptors")["tag"]).to_numpy(),
        "PROFILE_DEFAULT": receptors["defaulted"].notna().to_numpy(),
        "VENT_NOISE_ONLY": ~np.isnan(total_exposure.flare_noise_db) & (not uses_spectrum_model(site.settings)),
    }
    return receptors.assign(
        height_m=height_m,
        limit_kw_m2=flux_limit_kw_m2,
        flare_flux_kw_m2=total_exposure.flare_flux_kw_m2,
        flare_noise_db=total_exposure.flare_noise_db,
        flux_passed=flux_passed,
        noise_passed=noise_passed,
        passed=flux_passed & noise_passed.mask(np.isnan(noise_limit_db), True),
        warnings=join_flags(warnings, len(receptors)),
        assumed=join_flags(
            {name: receptors[name].isna().to_numpy() for name in ("height_m", "limit_kw_m2")}, len(receptors)
        ),
    )
