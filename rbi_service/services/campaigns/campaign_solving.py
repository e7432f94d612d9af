"""Submission and execution of the job that solves a campaign.

The job has its own copy of the run's tables, which shares their storage. So a campaign outlives its run.
"""

from typing import Annotated, Any, TypedDict, cast

from rbi_service.context import Context
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.campaign.campaign_pipeline import solve_campaign
from rbi_service.errors import ConflictError
from rbi_service.jobs import queue
from rbi_service.jobs.attempt import Attempt
from rbi_service.jobs.queue import Job
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.frequencies import FREQUENCIES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.work_costs import INSPECTION_COSTS
from rbi_service.schema.results.campaigns import (
    CAMPAIGN_INPUTS,
    CAMPAIGN_ITEMS,
    CAMPAIGN_LOCATIONS,
    CANNOT_WAIT_ITEMS,
    OVER_TARGET_ITEMS,
)
from rbi_service.schema.results.run import RESULTS
from rbi_service.services.campaigns.campaign_inputs import (
    CAMPAIGN_RESULT_COLUMNS,
    CampaignSpecification,
    build_campaign_specification,
    list_skipped_tags_in_scope,
    parse_campaign_fields,
    parse_campaign_inputs,
)
from rbi_service.services.campaigns.campaign_register import load_effective_components
from rbi_service.services.runs import runs
from rbi_service.services.runs.runs import LATEST_RUN, Run
from rbi_service.services.sites import sites
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import pack_frame
from rbi_service.store.database import Store
from rbi_service.store.queries import campaigns, jobs, revisions
from rbi_service.store.queries.campaigns import CampaignRequest
from rbi_service.store.queries.sites import StoredSite
from rbi_service.store.resource_names import validate_resource_name

RUN_FIELD = Column("run", "text", "The run to plan from.", default=LATEST_RUN)
CAMPAIGN_FIELDS = (*CAMPAIGN_INPUTS, RUN_FIELD)
_CAMPAIGN_RESULTS = Table("results", tuple(column for column in RESULTS if column.name in CAMPAIGN_RESULT_COLUMNS))


class CampaignOutcome(TypedDict):
    campaign: Annotated[str, "The name of the campaign that was solved."]
    cost: float
    benefit: float


def _load_specification(store: Store, owner: FrameOwner, inputs: Record) -> CampaignSpecification:
    results = table_loading.load_table(store, owner, _CAMPAIGN_RESULTS.name, _CAMPAIGN_RESULTS.columns_by_name)
    return build_campaign_specification(inputs, results, load_effective_components(store, owner, "inventory_group"))


def _build_campaign_settings(site: StoredSite, run: Run) -> Record:
    """Return the settings of `run` with the site's current inspection costs, unless the run overrode them.

    No result of a run depends on those costs, so a new price needs no new run.
    """
    setting_name, supplied_settings = INSPECTION_COSTS.name, run.row["given_settings"]
    if setting_name in run.row["request"]["settings"]:
        return supplied_settings
    return supplied_settings | {setting_name: site["settings"].get(setting_name, [])}


def _get_base_revision(store: Store, site: StoredSite, run: Run) -> int:
    """Return the site revision that the campaign reflects: that of `run`, or a later one that changed only prices."""
    run_revision = run.row["site_revision"]
    if revisions.load_revision_at(store, site["id"], run_revision) is None:
        return run_revision
    later_revisions = revisions.load_revisions_after(store, site["id"], run_revision)
    has_only_price_changes = all(
        not revision["counts"] and revision["changed_settings"] == [INSPECTION_COSTS.name]
        for revision in later_revisions
    )
    return site["revision"] if has_only_price_changes else run_revision


def _validate_not_approved(store: Store, site_id: int, campaign_name: str) -> None:
    existing_campaign = campaigns.load_campaign_row(store, site_id, campaign_name)
    if existing_campaign and existing_campaign["approved_at"]:
        raise ConflictError(
            f'The campaign "{campaign_name}" is approved, so its scope is frozen. Give the new one another name.'
        )


def submit_campaign(context: Context, site_name: str, campaign_name: str, request_body: Any) -> Job:
    """Queue the job that solves a campaign, and cancel any that it supersedes. Invalid inputs are rejected here."""
    store, site = context.store, sites.get_stored_site(context, site_name)
    validate_resource_name(campaign_name, "campaign")
    _validate_not_approved(store, site["id"], campaign_name)
    document = parse_campaign_fields(request_body, RUN_FIELD)
    with store.read_transaction():
        run = runs.open_run(context, site_name, document.pop(RUN_FIELD.name, None) or LATEST_RUN)
        inputs = parse_campaign_inputs(document, run.settings["rbi_date"])
        _load_specification(store, run.owner, inputs)
    request = CampaignRequest(
        name=campaign_name,
        run_id=run.row["id"],
        site_revision=_get_base_revision(store, site, run),
        settings=_build_campaign_settings(site, run),
        inputs=inputs,
    )
    with store.write_transaction():
        # The run may have been deleted, or the campaign approved, while the inputs were validated.
        runs.open_run(context, site_name, run.row["id"])
        _validate_not_approved(store, site["id"], campaign_name)
        for superseded_job in campaigns.load_unfinished_campaign_jobs(store, site["id"], campaign_name):
            jobs.finish_job_row(store, superseded_job, "cancelled")
        job_id = jobs.insert_job_row(store, site["id"], campaigns.CAMPAIGN_JOB_KIND, request, context.actor)
        for table_name in (*table_loading.STORED_TABLES, FREQUENCIES.name, _CAMPAIGN_RESULTS.name):
            columns = _CAMPAIGN_RESULTS.columns_by_name if table_name == _CAMPAIGN_RESULTS.name else None
            frames.link_run_frame(store, run.owner, FrameOwner(site["id"], job_id), table_name, columns)
        context.record_audit_entry("campaign.submit", site_name, campaign_name, job=job_id, run=run.row["id"], **inputs)
    return queue.announce_job(context, job_id)


def execute_campaign_job(attempt: Attempt) -> None:
    """Solve and save a campaign. Approval needs no check here: a campaign with an unfinished job cannot be approved."""
    store, job = attempt.context.store, attempt.job
    owner, request = FrameOwner(job["site_id"], job["id"]), cast(CampaignRequest, job["request"])
    with attempt.begin_read():
        specification = _load_specification(store, owner, request["inputs"])
        site_data = table_loading.load_frozen_site(store, owner, Settings(request["settings"]))
    solution = solve_campaign(
        prepare_site(site_data),
        specification.selected_results,
        specification.request,
        lambda fraction: attempt.report_progress(0.05 + 0.9 * fraction),
        list_skipped_tags_in_scope(site_data, specification.inputs),
    )
    packed_frames = {
        CAMPAIGN_ITEMS.name: pack_frame(solution.items),
        OVER_TARGET_ITEMS.name: pack_frame(solution.over_target),
        CANNOT_WAIT_ITEMS.name: pack_frame(solution.cannot_wait),
        CAMPAIGN_LOCATIONS.name: pack_frame(solution.locations),
    }
    totals = solution.totals
    with store.write_transaction():
        outcome = CampaignOutcome(campaign=request["name"], cost=totals["cost"], benefit=totals["benefit"])
        attempt.finish_job("succeeded", outcome)
        for name, frame in packed_frames.items():
            frames.save_frame(store, owner, name, frame)
        campaigns.save_campaign_row(store, job, totals)
