"""With a rediss:// URL, no command is sent to a Redis whose certificate is not trusted.

The service's behaviour when Redis is down or out of memory.
"""

import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import requests
from kombu.exceptions import OperationalError
from redis.exceptions import OutOfMemoryError

from rbi_service.broker import TICK_TASK, Broker, describe_broker_error
from tests.support.plant import build_component_row
from tests.support.programs import build_redis_command, find_free_port, require_program, run_process_group
from tests.support.service import Service, run_rbi, wait_until

PASSWORD = "sesame42"
OUT_OF_MEMORY_MESSAGE = describe_broker_error(OutOfMemoryError())


@pytest.fixture(scope="module")
def outage(tmp_path_factory, large_register):
    """Kill Redis during a run, submit two more jobs, then start an empty Redis; record the responses."""
    directory, port, record = tmp_path_factory.mktemp("outage"), find_free_port(), SimpleNamespace()
    command, log_path = (
        build_redis_command(directory, "--port", port, "--requirepass", PASSWORD),
        directory / "redis.log",
    )
    url = f"redis://:{PASSWORD}@127.0.0.1:{port}/0"
    with run_process_group(command, log_path) as redis_process, Service(directory, RBI_BROKER_URL=url) as service:
        large_site, small_site = service.api.create_site(), service.api.create_site()
        large_site.import_rows(large_register)
        record.expected_results = large_site.export_csv(
            f"/runs/{large_site.run_assessment(rbi_date='2030-01-01')}/results"
        )
        interrupted_job = large_site.start_run(rbi_date="2030-01-01")
        wait_until(lambda: Broker(url).redis.keys("rbi:chunk:*"))
        redis_process.kill()
        redis_process.wait()

        record.is_ready = service.api.is_ready()
        record.component_count = large_site.get("/components", limit=1)["total"]
        record.metrics = service.api.send_request("GET", "/metrics").text
        new_jobs = [small_site.start_import([build_component_row()]), small_site.start_run()]
        record.statuses_during_outage = [small_site.get_job_status(job) for job in new_jobs]

        with run_process_group(command, log_path):
            record.final_statuses = {service.api.wait_for_job(job)["status"] for job in (interrupted_job, *new_jobs)}
            record.interrupted_results = large_site.export_csv(f"/runs/{interrupted_job['id']}/results")
            record.small_site_results = small_site.list_results()
    record.log = service.read_log()
    return record


class TestRedisOutage:
    def test_readiness_and_metrics_report_outage(self, outage):
        assert not outage.is_ready
        assert 'rbi_part_up{part="broker"} 0' in outage.metrics

    def test_reads_succeed_during_outage(self, outage):
        assert outage.component_count == 26_000

    def test_jobs_are_queued_during_outage(self, outage):
        assert outage.statuses_during_outage == ["queued", "queued"]

    def test_jobs_succeed_after_restart(self, outage):
        assert outage.final_statuses == {"succeeded"}
        assert len(outage.small_site_results) == 1

    def test_interrupted_run_equals_uninterrupted_run(self, outage):
        assert outage.interrupted_results == outage.expected_results

    def test_password_is_not_logged(self, outage):
        assert PASSWORD not in outage.log


class TestRedisOutOfMemory:
    @pytest.fixture
    def redis(self, dedicated_service):
        client = Broker(dedicated_service.get_broker_url()).redis
        yield client
        client.config_set("maxmemory", 0)

    def test_run_fails_and_names_maxmemory(self, dedicated_service, redis, large_register):
        site = dedicated_service.api.create_site()
        site.import_rows(large_register)
        redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 1_000_000)
        error = site.wait_for_job(site.start_run())["error"]
        assert OUT_OF_MEMORY_MESSAGE in error and "maxmemory" in error

    def test_readiness_names_cause_and_jobs_resume_when_memory_is_free(self, dedicated_service, redis):
        api, site = dedicated_service.api, dedicated_service.api.create_site()
        redis.config_set("maxmemory", 1)
        job = site.start_import([build_component_row()])
        assert OUT_OF_MEMORY_MESSAGE in requests.get(f"{api.url}/readyz", timeout=30).json()["detail"]
        redis.config_set("maxmemory", 0)
        assert site.wait_for_job(job)["status"] == "succeeded"
        assert len(site.list_results(site.run_assessment())) == 1


