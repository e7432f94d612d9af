"""`rbi serve`: start and supervise all the processes of the service."""

import os
import socket
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rbi_service import environment
from rbi_service.cli import options, processes
from rbi_service.cli.embedded_broker import create_embedded_broker

if TYPE_CHECKING:
    from rbi_service.cli.supervisor import Supervisor
    from rbi_service.context import Context

RBI_COMMAND = (sys.executable, "-P", "-m", "rbi_service")
# The child processes of a killed service take a short time to release its port.
PORT_BIND_TIMEOUT_S = 4
BROKER_START_TIMEOUT_S = 3


def _bind_socket(host: str, port: int) -> socket.socket:
    """Bind the API's listening socket.

    The supervisor holds it, so that a port in use is a clear error and an API restart drops no client.
    """
    deadline = time.monotonic() + PORT_BIND_TIMEOUT_S
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    while True:
        try:
            listener.bind((host, port))
        except OSError as error:
            if time.monotonic() > deadline:
                listener.close()
                message = (
                    f"Cannot listen on {host}:{port} ({error.strerror}). Stop what uses it, or give another --port."
                )
                raise click.ClickException(message) from error
            time.sleep(0.2)
        else:
            return listener


def _is_api_ready(host: str, port: int) -> bool:
    from http.client import HTTPConnection, HTTPException

    connection = HTTPConnection(host, port, timeout=1)
    with suppress(OSError, HTTPException):
        connection.request("GET", f"{environment.get_url_prefix()}/readyz")
        return connection.getresponse().status == 200
    return False


def _load_example_site(context: "Context", supervisor: "Supervisor") -> None:
    """Import and rank the example plant, and wait for each of its jobs."""
    from rbi_service.jobs import queue
    from rbi_service.services.admin import example

    for job_id in example.load_example_site(context):
        supervisor.supervise_processes(until=lambda: queue.get_job(context, job_id)["finished_at"])  # noqa: B023
        if error := queue.get_job(context, job_id)["error"]:
            click.echo(f"The example plant could not be loaded. {error}", err=True)


def _format_startup_message(address: str, context: "Context", data_dir: Path, has_example: bool) -> str:
    from rbi_service.auth import sessions

    address += environment.get_url_prefix()
    redirect_query = f"?next={environment.get_url_prefix()}/sites/example" if has_example else ""
    lines = [
        f"rbi-service is ready at {address}",
        f"  Sign in   {address}/sign-in/{sessions.create_sign_in_link(context)}{redirect_query}",
        "            (works once, within 15 minutes; rbi token link makes another)",
        f'  API       {address}/docs, with "Authorization: Bearer TOKEN"; rbi token create NAME makes one',
        f"  Data      {data_dir}",
        "Press Ctrl-C to stop.",
    ]
    return "\n".join(lines)


@click.command(short_help="Start the whole service.")
@click.option("--example", is_flag=True, help='Load and rank an invented plant, as the site "example".')
@options.host_option
@options.port_option
@options.data_dir_option
def serve(example: bool, host: str, port: int, data_dir: Path) -> None:
    """Start the API and pages, the workers, the scheduler and, unless RBI_BROKER_URL names a Redis, the broker."""
    url = processes.resolve_broker_url(required=False)

    from rbi_service.auth import tokens
    from rbi_service.cli.supervisor import Supervisor

    processes.configure_logging()
    processes.print_sqlite_warning()
    with ExitStack() as stack:
        listener = stack.enter_context(_bind_socket(host, port))
        broker = None if url else stack.enter_context(create_embedded_broker())
        url = broker.url if broker else url
        context = options.open_service_context(data_dir, url)
        configured_secret = environment.get_configured_admin_token()
        if admin_secret := tokens.ensure_admin_token(context, configured_secret):
            click.echo(f"Admin token, shown this once: {admin_secret}")
        elif configured_secret and not tokens.find_active_token(context, configured_secret):
            click.echo("RBI_ADMIN_TOKEN counts at the first start only, and is not a token of this database.", err=True)

        child_environment = {name: value for name, value in os.environ.items() if name != "RBI_ADMIN_TOKEN"}
        supervisor = stack.enter_context(
            Supervisor(child_environment | {"RBI_BROKER_URL": url, "RBI_DATA_DIR": str(data_dir)})
        )
        if broker:
            supervisor.start_process(
                "broker", broker.build_command(), prepare=broker.prepare_directory, is_unhealthy=broker.has_lost_socket
            )
        broker_deadline = time.monotonic() + BROKER_START_TIMEOUT_S
        supervisor.supervise_processes(
            until=lambda: not context.broker.find_error_message() or time.monotonic() > broker_deadline
        )
        if broker_error := context.broker.find_error_message():
            click.echo(f"{broker_error} Jobs will wait for it.", err=True)
        for queue in ("store", "compute"):
            supervisor.start_process(f"{queue} worker", [*RBI_COMMAND, "worker", "--queues", queue])
        supervisor.start_process("scheduler", [*RBI_COMMAND, "scheduler"])
        if example and not broker_error:
            _load_example_site(context, supervisor)
        listener.listen()
        supervisor.start_process(
            "API", [*RBI_COMMAND, "api", "--socket-fd", str(listener.fileno())], [listener.fileno()]
        )
        connect_host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        port = listener.getsockname()[1]
        supervisor.supervise_processes(until=lambda: _is_api_ready(connect_host, port))
        url_host = f"[{connect_host}]" if ":" in connect_host else connect_host
        click.echo(_format_startup_message(f"http://{url_host}:{port}", context, data_dir, example))
        context.store.close()
        supervisor.supervise_processes()
