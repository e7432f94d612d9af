"""`rbi read`: show how a file is read, and its open questions. `rbi template`: write a blank workbook."""

import json
from pathlib import Path

import click

from rbi_service.cli import options

TABLE_NAMES = (
    "components",
    "inspections",
    "flares",
    "receptors",
    "relief-devices",
    "loops",
    "weather",
    "valve-tests",
    "bundles",
    "bundle-history",
)


@click.command(short_help="Show how a file is read, and propose a profile.")
@click.argument("file", type=options.INPUT_FILE)
@click.option(
    "--table",
    "name",
    type=click.Choice((*TABLE_NAMES, "all")),
    default="components",
    show_default=True,
    help="What the file holds; all reads every table of a workbook.",
)
@options.units_option
@options.profile_option
@click.option("--skip-bad-rows", is_flag=True, help="List the bad rows, and go on with the rest.")
@click.option("--propose", type=options.OUTPUT_FILE, help="Write a profile here, with a null for each open question.")
@click.option("-o", "--output", type=options.OUTPUT_FILE, help="Write the rows as they were read, as CSV in SI units.")
def read(
    file: Path,
    name: str,
    units: dict[str, str],
    profile: Path | None,
    skip_bad_rows: bool,
    propose: Path | None,
    output: Path | None,
) -> None:
    """Show which column of FILE is read as what, in which unit, what it leaves open, and what is wrong with it."""
    from rbi_service.cli.read_output import render_read_result
    from rbi_service.reports.exports.csv_writer import iterate_csv_chunks
    from rbi_service.schema.core.problems import InputError, has_errors
    from rbi_service.schema.core.records import to_arrow_table
    from rbi_service.services.offline.assessment import NO_VALID_ROWS_PROBLEM, read_file_tables

    if output and name == "all":
        raise click.UsageError("A CSV file holds one table. With -o, name it with --table.")
    options.validate_output_paths([file], propose, output)
    read_results = read_file_tables(file, name, options.read_import_options(profile, units))
    for table_name, read_result in read_results.items():
        click.echo(render_read_result(file.name, table_name, read_result), nl=False)
    if propose:
        profile_by_table = {
            table_key: read_result.proposal["profile"] for table_key, read_result in read_results.items()
        }
        text = json.dumps(profile_by_table.get(name, profile_by_table), indent=2, ensure_ascii=False)
        propose.write_text(text + "\n", encoding="utf-8")
    problems = [problem for read_result in read_results.values() for problem in read_result.outcome.problems]
    is_rejected = any(read_result.outcome.is_rejected for read_result in read_results.values())
    if is_rejected or (has_errors(problems) and not skip_bad_rows):
        raise InputError(problems)
    if all(read_result.has_only_invalid_rows for read_result in read_results.values()):
        raise InputError([*problems, NO_VALID_ROWS_PROBLEM])
    options.print_problems(problems)
    if skipped_count := sum(read_result.outcome.counts["skipped"] for read_result in read_results.values()):
        click.echo(f"warning: Rows skipped: {skipped_count:,}.", err=True)
    if output:
        outcome = read_results[name].outcome
        parsed_rows = outcome.merged_table.rows.drop(columns="id", errors="ignore")
        output_rows = parsed_rows if outcome.measured_walls is None else parsed_rows.join(outcome.measured_walls)
        options.write_output(output, iterate_csv_chunks(to_arrow_table(output_rows)))


@click.command(short_help="Write a blank workbook to fill in.")
@click.argument("file", type=options.OUTPUT_FILE, required=False)
@click.option("-o", "--output", type=options.OUTPUT_FILE, help="The same as FILE.")
def template(file: Path | None, output: Path | None) -> None:
    """Write a blank workbook with units, help and drop-down lists to FILE, by default rbi-template.xlsx."""
    from rbi_service.reports.xlsx.template import build_template_workbook

    file = file or output or Path("rbi-template.xlsx")
    if file.exists():
        raise click.ClickException(f"{file} exists, and may have been filled in. Give another name.")
    file.write_bytes(build_template_workbook())
    click.echo(f"Wrote {file}.", err=True)
