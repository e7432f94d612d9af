"""The commands of the compose file, run as processes on one machine. No image is built."""

import os
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import yaml

from tests.support.programs import find_free_port, require_program, run_process_group
from tests.support.service import (
    ADMIN_TOKEN,
    RBI_EXECUTABLE,
    REPOSITORY_ROOT,
    ApiClient,
    build_clean_environment,
    run_rbi,
    wait_until,
)

PASSWORD = "sesame42"
# Mounts an empty tmpfs over the directory in its first argument, in a private mount namespace.
HIDE_DIRECTORY_COMMAND = ["unshare", "--map-root-user", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"']


@pytest.fixture(scope="module")
def compose_services():
    environment = build_clean_environment(REDIS_PASSWORD=PASSWORD, RBI_ADMIN_TOKEN=ADMIN_TOKEN)
    command = [require_program("docker-compose"), "config"]
    process = subprocess.run(command, cwd=REPOSITORY_ROOT, env=environment, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    return yaml.safe_load(process.stdout)["services"]


class TestConfiguration:
    def test_only_api_publishes_port(self, compose_services):
        assert [name for name, service in compose_services.items() if "ports" in service] == ["api"]

    def test_only_api_and_store_mount_database(self, compose_services):
        assert {name for name, service in compose_services.items() if "volumes" in service} == {"api", "store"}

    def test_redis_requires_password(self, compose_services):
        assert "--requirepass" in compose_services["redis"]["command"]

    def test_image_runs_as_unprivileged_user(self):
        assert "\nUSER 10001\n" in (REPOSITORY_ROOT / "Dockerfile").read_text()


@pytest.fixture(scope="module")
def deployment(compose_services, large_register, tmp_path_factory):
    """Run a plant with two compute workers, kill one and run it again; record the outcome."""
    directory, record = tmp_path_factory.mktemp("compose"), SimpleNamespace()
    data_directory, log_path, api_port = directory / "data", directory / "log", str(find_free_port())
    data_directory.mkdir()
    # The volume, host names and ports that Docker would map.
    replacements = {"/data": str(data_directory), "@redis:": "@127.0.0.1:", "0.0.0.0": "127.0.0.1"}
    replacements |= {"8581": api_port, "6379": str(find_free_port())}

    def localise_text(text):
        return re.sub("|".join(map(re.escape, replacements)), lambda match: replacements[match[0]], text)

    def start_process(service_name, directory_name, prefix=(), extra_arguments=()):
        definition = compose_services[service_name]
        program, *arguments = map(localise_text, definition["command"])
        variables = {name: localise_text(value) for name, value in definition.get("environment", {}).items()}
        (directory / directory_name).mkdir()
        command = [
            *prefix,
            RBI_EXECUTABLE if program == "rbi" else require_program(program),
            *arguments,
            *extra_arguments,
        ]
        options = {"env": build_clean_environment(**variables), "cwd": directory / directory_name}
        return stack.enter_context(run_process_group(command, log_path, **options))

    hide_data_command = [*HIDE_DIRECTORY_COMMAND, data_directory]
    can_hide_data = subprocess.run([*hide_data_command, "true"], capture_output=True).returncode == 0
    worker_names = ("compute-1", "compute-2")
    with ExitStack() as stack:
        start_process("redis", "redis", extra_arguments=["--bind", "127.0.0.1"])
        processes = [start_process(name, name) for name in ("api", "store", "scheduler")]
        workers = [start_process("compute", name, hide_data_command if can_hide_data else ()) for name in worker_names]
        api = ApiClient(f"http://127.0.0.1:{api_port}")
        wait_until(api.is_ready, 120)
        site = api.create_site()
        record.component_count = site.import_rows(large_register)["added"]
        record.two_worker_results = site.export_csv(f"/runs/{site.run_assessment(rbi_date='2030-01-01')}/results")
        record.exit_statuses = {process.poll() for process in (*processes, *workers)}

        process_trees = [
            [process, *process.children()] for process in (psutil.Process(worker.pid) for worker in workers)
        ]
        record.open_paths = [file.path for tree in process_trees for process in tree for file in process.open_files()]
        for process in process_trees[0]:
            process.kill()
        record.single_worker_results = site.export_csv(f"/runs/{site.run_assessment(rbi_date='2030-01-01')}/results")
    record.written_paths = [path for name in worker_names for path in (directory / name).iterdir()]
    record.log = log_path.read_text()
    return record


class TestDeployment:
    def test_run_ranks_every_component(self, deployment):
        assert deployment.two_worker_results.count(b"\n") == deployment.component_count + 1

    def test_no_process_exits(self, deployment):
        assert deployment.exit_statuses == {None}, deployment.log

    def test_compute_workers_open_no_database_and_write_no_files(self, deployment):
        assert not [path for path in deployment.open_paths if "sqlite" in path]
        assert not deployment.written_paths

    def test_results_do_not_depend_on_worker_count(self, deployment):
        assert deployment.single_worker_results == deployment.two_worker_results

    def test_secrets_are_not_logged(self, deployment):
        assert PASSWORD not in deployment.log and ADMIN_TOKEN not in deployment.log


def test_documented_container_commands_back_up_and_restore(service, tmp_path):
    manual_text = (REPOSITORY_ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    backup_script, restore_script = re.findall(r"sh -c '(.+?)'", manual_text)

    def run_script(script, data_directory, stdin=b""):
        search_path = os.pathsep.join([str(Path(RBI_EXECUTABLE).parent), os.environ["PATH"]])
        environment = build_clean_environment(PATH=search_path, RBI_DATA_DIR=str(data_directory), TMPDIR=str(tmp_path))
        return subprocess.check_output(["sh", "-c", script], input=stdin, env=environment)

    run_script(restore_script, tmp_path / "data", run_script(backup_script, service.data_dir))
    assert "admin" in run_rbi("token", "list", "--data-dir", tmp_path / "data").stdout
