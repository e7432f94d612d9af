"""Routes for campaigns."""

from typing import Any

from flask import Response

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, build_accepted_response, parse_page, read_json_body
from rbi_service.http.authentication import get_context, require_role
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_download, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.reports.formatting.units import UNITS, UnitSystem
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.results.campaigns import CANNOT_WAIT_ITEMS, OVER_TARGET_ITEMS
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services.campaigns import campaign_solving, campaign_work, campaigns
from rbi_service.services.campaigns.campaign_work import CampaignDetail
from rbi_service.services.campaigns.campaigns import CampaignDescription, open_campaign
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, SORT_PARAMETER, Selection
from rbi_service.store.paging import PageRequest, PageResult

blueprint = Blueprint("Campaigns", "The best scope of inspection for a turnaround, followed until it is done.")
# The `tag` converter also matches a name with a slash, so that the response can report the invalid name.
_CAMPAIGN_PATH = "/sites/<site>/campaigns/<tag:name>"
_EXAMPLE = {"date": "2030-04-01", "until": "2035-04-01", "budget": 500_000, "filter": {"unit": "Crude"}}
_LIMIT = Column("limit", "integer", "Cuts each of its three lists to this length.", at_least=0, at_most=1e9)


@blueprint.get("/sites/<site>/campaigns")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Campaign))
def list_campaigns(query: Record, site: str) -> PageResult[CampaignDescription]:
    """List a site's campaigns, the last solved first."""
    return parse_page(query).paginate_items(
        [campaigns.describe_campaign(campaign) for campaign in campaigns.list_campaigns(get_context(), site)]
    )


@blueprint.put(_CAMPAIGN_PATH)
@blueprint.declare_json_body(build_marshmallow_schema(campaign_solving.CAMPAIGN_FIELDS, "CampaignRequest"), _EXAMPLE)
@blueprint.response(202, schemas.Job)
def put_campaign(site: str, name: str) -> Any:
    """Queue the choice of a scope. When the job succeeds, it replaces any draft of this name."""
    return build_accepted_response(campaign_solving.submit_campaign(get_context(), site, name, read_json_body()))


@blueprint.get(_CAMPAIGN_PATH)
@blueprint.accept_query(_LIMIT)
@blueprint.response(200, schemas.CampaignDetail)
def get_campaign(query: Record, site: str, name: str) -> CampaignDetail:
    """Read a campaign: its costs, benefit and curve, its items, what is left over target, and what cannot wait."""
    with get_context().store.read_transaction():
        page = PageRequest(query.get("limit", COMPONENTS.max_rows))
        return campaign_work.get_campaign_detail(open_campaign(get_context(), site, name), page)


@blueprint.delete(_CAMPAIGN_PATH)
@blueprint.response(204)
def delete_campaign(site: str, name: str) -> None:
    """Delete a campaign permanently. Only an admin may delete one that is approved."""
    with get_context().store.write_transaction():
        if campaigns.is_campaign_approved(get_context(), site, name):
            require_role("admin")
        campaigns.delete_campaign(get_context(), site, name)


@blueprint.post("/sites/<site>/campaigns/<name>/approve")
@blueprint.declare_json_body(build_marshmallow_schema(campaigns.APPROVAL_FIELDS, "CampaignApproval"), {})
@blueprint.response(200, schemas.Campaign)
def approve_campaign(site: str, name: str) -> CampaignDescription:
    """Approve a campaign, which freezes its items."""
    return campaigns.approve_campaign(get_context(), site, name, read_json_body())


@blueprint.get("/sites/<site>/campaigns/<name>/items")
@blueprint.accept_query(*campaign_work.WORK_LIST_FILTERS, SEARCH_PARAMETER, SORT_PARAMETER, *PAGING, FORMAT, UNITS)
@blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
@blueprint.response(200, schemas.build_page_schema(schemas.CampaignItem))
def list_campaign_items(query: Record, site: str, name: str) -> PageResult[Record] | Response:
    """List the work by equipment. As xlsx it is the work pack, to print, fill in and import."""
    with get_context().store.read_transaction():
        campaign, selection = open_campaign(get_context(), site, name), Selection.from_query(query)
        if query.get("format") == "xlsx":
            content = campaign_work.export_work_pack(campaign, selection, UnitSystem(query.get("units", UNITS.default)))
            return send_download(content, f"{site}-{name}-work-pack", "xlsx")
        if query.get("format") == "csv":
            return send_table(campaign_work.export_work_list(campaign, selection), site, name, "csv")
        return campaign_work.list_campaign_items(campaign, selection, parse_page(query))


@blueprint.get("/sites/<site>/campaigns/<name>/items/<tag:tag>")
@blueprint.response(200, schemas.CampaignItem)
def get_campaign_item(site: str, name: str, tag: str) -> Record:
    """Read one item, with its status."""
    with get_context().store.read_transaction():
        return campaign_work.get_campaign_item(open_campaign(get_context(), site, name), tag)


@blueprint.patch("/sites/<site>/campaigns/<name>/items/<tag:tag>")
@blueprint.declare_json_body(
    build_marshmallow_schema(campaign_work.DEFERRAL_FIELDS, "Deferral"),
    {"date": "2031-04-01", "reason": "No scaffolding"},
)
@blueprint.response(200, schemas.CampaignItem)
def defer_campaign_item(site: str, name: str, tag: str) -> Record:
    """Defer an item of an approved campaign, or withdraw that. No risk, due date or overdue flag changes."""
    return campaign_work.update_deferral(get_context(), site, name, tag, read_json_body())


def _build_table_response(query: Record, site: str, name: str, table: Table) -> PageResult[Record] | Response:
    with get_context().store.read_transaction():
        campaign = open_campaign(get_context(), site, name)
        if query.get("format") in TABLE_MEDIA_TYPES:
            return send_table(campaign.load_frame(table.name), f"{site}-{name}", table.name, query["format"])
        return campaigns.list_campaign_rows(campaign, table, parse_page(query))


@blueprint.get("/sites/<site>/campaigns/<name>/over-target")
@blueprint.accept_query(*PAGING, FORMAT)
@blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
@blueprint.response(200, schemas.build_page_schema(schemas.OverTarget))
def list_over_target(query: Record, site: str, name: str) -> PageResult[Record] | Response:
    """List what the scope leaves over target, by rank."""
    return _build_table_response(query, site, name, OVER_TARGET_ITEMS)


@blueprint.get("/sites/<site>/campaigns/<name>/cannot-wait")
@blueprint.accept_query(*PAGING, FORMAT)
@blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
@blueprint.response(200, schemas.build_page_schema(schemas.CannotWait))
def list_cannot_wait(query: Record, site: str, name: str) -> PageResult[Record] | Response:
    """List what is due before the campaign, and so needs work while the plant runs."""
    return _build_table_response(query, site, name, CANNOT_WAIT_ITEMS)
