"""`rbi calc`: run one stand-alone calculation, and write its result as tables, JSON or XLSX."""

import json
from pathlib import Path
from typing import BinaryIO

import click

from rbi_service.cli.options import OUTPUT_FILE, resolve_output_format, write_output


@click.command(short_help="Work out one flare, relief or plume calculation.")
@click.argument("name", required=False)
@click.argument("file", type=click.File("rb"), required=False)
@click.option("--example", is_flag=True, help="Print an input that works.")
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "xlsx"]),
    help="By default that of the output's name, or table.",
)
@click.option("-o", "--output", type=OUTPUT_FILE, help="Write here, not to standard output.")
def calc(
    name: str | None, file: BinaryIO | None, example: bool, output_format: str | None, output: Path | None
) -> None:
    """Work out the calculation NAME from the JSON in FILE (- for standard input). Without a name, list them."""
    from rbi_service.cli.calc_output import build_calculation_list_table, iterate_calculation_tables
    from rbi_service.cli.terminal import build_console, render_to_bytes
    from rbi_service.importer.readers.json_text import read_json_document
    from rbi_service.schema.core.problems import InputError
    from rbi_service.services import calculations

    if name is None:
        click.echo(render_to_bytes([build_calculation_list_table()], build_console()), nl=False)
        return
    try:
        calculation = calculations.get_calculation(name)
    except InputError as error:
        raise click.UsageError(error.problems[0].message) from error
    if example:
        click.echo(json.dumps(calculation.read_example(), indent=2))
        return
    if file is None:
        raise click.UsageError(f"Give a FILE of inputs. To start one: rbi calc {name} --example > inputs.json")
    output_format = resolve_output_format(output_format, output, ("json", "xlsx"))
    inputs = read_json_document(file.read())
    if output_format == "xlsx":
        content = calculations.export_calculation_workbook(name, inputs)
    elif output_format == "json":
        content = f"{json.dumps(calculations.calculate(name, inputs), indent=2)}\n".encode()
    else:
        content = render_to_bytes(
            iterate_calculation_tables(calculation, calculations.calculate(name, inputs)),
            build_console(is_stdout=not output),
        )
    write_output(output, [content])
