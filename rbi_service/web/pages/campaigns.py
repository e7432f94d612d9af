"""Routes that create, edit, approve and follow campaigns."""

from typing import Any

from flask import Blueprint, request, url_for

from rbi_service.errors import NotFoundError
from rbi_service.http.authentication import get_context, require_role
from rbi_service.http.downloads import send_download, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record
from rbi_service.services.campaigns import campaign_solving, campaign_status, campaign_work, campaigns
from rbi_service.services.campaigns.campaigns import open_campaign
from rbi_service.services.results import results
from rbi_service.services.runs import runs
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import sites
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, Selection
from rbi_service.web.unit_preference import get_unit_system
from rbi_service.web.view_models.campaign import build_campaign_view
from rbi_service.web.view_models.campaigns import (
    EXCEPTION_TABLES,
    build_campaigns_view,
    build_exception_list,
    build_unsolved_campaign_view,
)
from rbi_service.web.views import (
    get_form_status,
    handle_submit,
    inject_run,
    parse_page,
    parse_query,
    render_site_page,
    use_read_transaction,
)

SCOPE_ROWS_PER_PAGE = 25
blueprint = Blueprint("campaigns", __name__)


def _read_field(name: str) -> str | None:
    return request.form.get(name, "").strip() or None


def _merge_form_into_inputs(inputs: Record) -> Record:
    """Filters that the form has no field for are retained."""
    filters = dict(inputs.get("filter", {}))
    if "unit" in request.form:
        filters.pop("unit", None)
        filters |= {"unit": unit} if (unit := _read_field("unit")) else {}
    entered_values = {name: _read_field(name) for name in ("date", "until", "budget")}
    return inputs | entered_values | {"code_work": "code_work" in request.form, "filter": filters}


def _apply_item_action(site: str, name: str, inputs: Record, action: str) -> Record:
    """Return `inputs` with the posted tag pinned or dropped. Any other `action` releases the tag."""
    tag = _read_field("tag") or ""
    include = {pinned_tag: grades for pinned_tag, grades in inputs["include"].items() if pinned_tag != tag}
    exclude = [dropped_tag for dropped_tag in inputs["exclude"] if dropped_tag != tag]
    if action == "drop":
        exclude.append(tag)
    elif action == "pin" and (mechanism := _read_field("mechanism")):
        include[tag] = inputs["include"].get(tag, {}) | {mechanism: _read_field("grade")}
    elif action == "pin":
        with get_context().store.read_transaction():
            include[tag] = campaign_work.get_campaign_item(open_campaign(get_context(), site, name), tag)["grades"]
    return inputs | {"include": include, "exclude": exclude}


def _apply_posted_action(site: str, name: str) -> str:
    """Return the URL to redirect to."""
    context, action = get_context(), request.form.get("action", "")
    if action == "delete":
        with context.store.write_transaction():
            if campaigns.is_campaign_approved(context, site, name):
                require_role("admin")
            campaigns.delete_campaign(context, site, name)
        return url_for(".list_campaigns", site=site)
    if action == "approve":
        campaigns.approve_campaign(context, site, name, {"job_id": _read_field("job_id")})
    elif action in ("deferred", "open"):
        deferral = {"status": action, "date": _read_field("deferred_to"), "reason": _read_field("reason")}
        campaign_work.update_deferral(context, site, name, _read_field("tag") or "", deferral)
    else:
        inputs = campaigns.get_newest_campaign_inputs(context, site, name)
        inputs = (
            _merge_form_into_inputs(inputs) if action == "solve" else _apply_item_action(site, name, inputs, action)
        )
        campaign_solving.submit_campaign(context, site, name, inputs)
    retained_query: dict[str, Any] = {key: request.args.get(key) for key in ("offset", "q", "status", "kind")}
    return url_for(".show_campaign", site=site, name=name, **retained_query)


