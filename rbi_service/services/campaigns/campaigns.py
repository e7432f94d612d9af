"""Opening, describing, approving and deleting campaigns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypedDict

import pyarrow as pa

from rbi_service.context import Context
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.problems import format_spelling_suggestion
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.campaigns import CampaignTotals
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.sites import sites
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries import campaigns, jobs, runs
from rbi_service.store.queries.campaigns import StoredCampaign
from rbi_service.store.queries.sites import StoredSite

APPROVAL_FIELDS = (Column("job_id", "text", "Approve only if this is still the job that solved the campaign."),)


class CampaignDescription(CampaignTotals):
    name: str
    status: Annotated[Literal["draft", "approved"], "An approved campaign's scope is frozen."]
    inputs: Record
    run_id: Annotated[str, "The run that it was planned from, which it outlives."]
    job_id: Annotated[str, "The job that solved it."]
    solved_at: str
    solved_by: str
    approved_at: str | None
    approved_by: str | None
    stale: Annotated[bool, "It lacks a change to the site or its prices, or the site has a newer run."]


class UnsolvedJob(TypedDict):
    """A campaign's newest job, where it has not succeeded and so is not the source of the displayed results."""

    status: str
    error: str | None


@dataclass(frozen=True)
class SolvedCampaign:
    """A solved campaign. Like a run, it has a frozen copy of the tables and settings that it depends on."""

    context: Context
    site: StoredSite
    row: StoredCampaign

    @property
    def owner(self) -> FrameOwner:
        return FrameOwner(self.row["site_id"], self.row["job_id"])

    @property
    def settings(self) -> Settings:
        return Settings(self.row["settings"])

    def load_frame(self, name: str, columns: Collection[str] | None = None) -> pa.Table:
        return frames.load_run_frame(self.context.store, self.owner, name, columns)

    def validate_approved(self) -> None:
        if not self.row["approved_at"]:
            raise ConflictError(f'The campaign "{self.row["name"]}" is a draft. Approve it first.')


def find_unsolved_job(context: Context, site_name: str, campaign_name: str) -> UnsolvedJob | None:
    job = campaigns.load_newest_campaign_job(context.store, sites.get_site_id(context, site_name), campaign_name)
    return UnsolvedJob(status=job["status"], error=job["error"]) if job and job["status"] != "succeeded" else None


def _build_not_found_error(context: Context, site: StoredSite, campaign_name: str) -> NotFoundError:
    if unsolved_job := find_unsolved_job(context, site["name"], campaign_name):
        reason = f"its job's status is {unsolved_job['status']}. {unsolved_job['error'] or ''}".strip()
        return NotFoundError(f'The campaign "{campaign_name}" has no results: {reason}')
    campaign_names = [row["name"] for row in campaigns.load_campaign_rows(context.store, site["id"])]
    remedy = format_spelling_suggestion(campaign_name, campaign_names) or " List them to find its name."
    return NotFoundError(f'The site has no campaign "{campaign_name}".{remedy}')


def _open_stored_campaign(context: Context, site: StoredSite, row: StoredCampaign) -> SolvedCampaign:
    """Verify the checksum of `row`, and return its campaign."""
    campaigns.verify_campaign_digest(context.store, row)
    return SolvedCampaign(context, site, row)


def open_campaign(context: Context, site_name: str, campaign_name: str) -> SolvedCampaign:
    """Open a solved campaign. Call this in a transaction, because solving a draft again replaces its frames."""
    site = sites.get_stored_site(context, site_name)
    if row := campaigns.load_campaign_row(context.store, site["id"], campaign_name):
        return _open_stored_campaign(context, site, row)
    raise _build_not_found_error(context, site, campaign_name)


def list_campaigns(context: Context, site_name: str) -> Sequence[SolvedCampaign]:
    site = sites.get_stored_site(context, site_name)
    return [
        _open_stored_campaign(context, site, row) for row in campaigns.load_campaign_rows(context.store, site["id"])
    ]


