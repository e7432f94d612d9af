"""`rbi campaign`: choose the scope of a turnaround from files, without a server."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from rbi_service.cli import assess, options
from rbi_service.cli.options import resolve_output_format, write_output


def _parse_filters(ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    """Parse NAME=VALUE filters. A repeated name matches any of its values."""
    filters: dict[str, Any] = {}
    for text in texts:
        ((name, value),) = options.parse_name_value_pairs(ctx, option, (text,)).items()
        filters[name] = value if name == "q" else [*filters.get(name, ()), value]
    return filters


def _parse_included_work(
    ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, dict[str, str]]:
    grades_by_tag: dict[str, dict[str, str]] = {}
    for text in texts:
        tag, _, work = text.rpartition("=")
        mechanism, _, grade = work.partition(":")
        if not (tag and grade):
            raise click.BadParameter("Write it as TAG=WORK:GRADE, as in V-101=thinning:A or PSV-1=valve_overhaul:A.")
        grades_by_tag.setdefault(tag, {})[mechanism] = grade
    return grades_by_tag


@contextmanager
def _suppress_native_stdout() -> Iterator[None]:
    """Redirect file descriptor 1 to the null device during the block.

    scipy's solver sometimes prints a line from C, which would corrupt JSON or CSV output.
    """
    stdout_fd, devnull_fd = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(devnull_fd, 1)
    try:
        yield
    finally:
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(stdout_fd, 1)
        os.close(stdout_fd)
        os.close(devnull_fd)


@click.command(short_help="Choose the scope of a turnaround, with no server.")
@click.option("--date", required=True, metavar="DATE", help="The day of the work.")
@click.option("--until", required=True, metavar="DATE", help="The next chance to do such work.")
@click.option("--budget", metavar="N", help="Without one, the cheapest scope that holds every target.")
@click.option("--code-work/--no-code-work", default=True, help="With the code inspections that fall due, by default.")
@click.option(
    "--filter",
    "filters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_parse_filters,
    help="As unit=Crude; repeatable.",
)
@click.option(
    "--include",
    multiple=True,
    metavar="TAG=WORK:GRADE",
    callback=_parse_included_work,
    help="Pin some work; repeatable.",
)
@click.option("--exclude", multiple=True, metavar="TAG", help="Leave an item alone; repeatable.")
def campaign(
    date: str,
    until: str,
    budget: str | None,
    code_work: bool,
    filters: dict[str, Any],
    include: dict[str, dict[str, str]],
    exclude: tuple[str, ...],
    register: Path,
    frequency_table: Path | None,
    settings_file: Path | None,
    overrides: dict[str, str],
    units: dict[str, str],
    profile: Path | None,
    skip_bad_rows: bool,
    all_tables: bool,
    report_units: str,
    output_format: str | None,
    top: int,
    output: Path | None,
    **other_tables: Path | None,
) -> None:
    """Choose what to inspect in REGISTER on --date, if the next chance is --until.

    As csv it writes the work list, and as xlsx the work pack.
    """
    output_format = resolve_output_format(output_format, output, assess.OUTPUT_FORMATS)
    sources = {"components": register} | {name.replace("_", "-"): file for name, file in other_tables.items() if file}
    options.validate_output_paths(sources.values(), output)

    from rbi_service.cli.assess_output import OutputOptions
    from rbi_service.cli.campaign_output import CAMPAIGN_RENDERER_BY_FORMAT, list_campaign_warnings
    from rbi_service.services.campaigns.campaign_inputs import solve_campaign_offline
    from rbi_service.services.offline.assessment import read_site_inputs

    settings = options.read_settings(settings_file, overrides)
    import_options = options.read_import_options(profile, units)
    site_inputs = read_site_inputs(
        sources, frequency_table, settings, skip_bad_rows, import_options, all_tables=all_tables
    )
    options.print_problems(site_inputs.problems)
    request = {"date": date, "until": until, "budget": budget, "code_work": code_work, "filter": filters}
    with _suppress_native_stdout():
        inputs, solution = solve_campaign_offline(
            site_inputs.site, request | {"include": include, "exclude": list(exclude)}
        )
    options.print_problems(list_campaign_warnings(solution))
    output_options = OutputOptions(register.name, top, report_units, is_stdout=not output)
    write_output(output, CAMPAIGN_RENDERER_BY_FORMAT[output_format](inputs, solution, output_options))


# Reuse the parameters of `rbi assess`, except its flags that request additional results.
_SHARED_FLAG_NAMES = ("skip_bad_rows", "all_tables")
campaign.params += [
    parameter
    for parameter in assess.assess.params
    if parameter.name in _SHARED_FLAG_NAMES or not getattr(parameter, "is_flag", 0)
]
