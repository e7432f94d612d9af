"""Prometheus metrics. They are read from the database on each request, so every API process reports the same values."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import product

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from rbi_service.broker import QUEUES
from rbi_service.context import Context
from rbi_service.services.admin.health import probe_readiness
from rbi_service.services.job_kinds import JOB_HANDLERS
from rbi_service.services.runs import runs
from rbi_service.store.queries import jobs, sites
from rbi_service.store.queries import runs as stored_runs
from rbi_service.store.queries.jobs import JOB_STATUSES

METRICS_MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def _build_gauge(
    name: str, help_text: str, label_names: list[str], samples: Iterable[tuple[list[str], float]]
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"rbi_{name}", help_text, labels=label_names)
    for label_values, value in samples:
        family.add_metric(label_values, value)
    return family


def _compute_elapsed_s(start: str, end: str | None = None) -> float:
    """Compute the seconds between two ISO timestamps. `end` defaults to the current time."""
    return ((datetime.fromisoformat(end) if end else datetime.now(UTC)) - datetime.fromisoformat(start)).total_seconds()


@dataclass
class _ServiceCollector(Collector):
    context: Context

    def _collect_health_metrics(self) -> Iterator[GaugeMetricFamily]:
        readiness_samples = (([part], is_up) for part, is_up in probe_readiness(self.context).items())
        yield _build_gauge("part_up", "1 if the part answers.", ["part"], readiness_samples)
        # The queues contain the work of every site, so a caller limited to some sites does not get their depths.
        queues = QUEUES if self.context.allowed_sites is None else ()
        depth_samples = (
            ([queue], depth)
            for queue in queues
            if (depth := self.context.broker.count_queued_messages(queue)) is not None
        )
        yield _build_gauge("queue_depth", "Messages that wait in the broker.", ["queue"], depth_samples)

    def _collect_job_metrics(self) -> Iterator[GaugeMetricFamily]:
        store, can_access_site = self.context.store, self.context.can_access_site
        rows = jobs.count_jobs_by_kind_and_status(store, self.context.allowed_sites)
        counts: dict[tuple[str, str], int] = {(row["kind"], row["status"]): row["jobs"] for row in rows}
        count_samples = ((list(key), counts.get(key, 0)) for key in product(JOB_HANDLERS, JOB_STATUSES))
        yield _build_gauge("jobs", "Jobs in the database.", ["kind", "status"], count_samples)
        unfinished_jobs = [job for job in jobs.load_unfinished_jobs(store) if can_access_site(job["site"])]
        max_age_s = max((_compute_elapsed_s(job["created_at"]) for job in unfinished_jobs), default=0)
        yield _build_gauge(
            "unfinished_job_age_seconds", "The age of the oldest job that has not ended.", [], [([], max_age_s)]
        )
        latest_jobs = [job for job in jobs.load_latest_success_times(store) if can_access_site(job["site"])]
        wait_samples = (
            ([job["site"], job["kind"]], _compute_elapsed_s(job["created_at"], job["started_at"]))
            for job in latest_jobs
        )
        yield _build_gauge(
            "job_wait_seconds", "How long the newest job that succeeded was queued.", ["site", "kind"], wait_samples
        )
        duration_samples = (
            ([job["site"], job["kind"]], _compute_elapsed_s(job["started_at"], job["finished_at"]))
            for job in latest_jobs
        )
        yield _build_gauge(
            "job_duration_seconds", "How long the newest job that succeeded ran.", ["site", "kind"], duration_samples
        )

    def _collect_site_metrics(self) -> Iterator[GaugeMetricFamily]:
        store = self.context.store
        accessible_sites = [site for site in sites.load_site_rows(store) if self.context.can_access_site(site["name"])]
        latest_runs = {site["name"]: stored_runs.load_latest_run_row(store, site["id"]) for site in accessible_sites}
        age_samples = (
            ([site], _compute_elapsed_s(run["finished_at"]) if run else math.inf) for site, run in latest_runs.items()
        )
        yield _build_gauge(
            "latest_run_age_seconds", "Time since the latest run; +Inf if there is none.", ["site"], age_samples
        )
        stale_samples = (
            ([site], not run or runs.describe_run(runs.Run(self.context, run))["stale"])
            for site, run in latest_runs.items()
        )
        yield _build_gauge(
            "latest_run_stale", "1 if the latest run no longer describes the site.", ["site"], stale_samples
        )

    def collect(self) -> list[GaugeMetricFamily]:
        health_metrics = list(self._collect_health_metrics())
        with self.context.store.read_transaction():
            return [*health_metrics, *self._collect_job_metrics(), *self._collect_site_metrics()]


def render_metrics(context: Context) -> bytes:
    """Return the metrics in the Prometheus text exposition format."""
    return generate_latest(_ServiceCollector(context))
