"""A campaign's work list: the progress of its items, deferrals, and exports."""

from collections.abc import Sequence
from itertools import islice
from typing import Annotated, Any, TypedDict

import pandas as pd
import pyarrow as pa

from rbi_service.context import Context
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.campaign.deferral import compute_deferral_risk
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.engine.site.site_data import SiteData
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.xlsx.work_pack import WorkPackHeading, build_work_pack
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.core.records import Record, to_pandas_frame, to_records
from rbi_service.schema.core.spelling_variants import is_name_in
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS
from rbi_service.schema.results.campaigns import (
    CAMPAIGN_LOCATIONS,
    CANNOT_WAIT_ITEMS,
    ITEM_STATUSES,
    OUTSTANDING_STATUSES,
    OVER_TARGET_ITEMS,
    WORK_LIST,
)
from rbi_service.schema.results.run import RESULTS
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.campaigns import campaigns
from rbi_service.services.campaigns.campaign_filters import FREE_TEXT_FILTERS, validate_filter_values
from rbi_service.services.campaigns.campaign_status import load_items_with_status
from rbi_service.services.campaigns.campaigns import CampaignDescription, SolvedCampaign
from rbi_service.services.runs import site_subsets
from rbi_service.store.columnar.selection import (
    SEARCH_COLUMN_NAMES,
    Selection,
    build_filter_parameter,
    select_row_indices,
)
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import campaigns as stored_campaigns
from rbi_service.store.queries.campaigns import Deferral

WORK_LIST_FILTERS = tuple(build_filter_parameter(WORK_LIST[name]) for name in ("unit", "equipment", "kind", "status"))
DEFERRAL_FIELDS = (
    Column(
        "status",
        "choice",
        "open withdraws a deferral, and needs nothing else.",
        default="deferred",
        choices=("deferred", "open"),
    ),
    Column("date", "date", "The new date of the work."),
    Column("reason", "text", "The reason for the deferral."),
)


class CampaignProgress(TypedDict):
    statuses: Annotated[dict[str, int], "How many items are open, short, deferred, done and removed."]
    added_risk: Annotated[float, "The risk added by deferrals of items that are neither done nor removed."]
    unknown_risks: Annotated[int, "How many deferrals added_risk omits, because their risk is unknown."]


class CampaignDetail(CampaignDescription):
    progress: CampaignProgress
    items: Sequence[Record]
    over_target: Sequence[Record]
    cannot_wait: Sequence[Record]


class TrackedCampaign(TypedDict):
    """An approved campaign, as displayed on the overview page."""

    campaign: CampaignDescription
    progress: CampaignProgress
    deferred: Sequence[Record]


def load_work_list(campaign: SolvedCampaign, selection: Selection | None = None) -> pa.Table:
    """Load the campaign's items with their status, filtered and sorted by `selection`."""
    if selection and (
        filter_names := [name for name in FREE_TEXT_FILTERS if name != "tag" and selection.filters.get(name)]
    ):
        site_values = to_pandas_frame(campaign.load_frame(RESULTS.name, filter_names))
        validate_filter_values({name: selection.filters[name] for name in filter_names}, site_values, None)
    rows = load_items_with_status(campaign)
    if not (selection and rows.num_rows):
        return rows
    return rows.take(
        select_row_indices(
            rows, WORK_LIST, selection, load_results=lambda: campaign.load_frame(RESULTS.name, SEARCH_COLUMN_NAMES)
        )
    )


def list_campaign_items(campaign: SolvedCampaign, selection: Selection, page: PageRequest) -> PageResult[Record]:
    rows = load_work_list(campaign, selection)
    return page.build_result(to_records(rows.slice(page.offset, page.limit), WORK_LIST), rows.num_rows)


def get_campaign_item(campaign: SolvedCampaign, tag: str) -> Record:
    for item in list_campaign_items(campaign, Selection({"tag": [tag]}), PageRequest(1))["items"]:
        return item
    raise NotFoundError(f'The campaign has no item "{tag}". Search its items with ?q=.')


def summarise_campaign_progress(campaign: SolvedCampaign) -> CampaignProgress:
    rows = to_pandas_frame(load_work_list(campaign).select(["status", "added_risk"]))
    status_counts, added_risks = rows["status"].value_counts(), rows["added_risk"][rows["status"] == "deferred"]
    return CampaignProgress(
        statuses={status: int(status_counts.get(status, 0)) for status in ITEM_STATUSES},
        added_risk=float(added_risks.sum()),
        unknown_risks=int(added_risks.isna().sum()),
    )


def _has_remaining_work(progress: CampaignProgress) -> bool:
    return any(progress["statuses"][status] for status in OUTSTANDING_STATUSES)


def list_tracked_campaigns(
    context: Context, site_name: str, max_count: int, deferral_page: PageRequest
) -> list[TrackedCampaign]:
    """List up to `max_count` of the newest approved campaigns with remaining work, or else the newest completed one.

    Each has `deferral_page` of its deferrals, in descending order of added risk.
    """
    approved_campaigns = [
        campaign for campaign in campaigns.list_campaigns(context, site_name) if campaign.row["approved_at"]
    ]
    unfinished_campaigns = (
        campaign for campaign in approved_campaigns if _has_remaining_work(summarise_campaign_progress(campaign))
    )
    deferred_selection = Selection({"status": ["deferred"]}, sort="-added_risk")
    return [
        TrackedCampaign(
            campaign=campaigns.describe_campaign(campaign),
            progress=summarise_campaign_progress(campaign),
            deferred=list_campaign_items(campaign, deferred_selection, deferral_page)["items"],
        )
        for campaign in list(islice(unfinished_campaigns, max_count)) or approved_campaigns[:1]
    ]


