"""Campaign jobs on a restored backup without workers, so that the tests control when each job runs."""

import gzip
from types import SimpleNamespace

import pytest

from rbi_service.broker import Broker
from rbi_service.context import Context
from rbi_service.errors import ConflictError
from rbi_service.jobs import dispatch, queue
from rbi_service.services.admin import backups
from rbi_service.services.campaigns import campaign_solving, campaigns
from rbi_service.services.job_kinds import JOB_HANDLERS
from rbi_service.store.database import Store
from tests.support.service import REPOSITORY_ROOT


def solve_after_cancellation(attempt):
    queue.cancel_job(attempt.context, attempt.job["id"])
    attempt.save_heartbeat()
    campaign_solving.execute_campaign_job(attempt)


def count_frames(context, job_id):
    return context.store.fetch_value("SELECT count(*) FROM frames WHERE run_id = ?", job_id)


@pytest.fixture(scope="module")
def draft(tmp_path_factory):
    """The campaign "once", submitted twice; its second job is delivered twice."""
    directory = tmp_path_factory.mktemp("campaign")
    (directory / "backup").write_bytes(
        gzip.decompress((REPOSITORY_ROOT / "tests/stored/m003_campaigns.sqlite.gz").read_bytes())
    )
    backups.restore_backup(directory / "backup", directory / "data", False, "test")
    context = Context(store=Store.open(directory / "data"), broker=Broker(f"redis+socket://{directory}/none"))
    inputs = campaigns.get_newest_campaign_inputs(context, "plant", "draft") | {"filter": {"tag": "001"}}
    superseded_job_id, job_id = (
        campaign_solving.submit_campaign(context, "plant", "once", inputs)["id"] for _ in range(2)
    )
    for delivered_job_id in (superseded_job_id, job_id, job_id):
        dispatch.run_job(context, delivered_job_id, JOB_HANDLERS)
    yield SimpleNamespace(context=context, inputs=inputs, superseded_job_id=superseded_job_id, job_id=job_id)
    context.store.close()


def test_submit_campaign_cancels_superseded_job(draft):
    actual = [queue.get_job(draft.context, job_id)["status"] for job_id in (draft.superseded_job_id, draft.job_id)]
    assert actual == ["cancelled", "succeeded"]
    assert count_frames(draft.context, draft.superseded_job_id) == 0


def test_approve_is_rejected_while_job_is_pending(draft):
    job = campaign_solving.submit_campaign(draft.context, "plant", "once", draft.inputs)
    with pytest.raises(ConflictError):
        campaigns.approve_campaign(draft.context, "plant", "once", {})
    queue.cancel_job(draft.context, job["id"])


def test_execute_campaign_job_keeps_earlier_draft_when_cancelled(draft):
    context = draft.context
    job_id = campaign_solving.submit_campaign(context, "plant", "once", draft.inputs | {"filter": {}})["id"]
    dispatch.run_job(context, job_id, {"campaign": solve_after_cancellation})
    actual = campaigns.describe_campaign(campaigns.open_campaign(context, "plant", "once"))
    assert (actual["job_id"], actual["cost"], actual["counts"]["items"]) == (draft.job_id, 0, 0)
    assert queue.get_job(context, job_id)["status"] == "cancelled"
    assert count_frames(context, job_id) == 0
