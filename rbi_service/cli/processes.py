"""`rbi api`, `rbi worker` and `rbi scheduler`: the processes of `rbi serve`, as separate commands."""

import logging
import os
import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbi_service import environment
from rbi_service.cli import options

if TYPE_CHECKING:
    from celery import Celery

LOG_FORMAT = "%(asctime)s %(levelname)s %(name)s: %(message)s"
BROKER_SCHEMES = ("redis://", "rediss://", "redis+socket://")
# Up to three threads run jobs; the rest keep the schedules firing meanwhile.
STORE_THREAD_COUNT = 6


def resolve_broker_url(required: bool = True) -> str:
    """Return RBI_BROKER_URL with TLS verification enforced. It may be empty unless `required`. Raises on Windows."""
    if sys.platform == "win32":
        raise click.ClickException("The service runs on Linux and macOS. On Windows, use rbi assess and rbi calc.")
    url = environment.get_configured_broker_url() or ""
    if (required or url) and not url.startswith(BROKER_SCHEMES):
        raise click.ClickException(
            "Set RBI_BROKER_URL to a Redis, as in redis://:PASSWORD@host:6379/0. Only rbi serve can do without."
        )

    from rbi_service.broker import enforce_tls_verification

    return enforce_tls_verification(url)


def print_sqlite_warning() -> None:
    from rbi_service.services.admin.health import find_sqlite_warning

    if warning := find_sqlite_warning():
        click.echo(f"warning: {warning}", err=True)


def configure_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format=LOG_FORMAT)
    logging.getLogger("rbi_service").setLevel(logging.INFO)


def _run_celery(app: "Celery", *arguments: str) -> None:
    from celery import signals

    signals.setup_logging.connect(_skip_celery_logging_setup)
    configure_logging()
    # The warning concerns pickled messages, and this application accepts only JSON.
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
    app.start(["--quiet", *arguments])


def _skip_celery_logging_setup(**_: Any) -> None:
    """Do nothing: Celery does not configure logging if its `setup_logging` signal has a receiver."""


@click.command(short_help="Serve the API and the pages alone.")
@options.host_option
@options.port_option
@options.data_dir_option
@click.option("--socket-fd", type=int, hidden=True, help="A socket that `rbi serve` has bound.")
def api(host: str, port: int, data_dir: Path, socket_fd: int | None) -> None:
    """Serve the API and the pages. They must share a host with the database."""
    url = resolve_broker_url()

    from rbi_service.app import create_app
    from rbi_service.auth import tokens
    from rbi_service.cli.http_server import serve_http

    configure_logging()
    if socket_fd is None:
        print_sqlite_warning()
    context = options.open_service_context(data_dir, url)
    if admin_secret := tokens.ensure_admin_token(context, environment.get_configured_admin_token()):
        click.echo(f"Admin token, shown this once: {admin_secret}")
    context.store.close()
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    serve_http(create_app(context), address if socket_fd is None else f"fd://{socket_fd}")


@click.command(short_help="Run a worker alone.")
@click.option("--queues", default="compute,store", show_default=True, help="compute, store, or both.")
@click.option(
    "--concurrency", type=click.IntRange(1), help="Processes of a compute worker; by default one a core, up to 8."
)
@options.data_dir_option
def worker(queues: str, concurrency: int | None, data_dir: Path) -> None:
    """Do jobs. A store worker must share a host with the database; a compute worker needs only the broker."""
    queue_names = {name.strip() for name in queues.split(",")}
    if not queue_names <= {"compute", "store"}:
        raise click.BadParameter(
            f'"{queues}" is not valid. Give compute, store, or compute,store.', param_hint="--queues"
        )
    # Arrow's default allocator retains much of what a large job frees, which adds a third to the worker's peak memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    url = resolve_broker_url()
    concurrency = concurrency or min(os.cpu_count() or 1, 8)
    if "store" in queue_names:
        options.open_service_context(data_dir, url)
        os.environ["RBI_DATA_DIR"] = str(data_dir)
        thread_count = STORE_THREAD_COUNT + concurrency * ("compute" in queue_names)
        pool_arguments = ["--pool=threads", f"--concurrency={thread_count}", "--prefetch-multiplier=0"]
    else:
        pool_arguments = ["--pool=prefork", f"--concurrency={concurrency}", "--prefetch-multiplier=1"]
    isolation_arguments = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    # The tasks package has this name only when installed, so an import statement would fail the type check.
    app = import_module("rbi_service.tasks.app").app
    _run_celery(app, "worker", f"--queues={','.join(sorted(queue_names))}", *pool_arguments, *isolation_arguments)


@click.command(short_help="Run the scheduler alone.")
def scheduler() -> None:
    """Have the store worker fire the schedules that are due, every few seconds. It needs only the broker."""
    url = resolve_broker_url()

    from rbi_service.broker import Broker

    _run_celery(Broker(url).celery, "beat")
