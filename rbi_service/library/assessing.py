"""`assess`: rank a register."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.sensitivity.study import Sensitivity, assess_site_sensitivity
from rbi_service.engine.site.findings import FINDINGS
from rbi_service.library.reading import ProfileLike, build_import_options
from rbi_service.library.tables import TableLike, expand_nested_columns, prepare_site_inputs
from rbi_service.schema.core.comparison import group_rows_by_parent
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.results.run import HOLE_RESULTS, KIND_RESULT_TABLES, RECEPTOR_RESULTS, RESULTS
from rbi_service.schema.results.sensitivity import RISK_BANDS

_FLARE_COLUMNS = ["rank", "tag", "description", "x_m", "y_m", "radiation", "noise", "warnings", "errors"]


@dataclass(frozen=True)
class Assessment:
    """The result of `assess`."""

    settings: dict[str, Any]
    results: pd.DataFrame
    """A row per component, the highest risk first."""
    holes: pd.DataFrame
    """Four rows per component, in the same order."""
    flares: pd.DataFrame
    receptors: pd.DataFrame
    findings: pd.DataFrame
    not_assessed: pd.DataFrame
    problems: list[Problem]
    valves: pd.DataFrame = field(default_factory=pd.DataFrame)
    """This and the next three hold the details of other kinds, the highest risk first, if the site has any."""
    valve_loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    tanks: pd.DataFrame = field(default_factory=pd.DataFrame)
    bundles: pd.DataFrame = field(default_factory=pd.DataFrame)
    sensitivity: Sensitivity | None = None
    """If it was asked for: the DataFrames `assumptions`, `not_varied`, `questions`, `bands` and `swings`."""


def assess(
    components: TableLike,
    *,
    inspections: TableLike | None = None,
    flares: TableLike | None = None,
    receptors: TableLike | None = None,
    relief_devices: TableLike | None = None,
    loops: TableLike | None = None,
    weather: TableLike | None = None,
    valve_tests: TableLike | None = None,
    bundles: TableLike | None = None,
    bundle_history: TableLike | None = None,
    frequency_table: TableLike | None = None,
    settings: Mapping[str, Any] | None = None,
    skip_bad_rows: bool = False,
    units: Mapping[str, str] | None = None,
    profile: ProfileLike | None = None,
    all_tables: bool = False,
    sensitivity: bool = False,
) -> Assessment:
    """Check the tables and rank the components. Raises `InputError` with every problem, unless bad rows are skipped.

    Each table may also be a list of dicts, or the path of a file. `units` and `profile` are as in `read_register`;
    a profile is the register's, or an object with one for each table. With `all_tables`, a workbook that is given
    as `components` gives its other tables too. `sensitivity` also works out how sure each rank is, which takes
    about ten times as long.

    >>> line = {"tag": "L-1", "component_type": "PIPE", "fluid": "natural gas", "phase": "gas",
    ...         "pressure_kpag": 4000, "temperature_c": 30, "diameter_mm": 219.1}
    >>> round(float(assess([line]).results["consequence_area_m2"][0]))
    378
    """
    tables = {
        "components": components,
        "inspections": inspections,
        "flares": flares,
        "receptors": receptors,
        "relief-devices": relief_devices,
        "loops": loops,
        "weather": weather,
        "valve-tests": valve_tests,
        "bundles": bundles,
        "bundle-history": bundle_history,
    }
    site_inputs = prepare_site_inputs(
        tables, frequency_table, settings, skip_bad_rows, build_import_options(profile, units), all_tables
    )
    site = site_inputs.site
    site_results = assess_site(site)
    results = site_results.results.take(site_results.compute_rank_order())
    holes = site_results.details[HOLE_RESULTS.name]
    study = assess_site_sensitivity(site, site_results.results) if sensitivity else None
    return Assessment(
        sensitivity=study and replace(study, bands=expand_nested_columns(study.bands, RISK_BANDS)),
        settings=site.settings.get_effective_values(),
        results=expand_nested_columns(results, RESULTS),
        holes=holes.take(group_rows_by_parent(results["tag"], holes["tag"]).row_indices).reset_index(drop=True),
        flares=pd.DataFrame(site_results.flares, columns=None if site_results.flares else _FLARE_COLUMNS),
        receptors=expand_nested_columns(site_results.receptors, RECEPTOR_RESULTS).assign(
            toxic_contributors=pd.Series(
                [site_results.contributors.get(tag) for tag in site_results.receptors["tag"]], dtype=object
            )
        ),
        findings=pd.DataFrame(site_results.findings, columns=list(FINDINGS.columns_by_name)),
        not_assessed=site.list_unranked_rows(),
        problems=site_inputs.problems,
        **{
            name: expand_nested_columns(rows, KIND_RESULT_TABLES[name])
            for name, rows in site_results.build_kind_lists().items()
        },
    )
