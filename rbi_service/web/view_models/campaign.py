"""View model of one solved campaign's page."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from flask import request

from rbi_service.engine.campaign.prices import WORK_NAMES
from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.results.campaigns import (
    EQUIPMENT_WORK_LABELS,
    ITEM_STATUSES,
    PLANNED_GRADES,
    RENEWAL_WORK,
    get_work_label,
)
from rbi_service.services.campaigns import campaign_status, campaign_work, campaigns
from rbi_service.services.campaigns.campaigns import CampaignDescription, SolvedCampaign, UnsolvedJob
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.web.charts.campaign import build_benefit_chart
from rbi_service.web.formatting import capitalise_first, format_measure, format_record, format_timestamp
from rbi_service.web.session import has_role
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.urls import build_page_url, build_query_url
from rbi_service.web.view_models.badges import Flag
from rbi_service.web.view_models.campaigns import (
    EXCEPTION_TABLES,
    FIELD_LABELS,
    CampaignForm,
    ExceptionList,
    ItemReference,
    ProgressView,
    build_campaign_form,
    build_exception_list,
    build_progress_view,
    format_added_risk,
    has_placeholder_prices,
)
from rbi_service.web.view_models.filters import Option, SelectFilter, build_options, build_select_filter
from rbi_service.web.view_models.inline_text import ListEntry, build_inline_list, join_present
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.line_chart import LineChart, build_line_chart
from rbi_service.web.view_models.notices import format_form_problems
from rbi_service.web.view_models.tables import Pager, build_pager

EXCEPTION_LIST_PAGE = PageRequest(8)
MAX_WARNING_TAGS, MAX_DROPPED_TAGS = 10, 20
_STATUS_CSS_CLASSES = {"done": "good", "short": "warn", "deferred": "warn"}


@dataclass(frozen=True)
class CampaignNotice:
    message: str
    css_class: str = ""
    items: list[ListEntry[ItemReference]] = field(default_factory=list)
    link: Link | None = None
    remedy: str = ""


@dataclass(frozen=True)
class Totals:
    has_placeholder_prices: bool
    cost: str
    access_cost: str | None
    comparison_costs: dict[str, str]
    benefit: str
    comparison_benefits: dict[str, str]
    has_other_kinds: bool


@dataclass(frozen=True)
class ItemProgress:
    status: Flag
    deferred_to: str | None
    deferral_text: str
    defer_url: str | None
    note: str | None


@dataclass(frozen=True)
class ScopeRow:
    item: ItemReference
    cmms_id: str
    rank: str
    grade_by_work: dict[str, str | None]
    reason: str
    stays_over_target: bool
    benefit: str | None
    cost: str
    is_pinned: bool
    progress: ItemProgress | None


@dataclass(frozen=True)
class ScopeGroup:
    heading: str | None
    unit: str
    access_cost: str | None
    rows: list[ScopeRow]


@dataclass(frozen=True)
class Scope:
    search_text: str
    kind_filter: SelectFilter | None
    status_filter: SelectFilter | None
    benefit_unit: str | None
    cost_heading: str
    groups: list[ScopeGroup]
    pager: Pager
    export_links: list[Link]


@dataclass(frozen=True)
class PinForm:
    tag: str
    work_options: list[Option]
    grade_options: list[Option]


@dataclass(frozen=True)
class DeferralForm:
    tag: str
    new_date: str
    reason: str


@dataclass(frozen=True)
class CampaignView:
    name: str
    job_id: str
    status: Flag
    is_approved: bool
    can_edit: bool
    can_defer: bool
    can_delete: bool
    has_last_column: bool
    problems: list[str]
    solver_failure: str | None
    notices: list[CampaignNotice]
    description: str
    work_date: str
    next_chance_date: str
    progress: ProgressView | None
    form: CampaignForm
    benefit_chart: LineChart | None
    totals: Totals
    item_count: str
    scope: Scope | None
    empty_scope_reason: str
    dropped_count: int
    dropped_items: list[ItemReference]
    has_more_dropped_items: bool
    pin_form: PinForm
    deferral_form: DeferralForm | None
    exception_lists: list[ExceptionList]


def _format_price_qualifier(campaign: CampaignDescription) -> str:
    return ", at placeholder prices" if has_placeholder_prices(campaign) else ""


def _build_warning_notice(campaign: CampaignDescription, code: str, removed_tags: Collection[str]) -> CampaignNotice:
    entry, counts = read_warning_catalogue()[code], campaign["counts"]
    remedy = "" if campaign["status"] == "approved" else entry.remedy
    notice = CampaignNotice(entry.message, "alert" if entry.kind == "alert" else "", remedy=remedy)
    if code == "EXCLUDED_REQUIRED_WORK":
        tags = campaign["excluded_required"]
        items = (ItemReference(tag, tag in removed_tags) for tag in tags[:MAX_WARNING_TAGS])
        return replace(notice, items=build_inline_list(items, len(tags)))
    if code == "CAMPAIGN_DATA_LACKING":
        text = f"{format_display_value(counts['insufficient_data'])} of {format_display_value(counts['components'])}."
        return replace(notice, link=Link(text, build_page_url("ranking.show_ranking", plan_status="insufficient_data")))
    if code == "CAMPAIGN_ROWS_SKIPPED":
        tags = campaign["skipped"]
        examples = f" ({', '.join(tags)}{' and others' if counts['skipped'] > len(tags) else ''})" if tags else ""
        return replace(
            notice, message=f"{entry.message} Rows skipped: {format_display_value(counts['skipped'])}{examples}."
        )
    if code == "DEFAULT_INSPECTION_COSTS":
        settings_url = build_page_url("settings.edit_settings", _anchor="inspection-costs")
        return replace(notice, link=Link("Enter the site's own.", settings_url), remedy="")
    return notice


def _build_notices(campaign: CampaignDescription, removed_tags: Collection[str]) -> list[CampaignNotice]:
    notices = [_build_warning_notice(campaign, code, removed_tags) for code in campaign["warnings"]]
    if campaign["status"] == "approved":
        return notices
    if campaign["stale"]:
        remedy = "Solve again, after a recalculation if more than prices changed." if has_role("planner") else ""
        message = "The site has changed since the run or the prices that this scope rests on."
        notices.insert(0, CampaignNotice(message, remedy=remedy))
    if (sufficient_cost := campaign["cost_of_most_benefit"]) is not None:
        qualifier = _format_price_qualifier(campaign)
        message = (
            f"A cost of {format_display_value(sufficient_cost)}{qualifier and qualifier + ','} already avoids "
            "99 % of the risk that this scope does. The other "
            f"{format_display_value(campaign['cost'] - sufficient_cost)} buys at most 1 % more."
        )
        notices.append(CampaignNotice(message))
    return notices


def _format_description(campaign: CampaignDescription) -> str:
    inputs, component_count = campaign["inputs"], format_display_value(campaign["counts"]["components"])
    filter_text = f" ({format_record(inputs['filter'])})" if inputs.get("filter") else ""
    code_text = "" if inputs["code_work"] else ", without code inspections"
    return join_present(
        f"Work on {inputs['date']}, next chance {inputs['until']},",
        f"over {component_count} components{filter_text}{code_text}.",
        f"From run {campaign['run_id'][:8]}, assessed for {campaign['rbi_date']}.",
        campaign["approved_at"]
        and f"Approved by {campaign['approved_by']}, {format_timestamp(campaign['approved_at'])}.",
    )


def _build_totals(campaign: CampaignDescription, kinds: Sequence[str]) -> Totals:
    budget, unit = campaign["inputs"]["budget"], campaign["benefit_unit"]
    costs = {
        "Budget": budget,
        "Required work alone": campaign["least_cost"],
        "Holding every target that inspection can": campaign["cost_to_hold"],
    }
    benefits = {}
    if budget is not None and "BUDGET_TOO_SMALL" not in campaign["warnings"]:
        qualifier = ", with every target held" if budget >= campaign["cost_to_hold"] else ""
        benefits[f"Proven limit for this budget{qualifier}"] = campaign["benefit_bound"]
    benefits["The same money: required work, then down the ranking"] = campaign["benefit_by_rank_after_required"]
    benefits["The same money down the ranking, with required inspections left undone"] = campaign["benefit_by_rank"]
    return Totals(
        has_placeholder_prices=has_placeholder_prices(campaign),
        cost=format_display_value(campaign["cost"]),
        access_cost=format_display_value(campaign["access_cost"]) if campaign["access_cost"] else None,
        comparison_costs={label: format_display_value(cost) for label, cost in costs.items() if cost is not None},
        benefit=format_measure(campaign["benefit"], unit),
        comparison_benefits={label: format_measure(benefit, unit) for label, benefit in benefits.items()},
        has_other_kinds=any(kind != "component" for kind in kinds),
    )


def _build_item_progress(item: Record, benefit_unit: str) -> ItemProgress:
    status = item["status"]
    added_risk = format_added_risk(
        item["added_risk"], benefit_unit, "an unknown risk", "no risk that the method can count"
    )
    can_defer = has_role("planner") and status in ("open", "short")
    return ItemProgress(
        status=Flag(format_label(status), _STATUS_CSS_CLASSES.get(status, "unknown")),
        deferred_to=item["deferred_to"] if status == "deferred" else None,
        deferral_text=f"adding {added_risk}: {item['deferral_reason']}" if status == "deferred" else "",
        defer_url=build_query_url(defer=item["tag"], offset=request.args.get("offset")) + "#defer"
        if can_defer
        else None,
        note=item["status_note"] if item["in_register"] else None,
    )


def _build_scope_row(campaign: CampaignDescription, item: Record, removed_tags: Collection[str]) -> ScopeRow:
    tag, unit = item["tag"], campaign["benefit_unit"]
    is_benefit_counted = not any(work in EQUIPMENT_WORK_LABELS for work in item["grades"])
    return ScopeRow(
        item=ItemReference(tag, tag in removed_tags),
        cmms_id=item["cmms_id"] or "",
        rank=format_display_value(item["rank"]),
        grade_by_work={
            capitalise_first(get_work_label(work)): None if work in RENEWAL_WORK else grade
            for work, grade in item["grades"].items()
        },
        reason=item["why"],
        stays_over_target=item["in_register"] and not item["holds"],
        benefit=format_display_value(get_unit_system().convert_quantity(item["benefit"], unit))
        if is_benefit_counted
        else None,
        cost=format_display_value(item["cost"]),
        is_pinned=tag in campaign["inputs"]["include"],
        progress=_build_item_progress(item, unit) if campaign["status"] == "approved" else None,
    )


def _format_group_heading(item: Record) -> str | None:
    """An item without equipment that pays its own access cost forms a group by itself."""
    return item["equipment"] or (f"{item['tag']} alone" if item["access_cost"] else None)


def _build_scope(
    campaign: CampaignDescription, listing: PageResult[Record], kinds: Sequence[str], removed_tags: Collection[str]
) -> Scope:
    groups: list[ScopeGroup] = []
    for heading, members in groupby(listing["items"], key=_format_group_heading):
        items = list(members)
        groups.append(
            ScopeGroup(
                heading=heading or ("No equipment" if groups else None),
                unit=(heading and items[0]["unit"]) or "",
                access_cost=format_display_value(items[0]["access_cost"]) if items[0]["access_cost"] else None,
                rows=[_build_scope_row(campaign, item, removed_tags) for item in items],
            )
        )
    filters = {name: request.args.get(name) or None for name in ("q", "status", "kind")}
    status_filter = build_select_filter("status", "Status", ITEM_STATUSES, use_labels=True)
    return Scope(
        search_text=request.args.get("q", ""),
        kind_filter=build_select_filter("kind", "Kind", sorted(kinds), use_labels=True) if len(kinds) > 1 else None,
        status_filter=status_filter if campaign["status"] == "approved" else None,
        benefit_unit=get_unit_system().get_symbol(campaign["benefit_unit"]),
        cost_heading=f"Cost{_format_price_qualifier(campaign)}",
        groups=groups,
        pager=build_pager(listing),
        export_links=[
            Link(
                text,
                build_page_url(
                    "campaigns.download_campaign_items", format=file_format, name=campaign["name"], **filters
                ),
            )
            for file_format, text in (("csv", "Export CSV"), ("xlsx", "Work pack (XLSX)"))
        ],
    )


def _build_pin_form() -> PinForm:
    work = request.form.get("mechanism")
    return PinForm(
        tag=request.form.get("tag", "") if work else "",
        work_options=build_options({name: get_work_label(name) for name in WORK_NAMES}, work),
        grade_options=build_options({grade: grade for grade in PLANNED_GRADES}, request.form.get("grade")),
    )


def _build_deferral_form() -> DeferralForm | None:
    tag = request.args.get("defer")
    return DeferralForm(tag, request.form.get("deferred_to", ""), request.form.get("reason", "")) if tag else None


def build_campaign_view(
    stored_campaign: SolvedCampaign,
    listing: PageResult[Record],
    plant_units: Sequence[str],
    unsolved_job: UnsolvedJob | None,
    problems: list[Problem],
) -> CampaignView:
    """`listing` is the requested page of the work list, and `problems` are those of a rejected form."""
    campaign, removed_tags = (
        campaigns.describe_campaign(stored_campaign),
        campaign_status.load_removed_tags(stored_campaign),
    )
    inputs, is_approved, action = campaign["inputs"], campaign["status"] == "approved", request.form.get("action")
    kinds = campaign_work.load_work_list(stored_campaign)["kind"].unique().to_pylist()
    can_defer = is_approved and has_role("planner")
    field_labels = FIELD_LABELS | {"include": "Pinned work", "exclude": "Dropped work"}
    if action == "deferred":
        field_labels["date"] = "Defer to"
    exception_listings = {
        name: campaigns.list_campaign_rows(stored_campaign, table, EXCEPTION_LIST_PAGE)
        for name, table in EXCEPTION_TABLES.items()
    }
    benefit_chart = build_benefit_chart(campaign, get_unit_system())
    return CampaignView(
        name=campaign["name"],
        job_id=campaign["job_id"],
        status=Flag(format_label(campaign["status"]), "good" if is_approved else "unknown"),
        is_approved=is_approved,
        can_edit=not is_approved and has_role("planner"),
        can_defer=can_defer,
        can_delete=has_role("admin" if is_approved else "planner"),
        has_last_column=is_approved or has_role("planner"),
        problems=format_form_problems(problems, labels=field_labels),
        solver_failure=unsolved_job["error"] if unsolved_job and unsolved_job["status"] == "failed" else None,
        notices=_build_notices(campaign, removed_tags),
        description=_format_description(campaign),
        work_date=inputs["date"],
        next_chance_date=inputs["until"],
        progress=build_progress_view(campaign, campaign_work.summarise_campaign_progress(stored_campaign))
        if is_approved
        else None,
        form=build_campaign_form(request.form if action == "solve" else inputs, plant_units),
        benefit_chart=build_line_chart(benefit_chart) if benefit_chart else None,
        totals=_build_totals(campaign, kinds),
        item_count=format_display_value(campaign["counts"]["items"]),
        scope=_build_scope(campaign, listing, kinds, removed_tags) if campaign["counts"]["items"] else None,
        empty_scope_reason=(
            "none is needed to hold a target"
            if inputs["budget"] is None
            else "the budget buys none that avoids any risk"
        ),
        dropped_count=len(inputs["exclude"]),
        dropped_items=[ItemReference(tag, tag in removed_tags) for tag in inputs["exclude"][-MAX_DROPPED_TAGS:]],
        has_more_dropped_items=len(inputs["exclude"]) > MAX_DROPPED_TAGS,
        pin_form=_build_pin_form(),
        deferral_form=_build_deferral_form() if can_defer else None,
        exception_lists=[
            build_exception_list(campaign["name"], name, exceptions, removed_tags)
            for name, exceptions in exception_listings.items()
            if exceptions["total"]
        ],
    )
