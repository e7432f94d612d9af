"""The `rbi` command group.

A command module imports numpy, pandas and its `*_output` module only inside the command. This keeps `--help` fast, and
lets the environment variables that configure those libraries be set before they load.
"""

import atexit
import gc
import os
import sys
from typing import Any

import click

from rbi_service.cli import assess, backup, calc, campaign, example, options, processes, read, serve, token
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.schema.core.problems import InputError
from rbi_service.version import VERSION


class _ErrorReportingGroup(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Run the subcommand. Invalid input exits with 1 and its problems on stderr; usage errors exit with 2."""
        try:
            return super().invoke(ctx)
        except InputError as error:
            options.print_problems(error.problems)
            ctx.exit(1)
        except (NotFoundError, ConflictError) as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            # The reader of stdout, such as `head`, has closed the pipe.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            raise click.ClickException(f"{error.filename or 'A file'}: {error.strerror or error}.") from error


@click.group(
    cls=_ErrorReportingGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(VERSION)
def rbi() -> None:
    """Rank a plant's equipment by API 581 risk, and rate its flares.

    To try it: rbi serve --example
    """
    # At the default threshold, the garbage collector repeatedly scans the scientific libraries' objects, which slows
    # start-up, exit and pages.
    gc.set_threshold(50_000)
    # Each copy of OpenBLAS starts one thread per core, which by default busy-waits for 0.1 s after each call.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    atexit.register(gc.freeze)


for _command in (
    *(serve.serve, assess.assess, campaign.campaign, read.read, read.template, calc.calc, example.example),
    *(processes.api, processes.worker, processes.scheduler, token.token, backup.backup, backup.restore),
):
    rbi.add_command(_command)
