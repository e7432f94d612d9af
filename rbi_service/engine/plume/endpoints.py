"""Parses the `endpoints` input of `toxic-plume`: standard names, or custom concentrations."""

from dataclasses import dataclass
from typing import Any

from rbi_service.coefficients import fold_name
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.plume.lethality import compute_lethal_concentration_ppm
from rbi_service.engine.plume.substances import Probit, get_endpoints_ppm
from rbi_service.engine.plume.zones import ThresholdFunction, build_fixed_threshold
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.inputs.plume import CUSTOM_ENDPOINT_PPM, DEFAULT_ENDPOINTS, FIXED_ENDPOINTS, LETHAL_ENDPOINTS

MAX_NAME_LENGTH = 100
_NAME_BY_NORMALISED_TEXT = {fold_name(name): name for name in (*FIXED_ENDPOINTS, *LETHAL_ENDPOINTS)}


@dataclass(frozen=True)
class Endpoint:
    """A named concentration at which a zone is drawn."""

    name: str
    concentration_ppm: float | None
    """None for a lethal endpoint, whose concentration depends on the exposure time."""
    threshold_function: ThresholdFunction


def _build_lethal_endpoint(name: str, probit: Probit) -> Endpoint:
    return Endpoint(
        name, None, lambda section: compute_lethal_concentration_ppm(probit, LETHAL_ENDPOINTS[name], section.exposure_s)
    )


def build_standard_endpoints(substance: str, probit: Probit | None) -> dict[str, Endpoint]:
    """Build the tabulated endpoints of `substance`, and the lethal ones if there is a `probit`, by name."""
    fixed_endpoints = {
        name: Endpoint(name, ppm, build_fixed_threshold(ppm)) for name, ppm in get_endpoints_ppm(substance).items()
    }
    return fixed_endpoints | (
        {name: _build_lethal_endpoint(name, probit) for name in LETHAL_ENDPOINTS} if probit else {}
    )


def _parse_custom_endpoint(name: Any, concentration: Any, inputs: Inputs, entry_number: int) -> Endpoint:
    if not isinstance(name, str) or not 0 < len(name.strip()) <= MAX_NAME_LENGTH:
        raise _build_entry_error(
            inputs, entry_number, "INVALID_VALUE", f"Give it a name of 1 to {MAX_NAME_LENGTH} characters."
        )
    try:
        ppm = 0.0 if isinstance(concentration, bool) else float(concentration)
    except (TypeError, ValueError, OverflowError):
        ppm = 0.0
    if not CUSTOM_ENDPOINT_PPM.is_in_range(ppm):
        raise _build_entry_error(
            inputs, entry_number, "OUT_OF_RANGE", "Give its concentration_ppm, above 0 and at most 1,000,000."
        )
    return Endpoint(name.strip().encode(errors="replace").decode(), ppm, build_fixed_threshold(ppm))


def _build_entry_error(inputs: Inputs, entry_number: int, code: str, message: str) -> InputError:
    return inputs.build_error("endpoints", f"Entry {entry_number}: {message}", code)


def _format_unknown_endpoint_message(
    supplied_name: str, substance: str, standard_endpoints: dict[str, Endpoint]
) -> str:
    name = _NAME_BY_NORMALISED_TEXT.get(fold_name(supplied_name))
    cause = f"{substance} has no {name}." if name else f'"{supplied_name[:MAX_NAME_LENGTH]}" is not a known endpoint.'
    suggestion = (
        f"{substance} has {', '.join(standard_endpoints)}. Use one of those, or give" if standard_endpoints else "Give"
    )
    probit_hint = "a probit, or " if name in LETHAL_ENDPOINTS else ""
    return f"{cause} {suggestion} {probit_hint}a concentration of your own in ppm, as in alarm:100."


def parse_endpoints(inputs: Inputs, substance: str, probit: Probit | None) -> list[Endpoint]:
    """Parse each entry of `endpoints`: a standard name, `name:ppm`, or an object of name and concentration_ppm."""
    standard_endpoints = build_standard_endpoints(substance, probit)
    endpoints = []
    default_names = [name for name in DEFAULT_ENDPOINTS if name in standard_endpoints]
    for entry_number, entry in enumerate(inputs.get("endpoints", default_names), 1):
        if isinstance(entry, dict) and entry.keys() <= {"name", "concentration_ppm"}:
            endpoints.append(
                _parse_custom_endpoint(entry.get("name"), entry.get("concentration_ppm"), inputs, entry_number)
            )
        elif not isinstance(entry, str):
            raise _build_entry_error(
                inputs, entry_number, "INVALID_VALUE", "Give a name, or an object of name and concentration_ppm."
            )
        elif ":" in entry:
            name, _, concentration = entry.rpartition(":")
            endpoints.append(_parse_custom_endpoint(name, concentration, inputs, entry_number))
        elif (name := _NAME_BY_NORMALISED_TEXT.get(fold_name(entry), "")) in standard_endpoints:
            endpoints.append(standard_endpoints[name])
        else:
            raise _build_entry_error(
                inputs,
                entry_number,
                "UNKNOWN_WORD",
                _format_unknown_endpoint_message(entry, substance, standard_endpoints),
            )
    return endpoints
