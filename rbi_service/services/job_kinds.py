"""The handler of each kind of job. The keys are stored with the jobs, so they never change."""

from rbi_service.jobs.attempt import JobHandler
from rbi_service.services.campaigns.campaign_solving import execute_campaign_job
from rbi_service.services.imports.import_jobs import execute_import_job
from rbi_service.services.runs.recalculation import execute_run_job
from rbi_service.services.sensitivity import execute_sensitivity_job

JOB_HANDLERS: dict[str, JobHandler] = {
    "campaign": execute_campaign_job,
    "import": execute_import_job,
    "run": execute_run_job,
    "sensitivity": execute_sensitivity_job,
}
