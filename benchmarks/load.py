"""Measures latency under continuous requests for results. The client is wrk, which uses little CPU."""

import json
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypedDict

from benchmarks.measurement import Metric, SkippedMetric
from tests.support.service import ADMIN_TOKEN, SiteClient

CLIENT_COUNT = 4
MISSING_WRK_MESSAGE = "It needs wrk: `apt-get install wrk`, or `brew install wrk`."


class Latency(TypedDict):
    requests: int
    failed: int
    median_ms: float
    p95_ms: float


def _measure_latency(site: SiteClient, client_count: int, concurrent_action: Callable[[], object]) -> Latency:
    command = ["wrk", "--threads=1", f"--connections={client_count}", "--duration=5m", "--timeout=1m"]
    command += [f"--script={Path(__file__).with_name('pages.lua')}", f"--header=Authorization: Bearer {ADMIN_TOKEN}"]
    url = f"{site.url}/api/v1/sites/{site.name}/runs/latest/results"
    with subprocess.Popen([*command, url], stdout=subprocess.PIPE, text=True) as wrk:
        try:
            concurrent_action()
        finally:
            wrk.send_signal(signal.SIGINT)
        latency: Latency = json.loads(wrk.communicate()[0].splitlines()[-1])
    if latency["failed"] or not latency["requests"]:
        raise RuntimeError(f"Pages were not served: {latency}.")
    return latency


def _build_latency_metric(description: str, latency: Latency, limit_ms: float) -> Metric:
    detail = f"the median of {latency['requests']:,} is {latency['median_ms']:.0f} ms"
    return Metric(description, latency["p95_ms"], "ms", max_target=limit_ms, detail=detail)


def measure_page_latency(site: SiteClient) -> Iterator[Metric | SkippedMetric]:
    description = f"A filtered, sorted page of 100 from 100,000 results, {CLIENT_COUNT} clients, p95"
    if not shutil.which("wrk"):
        yield SkippedMetric(description, MISSING_WRK_MESSAGE)
        return
    # Enough clients to reach every process of the API, so that each has the run in memory.
    _measure_latency(site, 4 * CLIENT_COUNT, lambda: time.sleep(5))
    time.sleep(1)
    yield _build_latency_metric(description, _measure_latency(site, CLIENT_COUNT, lambda: time.sleep(8)), 40)
    yield _build_latency_metric("The same during a run", _measure_latency(site, CLIENT_COUNT, site.run_assessment), 200)
