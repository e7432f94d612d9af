"""Reading and validation of the inputs of an in-process assessment, for the Python API and `rbi assess`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from rbi_service.engine.assessment.site_checks import SITE_CHECKS
from rbi_service.engine.consequence.holes import get_built_in_frequencies
from rbi_service.engine.site.site_data import SiteData
from rbi_service.importer.layout.report import Proposal, ReadingReport, build_proposal
from rbi_service.importer.layout.sheet_roles import OTHER_TABLE_CODE
from rbi_service.importer.merge.merge_pipeline import MergeOptions, MergeOutcome, StoredTable
from rbi_service.importer.merge.multi_table_merge import merge_multiple_tables
from rbi_service.importer.parsers.columns import ReadOptions
from rbi_service.importer.profile import parse_profile, split_profiles_by_table
from rbi_service.importer.rows.all_tables import ALL_TABLES, read_all_tables
from rbi_service.importer.rows.frequencies import read_frequency_table
from rbi_service.importer.rows.parsed_sheet import Upload
from rbi_service.importer.rows.upload import UploadSource, read_upload
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.problems import InputError, Problem
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.frequencies import BUILT_IN_FREQUENCY_TABLES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS
from rbi_service.schema.validation.settings import get_local_date, parse_run_settings

CUSTOM_FREQUENCY_TABLE_NAME = "own"
NO_VALID_ROWS_PROBLEM = Problem(
    "error", "NO_ROWS", "Every row has an error, so none is left. Correct the errors above."
)


@dataclass(frozen=True)
class ImportOptions:
    """The profile and units that the user supplied for the input files."""

    profile: Any = None
    """One table's profile, or an object with one for each of several."""
    units: Mapping[str, str] | None = None

    def build_read_options(
        self, table: Table, is_standalone: bool = False, ambient_temperature_c: float = 15
    ) -> ReadOptions:
        """Build the options for reading `table`.

        A profile that names no table applies to the register, or to `table` if `is_standalone`.
        """
        profiles = split_profiles_by_table(self.profile or {})
        table_profile = (
            self.profile if is_standalone and profiles.get("components") == self.profile else profiles.get(table.name)
        )
        return ReadOptions(
            parse_profile(table_profile or {}, table).override_units(self.units, table), ambient_temperature_c
        )


@dataclass(frozen=True)
class SiteInputs:
    """A site's validated input data, with the problems and the report of each table that was read."""

    site: SiteData
    problems: list[Problem]
    reports: dict[str, ReadingReport] = field(default_factory=dict)


@dataclass(frozen=True)
class TableReadResult:
    """One table of a file, with its invalid rows skipped, and the report of how it was read."""

    outcome: MergeOutcome
    report: ReadingReport
    proposal: Proposal

    @property
    def has_only_invalid_rows(self) -> bool:
        return self.outcome.merged_table.rows.empty and bool(self.outcome.counts["skipped"])


def read_file_tables(
    source: UploadSource, table_name: str, import_options: ImportOptions
) -> dict[str, TableReadResult]:
    """Read `source` as the table `table_name`, or as every table that it contains if that is `ALL_TABLES`."""
    tables = SITE_TABLES.values() if table_name == ALL_TABLES else [SITE_TABLES[table_name]]
    options = {
        table.name: replace(
            import_options.build_read_options(table, is_standalone=table_name != ALL_TABLES), is_interactive=True
        )
        for table in tables
    }
    if table_name == ALL_TABLES:
        uploads = read_all_tables(source, options)
    else:
        uploads = {table_name: read_upload(source, SITE_TABLES[table_name], options[table_name])}
    outcomes = merge_multiple_tables(
        uploads, lambda table: StoredTable(), MergeOptions(on_error="skip"), merges_measured_walls=False
    ).outcomes
    return {
        name: TableReadResult(
            outcomes[name],
            upload.report,
            build_proposal(
                options[name].profile, upload.report, outcomes[name].questions, list(upload.collector.offers)
            ),
        )
        for name, upload in uploads.items()
    }


def _add_source_name(problems: list[Problem], source_name: str) -> list[Problem]:
    """Set each blank sheet in `problems` to `source_name`, to identify the file. The register needs no name."""
    if source_name == "components":
        return problems
    return [replace(problem, sheet=problem.sheet or source_name) for problem in problems]


