"""The run workbook's sheets with one row per item or loop: ranking, plan, review, valves, tanks and bundles."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.flare_zones import collect_overstated_zone_names
from rbi_service.reports.formatting.calculation_tables import TableBlock
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.reports.plan.inspection_plan import build_plan_rows
from rbi_service.reports.summary.loops import summarise_loops
from rbi_service.reports.xlsx.run_report import LEVEL_COLOURS, RunReport, build_record_block, convert_to_percent
from rbi_service.reports.xlsx.writer import WorkbookWriter
from rbi_service.schema.core.comparison import find_text_indices, take_rows_or_blank
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.records import to_arrow_table
from rbi_service.schema.results.run import RESULTS

RANKING_COLUMN_WIDTHS = {
    **{"rank": 7, "tag": 18, "unit": 20, "description": 28, "fluid": 10, "risk_level": 15, "risk_m2_per_year": 11},
    **{"financial_risk_per_year": 13, "pof_per_year": 11, "damage_factor": 10, "consequence_area_m2": 14},
    **{"governing_mechanism": 19, "plan_status": 21, "next_inspection_date": 13, "warnings": 62},
}
# Displayed only for a site with valves, tanks or bundles; keyed by the preceding column.
_OTHER_KIND_COLUMNS = {"tag": {"kind": 12}, "risk_m2_per_year": {"ranking_risk_m2_per_year": 12}}
_PLAN_COLUMN_WIDTHS = {
    **{"due_date": 13, "tag": 18, "cmms_id": 12, "unit": 20, "rank": 7, "risk_level": 15, "plan_status": 21},
    **{"below_min_thickness": 11, "overdue": 10, "target_date": 13, "governing_cml": 14, "action": 90},
    "flare_zones": 30,
}
REVIEW_COLUMN_WIDTHS = {
    **{"rank": 7, "tag": 18, "loop": 12, "service": 23, "material_class": 14, "plan_status": 21, "rate_source": 11},
    **{"corrosion_rate_mm_y": 11, "estimated_rate_mm_y": 11, "corrosion_mechanism": 22, "active_mechanisms": 34},
    **{"unknown_mechanisms": 24, "plan_actions": 34, "assumed_inputs": 44},
}
_ESTIMATE_COLOUR = "#E4DDF5"
KIND_SHEET_RESULT_COLUMNS = (
    "rank",
    "risk_level",
    "plan_status",
    "plan_action",
    "next_inspection_date",
    "remaining_life_y",
)
_RANK_COLUMN_WIDTHS = {"rank": 7, "tag": 18, "risk_level": 15, "plan_status": 21, "next_inspection_date": 13}
# The sheet name and the column widths of each kind-specific table.
_KIND_SHEET_LAYOUTS = {
    "valves": (
        "Valves",
        {
            **{**_RANK_COLUMN_WIDTHS, "code_test_date": 13, "governing_component": 18, "age_y": 8, "open_life_y": 10},
            **{"fail_on_demand_probability": 15, "leak_probability": 12, "leak_risk_per_year": 12},
            "protected_not_found": 22,
        },
    ),
    "valve_loads": (
        "Valve loads",
        {
            **{"rank": 7, "tag": 18, "plan_status": 21, "cause": 14, "group": 16, "demand_rate_per_year": 12},
            **{"governing_component": 18, "overpressure_kpag": 13, "burst_probability": 12, "pof_per_year": 11},
            **{"consequence_area_m2": 14, "required_area_mm2": 12, "counted": 11},
        },
    ),
    "tanks": (
        "Tanks",
        {
            **{
                **_RANK_COLUMN_WIDTHS,
                "component_type": 15,
                "remaining_life_y": 13,
                "liquid_head_m": 10,
                "volume_m3": 11,
            },
            **{"subsoil_type": 15, "release_barrier": 12, "leak_rate_m3_day": 11, "leak_volume_m3": 11},
            "groundwater_fraction": 15,
        },
    ),
    "bundles": (
        "Bundles",
        {
            **{**_RANK_COLUMN_WIDTHS, "plan_action": 10, "age_y": 8, "weibull_life_y": 10, "life_basis": 11},
            **{"remaining_life_y": 13, "planned_cost": 12, "deferral_risk": 12},
        },
    ),
}


def iterate_kind_sheets(
    kind_tables: Mapping[str, pd.DataFrame], results: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame, dict[str, int]]]:
    """Yield (sheet name, rows in rank order, column widths) for each of the run's `KIND_RESULT_TABLES`."""
    for name, rows in kind_tables.items():
        (title, widths), kind_rows = _KIND_SHEET_LAYOUTS[name], rows.reset_index(drop=True)
        result_columns = take_rows_or_blank(
            results[list(KIND_SHEET_RESULT_COLUMNS)], find_text_indices(results["tag"], kind_rows["tag"])
        )
        yield title, kind_rows.join(result_columns).sort_values("rank", kind="stable"), widths


