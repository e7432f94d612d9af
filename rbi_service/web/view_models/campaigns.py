"""View models of the list of campaigns, and of the sections that campaign pages and the overview share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flask import request

from rbi_service.reports.formatting.rounding import format_display_value
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.core.records import Record
from rbi_service.schema.results.campaigns import CANNOT_WAIT_ITEMS, OVER_TARGET_ITEMS
from rbi_service.services.campaigns.campaign_work import CampaignProgress, TrackedCampaign
from rbi_service.services.campaigns.campaigns import CampaignDescription, UnsolvedJob
from rbi_service.store.paging import PageResult
from rbi_service.web.formatting import format_measure
from rbi_service.web.forms.form_documents import format_input_text
from rbi_service.web.session import has_role
from rbi_service.web.urls import build_page_url, build_query_url
from rbi_service.web.view_models.filters import Option, build_options
from rbi_service.web.view_models.inline_text import StyledText, join_present
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.notices import format_form_problems
from rbi_service.web.view_models.tables import Pager, build_pager

EXCEPTION_TABLES = {"over-target": OVER_TARGET_ITEMS, "cannot-wait": CANNOT_WAIT_ITEMS}
"""The lists of items that a campaign does not settle, by their name in the URL."""
FIELD_LABELS = {"date": "Day of the work", "until": "Next chance"}
_STATUS_PHRASES = {
    "short": "short of what was asked",
    "deferred": "deferred",
    "removed": "more no longer in the register",
}


@dataclass(frozen=True)
class CampaignForm:
    work_date: str
    next_chance_date: str
    budget: str
    unit_options: list[Option]
    """Empty if the site has no units, or the campaign's filter names several."""
    includes_code_work: bool


@dataclass(frozen=True)
class CampaignRow:
    link: Link
    work_date: str
    next_chance_date: str
    status: str
    item_count: str
    benefit: str
    cost: str
    has_placeholder_prices: bool


@dataclass(frozen=True)
class CampaignsView:
    problems: list[str]
    can_create: bool
    rows: list[CampaignRow]
    has_campaigns: bool
    pager: Pager | None
    entered_name: str
    form: CampaignForm


@dataclass(frozen=True)
class UnsolvedCampaignView:
    name: str
    failure_message: str | None
    """None while its job is queued or running."""


@dataclass(frozen=True)
class ProgressView:
    done_count: int
    max_count: int
    done_text: str
    status_links: list[Link]
    deferral_text: str


@dataclass(frozen=True)
class DeferralRow:
    tag: str
    is_required: bool
    new_date: str
    reason: str
    author: str
    added_risk: str


@dataclass(frozen=True)
class FollowedCampaign:
    name: str
    work_date: str
    url: str
    progress: ProgressView
    deferrals: list[DeferralRow]


@dataclass(frozen=True)
class ItemReference:
    tag: str
    is_removed: bool


@dataclass(frozen=True)
class OverTargetRow:
    rank: str
    item: ItemReference
    status: StyledText | None
    reason: str


@dataclass(frozen=True)
class CannotWaitRow:
    due_date: str
    item: ItemReference
    rank: str
    basis: str


@dataclass(frozen=True)
class ExceptionList:
    """One page of one of the `EXCEPTION_TABLES`."""

    heading: str
    is_over_target: bool
    total_count: int
    rows: Sequence[OverTargetRow | CannotWaitRow]
    url: str
    campaign_link: Link
    export_url: str
    pager: Pager


def has_placeholder_prices(campaign: CampaignDescription) -> bool:
    return "DEFAULT_INSPECTION_COSTS" in campaign["warnings"]


def _build_campaign_link(name: str) -> Link:
    return Link(name, build_page_url("campaigns.show_campaign", name=name, run=None))


def build_campaign_form(values: Mapping[str, Any], plant_units: Sequence[str]) -> CampaignForm:
    """`values` is a posted form, a stored campaign's inputs, or empty for a new campaign."""
    unit = (values.get("filter") or values).get("unit")
    selected_units = [] if not unit else [unit] if isinstance(unit, str) else unit
    unit_options = []
    if plant_units and len(selected_units) <= 1:
        unit_names = {name: name for name in (*plant_units, *selected_units)}
        unit_options = build_options(unit_names, next(iter(selected_units), None))
    return CampaignForm(
        work_date=values.get("date", ""),
        next_chance_date=values.get("until", ""),
        budget=format_input_text(values.get("budget", "")),
        unit_options=unit_options,
        includes_code_work=bool(values.get("code_work") or not values),
    )


def build_campaigns_view(
    listing: PageResult[CampaignDescription], plant_units: Sequence[str], problems: list[Problem]
) -> CampaignsView:
    return CampaignsView(
        problems=format_form_problems(problems, labels=FIELD_LABELS),
        can_create=has_role("planner"),
        rows=[
            CampaignRow(
                link=_build_campaign_link(campaign["name"]),
                work_date=campaign["inputs"]["date"],
                next_chance_date=campaign["inputs"]["until"],
                status=format_label(campaign["status"]),
                item_count=format_display_value(campaign["counts"]["items"]),
                benefit=format_measure(campaign["benefit"], campaign["benefit_unit"]),
                cost=format_display_value(campaign["cost"]),
                has_placeholder_prices=has_placeholder_prices(campaign),
            )
            for campaign in listing["items"]
        ],
        has_campaigns=bool(listing["total"]),
        pager=build_pager(listing) if listing["total"] > listing["limit"] else None,
        entered_name=request.form.get("name", ""),
        form=build_campaign_form(request.form, plant_units),
    )


