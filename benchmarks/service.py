"""Times the service end to end, over HTTP and Celery."""

import json
import re
import sqlite3
import statistics
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import date, timedelta
from functools import partial
from itertools import count
from pathlib import Path
from random import Random
from tempfile import mkdtemp
from urllib.parse import quote

import pandas as pd
import psutil
import requests

from benchmarks.load import measure_page_latency
from benchmarks.measurement import (
    Metric,
    SkippedMetric,
    build_timer,
    generate_plant_files,
    measure_median_s,
    run_rounds,
)
from rbi_service.jobs.heartbeat import run_heartbeat
from rbi_service.schema.core.records import Record
from tests.support.service import ADMIN_TOKEN, Service, SiteClient

WRITER_COUNT = 6
EDIT_COUNT = 50

PAGES = {"ranking": "/ranking", "overview": "", "component": "/components/TK-1001", "plan": "/plan", "map": "/map"}


def _build_service(temporary_directory: Path) -> Service:
    return Service(mkdtemp(dir=temporary_directory))


def upload_and_rank(service: Service, plant_directory: Path) -> SiteClient:
    site = service.api.create_site(**json.loads((plant_directory / "settings.json").read_bytes()))
    site.import_rows(plant_directory / "components.csv")
    site.run_assessment()
    site.list_results(limit=100)
    return site


def load_plant(service: Service, plant_directory: Path) -> SiteClient:
    """Create a site with the plant's register, inspections and flare tables, and run it."""
    site = service.api.create_site(**json.loads((plant_directory / "settings.json").read_bytes()))
    for table in ("components", "inspections", "flares", "receptors", "relief-devices"):
        site.import_rows(plant_directory / f"{table}.csv", table)
    site.run_assessment()
    return site


def _measure_database_mb(service: Service) -> float:
    with closing(sqlite3.connect(service.data_dir / "rbi.sqlite")) as connection:
        page_count, free_page_count, page_size = (
            connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
        )
        return float((page_count - free_page_count) * page_size / 1e6)


@contextmanager
def open_browser_session(site: SiteClient) -> Iterator[requests.Session]:
    with requests.Session() as session:
        session.trust_env = False
        form = session.get(f"{site.url}/sign-in").text
        hidden_fields = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form))
        session.post(f"{site.url}/sign-in", hidden_fields | {"token": ADMIN_TOKEN}).raise_for_status()
        yield session


def fetch_page(session: requests.Session, site: SiteClient, path: str) -> None:
    response = session.get(f"{site.url}/sites/{site.name}{path}", allow_redirects=False)
    if response.status_code != 200:
        raise RuntimeError(f"GET {response.url} returned status {response.status_code}; expected 200.")


def _measure_pages(site: SiteClient) -> Iterator[Metric]:
    with open_browser_session(site) as session:
        durations_ms = {
            name: 1000 * measure_median_s(partial(fetch_page, session, site, path)) for name, path in PAGES.items()
        }
    detail = ", ".join(f"{name} {duration_ms:.0f} ms" for name, duration_ms in list(durations_ms.items())[1:])
    yield Metric("The ranking page of that site, served", durations_ms["ranking"], "ms", detail=detail)


def measure_upload(temporary_directory: Path) -> Iterator[Metric]:
    plant_directory = generate_plant_files(temporary_directory, 100_000)
    read_csv = partial(measure_median_s, lambda: pd.read_csv(plant_directory / "components.csv", dtype=str))
    with _build_service(temporary_directory) as service:
        cold, warm = (
            run_rounds(round_count, csv=read_csv, upload=build_timer(lambda: upload_and_rank(service, plant_directory)))
            for round_count in (1, 5)
        )
    for description, rounds, limit in (
        ("Upload of 100,000 components to a ranked page, over `pandas.read_csv`", warm, 5),
        ("The same as the first job after a start", cold, 10),
    ):
        yield Metric(
            description,
            rounds.compute_median_ratio("upload", "csv"),
            "×",
            max_target=limit,
            detail=rounds.format_medians("upload", "csv"),
        )


def _measure_time_to_new_rank(site: SiteClient) -> Metric:
    tags = iter(row["tag"] for row in site.list_results(component_type="PIPE", limit=3, offset=500))

    def record_and_read() -> None:
        tag, yesterday = next(tags), date.today() - timedelta(1)
        site.request_json("POST", "/inspections", json={"tag": tag, "date": str(yesterday), "thickness_mm": 4.5})
        site.get(f"/runs/{site.run_assessment()}/results/{quote(tag, safe='')}")

    description = "From recording one inspection to reading the new rank, 100,000 components"
    return Metric(description, measure_median_s(record_and_read), "s", max_target=1.5)


