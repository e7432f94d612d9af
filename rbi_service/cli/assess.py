"""`rbi assess`: rank a register from files, without a server."""

from pathlib import Path

import click

from rbi_service.cli import options
from rbi_service.cli.options import INPUT_FILE, OUTPUT_FILE, resolve_output_format, write_output

OUTPUT_FORMATS = ("table", "csv", "json", "xlsx")


@click.command(short_help="Rank a register, with no server.")
@click.argument("register", type=INPUT_FILE)
@click.option("--inspections", type=INPUT_FILE, help="The inspection history.")
@click.option("--flares", type=INPUT_FILE, help="The site's flares.")
@click.option("--receptors", type=INPUT_FILE, help="The places at which flares and toxic plumes are judged.")
@click.option("--relief-devices", type=INPUT_FILE, help="The relief valves, and the loads that feed the flares.")
@click.option("--valve-tests", type=INPUT_FILE, help="The valves' tests and overhauls.")
@click.option("--bundles", type=INPUT_FILE, help="The exchanger bundles.")
@click.option("--bundle-history", type=INPUT_FILE, help="The bundles' inspections, failures and repairs.")
@click.option("--loops", type=INPUT_FILE, help="The corrosion loops, from which components take what they lack.")
@click.option("--weather", type=INPUT_FILE, help="The wind rose, for the toxic risk at receptors.")
@click.option("--frequency-table", type=INPUT_FILE, help="Your own hole-size frequencies, over the method's.")
@click.option("--settings", "settings_file", type=INPUT_FILE, help="A JSON object of settings.")
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="NAME=VALUE",
    callback=options.parse_name_value_pairs,
    help="One setting; repeatable.",
)
@click.option("--all-tables", is_flag=True, help="Take the inspections and other tables from the sheets of REGISTER.")
@options.units_option
@options.profile_option
@click.option("--skip-bad-rows", is_flag=True, help="Assess the rest, and list the bad rows as not assessed.")
@click.option("--sensitivity", is_flag=True, help="Also try each assumption, to see how sure the ranks are. Slower.")
@click.option(
    "--format",
    "output_format",
    type=click.Choice(OUTPUT_FORMATS),
    help="By default that of the output's name, or table.",
)
@click.option("--top", type=click.IntRange(0), default=25, show_default=True, help="Rows in a table; 0 for all.")
@click.option(
    "--report-units", type=click.Choice(["si", "us"]), default="si", show_default=True, help="Of the xlsx report."
)
@click.option("-o", "--output", type=OUTPUT_FILE, help="Write here, not to standard output.")
def assess(
    register: Path,
    frequency_table: Path | None,
    settings_file: Path | None,
    overrides: dict[str, str],
    units: dict[str, str],
    profile: Path | None,
    skip_bad_rows: bool,
    all_tables: bool,
    sensitivity: bool,
    report_units: str,
    output_format: str | None,
    top: int,
    output: Path | None,
    **other_tables: Path | None,
) -> None:
    """Rank the components in REGISTER: a CSV file, a spreadsheet, or a JSON array of objects."""
    output_format = resolve_output_format(output_format, output, OUTPUT_FORMATS)
    sources = {"components": register} | {name.replace("_", "-"): file for name, file in other_tables.items() if file}
    options.validate_output_paths(sources.values(), output)

    with options.freeze_imported_objects():
        from rbi_service.cli.assess_output import RENDERER_BY_FORMAT, OutputOptions
        from rbi_service.cli.terminal import show_progress_bar
        from rbi_service.engine.assessment.pipeline import assess_site
        from rbi_service.services.offline.assessment import read_site_inputs

    with show_progress_bar("Reading", is_visible=register.stat().st_size > 2**20) as bar:
        site_inputs = read_site_inputs(
            sources,
            frequency_table,
            options.read_settings(settings_file, overrides),
            skip_bad_rows,
            options.read_import_options(profile, units),
            all_tables=all_tables,
        )
        bar.start_stage("Assessing", len(site_inputs.site.tables["components"]))
        assessment = assess_site(site_inputs.site, report_progress=bar.report_progress)
        study = None
        if sensitivity:
            from rbi_service.engine.sensitivity.study import assess_site_sensitivity

            bar.start_stage("Trying assumptions", len(assessment.results))
            study = assess_site_sensitivity(site_inputs.site, assessment.results, bar.report_progress)
    options.print_problems(site_inputs.problems)
    if skipped_count := len(site_inputs.site.list_unassessed_rows()):
        click.echo(f"warning: Rows skipped and not assessed: {skipped_count:,}.", err=True)
    write_output(
        output,
        RENDERER_BY_FORMAT[output_format](
            site_inputs, assessment, OutputOptions(register.name, top, report_units, is_stdout=not output, study=study)
        ),
    )