def build_unsolved_campaign_view(name: str, job: UnsolvedJob) -> UnsolvedCampaignView:
    if job["status"] in ("queued", "running"):
        return UnsolvedCampaignView(name, failure_message=None)
    outcome = "failed" if job["status"] == "failed" else "was cancelled"
    message = join_present(f"This campaign has no scope, since its job {outcome}.", job["error"])
    return UnsolvedCampaignView(name, message)


def build_progress_view(campaign: CampaignDescription, progress: CampaignProgress) -> ProgressView:
    counts = progress["statuses"]
    item_count = campaign["counts"]["items"] - counts["removed"]
    deferral_text = f"The deferrals add {format_measure(progress['added_risk'], campaign['benefit_unit'])} of risk"
    if progress["unknown_risks"]:
        deferral_text += f", and {format_display_value(progress['unknown_risks'])} of them a risk that is not known"
    return ProgressView(
        done_count=counts["done"],
        max_count=item_count or 1,
        done_text=f"{format_display_value(counts['done'])} of {format_display_value(item_count)} items done",
        status_links=[
            Link(
                f"{format_display_value(counts[status])} {phrase}",
                build_page_url(
                    "campaigns.show_campaign", name=campaign["name"], run=None, status=status, _anchor="scope"
                ),
            )
            for status, phrase in _STATUS_PHRASES.items()
            if counts[status]
        ],
        deferral_text=f"{deferral_text}." if counts["deferred"] else "",
    )


def format_added_risk(added_risk: float | None, unit: str, unknown_text: str, zero_text: str) -> str:
    if added_risk is None:
        return unknown_text
    return format_measure(added_risk, unit) if added_risk else zero_text


def build_followed_campaign(following: TrackedCampaign) -> FollowedCampaign:
    campaign = following["campaign"]
    return FollowedCampaign(
        name=campaign["name"],
        work_date=campaign["inputs"]["date"],
        url=_build_campaign_link(campaign["name"]).url,
        progress=build_progress_view(campaign, following["progress"]),
        deferrals=[
            DeferralRow(
                tag=item["tag"],
                is_required=item["required"],
                new_date=item["deferred_to"],
                reason=item["deferral_reason"],
                author=item["deferred_by"],
                added_risk=format_added_risk(
                    item["added_risk"], campaign["benefit_unit"], "Not known", "None that the method can count"
                ),
            )
            for item in following["deferred"]
        ],
    )


def _format_repair_reason(item: Record) -> str:
    if item["kind"] == "valve":
        alternative = "; or it has failed to open" if item["excluded"] else ""
        return f"it is too small or set too high, which no overhaul mends{alternative}."
    if item["kind"] == "bundle":
        return "its tubes have failed, or wear out by the next chance."
    return "its wall reaches its minimum by the next chance."


def _format_over_target_reason(item: Record) -> str:
    if item["excluded"]:
        return "It was dropped from the campaign."
    if item["kind"] == "valve":
        return (
            "Even overhauled, it is over its target by the next chance. Overhaul it again sooner, or lower the demand."
        )
    if item["kind"] == "bundle":
        return (
            "Even after its work, it is over its target by the next chance. "
            "Weigh a replacement, a spare or better tubes."
        )
    if item["reason"] == "not_holdable":
        return "No inspection holds its target. Repair, replace or monitor it."
    return "The budget is too short to hold its target."


def _build_over_target_row(item: Record, reference: ItemReference) -> OverTargetRow:
    rank, needs_repair = format_display_value(item["rank"]), item["reason"] == "needs_repair"
    if item["on_estimate"]:
        effect = "wears it out" if needs_repair else "puts it over target"
        reason = f"only an estimated rate {effect} by the next chance."
        return OverTargetRow(rank, reference, StyledText("Measure first:", "measure_first"), reason)
    if needs_repair:
        return OverTargetRow(rank, reference, StyledText("Needs repair:", "mitigate"), _format_repair_reason(item))
    return OverTargetRow(rank, reference, None, _format_over_target_reason(item))


def _build_cannot_wait_row(item: Record, reference: ItemReference) -> CannotWaitRow:
    basis = format_label(item["next_inspection_basis"] or "")
    return CannotWaitRow(item["next_inspection_date"], reference, format_display_value(item["rank"]), basis)


def build_exception_list(
    campaign_name: str, list_name: str, listing: PageResult[Record], removed_tags: Collection[str]
) -> ExceptionList:
    is_over_target = EXCEPTION_TABLES[list_name] is OVER_TARGET_ITEMS
    build_row = _build_over_target_row if is_over_target else _build_cannot_wait_row
    return ExceptionList(
        heading="Left over target" if is_over_target else "Cannot wait",
        is_over_target=is_over_target,
        total_count=listing["total"],
        rows=[build_row(item, ItemReference(item["tag"], item["tag"] in removed_tags)) for item in listing["items"]],
        url=build_page_url("campaigns.show_campaign_list", name=campaign_name, which=list_name),
        campaign_link=_build_campaign_link(campaign_name),
        export_url=build_query_url(format="csv"),
        pager=build_pager(listing),
    )