@contextmanager
def run_tls_redis(directory, subject_alt_name):
    """Run Redis with a new self-signed certificate; yield its URLs and a client on its Unix socket."""
    certificate, key, port = directory / "certificate.pem", directory / "key.pem", find_free_port()
    openssl_command = [require_program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"]
    openssl_command += ["-subj", "/CN=test", "-addext", f"subjectAltName={subject_alt_name}"]
    subprocess.run([*openssl_command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    command = build_redis_command(directory, "--port", 0, "--tls-port", port, "--tls-auth-clients", "no")
    command += ["--tls-cert-file", certificate, "--tls-key-file", key, "--requirepass", PASSWORD]
    command += ["--unixsocket", f"{directory}/r.sock"]
    with run_process_group(command, directory / "redis.log"):
        socket_broker = Broker(f"redis+socket://:{PASSWORD}@{directory}/r.sock")
        wait_until(lambda: socket_broker.find_error_message() is None)
        socket_broker.redis.config_resetstat()
        url = f"rediss://:{PASSWORD}@127.0.0.1:{port}/0"
        yield SimpleNamespace(url=url, url_with_ca=f"{url}?ssl_ca_certs={certificate}", client=socket_broker.redis)


@pytest.fixture
def directory(tmp_path_factory):
    """A temporary directory whose path is short enough for a Unix socket."""
    return tmp_path_factory.mktemp("tls")


@pytest.mark.parametrize(
    ("subject_alt_name", "is_signer_trusted"),
    [
        pytest.param("IP:127.0.0.1", False, id="unknown_signer"),
        pytest.param("DNS:other.invalid", True, id="wrong_host"),
    ],
)
def test_clients_do_not_send_password_to_invalid_certificate(directory, subject_alt_name, is_signer_trusted):
    with run_tls_redis(directory, subject_alt_name) as redis:
        broker = Broker(redis.url_with_ca if is_signer_trusted else redis.url)
        assert "ssl_ca_certs" in broker.find_error_message()
        with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
            broker.celery.send_task(TICK_TASK)
        assert not {"cmdstat_auth", "cmdstat_hello"} & set(redis.client.info("commandstats"))


def test_service_runs_over_tls_with_custom_authority(directory):
    with (
        run_tls_redis(directory, "IP:127.0.0.1") as redis,
        Service(directory, RBI_BROKER_URL=redis.url_with_ca) as service,
    ):
        site = service.api.create_site()
        site.import_rows([build_component_row()])
        assert len(site.list_results(site.run_assessment())) == 1
    assert PASSWORD not in service.read_log() and "insecure" not in service.read_log()


@pytest.mark.parametrize(
    ("scheme", "option", "expected_name"),
    [
        ("rediss", "ssl_cert_reqs=none", "ssl_cert_reqs"),
        ("rediss", "ssl_check_hostname=false", "ssl_check_hostname"),
        ("rediss", "ssl_ca_certs=missing.pem", "missing.pem"),
        ("redis", "ssl_cert_reqs=required", "rediss://"),
    ],
)
def test_command_rejects_url_that_weakens_or_misconfigures_tls(tmp_path, scheme, option, expected_name):
    url = f"{scheme}://:{PASSWORD}@127.0.0.1:{find_free_port()}/0?{option}"
    process = run_rbi("scheduler", cwd=tmp_path, RBI_BROKER_URL=url)
    assert process.returncode == 1
    assert "RBI_BROKER_URL" in process.stderr and expected_name in process.stderr
    assert PASSWORD not in process.stderr