def _has_solved_campaign(site: str, name: str) -> bool:
    return any(campaign.row["name"] == name for campaign in campaigns.list_campaigns(get_context(), site))


def _create_campaign(site: str) -> str:
    """Return the URL to redirect to."""
    name = _read_field("name") or ""
    if _has_solved_campaign(site, name):
        message = "The site has a campaign of this name. Open it, or choose another."
        raise InputError.from_field("name", "CONFLICT", message, name)
    campaign_solving.submit_campaign(get_context(), site, name, _merge_form_into_inputs({}))
    return url_for(".show_campaign", site=site, name=name)


@blueprint.route("/sites/<site>/campaigns", methods=["GET", "POST"])
@inject_run
def list_campaigns(run: Run, site: str) -> Any:
    redirect_response, problems = handle_submit(lambda: _create_campaign(site))
    if redirect_response:
        return redirect_response
    listing = parse_page().paginate_items(
        [campaigns.describe_campaign(campaign) for campaign in campaigns.list_campaigns(get_context(), site)]
    )
    view = build_campaigns_view(listing, results.list_distinct_values(run, "unit"), problems)
    return render_site_page("campaigns.html", site, run, get_form_status(problems), view=view)


@blueprint.route("/sites/<site>/campaigns/<name>", methods=["GET", "POST"])
@use_read_transaction
def show_campaign(site: str, name: str) -> Any:
    redirect_response, problems = handle_submit(lambda: _apply_posted_action(site, name))
    if redirect_response:
        return redirect_response
    context = get_context()
    with context.store.read_transaction():
        unsolved_job = campaigns.find_unsolved_job(context, site, name)
        if unsolved_job and not _has_solved_campaign(site, name):
            return render_site_page(
                "campaign_unsolved.html", site, view=build_unsolved_campaign_view(name, unsolved_job)
            )
        campaign, query = (
            open_campaign(context, site, name),
            parse_query((*campaign_work.WORK_LIST_FILTERS, SEARCH_PARAMETER)),
        )
        listing = campaign_work.list_campaign_items(
            campaign, Selection.from_query(query), parse_page(SCOPE_ROWS_PER_PAGE)
        )
        has_run = sites.get_site(context, site)["latest_run_id"]
        plant_units = results.list_distinct_values(runs.open_run(context, site), "unit") if has_run else []
        view = build_campaign_view(campaign, listing, plant_units, unsolved_job, problems)
        return render_site_page("campaign.html", site, status=get_form_status(problems), view=view)


@blueprint.get("/sites/<site>/campaigns/<name>/items")
@use_read_transaction
def download_campaign_items(site: str, name: str) -> Any:
    campaign, query = (
        open_campaign(get_context(), site, name),
        parse_query((*campaign_work.WORK_LIST_FILTERS, SEARCH_PARAMETER, FORMAT)),
    )
    if query.get("format") == "xlsx":
        work_pack = campaign_work.export_work_pack(campaign, Selection.from_query(query), get_unit_system())
        return send_download(work_pack, f"{site}-{name}-work-pack", "xlsx")
    return send_table(campaign_work.export_work_list(campaign, Selection.from_query(query)), site, name, "csv")


@blueprint.get("/sites/<site>/campaigns/<name>/lists/<which>")
@use_read_transaction
def show_campaign_list(site: str, name: str, which: str) -> Any:
    campaign = open_campaign(get_context(), site, name)
    if which not in EXCEPTION_TABLES:
        raise NotFoundError(f'A campaign has no list "{which}". Its lists are {" and ".join(EXCEPTION_TABLES)}.')
    table = EXCEPTION_TABLES[which]
    if request.args.get("format") == "csv":
        return send_table(campaign.load_frame(table.name), f"{site}-{name}", which, "csv")
    listing = campaigns.list_campaign_rows(campaign, table, parse_page())
    view = build_exception_list(name, which, listing, campaign_status.load_removed_tags(campaign))
    return render_site_page("campaign_list.html", site, view=view)
