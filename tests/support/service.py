"""Starts the real service, and provides HTTP clients for its API."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import quote
from uuid import uuid4

import psutil
import requests

REPOSITORY_ROOT = Path(__file__).parents[2]
EXAMPLE_DIRECTORY = REPOSITORY_ROOT / "data" / "example"
RBI_EXECUTABLE = os.environ.get("RBI_UNDER_TEST") or str(Path(sys.executable).with_name("rbi"))
ADMIN_TOKEN = "test-admin-token-0123456789"


def build_clean_environment(**overrides):
    """Build a copy of the environment without the `RBI_` variables, and with `overrides`."""
    return {name: value for name, value in os.environ.items() if not name.startswith("RBI_")} | overrides


def disable_setproctitle(environment, directory):
    """Return `environment` with `setproctitle` shadowed by a stub in `directory`.

    If it is importable, as it is when mutmut is installed, Celery and gunicorn overwrite their command line and
    environment.
    """
    stub_directory = directory / "hidden-modules"
    stub_directory.mkdir(parents=True, exist_ok=True)
    (stub_directory / "setproctitle.py").write_text("raise ImportError")
    return environment | {
        "PYTHONPATH": os.pathsep.join(filter(None, [environment.get("PYTHONPATH"), str(stub_directory)]))
    }


def run_rbi(*arguments, cwd=None, input=None, **environment):
    """Run the `rbi` command in a subprocess, and return the completed process."""
    command = [RBI_EXECUTABLE, *map(str, arguments)]
    env = build_clean_environment(**environment)
    return subprocess.run(command, cwd=cwd, input=input, env=env, capture_output=True, text=True, timeout=120)


def wait_until(condition, timeout_s=60):
    """Poll `condition`, and return its first truthy value.

    `timeout_s` only stops a hung test; it does not measure speed.
    """
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{condition!r} was still false after timeout_s={timeout_s}."
        time.sleep(0.02)
    return value


def is_process_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def iterate_api_operations(api):
    """Yield the method and the path of each operation under `/api/v1` in the OpenAPI document."""
    for path, methods in requests.get(f"{api.url}/openapi.json", timeout=30).json()["paths"].items():
        for method in methods.keys() - {"parameters"}:
            if path.startswith("/api/v1"):
                yield method.upper(), path.removeprefix("/api/v1")


class ApiClient:
    """An HTTP client for `/api/v1` that authenticates with a bearer token."""

    def __init__(self, url, token=ADMIN_TOKEN):
        self.url, self.token = url, token

    def send_request(self, method, path, **options):
        """Send a request, and return the response whatever its status."""
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        return requests.request(method, f"{self.url}/api/v1{path}", headers=headers, timeout=150, **options)

    def request_json(self, method, path, **options):
        """Send a request, assert that it succeeds, and return its JSON body, or None if the body is empty."""
        response = self.send_request(method, path, **options)
        assert response.ok, response.text
        return response.json() if response.content else None

    def get(self, path, **query):
        return self.request_json("GET", path, params=query)

    def wait_for_job(self, job):
        return self.get(f"/jobs/{job['id']}", wait=120)

    def create_site(self, name=None, **settings):
        site = SiteClient(self, name or f"site-{uuid4().hex[:8]}")
        site.request_json("PUT", "", json={"settings": settings})
        return site

    def create_client_with_role(self, role, sites=None):
        return ApiClient(
            self.url, self.request_json("POST", "/tokens", json={"name": role, "role": role, "sites": sites})["token"]
        )

    def is_ready(self):
        try:
            return requests.get(f"{self.url}/readyz", timeout=5).ok
        except requests.RequestException:
            return False


class SiteClient(ApiClient):
    """An `ApiClient` whose paths are relative to one site."""

    def __init__(self, client, name):
        super().__init__(client.url, client.token)
        self.client, self.name = client, name

    def send_request(self, method, path, **options):
        return self.client.send_request(method, f"/sites/{quote(self.name)}{path}", **options)

    def wait_for_job(self, job):
        return self.client.wait_for_job(job)

    def start_import(self, content, table="components", **query):
        if isinstance(content, Path):
            content = content.read_bytes()
        body = (
            {"json": content}
            if isinstance(content, list)
            else {"data": content.encode() if isinstance(content, str) else content}
        )
        return self.request_json("POST", "/imports", params={"table": table, **query}, **body)

    def attempt_import(self, content, table="components", **query):
        """Import `content`, and return the finished job whatever its status."""
        return self.wait_for_job(self.start_import(content, table, **query))

    def import_rows(self, content, table="components", **query):
        """Import `content`, assert that the job succeeds, and return its result."""
        job = self.attempt_import(content, table, **query)
        assert job["status"] == "succeeded", job
        return job["result"]

    def start_run(self, **settings):
        return self.request_json("POST", "/runs", json={"settings": settings})

    def run_assessment(self, **settings):
        """Start a run, assert that it succeeds, and return its id."""
        job = self.wait_for_job(self.start_run(**settings))
        assert job["status"] == "succeeded", job
        return job["id"]

    def get_job_status(self, job):
        return self.client.get(f"/jobs/{job['id']}")["status"]

    def export_csv(self, path):
        response = self.send_request("GET", path, params={"format": "csv"})
        assert response.ok, response.text
        return response.content

    def list_results(self, run_id="latest", **query):
        return self.get(f"/runs/{run_id}/results", **{"limit": 1000} | query)["items"]


class Service:
    """An `rbi serve` process on a free port, with a separate data directory."""

    def __init__(self, directory, *arguments, rbi_command=(RBI_EXECUTABLE,), **environment):
        self.directory, self.arguments, self.rbi_command = Path(directory), arguments, rbi_command
        self.data_dir, self.log_path = self.directory / "data", self.directory / "serve.log"
        self.environment = build_clean_environment(**{"RBI_ADMIN_TOKEN": ADMIN_TOKEN} | environment)
        self.port = 0

    def start(self):
        command = [*self.rbi_command, "serve", "--port", str(self.port), "--data-dir", self.data_dir, *self.arguments]
        environment = disable_setproctitle(self.environment, self.directory)
        with self.log_path.open("w") as log_file:
            self.process = subprocess.Popen(
                command, cwd=self.directory, env=environment, stdout=log_file, stderr=log_file
            )

        def find_ready_message():
            assert self.process.poll() is None, self.read_log()
            return re.search(r"ready at (http://\S+:(\d+)\S*)\n", self.read_log())

        try:
            ready_match = wait_until(find_ready_message, 120)
        except BaseException:
            self.stop()
            raise
        self.api, self.port = ApiClient(ready_match[1]), int(ready_match[2])
        return self

    def read_log(self):
        return self.log_path.read_text()

    def list_descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def get_child_process(self, process_name):
        """Return the live child process that has `process_name` in its command line."""
        children = filter(is_process_alive, psutil.Process(self.process.pid).children())
        return next(
            child
            for child in children
            if any(
                argument == process_name or argument.partition(" ")[0].endswith(f"/{process_name}")
                for argument in child.cmdline()
            )
        )

    def get_broker_url(self):
        return self.get_child_process("store").environ()["RBI_BROKER_URL"]

    def execute_sql(self, statement, *parameters):
        with closing(sqlite3.connect(self.data_dir / "rbi.sqlite", timeout=60, isolation_level=None)) as connection:
            return connection.execute(statement, parameters).fetchall()

    def stop(self, signal_number=signal.SIGTERM):
        self.process.send_signal(signal_number)
        return self.process.wait(60)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