def _insert_other_kind_columns(widths: dict[str, int]) -> dict[str, int]:
    extended_widths: dict[str, int] = {}
    for name, width in widths.items():
        extended_widths |= {name: width, **_OTHER_KIND_COLUMNS.get(name, {})}
    return extended_widths


def _label_overstated_zones(zones: pd.Series, flares: Sequence[FlareResult]) -> pd.Series:
    overstated_names = collect_overstated_zone_names(flares)

    def label_zones(text: str) -> str:
        return ITEM_SEPARATOR.join(
            f"{name} (overstated)" if name in overstated_names else name for name in text.split(ITEM_SEPARATOR)
        )

    return zones.map({text: label_zones(text) for text in zones.dropna().unique()}).astype("str")


def add_item_sheet(
    writer: WorkbookWriter,
    name: str,
    rows: pd.DataFrame,
    widths: dict[str, int],
    units: UnitSystem,
    has_history: bool = True,
) -> None:
    """Add a printable sheet with the columns in `widths`, and colour its risk levels and alerts."""
    display_columns: dict[str, Any] = {column: units.convert_field(column, rows[column]) for column in widths}
    for column in (name for name in widths if name in RESULTS.columns_by_name and RESULTS[name].kind == "list"):
        display_columns[column] = rows[column].str.replace(";", ", ")
    for column in widths.keys() & {"below_min_thickness", "overdue"}:
        text = "no history" if column == "overdue" and not has_history else "YES"
        display_columns[column] = pd.Series(text, rows.index, "str").where(rows[column])
    if "counted" in widths:
        display_columns["counted"] = rows["counted"].map({True: "yes", False: "no"}).astype("str")
    sheet = writer.add_printable_table(
        name,
        to_arrow_table(pd.DataFrame(display_columns)),
        [units.format_header(column) for column in widths],
        list(widths.values()),
    )
    first_coloured_index = list(widths).index("risk_level" if "risk_level" in widths else "plan_status")
    for text, colour in (*LEVEL_COLOURS.items(), ("YES", LEVEL_COLOURS["high"]), ("measure_first", _ESTIMATE_COLOUR)):
        rule = {
            "type": "cell",
            "criteria": "==",
            "value": f'"{text}"',
            "format": writer.workbook.add_format({"bg_color": colour}),
        }
        sheet.conditional_format(1, first_coloured_index, max(len(rows), 1), len(widths) - 1, rule)


def _build_loops_block(report: RunReport, units: UnitSystem) -> TableBlock:
    rows = (
        {
            **loop["inputs"],
            **loop,
            "share_of_risk_pct": convert_to_percent(loop["risk_share"]),
            "measure_first": loop["plan_statuses"].get("measure_first", 0),
            **{name: ", ".join(loop[name]) for name in ("active_mechanisms", "typical_inputs")},
        }
        for loop in summarise_loops(report.results, report.loops, report.settings)
    )
    column_names = (
        "loop",
        "description",
        "service",
        "components",
        "share_of_risk_pct",
        "measure_first",
        "estimated_rate_mm_y",
    )
    title = "Corrosion loops, each with its greatest rates"
    return build_record_block(
        title, rows, (*column_names, "measured_rate_mm_y", "active_mechanisms", "typical_inputs"), units
    )


def add_review_sheets(writer: WorkbookWriter, report: RunReport, units: UnitSystem) -> None:
    results = report.results
    if len(reviewed_results := results.dropna(subset="active_mechanisms")):
        add_item_sheet(
            writer,
            "Damage review",
            reviewed_results[list(REVIEW_COLUMN_WIDTHS)].sort_values("rank"),
            REVIEW_COLUMN_WIDTHS,
            units,
        )
    if results["loop"].notna().any():
        writer.add_block_sheet("Loops", [_build_loops_block(report, units)])


def add_ranking_sheet(writer: WorkbookWriter, report: RunReport, units: UnitSystem) -> None:
    widths = _insert_other_kind_columns(RANKING_COLUMN_WIDTHS) if report.kind_lists else RANKING_COLUMN_WIDTHS
    add_item_sheet(writer, "Ranking", report.results[list(widths)].sort_values("rank"), widths, units)


def add_plan_sheet(writer: WorkbookWriter, report: RunReport, units: UnitSystem) -> None:
    plan = build_plan_rows(report.results, report.components, report.settings["rbi_date"])
    plan["flare_zones"] = _label_overstated_zones(plan["flare_zones"], report.flares)
    widths = _insert_other_kind_columns(_PLAN_COLUMN_WIDTHS) if report.kind_lists else _PLAN_COLUMN_WIDTHS
    add_item_sheet(writer, "Plan", plan, widths, units, report.summary["has_history"])