def _resolve_frequency_table(
    source: UploadSource | str | None, settings: Settings
) -> tuple[pd.DataFrame, Settings, list[Problem]]:
    """Return the frequencies of `source`, `settings` updated with their table's name, and any problems in reading them.

    `source` is a file, the name of a built-in table, or None for the table that `settings` names.
    """
    table_name = source if isinstance(source, str) else settings["frequency_table"]
    if source is not None and not isinstance(source, str):
        base_name = table_name if table_name in BUILT_IN_FREQUENCY_TABLES else settings["method"]
        table_name = CUSTOM_FREQUENCY_TABLE_NAME if table_name in BUILT_IN_FREQUENCY_TABLES else table_name
        table = read_frequency_table(source, table_name, base_name)
        return table.rows, Settings({**settings.supplied_values, "frequency_table": table_name}), table.problems
    if table_name not in BUILT_IN_FREQUENCY_TABLES:
        message = f"Without a server, give the table itself, or name one of: {', '.join(BUILT_IN_FREQUENCY_TABLES)}."
        raise InputError.from_field("frequency_table", "UNKNOWN_WORD", message, table_name)
    return (
        get_built_in_frequencies(table_name),
        Settings({**settings.supplied_values, "frequency_table": table_name}) if source else settings,
        [],
    )


def _read_uploads(
    sources: Mapping[str, UploadSource], import_options: ImportOptions, settings: Settings, all_tables: bool
) -> dict[str, Upload]:
    """Read each of `sources`. A table's own file takes precedence over its sheet in the register's workbook."""
    ambient_temperature_c, today = settings["ambient_temperature_c"], get_local_date(settings.supplied_values)
    options = {
        name: replace(
            import_options.build_read_options(table, False, ambient_temperature_c),
            today=today,
            settings=settings.supplied_values,
        )
        for name, table in SITE_TABLES.items()
        if all_tables or name in sources
    }
    uploads = read_all_tables(sources[COMPONENTS.name], options) if all_tables else {}
    for name, source in sources.items():
        if name != COMPONENTS.name or name not in uploads:
            uploads[name] = read_upload(source, SITE_TABLES[name], options[name])
    return {name: uploads[name] for name in SITE_TABLES if name in uploads}


def read_site_inputs(
    sources: Mapping[str, UploadSource],
    frequency_table: UploadSource | str | None,
    settings: Any,
    skip_bad_rows: bool,
    import_options: ImportOptions | None = None,
    previously_skipped: Sequence[pd.DataFrame] = (),
    all_tables: bool = False,
) -> SiteInputs:
    """Read and validate every input. Raises one `InputError` with the problems of all of them.

    `previously_skipped` are the rows that an earlier read of these `sources` skipped. With `all_tables`, the register's
    workbook also supplies the other tables.
    """
    problems: list[Problem] = []
    is_rejected, parsed_settings = False, parse_run_settings({})
    try:
        parsed_settings = parse_run_settings(settings)
    except InputError as error:
        problems, is_rejected = _add_source_name(error.problems, "settings"), True
    try:
        frequencies, parsed_settings, frequency_problems = _resolve_frequency_table(frequency_table, parsed_settings)
    except InputError as error:
        frequency_problems, is_rejected = error.problems, True
    problems += _add_source_name(frequency_problems, "frequency table")

    merge_options = MergeOptions(on_error="skip" if skip_bad_rows else "reject")
    uploads = _read_uploads(sources, import_options or ImportOptions(), parsed_settings, all_tables)
    multi_table_merge = merge_multiple_tables(uploads, lambda table: StoredTable(), merge_options, previously_skipped)
    for name, outcome in multi_table_merge.outcomes.items():
        reported_problems = [
            problem
            for problem in outcome.problems
            if not (problem.code == OTHER_TABLE_CODE and problem.value in uploads)
        ]
        problems += _add_source_name(reported_problems, name)
    if is_rejected or multi_table_merge.is_rejected:
        raise InputError(problems)
    final_tables = multi_table_merge.collect_merged_tables()
    if final_tables[COMPONENTS.name].rows.empty:
        raise InputError([*problems, NO_VALID_ROWS_PROBLEM])
    skipped_rows = pd.concat(
        [
            SKIPPED_ROWS.build_empty_frame(),
            *previously_skipped,
            *(final_table.skipped_rows for final_table in final_tables.values()),
        ],
        ignore_index=True,
    )
    site_data = SiteData(
        {name: final_table.rows for name, final_table in final_tables.items()},
        parsed_settings,
        frequencies,
        skipped_rows,
    )
    for check in SITE_CHECKS:
        for table_name, warnings in check.find_problems(site_data).items():
            problems += _add_source_name(warnings, table_name) if table_name else warnings
    return SiteInputs(site_data, problems, {name: upload.report for name, upload in uploads.items()})
