"""Parsing of a campaign's inputs, their validation against a site's results, and solving without a server."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from rbi_service.engine.assessment.pipeline import assess_chunk, combine_chunk_results
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.campaign.campaign_pipeline import CampaignSolution, solve_campaign
from rbi_service.engine.campaign.prices import INSPECTABLE_MECHANISMS, WORK_NAMES
from rbi_service.engine.campaign.request import CampaignParameters
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.engine.site.site_data import SiteData
from rbi_service.importer.parsers.notation import NumberNotation
from rbi_service.reports.plan.kind_actions import is_tank_floor
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.comparison import find_text_indices, is_text_in, take_rows_or_blank
from rbi_service.schema.core.problems import InputError, Problem, format_spelling_suggestion
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.inputs.site_tables import RANKED_TABLES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.results.campaigns import (
    BUNDLE_INSPECTION,
    BUNDLE_REPLACEMENT,
    CAMPAIGN_INPUTS,
    CANNOT_WAIT_ITEMS,
    GRADE_COLUMN,
    RENEWAL_WORK,
    TANK_INTERNAL,
    VALVE_OVERHAUL,
)
from rbi_service.schema.results.run import RESULTS
from rbi_service.schema.validation.documents import parse_document, require_json_object
from rbi_service.schema.validation.value_rules import InvalidValueError, parse_choice
from rbi_service.services.campaigns.campaign_filters import (
    FREE_TEXT_FILTERS,
    list_unknown_values,
    validate_filter_values,
)
from rbi_service.services.results import what_if
from rbi_service.store.columnar.selection import SEARCH_COLUMN_NAMES

CAMPAIGN_RESULT_COLUMNS = (
    *CANNOT_WAIT_ITEMS.columns_by_name,
    *SEARCH_COLUMN_NAMES,
    *(column.name for column in what_if.WHAT_IF_FILTERS),
    "warnings",
)
"""The result columns that the filters and a campaign's lists use, where the results have them."""
# `_iterate_grade_problems` checks the grades, because an error in a nested mapping would be reported without its path.
_INPUTS_WITH_UNCHECKED_GRADES = tuple(
    replace(column, item=Column("grades", "object", "")) if column.name == "include" else column
    for column in CAMPAIGN_INPUTS
)
_GROUPED_NUMBER_PATTERN = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.' ’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]{1,2})?")


def _parse_grouped_budget(budget: Any) -> Any:
    """Parse a `budget` with thousands separators, as a page displays it. Return any other value for normal validation.

    A single separator before three digits may be a decimal mark, so it is rejected. The exception is ",000", because
    amounts of money are not written with three zero decimals.

    >>> [_parse_grouped_budget(text) for text in ("1,200,000", "1 250 000", "400,000", "12,34")]
    [1200000.0, 1250000.0, 400000.0, '12,34']
    """
    if not isinstance(budget, str):
        return budget
    text = unicodedata.normalize("NFKC", budget).strip()
    if not _GROUPED_NUMBER_PATTERN.fullmatch(text):
        return budget
    try:
        return NumberNotation(
            is_comma_decimal=False if text.endswith(",000") else None, is_point_decimal=None
        ).parse_number(text)
    except InvalidValueError as error:
        digits = re.sub("[.,]", "", text)
        message = (
            f'The separator in "{text}" may be for decimals or thousands. Write {digits}, or at most two decimals.'
        )
        raise InputError.from_field("budget", error.code, message, text) from error


@dataclass(frozen=True)
class CampaignSpecification:
    """A campaign's validated inputs, and the items that they select."""

    inputs: Record
    """Every input, with defaults in place of blanks."""
    selected_results: pd.DataFrame
    """The results of the items that match the filter."""

    @property
    def request(self) -> CampaignParameters:
        inputs = self.inputs
        return CampaignParameters(
            day=parse_epoch_day(inputs["date"]),
            until_day=parse_epoch_day(inputs["until"]),
            budget=inputs["budget"],
            include=inputs["include"],
            exclude=inputs["exclude"],
            code_work=inputs["code_work"],
        )


def _build_problem(field_name: str, code: str, message: str, value: str) -> Problem:
    return Problem("error", code, message, column=field_name, value=value)


def _parse_grade(value: Any) -> str:
    return parse_choice(GRADE_COLUMN, "" if value is None else str(value).strip())


def _iterate_grade_problems(tag: str, grades: Record) -> Iterator[Problem]:
    """Yield a problem for each unknown kind of work or invalid grade in `grades`, which are pinned for `tag`."""
    if not grades:
        yield _build_problem(f"include.{tag}", "MISSING_VALUE", "Give a mechanism and its minimum grade.", tag)
    for work_name, grade in grades.items():
        if work_name not in WORK_NAMES:
            remedy = format_spelling_suggestion(str(work_name), WORK_NAMES) or f" Use one of: {', '.join(WORK_NAMES)}."
            yield _build_problem(
                f"include.{tag}",
                "UNKNOWN_WORD",
                f'A campaign cannot inspect for "{work_name}".{remedy}',
                str(work_name),
            )
        try:
            _parse_grade(grade)
        except InvalidValueError as error:
            yield _build_problem(f"include.{tag}.{work_name}", error.code, str(error), str(grade))


def parse_campaign_fields(request_body: Any, *extra_fields: Column) -> Record:
    """Parse the campaign inputs and `extra_fields` in `request_body` to their declared types. Blanks are omitted."""
    document = require_json_object(request_body, "campaign")
    document["budget"] = _parse_grouped_budget(document.get("budget"))
    return {
        name: value
        for name, value in parse_document((*_INPUTS_WITH_UNCHECKED_GRADES, *extra_fields), document).items()
        if value is not None
    }