def measure_large_site(temporary_directory: Path) -> Iterator[Metric | SkippedMetric]:
    plant_directory = generate_plant_files(temporary_directory, 100_000)
    with _build_service(temporary_directory) as service:
        site = load_plant(service, plant_directory)
        yield from measure_page_latency(site)
        yield from _measure_pages(site)
        yield _measure_time_to_new_rank(site)
        size_before_mb = _measure_database_mb(service)
        duration_s = measure_median_s(lambda: site.run_assessment(rbi_date=str(date.today() + timedelta(1))), 1)
        description = "The next night's run of 100,000 unchanged components adds"
        yield Metric(
            description,
            _measure_database_mb(service) - size_before_mb,
            "MB",
            60,
            None,
            f"it takes {duration_s:.1f} s, with inspections",
        )
        yield from _measure_edits(site)


def _measure_edits_ms(site: SiteClient, edits: Iterable[tuple[str, str, Record]]) -> list[float]:
    """Send each (method, path, body) of `edits` in sequence, and return the durations."""
    durations_ms = []
    with requests.Session() as session:
        session.headers["Authorization"] = f"Bearer {ADMIN_TOKEN}"
        session.trust_env = False
        for method, path, body in edits:
            start = time.perf_counter()
            session.request(method, f"{site.url}/api/v1/sites/{site.name}{path}", json=body).raise_for_status()
            durations_ms.append(1000 * (time.perf_counter() - start))
    return durations_ms


def _measure_edits(site: SiteClient) -> Iterator[Metric]:
    tags = [row["tag"] for row in site.get("/components", limit=1000)["items"]]
    numbers = count(1000)

    def generate_patches(seed: int) -> Iterator[tuple[str, str, Record]]:
        for tag in Random(seed).choices(tags, k=EDIT_COUNT):
            yield "PATCH", f"/components/{quote(tag, safe='')}", {"mass_kg": next(numbers)}

    def generate_readings(seed: int) -> Iterator[tuple[str, str, Record]]:
        for tag in Random(seed).choices(tags, k=EDIT_COUNT):
            day = date(2015, 1, 1) + timedelta(next(numbers))
            yield "POST", "/inspections", {"tag": tag, "date": str(day), "thickness_mm": 7.5}

    patch_ms, reading_ms = (
        statistics.median(_measure_edits_ms(site, edits(0))) for edits in (generate_patches, generate_readings)
    )
    inspection_count = site.get("")["rows"]["inspections"]
    description = f"An edit of one of those components, beside {inspection_count:,} inspections"
    yield Metric(description, patch_ms, "ms", 50, None, f"the median of {EDIT_COUNT}")
    yield Metric("One more inspection", reading_ms, "ms", 50, None, f"the median of {EDIT_COUNT}")
    with ThreadPoolExecutor(WRITER_COUNT) as pool:
        durations_by_writer = pool.map(
            lambda seed: _measure_edits_ms(site, (generate_patches, generate_readings)[seed % 2](seed)),
            range(1, WRITER_COUNT + 1),
        )
        durations_ms = [
            duration_ms for writer_durations_ms in durations_by_writer for duration_ms in writer_durations_ms
        ]
    description = f"Such edits by {WRITER_COUNT} writers who never pause, p95"
    yield Metric(
        description,
        statistics.quantiles(durations_ms, n=20)[-1],
        "ms",
        300,
        None,
        f"the slowest took {max(durations_ms):.0f} ms",
    )


def measure_xlsx_export(temporary_directory: Path) -> Iterator[Metric]:
    with _build_service(temporary_directory) as service, ThreadPoolExecutor(1) as pool:
        site = upload_and_rank(service, generate_plant_files(temporary_directory, 30_000))

        def download_results() -> None:
            site.send_request("GET", "/runs/latest/results", params={"format": "xlsx"}).raise_for_status()

        export, small_ms = pool.submit(measure_median_s, download_results), []
        while not export.done():
            # Each request opens a new connection, so that some reach the process that is writing the file.
            small_ms.append(1000 * measure_median_s(lambda: site.get(""), 1))
            time.sleep(0.05)
    description = "The results of 30,000 components as XLSX"
    yield Metric(description, export.result(), "s", max_target=6.7)
    detail = f"the slowest of {len(small_ms)} took {max(small_ms):.0f} ms"
    yield Metric("A small request meanwhile, p95", statistics.quantiles(small_ms, n=20)[-1], "ms", 200, None, detail)


def measure_million_components(temporary_directory: Path) -> Iterator[Metric]:
    small, large, resident_bytes = (
        generate_plant_files(temporary_directory, 100_000),
        generate_plant_files(temporary_directory, 1_000_000),
        [0],
    )
    with _build_service(temporary_directory) as service:
        upload_and_rank(service, small)
        small_s = measure_median_s(lambda: upload_and_rank(service, small), 1)
        processes: list[psutil.Process] = service.list_descendants()
        with run_heartbeat(lambda: resident_bytes.extend(process.memory_info().rss for process in processes), 0.05):
            large_s = measure_median_s(lambda: upload_and_rank(service, large), 1)
    description = "Upload to a ranked page: 1,000,000 components over 100,000"
    yield Metric(description, large_s / small_s, "×", 12, None, f"{large_s:.1f} s and {small_s:.1f} s")
    yield Metric("The largest process meanwhile", max(resident_bytes) / 1e9, "GB", 1.5)
