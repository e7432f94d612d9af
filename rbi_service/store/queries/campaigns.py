"""Queries on campaigns and their deferrals. A campaign has a row once a job has solved it."""

from typing import TypedDict

from rbi_service.schema.core.records import Record
from rbi_service.schema.results.campaigns import CampaignTotals
from rbi_service.store import document_digests
from rbi_service.store.columnar import frames
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.database import Store, format_timestamp
from rbi_service.store.queries import jobs
from rbi_service.store.queries.jobs import StoredJob

CAMPAIGN_JOB_KIND = "campaign"
_SELECT_CAMPAIGNS_SQL = """
    SELECT campaigns.*, number, finished_at AS solved_at, actor AS solved_by
    FROM campaigns JOIN jobs ON jobs.id = job_id WHERE campaigns.site_id = ?"""


class CampaignRequest(TypedDict):
    """The `request` of a campaign job."""

    name: str
    run_id: str
    site_revision: int
    settings: Record
    inputs: Record


class StoredCampaign(CampaignRequest):
    site_id: int
    job_id: str
    number: int
    """The sequence number of the job that solved the campaign."""
    solved_at: str
    solved_by: str
    summary: CampaignTotals
    approved_at: str | None
    approved_by: str | None


class Deferral(TypedDict):
    tag: str
    deferred_to: str
    deferral_reason: str
    deferred_by: str
    added_risk: float | None


def load_campaign_rows(store: Store, site_id: int) -> list[StoredCampaign]:
    """Load the site's campaigns, newest first."""
    return store.fetch_rows(f"{_SELECT_CAMPAIGNS_SQL} ORDER BY number DESC", site_id)


def load_campaign_row(store: Store, site_id: int, name: str) -> StoredCampaign | None:
    return store.fetch_row(f"{_SELECT_CAMPAIGNS_SQL} AND name = ?", site_id, name)


def verify_campaign_digest(store: Store, campaign: StoredCampaign) -> None:
    """Raise `CorruptDataError` if `campaign` is corrupt. Loading does not verify, so that it can be deleted."""
    document_digests.verify_document_digests(store.db, "campaigns", job_id=campaign["job_id"])


def load_newest_campaign_job(store: Store, site_id: int, name: str) -> StoredJob | None:
    sql = """SELECT id FROM jobs WHERE site_id = ? AND kind = ? AND json_extract(request, '$.name') = ?
             ORDER BY number DESC LIMIT 1"""
    job_id = store.fetch_value(sql, site_id, CAMPAIGN_JOB_KIND, name)
    return jobs.load_job_row(store, job_id) if job_id else None


def load_unfinished_campaign_jobs(store: Store, site_id: int, name: str) -> list[StoredJob]:
    campaign_jobs = (
        job for job in jobs.load_unfinished_jobs(store) if (job["site_id"], job["kind"]) == (site_id, CAMPAIGN_JOB_KIND)
    )
    return [job for job in campaign_jobs if job["request"]["name"] == name]


def delete_campaign_row(store: Store, campaign: StoredCampaign) -> None:
    """Delete `campaign` with its frames and deferrals."""
    with store.write_transaction():
        frames.delete_run_frames(store, FrameOwner(campaign["site_id"], campaign["job_id"]))
        store.execute_write("DELETE FROM campaigns WHERE job_id = ?", campaign["job_id"])


def save_campaign_row(store: Store, job: StoredJob, summary: CampaignTotals) -> None:
    """Save the campaign that `job` solved, replacing any of the same name."""
    with store.write_transaction():
        if existing_campaign := load_campaign_row(store, job["site_id"], job["request"]["name"]):
            delete_campaign_row(store, existing_campaign)
        store.insert_row("campaigns", site_id=job["site_id"], job_id=job["id"], summary=summary, **job["request"])
        document_digests.update_document_digests(store.db, "campaigns", job_id=job["id"])


def save_campaign_approval(store: Store, campaign: StoredCampaign, actor: str) -> None:
    sql = "UPDATE campaigns SET approved_at = ?, approved_by = ? WHERE job_id = ?"
    store.execute_write(sql, format_timestamp(), actor, campaign["job_id"])


def load_deferrals(store: Store, campaign: StoredCampaign) -> list[Deferral]:
    document_digests.verify_document_digests(store.db, "deferrals", job_id=campaign["job_id"])
    rows = store.fetch_rows("SELECT document FROM deferrals WHERE job_id = ?", campaign["job_id"])
    return [row["document"] for row in rows]


def save_deferral(store: Store, campaign: StoredCampaign, deferral: Deferral) -> None:
    with store.write_transaction():
        sql = "INSERT OR REPLACE INTO deferrals VALUES (?, ?, ?, NULL)"
        store.execute_write(sql, campaign["job_id"], deferral["tag"], deferral)
        document_digests.update_document_digests(store.db, "deferrals", job_id=campaign["job_id"], tag=deferral["tag"])


def delete_deferral_row(store: Store, campaign: StoredCampaign, tag: str) -> bool:
    """Delete the deferral of `tag`, and return whether there was one."""
    return bool(store.execute_write("DELETE FROM deferrals WHERE job_id = ? AND tag = ?", campaign["job_id"], tag))
