"""Recalculation of a site's saved studies, and the failed checks of its flares, receptors, studies and valves."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, TypedDict

import pandas as pd

from rbi_service.engine.calculations.calculation import Result
from rbi_service.engine.calculations.check_results import (
    Check,
    CheckLimit,
    CheckSubject,
    build_check,
    format_check_failure,
)
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.inputs.valves import VALVE_CHECKS
from rbi_service.schema.results.run import RECEPTOR_RESULTS

FindingSource = Literal["flare", "receptor", "study", "valve"]


class Finding(TypedDict):
    """A failed `Check`, and where it failed."""

    source: Annotated[FindingSource, "The kind of entity that failed the check."]
    name: Annotated[str, "The flare's, receptor's or valve's tag, or the study's name."]
    code: str
    subject: CheckSubject
    value: float | None
    limit: CheckLimit
    unit: str | None
    requirement: Annotated[str, "The requirement that failed, or why a flare or a study could not be calculated."]
    clause: str
    failure: Annotated[str, "What is wrong, in a sentence."]


class StudyResult(TypedDict):
    name: str
    calculation: Annotated[str, "The calculation's name."]
    inputs: Annotated[Record, "Its inputs."]
    result: Annotated[Result | None, "The calculation's result."]
    error: str | None


@dataclass(frozen=True)
class _ReceptorColumns:
    """The names of the receptor result columns that hold one check's outcome, value and limit."""

    passed: str
    value: str
    limit: str


FINDINGS = Table("findings", build_response_columns(Finding), key=())
# Receptors are checked against the total of all flares, so a single flare's receptor checks would be duplicates.
_RECEPTOR_COLUMNS_BY_CHECK = {
    "receptor_flux": _ReceptorColumns(passed="flux_passed", value="flare_flux_kw_m2", limit="limit_kw_m2"),
    "receptor_noise": _ReceptorColumns(passed="noise_passed", value="flare_noise_db", limit="limit_db"),
}

log = logging.getLogger(__name__)


def calculate_study(study: Record) -> StudyResult:
    """Run the calculation of `study`. On failure, `result` is None and `error` holds the message."""
    # Deferred import: most sites have no study, and the registry loads every calculation.
    from rbi_service.engine.calculation_registry import CALCULATIONS

    result, error_message = None, None
    try:
        result = CALCULATIONS[study["calculation"]](study["inputs"])
    except InputError as error:
        error_message = str(error)
    except Exception as error:
        log.exception("Study %r (calculation %r) raised an unexpected error", study["name"], study["calculation"])
        error_message = f"The calculation failed with an internal error ({type(error).__name__})."
    return {
        "name": study["name"],
        "calculation": study["calculation"],
        "inputs": study["inputs"],
        "result": result,
        "error": error_message,
    }


def _build_error_check(code: str, error_message: str) -> Check:
    """Build a failed check for a flare or study that could not be calculated."""
    return {**build_check(code, passed=False), "requirement": error_message}


def _list_flare_checks(flare: FlareResult) -> list[Check]:
    checks = [
        check
        for partial_result in (flare, flare["load"], flare["radiation"])
        if partial_result
        for check in partial_result["check_details"]
    ]
    checks += [_build_error_check("flare_rated", error_message) for error_message in flare["errors"]]
    return [check for check in checks if check["code"] not in _RECEPTOR_COLUMNS_BY_CHECK]


def _list_failed_receptor_checks(receptor: Record, is_spectrum_model: bool) -> list[Check]:
    check_variants = {"receptor_noise": "receptor_noise/spectrum"} if is_spectrum_model else {}
    return [
        build_check(
            check_variants.get(code, code), passed=False, value=receptor[columns.value], limit=receptor[columns.limit]
        )
        for code, columns in _RECEPTOR_COLUMNS_BY_CHECK.items()
        if receptor[columns.passed] is False
    ]


def _list_study_checks(study: StudyResult) -> list[Check]:
    if study["result"] is None:
        return [_build_error_check("study_computed", study["error"] or "")]
    return list(study["result"]["check_details"])


def _convert_failed_checks(source: FindingSource, name: str, checks: list[Check]) -> list[Finding]:
    """Convert each failed check in `checks` to a finding of `source` and `name`."""
    return [
        {
            "source": source,
            "name": name,
            "code": check["code"],
            "subject": check["subject"],
            "value": check["value"],
            "limit": check["limit"],
            "unit": check["unit"],
            "requirement": check["requirement"],
            "clause": check["clause"],
            "failure": format_check_failure(check),
        }
        for check in checks
        if not check["passed"]
    ]


def list_site_findings(
    flares: Sequence[FlareResult], receptors: pd.DataFrame, studies: Sequence[StudyResult], is_spectrum_model: bool
) -> list[Finding]:
    """List the failed checks of `flares`, `receptors` and `studies`, in that order."""
    site_findings = []
    for flare in flares:
        site_findings += _convert_failed_checks("flare", flare["tag"], _list_flare_checks(flare))
    for receptor in to_records(receptors, RECEPTOR_RESULTS):
        site_findings += _convert_failed_checks(
            "receptor", receptor["tag"], _list_failed_receptor_checks(receptor, is_spectrum_model)
        )
    for study in studies:
        site_findings += _convert_failed_checks("study", study["name"], _list_study_checks(study))
    return site_findings


def list_valve_findings(failed_checks: pd.DataFrame) -> list[Finding]:
    """Convert `failed_checks`, rows of `VALVE_CHECKS`, to findings."""
    return [
        finding
        for row in to_records(failed_checks, VALVE_CHECKS)
        for finding in _convert_failed_checks(
            "valve", row["tag"], [build_check(row["code"], False, row["value"], row["limit"], row["subject"])]
        )
    ]
