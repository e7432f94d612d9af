"""The supervisor of the child processes of `rbi serve`."""

from tests.support.plant import build_component_row
from tests.support.service import is_process_alive, wait_until


def test_supervisor_restarts_and_logs_every_killed_process(dedicated_service):
    service, site = dedicated_service, dedicated_service.api.create_site()
    site.import_rows([build_component_row()])
    processes = [service.get_child_process(name) for name in ("api", "scheduler", "store", "compute", "valkey-server")]
    for process in processes:
        process.kill()
    wait_until(lambda: not any(map(is_process_alive, processes)))
    wait_until(lambda: service.read_log().count("status -9") >= len(processes) and service.api.is_ready())
    site.run_assessment()
    assert len(site.list_results()) == 1