def get_campaign_detail(campaign: SolvedCampaign, page: PageRequest) -> CampaignDetail:
    return {
        **campaigns.describe_campaign(campaign),
        "progress": summarise_campaign_progress(campaign),
        "items": list_campaign_items(campaign, Selection(), page)["items"],
        "over_target": campaigns.list_campaign_rows(campaign, OVER_TARGET_ITEMS, page)["items"],
        "cannot_wait": campaigns.list_campaign_rows(campaign, CANNOT_WAIT_ITEMS, page)["items"],
    }


def export_work_list(campaign: SolvedCampaign, selection: Selection) -> pa.Table:
    return load_work_list(campaign, selection).drop_columns(["guidance_inputs"])


def export_work_pack(campaign: SolvedCampaign, selection: Selection, units: UnitSystem) -> bytes:
    """Return the XLSX work pack of the items that match `selection`."""
    row = campaign.row
    approval_text = f"Approved by {row['approved_by']} on {row['approved_at'][:10]}" if row["approved_at"] else None
    heading = WorkPackHeading(f"{campaign.site['name']}, {row['name']}", row["inputs"]["date"], approval_text)
    return build_work_pack(
        heading, load_work_list(campaign, selection), campaign.load_frame(CAMPAIGN_LOCATIONS.name), units
    )


def _list_protected_tags(campaign: SolvedCampaign, valve_tag: str) -> list[str]:
    """List the tags of all components that the protected names of `valve_tag` may refer to, by tag or by equipment."""
    rows = to_records(site_subsets.load_rows_with_tags(campaign, RELIEF_DEVICES, [valve_tag]), RELIEF_DEVICES)
    protected_names = pd.Series([name for row in rows for name in row[PROTECTED_COMPONENTS.name] or ()], dtype="str")
    components = COMPONENTS.add_missing_columns(
        to_pandas_frame(campaign.load_frame(COMPONENTS.name, ("tag", "equipment")))
    )
    protected_mask = is_text_in(components["tag"], protected_names) | is_name_in(
        components["equipment"], protected_names
    )
    return list(components["tag"][protected_mask])


def _load_item_site(campaign: SolvedCampaign, tag: str, kind: str) -> SiteData:
    """Load the subset of the campaign's frozen site that the item with `tag` depends on."""
    protected_tags = _list_protected_tags(campaign, tag) if kind == "valve" else []
    return site_subsets.load_kind_subset(campaign, tag, kind, protected_tags)


def _build_deferral(campaign: SolvedCampaign, item: Record, deferral_fields: Record) -> Deferral:
    """Validate `deferral_fields` for `item`, and build the deferral with the risk that it adds."""
    work_date, tag = campaign.row["inputs"]["date"], item["tag"]
    missing_messages = {"date": "Give the new date of the work.", "reason": "Give the reason for the deferral."}
    problems = [
        Problem("error", "MISSING_VALUE", missing_message, column=name)
        for name, missing_message in missing_messages.items()
        if not deferral_fields.get(name)
    ]
    if deferral_fields.get("date") and deferral_fields["date"] <= work_date:
        message = f"A deferral needs a day after the campaign's, {work_date}. Give a later one."
        problems.append(Problem("error", "OUT_OF_RANGE", message, column="date", value=deferral_fields["date"]))
    if problems:
        raise InputError(problems)
    if item["status"] == "done":
        raise ConflictError(f'"{tag}" is done, so there is nothing to defer.')
    if item["status"] == "removed":
        raise ConflictError(f'"{tag}" is no longer in the register, so there is nothing to defer.')
    chunk = prepare_site(_load_item_site(campaign, tag, item["kind"])).get_item_chunk(tag)
    return Deferral(
        tag=tag,
        deferred_to=deferral_fields["date"],
        deferral_reason=deferral_fields["reason"],
        deferred_by=campaign.context.actor,
        added_risk=compute_deferral_risk(
            chunk, item["grades"], parse_epoch_day(work_date), parse_epoch_day(deferral_fields["date"])
        ),
    )


def update_deferral(context: Context, site_name: str, campaign_name: str, tag: str, document: Any) -> Record:
    """Defer an item, or withdraw its deferral. The site is unchanged, as is every risk, due date and overdue flag."""
    deferral_fields, store = parse_document(DEFERRAL_FIELDS, document), context.store
    with store.read_transaction():
        campaign = campaigns.open_campaign(context, site_name, campaign_name)
        campaign.validate_approved()
        item = get_campaign_item(campaign, tag)
        deferral = None if deferral_fields.get("status") == "open" else _build_deferral(campaign, item, deferral_fields)
    with store.write_transaction():
        if campaigns.open_campaign(context, site_name, campaign_name).row["job_id"] != campaign.row["job_id"]:
            raise ConflictError("The campaign was deleted and recreated during this request. Check its new scope.")
        if deferral:
            stored_campaigns.save_deferral(store, campaign.row, deferral)
            audit_detail = {
                "date": deferral["deferred_to"],
                "reason": deferral["deferral_reason"],
                "required": item["required"],
            }
            context.record_audit_entry(
                "campaign.defer", site_name, campaign_name, tag=tag, added_risk=deferral["added_risk"], **audit_detail
            )
        elif stored_campaigns.delete_deferral_row(store, campaign.row, tag):
            context.record_audit_entry("campaign.undefer", site_name, campaign_name, tag=tag)
    with store.read_transaction():
        return get_campaign_item(campaign, tag)