def parse_campaign_inputs(request_body: Any, rbi_date: str) -> Record:
    """Parse `request_body`, apply the defaults, and validate everything that does not depend on the run's results."""
    supplied_inputs = parse_campaign_fields(request_body)
    inputs: Record = {"budget": None, "filter": {}, "include": {}, "exclude": [], "code_work": True} | supplied_inputs
    problems = []
    if inputs["date"] < rbi_date:
        message = f"The work cannot be done before the assessment date, {rbi_date}. Give that day or a later one."
        problems.append(_build_problem("date", "OUT_OF_RANGE", message, inputs["date"]))
    if inputs["until"] <= inputs["date"]:
        message = f"The next opportunity must be after the date of the work, {inputs['date']}. Give a later date."
        problems.append(_build_problem("until", "OUT_OF_RANGE", message, inputs["until"]))
    for tag, grades in inputs["include"].items():
        problems += _iterate_grade_problems(tag, grades)
    if problems:
        raise InputError(problems)
    include = {
        tag: {
            work_name: "A" if work_name in RENEWAL_WORK else _parse_grade(grade) for work_name, grade in grades.items()
        }
        for tag, grades in inputs["include"].items()
    }
    return inputs | {"include": include}


def _list_applicable_work(result: Record) -> tuple[str, ...]:
    if is_tank_floor(result):
        return TANK_INTERNAL, *(name for name in INSPECTABLE_MECHANISMS if name != "thinning")
    work_by_kind = {"valve": (VALVE_OVERHAUL,), "bundle": (BUNDLE_INSPECTION, BUNDLE_REPLACEMENT)}
    return work_by_kind.get(result["kind"], INSPECTABLE_MECHANISMS)


def _iterate_inapplicable_work_problems(include: Record, selected_results: pd.DataFrame) -> Iterator[Problem]:
    pinned_mask = is_text_in(selected_results["tag"], pd.Series(list(include), dtype="str"))
    for result in to_records(selected_results[pinned_mask], RESULTS):
        tag, applicable_work = result["tag"], _list_applicable_work(result)
        for work_name in (work_name for work_name in include[tag] if work_name not in applicable_work):
            message = (
                f'"{work_name}" is not work that can be done on "{tag}". Use one of: {", ".join(applicable_work)}.'
            )
            yield _build_problem(f"include.{tag}", "INCONSISTENT", message, work_name)


def build_campaign_specification(
    inputs: Record, results: pd.DataFrame, components: pd.DataFrame
) -> CampaignSpecification:
    """Validate the filter and the pins in `inputs` against `results`, and select the matching items.

    `components` must include the values inherited from their loops.
    """
    inventory_groups = take_rows_or_blank(
        components[["inventory_group"]], find_text_indices(components["tag"], results["tag"])
    )
    validate_filter_values(
        what_if.parse_item_filters(inputs["filter"]),
        results.join(inventory_groups).reindex(columns=FREE_TEXT_FILTERS),
        "filter",
    )
    selected_indices = what_if.select_matching_indices(results, components, inputs["filter"])
    selected_results = results.take(selected_indices).reset_index(drop=True)
    problems = []
    for field_name in ("include", "exclude"):
        for tag in list_unknown_values(list(inputs[field_name]), results["tag"]):
            remedy = format_spelling_suggestion(tag, results["tag"].tolist()) or " Check the tag against the ranking."
            problems.append(
                _build_problem(field_name, "UNKNOWN_TAG", f'No assessed item has the tag "{tag}".{remedy}', tag)
            )
    for tag in () if problems else list_unknown_values(list(inputs["include"]), selected_results["tag"]):
        message = f'"{tag}" is outside the filter. Widen the filter, or do not pin it.'
        problems.append(_build_problem("include", "INCONSISTENT", message, tag))
    if problems := [*problems, *_iterate_inapplicable_work_problems(inputs["include"], selected_results)]:
        raise InputError(problems)
    return CampaignSpecification(inputs, selected_results)


def list_skipped_tags_in_scope(site_data: SiteData, inputs: Record) -> list[str]:
    """List the tags of the unassessed rows that may match the filter. Only their tag and unit are reliable for that."""
    rows = SKIPPED_ROWS.add_missing_columns(site_data.list_unassessed_rows(*(table.name for table in RANKED_TABLES)))
    filters = what_if.parse_item_filters(inputs["filter"])
    for name in filters.keys() & {"tag", "unit"}:
        rows = rows[rows[name].isna() | rows[name].isin(filters[name])]
    return list(rows["tag"].fillna(""))


def solve_campaign_offline(site_data: SiteData, request_body: Any) -> tuple[Record, CampaignSolution]:
    """Assess `site_data` and solve the campaign in this process. Return the validated inputs and the solution."""
    inputs = parse_campaign_inputs(request_body, site_data.settings["rbi_date"])
    prepared_site = prepare_site(site_data)
    results = combine_chunk_results(prepared_site, map(assess_chunk, prepared_site.iterate_chunks())).results
    specification = build_campaign_specification(
        inputs,
        results[results.columns.intersection(CAMPAIGN_RESULT_COLUMNS)],
        site_data.get_complete_table("components"),
    )
    return inputs, solve_campaign(
        prepared_site,
        specification.selected_results,
        specification.request,
        skipped_tags=list_skipped_tags_in_scope(site_data, inputs),
    )
