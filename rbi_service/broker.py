"""The Redis broker that carries tasks and chunks, and the validation of its URL.

Redis may lose all its data at any time: the database is the only source of truth.
"""

import logging
import ssl
from functools import cached_property
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, urlencode

import redis
from redis.backoff import NoBackoff
from redis.exceptions import OutOfMemoryError
from redis.retry import Retry

from rbi_service.schema.core.problems import InputError

if TYPE_CHECKING:
    from celery import Celery

QUEUES = ("store", "compute")
SCHEDULER = "scheduler"
RUN_JOB_TASK, ASSESS_CHUNK_TASK, TICK_TASK = "rbi.work_on_job", "rbi.assess_chunk", "rbi.tick"
TICK_INTERVAL_S = 3
WORKER_HEARTBEAT_INTERVAL_S = 1
# A message that is still queued after this time has already been sent again.
MESSAGE_TTL_S = 120

log = logging.getLogger(__name__)
_TLS_VERIFICATION_OPTIONS = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
_ENABLED_VALUES = {"required", "cert_required", "true", "yes", "1"}


def _build_url_error(message: str) -> InputError:
    """Build the error for an invalid broker URL. It never quotes the URL, which contains a password."""
    return InputError.from_field("RBI_BROKER_URL", "INVALID_VALUE", message)


def _validate_ca_file(path: str) -> None:
    try:
        ssl.create_default_context(cafile=path)
    except OSError as error:
        message = f"No certificate can be read from {path}. Give ssl_ca_certs the path of a PEM file."
        raise _build_url_error(message) from error


def enforce_tls_verification(url: str) -> str:
    """Return `url` with the options that make both Celery and the Redis client verify the broker's certificate.

    By default Celery accepts any certificate, and sends the password to whichever server presents one. A URL without
    TLS is returned unchanged. Raises `InputError` if `url` disables verification, or has TLS options but no TLS.

    >>> enforce_tls_verification("rediss://host/0")
    'rediss://host/0?ssl_cert_reqs=required&ssl_check_hostname=true'
    """
    address, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    if not address.startswith("rediss://"):
        if any(name.startswith("ssl_") for name in options):
            raise _build_url_error("The URL has TLS options, but does not use TLS. Start it with rediss://.")
        return url
    for name in _TLS_VERIFICATION_OPTIONS:
        if name in options and options[name].lower() not in _ENABLED_VALUES:
            raise _build_url_error(
                f"The broker's certificate is always checked, so remove {name}. "
                "To trust your own authority or a self-signed certificate, add ?ssl_ca_certs=/path/to/ca.pem."
            )
    if "ssl_ca_certs" in options:
        _validate_ca_file(options["ssl_ca_certs"])
    return f"{address}?{urlencode(options | _TLS_VERIFICATION_OPTIONS)}"


def describe_broker_error(error: redis.RedisError) -> str:
    """Return the cause of `error` and its remedy. The text names no address, because the readiness route is public."""
    if isinstance(error, OutOfMemoryError):
        return "The broker's Redis is full. Raise its maxmemory, or free memory in it."
    if isinstance(error, redis.AuthenticationError):
        return "The broker refuses the password. Check RBI_BROKER_URL."
    if isinstance(error, redis.ResponseError):
        return "The broker's Redis rejects writes. See its log; a read-only replica cannot be the broker."
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return (
            "The broker's certificate is not trusted, or is for another host. "
            "For your own authority, add ?ssl_ca_certs=/path/to/ca.pem to RBI_BROKER_URL."
        )
    return "The broker does not answer. Check that it runs, and check RBI_BROKER_URL."


class Broker:
    """The Redis client and the Celery app for one broker URL. Each is created on first use."""

    def __init__(self, url: str) -> None:
        self.url = enforce_tls_verification(url)

    @cached_property
    def redis(self) -> "redis.Redis":
        url = self.url.replace("redis+socket://", "unix://").replace("virtual_host=", "db=")
        return redis.Redis.from_url(url, socket_connect_timeout=1, socket_timeout=10, retry=Retry(NoBackoff(), 1))

    @cached_property
    def celery(self) -> "Celery":
        from celery import Celery

        app = Celery("rbi_service", broker=self.url, set_as_current=False)
        app.conf.update(
            accept_content=["json"],
            task_ignore_result=True,
            task_default_queue="store",
            task_routes={ASSESS_CHUNK_TASK: {"queue": "compute"}},
            task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_channel_error_retry=True,
            broker_transport_options={"socket_connect_timeout": 2, "socket_timeout": 10, "max_retries": 1},
            worker_enable_remote_control=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            beat_scheduler="rbi_service.jobs.scheduler:TickScheduler",
            beat_schedule={TICK_TASK: {"task": TICK_TASK, "schedule": TICK_INTERVAL_S, "options": {"expires": 10}}},
        )
        return app

    def probe_write(self) -> None:
        """Write a short-lived key, or raise `redis.RedisError`. A ping is not enough: a full Redis still answers it."""
        self.redis.set("rbi:trial", 1, ex=1)

    def find_error_message(self) -> str | None:
        """Return the reason that the broker is unusable, or None if it accepts writes."""
        try:
            self.probe_write()
        except redis.RedisError as error:
            return describe_broker_error(error)
        return None

    def send_task(self, task_name: str, argument: str) -> None:
        """Publish `task_name` with one `argument`. A failure is only logged: the process that awaits it resends it."""
        from kombu.exceptions import OperationalError

        try:
            self.probe_write()
            self.celery.send_task(task_name, [argument], expires=MESSAGE_TTL_S)
        except (redis.RedisError, OperationalError) as error:
            reason = describe_broker_error(error) if isinstance(error, redis.RedisError) else type(error).__name__
            log.warning(
                "Task %s(%s) could not be sent to the broker, and will be retried. %s", task_name, argument, reason
            )

    def count_queued_messages(self, queue: str) -> int | None:
        """Return the number of messages in `queue`, or None if the broker does not respond."""
        try:
            return int(self.redis.llen(queue))
        except redis.RedisError:
            return None

    def send_heartbeat(self, *process_names: str) -> None:
        """Mark each of `process_names` as alive. A name is `SCHEDULER`, or a queue that a worker consumes."""
        for process_name in process_names:
            ttl_s = 3 * TICK_INTERVAL_S if process_name == SCHEDULER else 5 * WORKER_HEARTBEAT_INTERVAL_S
            self.redis.set(f"rbi:worker:{process_name}", 1, ex=ttl_s)

    def has_heartbeat(self, process_name: str) -> bool:
        try:
            return bool(self.redis.exists(f"rbi:worker:{process_name}"))
        except redis.RedisError:
            return False
