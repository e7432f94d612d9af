"""The design checks and warning codes that a calculation collects while it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Any, TypedDict

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.response_types import build_response_columns
from rbi_service.schema.results.run import WARNINGS_COLUMN

RELATIVE_TOLERANCE = 1e-9

CheckSubject = Annotated[str | None, "What was checked, where there are several: a receptor, a valve, a segment."]
CheckLimit = Annotated[float | None, "The limit nearest to the value."]


class Check(TypedDict):
    """The outcome of one design check, with its value, limit and clause."""

    code: str
    subject: CheckSubject
    passed: bool
    value: float | None
    limit: CheckLimit
    unit: str | None
    requirement: str
    clause: str


class CheckSummary(TypedDict):
    """The result keys that report checks and warnings."""

    checks: Annotated[dict[str, bool], "Whether each check passed."]
    check_details: Annotated[list[Check], "Each check with its value, limit and clause."]
    warnings: Annotated[list[str], WARNINGS_COLUMN.help]


class BaseResult(CheckSummary):
    """The keys that every calculation's result has in addition to its computed outputs."""

    assumed: Annotated[dict[str, Any], "The inputs that were left out, and the defaults that they took."]
    caveats: Annotated[list[str], "What the method cannot show."]


CHECK_FIELDS = build_response_columns(Check)
BASE_RESULT_FIELDS = build_response_columns(BaseResult)


@cache
def _get_check_declaration(code: str) -> dict[str, str]:
    return dict(read_coefficient_table("checks").fillna("").set_index("code").loc[code])


def build_check(
    code: str, passed: bool, value: float | None = None, limit: float | None = None, subject: str | None = None
) -> Check:
    """Build a check with the unit, requirement and clause that `checks.csv` declares for `code`.

    A `code` with a suffix, such as `receptor_noise/spectrum`, selects a variant wording and unit. The check reports
    only the part before the slash.
    """
    declaration = _get_check_declaration(code)
    return {
        "code": code.partition("/")[0],
        "subject": subject,
        "passed": bool(passed),
        "value": value,
        "limit": limit,
        "unit": declaration["unit"] or None,
        "requirement": declaration["requirement"],
        "clause": declaration["clause"],
    }


@cache
def _get_failure_templates() -> dict[Any, dict[Any, str]]:
    return read_coefficient_table("check_failures").fillna("").set_index("code").to_dict("index")


def format_check_failure(check: Mapping[str, Any]) -> str:
    """Format the failure message of a failed check or finding, whose `requirement` states only the rule.

    >>> format_check_failure(build_check("tip_mach", passed=False, value=0.1, limit=0.2))
    'The gas leaves the tip slower than Mach 0.2.'
    """
    if (templates := _get_failure_templates().get(check["code"])) is None:
        return f"This does not hold: {check['requirement']}"
    is_low = (
        templates["failure_if_low"] and None not in (check["value"], check["limit"]) and check["value"] < check["limit"]
    )
    # If no value could be computed, `requirement` contains the reason.
    return templates["failure_if_low" if is_low else "failure"].format(requirement=check["requirement"])


def is_at_most(value: Any, limit: Any, relative_tolerance: float = RELATIVE_TOLERANCE) -> Any:
    """Return whether `value <= limit` within `relative_tolerance`, so that rounding error never decides a check."""
    return value <= limit + abs(limit) * relative_tolerance


def is_within_limits(value: float, low: float | None, high: float | None) -> bool:
    """Return whether `low <= value <= high`, with the tolerance of `is_at_most`. A limit of None does not apply."""
    return (low is None or is_at_most(low, value)) and (high is None or is_at_most(value, high))


def get_nearest_limit(value: float, low: float | None, high: float | None) -> float:
    """Return whichever of `low` and `high` is nearer to `value`. At least one must not be None."""
    return min((limit for limit in (low, high) if limit is not None), key=lambda limit: abs(limit - value))


@dataclass
class CheckResults:
    """A mutable collector of the checks and warning codes of one calculation."""

    checks: list[Check] = field(default_factory=list)
    warnings: set[str] = field(default_factory=set)

    def add_warning(self, code: str, condition: bool = True) -> None:
        """Add the warning `code` if `condition` is true."""
        if condition:
            self.warnings.add(code)

    def record_check(
        self,
        code: str,
        passed: bool,
        value: float | None = None,
        limit: float | None = None,
        subject: str | None = None,
    ) -> bool:
        """Record a check whose outcome the caller has decided, and return `passed`."""
        self.checks.append(build_check(code, passed, value, limit, subject))
        return bool(passed)

    def check_limits(
        self,
        code: str,
        value: float,
        low: float | None = None,
        high: float | None = None,
        subject: str | None = None,
    ) -> bool:
        """Record and return whether `value` is within the inclusive limits `low` and `high`."""
        return self.record_check(
            code, is_within_limits(value, low, high), value, get_nearest_limit(value, low, high), subject
        )

    def build_summary(self) -> CheckSummary:
        """Build the result keys. A code passes only if every check with that code passed."""
        passed_by_code: dict[str, bool] = {}
        for check in self.checks:
            passed_by_code[check["code"]] = passed_by_code.get(check["code"], True) and check["passed"]
        return {"checks": passed_by_code, "check_details": list(self.checks), "warnings": sorted(self.warnings)}
