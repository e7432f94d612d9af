"""The Prometheus metrics."""

from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.plant import build_component_row

SITE_WITH_RUN = 'a "quoted" name'


@pytest.fixture(scope="module")
def metrics(api):
    """Each sample's value by (name, *labels), with one site that has a run and one that has none."""
    site, site_without_run = api.create_site(SITE_WITH_RUN), api.create_site()
    site.import_rows([build_component_row()])
    site.run_assessment()
    families = text_string_to_metric_families(api.send_request("GET", "/metrics").text)
    values = {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}
    site.request_json("DELETE", "")
    return SimpleNamespace(values=values, site_without_run=site_without_run.name)


def test_latest_run_age_is_greater_for_site_without_run(metrics):
    name = "rbi_latest_run_age_seconds"
    assert 0 <= metrics.values[name, SITE_WITH_RUN] < metrics.values[name, metrics.site_without_run]


def test_latest_run_stale_is_1_only_for_site_without_run(metrics):
    name = "rbi_latest_run_stale"
    assert (metrics.values[name, SITE_WITH_RUN], metrics.values[name, metrics.site_without_run]) == (0, 1)


def test_job_duration_is_reported_by_kind_and_site(metrics):
    assert metrics.values["rbi_job_duration_seconds", "run", SITE_WITH_RUN] > 0


def test_jobs_are_counted_by_kind_and_status(metrics):
    assert metrics.values["rbi_jobs", "import", "succeeded"] >= 1


def test_queue_depth_is_reported_for_each_queue(metrics):
    assert {("rbi_queue_depth", "store"), ("rbi_queue_depth", "compute")} <= metrics.values.keys()
