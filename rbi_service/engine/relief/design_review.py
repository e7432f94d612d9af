"""The `design-review` calculation: reports each design rule as met, a finding, or not assessed."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.calculations.calculation import Calculation, Result
from rbi_service.engine.calculations.check_results import Check, CheckResults
from rbi_service.engine.calculations.inputs import Inputs
from rbi_service.engine.relief.design_rules import DesignFacts, compute_rule_conditions
from rbi_service.schema.core.column import Column
from rbi_service.schema.inputs.design_review import DESIGN_REVIEW_INPUTS

STATUS_BY_OUTCOME = {True: "met", False: "finding", None: "not_assessed"}


def _calculate_design_review(inputs: Inputs, check_results: CheckResults) -> Result:
    """Report the rules in the order of `design_rules.csv`, and add a check to `check_results` for each one assessed."""
    rules, conditions = [], compute_rule_conditions(DesignFacts(inputs))
    for row in read_coefficient_table("design_rules").to_dict("records"):
        code, requirement, clause = row["code"], row["requirement"], row["clause"]
        condition = conditions[code]
        status = STATUS_BY_OUTCOME[condition.is_met]
        unknown_names = [name for name in inputs.columns if name in condition.fact_names and name not in inputs]
        missing_names = unknown_names if condition.is_met is None else []
        rules.append(
            {"code": code, "status": status, "requirement": requirement, "clause": clause, "missing": missing_names}
        )
        if condition.is_met is not None:
            measurement = condition.measurement
            check_results.checks.append(
                Check(
                    code=code,
                    subject=None,
                    passed=condition.is_met,
                    value=measurement.value if measurement else None,
                    limit=measurement.limit if measurement else None,
                    unit=measurement.unit if measurement else None,
                    requirement=requirement,
                    clause=clause,
                )
            )
    statuses = [rule["status"] for rule in rules]
    return {
        "met": statuses.count("met"),
        "findings": statuses.count("finding"),
        "not_assessed": statuses.count("not_assessed"),
        "rules": rules,
    }


DESIGN_REVIEW: Calculation[Result] = Calculation(
    "design-review",
    "The guides' rules for flares, recovery, headers, drums and thermal relief: met, a finding, or not assessed.",
    "KOSHA D-59 and D-60; Lee et al. 2011; Char and Kim 1997",
    DESIGN_REVIEW_INPUTS,
    (
        Column("met", "integer"),
        Column("findings", "integer"),
        Column("not_assessed", "integer"),
        Column(
            "rules",
            "list",
            "Each rule's verdict.",
            fields=(
                Column("code", "text"),
                Column(
                    "status", "choice", "A rule that does not apply is met.", choices=tuple(STATUS_BY_OUTCOME.values())
                ),
                Column("requirement", "text"),
                Column("clause", "text"),
                Column(
                    "missing",
                    "list",
                    "The facts that would settle it.",
                    item=Column("fact", "text", "An input's name."),
                ),
            ),
        ),
    ),
    _calculate_design_review,
    ("A rule that is not assessed is not met: its facts were not given.",),
)
