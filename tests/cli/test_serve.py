"""`rbi serve`."""

import re
import signal
from types import SimpleNamespace

import pytest

from rbi_service.services.admin.health import find_sqlite_warning
from tests.support.service import ApiClient, Service, is_process_alive, run_rbi


@pytest.fixture(scope="module", params=[signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def stopped_service(request, tmp_path_factory):
    """Start a service without an admin token, use the token that it prints, and stop it with a signal."""
    record = SimpleNamespace()
    with Service(tmp_path_factory.mktemp("serve"), RBI_ADMIN_TOKEN="") as service:
        token = re.search(r"^Admin token.*: (\S+)$", service.read_log(), re.MULTILINE)[1]
        record.sites = ApiClient(service.api.url, token).get("/sites")
        record.child_processes = service.list_descendants()
        record.exit_status = service.stop(request.param)
    record.surviving_processes = list(filter(is_process_alive, record.child_processes))
    record.output = service.read_log()
    return record


def test_serve_prints_valid_admin_token(stopped_service):
    assert stopped_service.sites["total"] == 0


def test_serve_exits_cleanly_on_signal(stopped_service):
    assert stopped_service.exit_status == 0
    assert "Traceback" not in stopped_service.output


def test_serve_stops_all_child_processes_on_signal(stopped_service):
    assert len(stopped_service.child_processes) >= 5
    assert not stopped_service.surviving_processes


def test_serve_exits_1_and_names_option_when_port_is_in_use(service, tmp_path):
    process = run_rbi("serve", "--port", service.port, "--data-dir", tmp_path)
    assert process.returncode == 1
    assert str(service.port) in process.stderr and "--port" in process.stderr


def test_serve_warns_once_of_affected_sqlite_version(service):
    assert service.read_log().count("WAL-reset") == (1 if find_sqlite_warning() else 0)
