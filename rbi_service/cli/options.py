"""The options that several commands share, and the functions that parse them, open the service and write output."""

import gc
import json
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbi_service.environment import DEFAULT_DATA_DIRECTORY
from rbi_service.schema.core.problems import Problem

if TYPE_CHECKING:
    from rbi_service.context import Context
    from rbi_service.services.offline.assessment import ImportOptions

AUDIT_ACTOR = "command line"
INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT_FILE = click.Path(dir_okay=False, writable=True, path_type=Path)

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    envvar="RBI_DATA_DIR",
    default=DEFAULT_DATA_DIRECTORY,
    show_default=True,
    show_envvar=True,
    help="The folder that holds the database.",
)
host_option = click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
port_option = click.option(
    "--port", type=click.IntRange(0, 65535), default=8581, show_default=True, help="0 takes a free one."
)


@contextmanager
def freeze_imported_objects() -> Iterator[None]:
    """Disable garbage collection during the block, then freeze its objects: imported modules are never freed."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def open_service_context(data_dir: Path, broker_url: str = "", create: bool = True) -> "Context":
    from rbi_service.services.admin.startup import open_context

    return open_context(data_dir, broker_url, AUDIT_ACTOR, create)


def resolve_output_format(requested_format: str | None, output: Path | None, formats: Collection[str]) -> str:
    """Return `requested_format`, or else the suffix of `output` if it is among `formats`, or else "table"."""
    suffix = output.suffix.lower().lstrip(".") if output else ""
    output_format = requested_format or (suffix if suffix in formats else "table")
    if output_format == "xlsx" and not output and sys.stdout.isatty():
        raise click.UsageError("A workbook needs a file: add -o NAME.xlsx.")
    return output_format


def write_output(output: Path | None, chunks: Iterable[bytes]) -> None:
    """Write `chunks` to `output`, or to stdout if it is None.

    The file is opened only after the first chunk, which is where rendering can fail, so a failure leaves it intact.
    """
    remaining_chunks = iter(chunks)
    first_chunk = next(remaining_chunks, b"")
    with click.open_file(output or "-", "wb") as file:
        file.write(first_chunk)
        file.writelines(remaining_chunks)


def print_problems(problems: Iterable[Problem]) -> None:
    """Print `problems` to stderr, with control characters replaced by spaces."""
    for problem in problems:
        text = "".join(character if character.isprintable() else " " for character in str(problem))
        click.echo(f"{problem.severity}: {text}", err=True)


def parse_name_value_pairs(ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in text for text in texts):
        raise click.BadParameter("Write it as NAME=VALUE.")
    return {name.strip(): value for name, _, value in (text.partition("=") for text in texts)}


units_option = click.option(
    "--unit",
    "units",
    multiple=True,
    metavar="QUANTITY=UNIT",
    callback=parse_name_value_pairs,
    help="Where a file gives none, as pressure=psig.",
)
profile_option = click.option(
    "--profile", type=INPUT_FILE, help="A JSON import profile; `rbi read --propose` starts one."
)


def _parse_setting_value(text: str) -> Any:
    """Parse `text` as JSON, such as a number, list, boolean or null. Return it unchanged if it is not JSON."""
    try:
        return json.loads(text)
    except ValueError:
        return text


def read_settings(file: Path | None, overrides: dict[str, str]) -> dict[str, Any]:
    """Read the settings in the JSON `file`, if any, and apply the `--set` `overrides`."""
    from rbi_service.importer.readers.json_text import read_json_document
    from rbi_service.schema.validation.documents import require_json_object

    file_settings = require_json_object(read_json_document(file.read_bytes()), "settings") if file else {}
    if list(file_settings) == ["settings"]:
        file_settings = require_json_object(file_settings["settings"], "settings")
    return file_settings | {name: _parse_setting_value(text) for name, text in overrides.items()}


def read_import_options(profile_file: Path | None, declared_units: dict[str, str]) -> "ImportOptions":
    from rbi_service.importer.readers.json_text import read_json_document
    from rbi_service.services.offline.assessment import ImportOptions

    return ImportOptions(profile_file and read_json_document(profile_file.read_bytes()), declared_units)


def validate_output_paths(inputs: Collection[Path], *outputs: Path | None) -> None:
    """Raise a usage error if any of `outputs` is the same file as one of `inputs`."""
    if any(output and output.exists() and output.samefile(file) for output in outputs for file in inputs):
        raise click.UsageError("The output would overwrite an input. Give it another name.")
