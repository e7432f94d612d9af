"""Truncation of the lists in a flare's result, which would otherwise grow as flares × receptors.

Truncation follows all checks, so it changes no check result, warning, zone or finding.
"""

from typing import TypeVar

from rbi_service.engine.calculations.check_results import Check
from rbi_service.engine.flare.noise import NoiseResult
from rbi_service.engine.flare.radiation import RadiationResult
from rbi_service.engine.flare.spectrum import SpectrumResult
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.flare_zones import iterate_flare_rings

# Limit per kind of list, over all of a site's flares. A single flare at the input limits is not truncated.
MAX_LIST_ENTRIES_PER_SITE = 10_000

ReceptorResultT = TypeVar("ReceptorResultT", RadiationResult, NoiseResult, SpectrumResult)


def compute_max_list_length(flare_count: int) -> int:
    """Divide `MAX_LIST_ENTRIES_PER_SITE` equally among `flare_count` flares."""
    return MAX_LIST_ENTRIES_PER_SITE // max(flare_count, 1)


def _filter_receptors(result: ReceptorResultT, receptor_names: set[str]) -> ReceptorResultT:
    filtered_result = result.copy()
    filtered_result["receptors"] = [receptor for receptor in result["receptors"] if receptor["name"] in receptor_names]
    filtered_result["check_details"] = [
        check
        for check in result["check_details"]
        if check["code"] not in ("receptor_flux", "receptor_noise") or check["subject"] in receptor_names
    ]
    return filtered_result


def truncate_radiation_receptors(result: RadiationResult, max_count: int) -> RadiationResult:
    """Keep the `max_count` receptors with the highest ratio of flux to limit."""
    ranked_receptors = sorted(
        result["receptors"], key=lambda receptor: -receptor["worst_flux_kw_m2"] / receptor["limit_kw_m2"]
    )
    return _filter_receptors(result, {receptor["name"] for receptor in ranked_receptors[:max_count]})


def truncate_noise_receptors(result: NoiseResult, max_count: int) -> NoiseResult:
    """Keep `max_count` receptors: failed ones first, then the loudest."""
    ranked_receptors = sorted(
        result["receptors"], key=lambda receptor: (receptor["passed"] is not False, -receptor["level_db"])
    )
    return _filter_receptors(result, {receptor["name"] for receptor in ranked_receptors[:max_count]})


def truncate_spectrum_receptors(result: SpectrumResult, max_count: int) -> SpectrumResult:
    """Keep `max_count` receptors of a spectrum result: failed ones first, then the loudest."""
    ranked_receptors = sorted(
        result["receptors"], key=lambda receptor: (receptor["passed"] is not False, -receptor["level_dba"])
    )
    return _filter_receptors(result, {receptor["name"] for receptor in ranked_receptors[:max_count]})


def truncate_scenarios(flare: FlareResult, max_count: int) -> FlareResult:
    """Keep `max_count` scenarios: unrated ones first, then those with the highest ground flux.

    Also keeps every scenario that governs a zone, the radiation or the noise, or that fails a check.
    """
    if len(flare["scenarios"]) <= max_count:
        return flare

    def is_scenario_check(check: Check) -> bool:
        return check["code"] == "tip_mach"

    ranked_scenarios = sorted(
        flare["scenarios"], key=lambda scenario: -(scenario["max_ground_flux_kw_m2"] or float("inf"))
    )
    retained_names = {
        *(scenario["name"] for scenario in ranked_scenarios[:max_count]),
        *(ring["scenario"] for ring in iterate_flare_rings(flare)),
        *(check["subject"] for check in flare["check_details"] if is_scenario_check(check) and not check["passed"]),
        flare["radiation_scenario"],
        flare["noise_scenario"],
    }
    retained_scenarios = [scenario for scenario in flare["scenarios"] if scenario["name"] in retained_names]
    checks = [
        check for check in flare["check_details"] if not is_scenario_check(check) or check["subject"] in retained_names
    ]
    return {
        **flare,
        "scenarios": retained_scenarios,
        "check_details": checks,
        "scenarios_left_out": len(ranked_scenarios) - len(retained_scenarios),
    }
