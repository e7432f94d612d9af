"""Loading of the bundled example plant, through the same jobs as any other site."""

import json
from collections.abc import Iterator
from datetime import date, timedelta

from rbi_service.coefficients import DATA_DIRECTORY
from rbi_service.context import Context
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.campaigns import campaign_solving
from rbi_service.services.imports import import_jobs
from rbi_service.services.runs import recalculation, runs
from rbi_service.services.sites import sites, studies
from rbi_service.store.queries import sites as stored_sites

EXAMPLE_SITE_NAME = "example"
EXAMPLE_CAMPAIGN_NAME, EXAMPLE_CAMPAIGN_BUDGET = "turnaround", 1_300_000


def _build_campaign_inputs(today: date) -> dict[str, object]:
    work_date = today + timedelta(days=120)
    return {"date": work_date, "until": work_date + timedelta(days=1826), "budget": EXAMPLE_CAMPAIGN_BUDGET}


def load_example_site(context: Context) -> Iterator[str]:
    """Create the example site, and yield the id of each job started. Wait for each job before advancing the iterator.

    A site of this name that already has a run is left unchanged.
    """
    example_directory, submitted_jobs = DATA_DIRECTORY / "example", []
    if not stored_sites.load_site_row(context.store, EXAMPLE_SITE_NAME):
        sites.save_site(context, EXAMPLE_SITE_NAME, json.loads((example_directory / "settings.json").read_bytes()))
    site = sites.get_site(context, EXAMPLE_SITE_NAME)
    if site["latest_run_id"]:
        return
    if not any(site["rows"].values()):
        for table_name in SITE_TABLES:
            content = (example_directory / f"{table_name}.csv").read_bytes()
            request = import_jobs.ImportRequest(table_name)
            submitted_jobs.append(import_jobs.submit_import(context, EXAMPLE_SITE_NAME, content, request))
        for name, study in json.loads((example_directory / "studies.json").read_bytes()).items():
            studies.save_study(context, EXAMPLE_SITE_NAME, name, study)
    yield from [job["id"] for job in (*submitted_jobs, recalculation.submit_run(context, EXAMPLE_SITE_NAME, {}))]
    if sites.get_site(context, EXAMPLE_SITE_NAME)["latest_run_id"]:
        today = date.fromisoformat(runs.open_run(context, EXAMPLE_SITE_NAME).settings["rbi_date"])
        inputs = _build_campaign_inputs(today)
        yield campaign_solving.submit_campaign(context, EXAMPLE_SITE_NAME, EXAMPLE_CAMPAIGN_NAME, inputs)["id"]