def is_campaign_approved(context: Context, site_name: str, campaign_name: str) -> bool:
    row = campaigns.load_campaign_row(context.store, sites.get_site_id(context, site_name), campaign_name)
    return bool(row and row["approved_at"])


def get_newest_campaign_inputs(context: Context, site_name: str, campaign_name: str) -> Record:
    """Return the inputs of the campaign's unfinished job, or else its stored ones, so that no edit undoes the last."""
    row = open_campaign(context, site_name, campaign_name).row
    unfinished_jobs = campaigns.load_unfinished_campaign_jobs(context.store, row["site_id"], campaign_name)
    return dict(unfinished_jobs[-1]["request"]["inputs"] if unfinished_jobs else row["inputs"])


def describe_campaign(campaign: SolvedCampaign) -> CampaignDescription:
    row, site = campaign.row, campaign.site
    latest_run = runs.load_latest_run_row(campaign.context.store, site["id"])
    has_newer_run = (
        latest_run is not None and latest_run["id"] != row["run_id"] and latest_run["finished_at"] > row["solved_at"]
    )
    return {
        "name": row["name"],
        "status": "approved" if row["approved_at"] else "draft",
        "inputs": row["inputs"],
        "run_id": row["run_id"],
        "job_id": row["job_id"],
        "solved_at": row["solved_at"],
        "solved_by": row["solved_by"],
        "approved_at": row["approved_at"],
        "approved_by": row["approved_by"],
        "stale": site["revision"] != row["site_revision"] or has_newer_run,
        **row["summary"],
    }


def list_campaign_rows(campaign: SolvedCampaign, table: Table, page: PageRequest) -> PageResult[Record]:
    """List a page of the campaign's `table`: the items that are over target, or those that cannot wait."""
    rows = campaign.load_frame(table.name)
    return page.build_result(to_records(rows.slice(page.offset, page.limit), table), rows.num_rows)


def approve_campaign(context: Context, site_name: str, campaign_name: str, document: Any) -> CampaignDescription:
    """Approve a draft, which freezes its scope. A `job_id` in `document` must be that of the job that solved it."""
    expected_job_id = parse_document(APPROVAL_FIELDS, document).get("job_id")
    with context.store.write_transaction():
        row = open_campaign(context, site_name, campaign_name).row
        if row["approved_at"]:
            raise ConflictError(f"The campaign was approved already, by {row['approved_by']} at {row['approved_at']}.")
        if campaigns.load_unfinished_campaign_jobs(context.store, row["site_id"], campaign_name):
            raise ConflictError("The campaign is being solved again. Wait for the new scope, or cancel that job.")
        if expected_job_id and expected_job_id != row["job_id"]:
            raise ConflictError("The campaign has been solved again since you read it. Check the new scope first.")
        campaigns.save_campaign_approval(context.store, row, context.actor)
        totals = row["summary"]
        audit_detail = {"items": totals["counts"]["items"], "cost": totals["cost"], "warnings": totals["warnings"]}
        context.record_audit_entry("campaign.approve", site_name, campaign_name, run=row["run_id"], **audit_detail)
        return describe_campaign(open_campaign(context, site_name, campaign_name))


def delete_campaign(context: Context, site_name: str, campaign_name: str) -> None:
    """Permanently delete a campaign and its deferrals. The inspections that completed its items are retained."""
    store = context.store
    with store.write_transaction():
        site = sites.get_stored_site(context, site_name)
        row = campaigns.load_campaign_row(store, site["id"], campaign_name)
        unfinished_jobs = campaigns.load_unfinished_campaign_jobs(store, site["id"], campaign_name)
        if not (row or unfinished_jobs):
            raise _build_not_found_error(context, site, campaign_name)
        for job in unfinished_jobs:
            jobs.finish_job_row(store, job, "cancelled")
        if row:
            campaigns.delete_campaign_row(store, row)
        context.record_audit_entry("campaign.delete", site_name, campaign_name, approved_at=row and row["approved_at"])
