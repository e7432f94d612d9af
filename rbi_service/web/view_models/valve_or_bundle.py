"""View models of the pages of relief valves and tube bundles."""

from collections.abc import Sequence
from dataclasses import dataclass

from rbi_service.arrays import is_above_limit
from rbi_service.engine.valves.reliability import FAILED_POP_RATIO, HIGH_POP_RATIO
from rbi_service.reports.formatting.rounding import format_display_value, format_percent
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN, TAG
from rbi_service.schema.inputs.site_tables import ITEM_TABLES_BY_KIND
from rbi_service.services.results.history import list_valve_or_bundle_history
from rbi_service.services.runs.runs import Run
from rbi_service.web.formatting import format_value
from rbi_service.web.urls import build_page_url
from rbi_service.web.view_models.badges import format_ignored_date_reason
from rbi_service.web.view_models.inline_text import (
    ListEntry,
    build_inline_list,
    format_cells,
    format_field,
    join_present,
)
from rbi_service.web.view_models.item import RecordForm, RiskTerm, build_edit_links
from rbi_service.web.view_models.layout import Link
from rbi_service.web.view_models.tables import CheckTable, build_check_table

MAX_PROTECTED_TAGS = 30
_LOAD_COLUMNS = (
    *("demand_rate_per_year", "overpressure_kpag", "burst_probability"),
    *("pof_per_year", "consequence_area_m2", "required_area_mm2"),
)
_CSS_CLASS_BY_COLUMN_KIND = {"number": "number", "date": "whole"}
_UNCREDITED_PASS_NOTES = {
    "outweighed": "A failure on the same day outweighs this pass.",
    "no_credit": "This pass earns no credit without a grade of A to C.",
}
_LIFE_BASES = {
    "supplied": "as supplied",
    "mttf": "from its supplied mean life",
    "history": "from its history",
    "assumed": "which is assumed",
}


@dataclass(frozen=True)
class HistoryColumn:
    name: str
    heading: str
    is_numeric: bool


@dataclass(frozen=True)
class HistoryCell:
    text: str
    css_class: str
    note: str | None


@dataclass(frozen=True)
class HistoryRow:
    cells: list[HistoryCell]
    ignored_date_reason: str
    is_failed_test: bool
    note: str
    has_remark: bool


@dataclass(frozen=True)
class HistoryView:
    columns: list[HistoryColumn]
    column_count: int
    rows: list[HistoryRow]
    stored_rows_url: str
    record_form: RecordForm | None


@dataclass(frozen=True)
class LoadRow:
    cause: str
    group: str
    cells: list[str]
    counting: str


@dataclass(frozen=True)
class ValveView:
    action_links: list[Link]
    history: HistoryView
    is_risk_known: bool
    missing_protected_notice: str | None
    burst: RiskTerm
    governing_tag: str | None
    burst_outcome: str
    leak: RiskTerm
    risk: RiskTerm
    setting_text: str
    protected_tags: list[ListEntry[str]]
    load_columns: Sequence[str]
    loads: list[LoadRow]
    findings: CheckTable | None


@dataclass(frozen=True)
class BundleView:
    action_links: list[Link]
    history: HistoryView
    is_risk_known: bool
    probability: RiskTerm
    consequence: RiskTerm
    risk: RiskTerm


def list_history_columns(kind: str) -> list[Column]:
    """List the columns that a user enters for a valve test or a bundle event."""
    _, history_table = ITEM_TABLES_BY_KIND[kind]
    return [column for column in history_table if column not in (TAG, DEFAULTED_COLUMN)]


def _build_history_cell(row: Record, column: Column) -> HistoryCell:
    text = ""
    if (value := row.get(column.name)) is not None:
        text = format_label(value) if column.kind == "choice" else format_value(value, column.name)
    has_pop_fraction = column.name == "pop_pressure_kpag" and row["pop_share"]
    note = f"{format_percent(row['pop_share'])} of set" if has_pop_fraction else None
    return HistoryCell(text, _CSS_CLASS_BY_COLUMN_KIND.get(column.kind, ""), note)


def _build_history_row(row: Record, columns: Sequence[Column]) -> HistoryRow:
    """`row` omits its blank fields, and only a valve test has a `verdict`."""
    test_status, recorded_result = row.get("verdict", ""), row.get("result")
    note = _UNCREDITED_PASS_NOTES.get(test_status, "")
    if test_status == "fail" and recorded_result != "fail":
        override = ", which overrules the recorded pass" if recorded_result else ""
        note = f"It popped at over {format_display_value(100 * FAILED_POP_RATIO)} % of its set pressure{override}."
    elif test_status in ("pass", "no_credit") and is_above_limit(row["pop_share"] or 0, HIGH_POP_RATIO):
        limit_percent = format_display_value(100 * HIGH_POP_RATIO)
        note = join_present(note, f"A pop over {limit_percent} % of the set pressure calls for an overhaul.")
    return HistoryRow(
        cells=[_build_history_cell(row, column) for column in columns],
        ignored_date_reason=format_ignored_date_reason(row["state"]),
        is_failed_test=test_status == "fail",
        note=note,
        has_remark=bool(row["state"] or note or test_status == "fail"),
    )


def _build_history_view(run: Run, result: Record, record_form: RecordForm | None) -> HistoryView:
    rows, (_, history_table) = list_valve_or_bundle_history(run, result), ITEM_TABLES_BY_KIND[result["kind"]]
    columns = [column for column in list_history_columns(result["kind"]) if any(column.name in row for row in rows)]
    return HistoryView(
        columns=[
            HistoryColumn(
                name=column.name,
                heading="Grade" if column.name == "effectiveness" else format_label(column.name),
                is_numeric=column.kind == "number",
            )
            for column in columns
        ],
        column_count=len(columns),
        rows=[_build_history_row(row, columns) for row in rows],
        stored_rows_url=build_page_url("data.show_table", name=history_table.name, tag=result["tag"]),
        record_form=record_form,
    )


def _format_missing_protected_notice(valve: Record) -> str | None:
    if not valve["protected_not_found"]:
        return None
    return join_present(
        f"No assessed component has the tag or equipment {', '.join(valve['protected_not_found'])}.",
        not valve["protected_tags"] and "So its risk is not known, and it ranks first.",
    )


def _build_load_row(load: Record, warnings: list[str]) -> LoadRow:
    uncounted_text = "Counted under another valve" if load["governing_component"] else "Not known"
    return LoadRow(
        cause="Not stated" if "NO_RELIEF_LOAD" in warnings else format_label(load["cause"]),
        group=load["group"] or "",
        cells=format_cells(load, _LOAD_COLUMNS),
        counting="Counted" if load["counted"] else uncounted_text,
    )


def build_valve_view(run: Run, result: Record, record_form: RecordForm | None) -> ValveView:
    tag, valve, (table, _) = result["tag"], result["valve"], ITEM_TABLES_BY_KIND["valve"]
    protected_tags = valve["protected_tags"] or []
    category = f", category {result['probability_category']}{result['consequence_category']}"
    orifice = f", with an orifice of {format_field(valve, 'orifice_area_mm2')}" if valve["orifice_area_mm2"] else ""
    findings = run.load_document("findings") if "VALVE_CHECK_FAILED" in result["warnings"] else []
    return ValveView(
        action_links=[Link("Its stored rows", build_page_url("data.show_table", name=table.name, tag=tag))],
        history=_build_history_view(run, result, record_form),
        is_risk_known=result["pof_per_year"] is not None,
        missing_protected_notice=_format_missing_protected_notice(valve),
        burst=RiskTerm(
            caption=f"Burst if it stays shut{category if result['probability_category'] else ''}",
            value=format_field(result, "risk_m2_per_year"),
            detail=f"At {format_field(valve, 'age_y')} old "
            f"it fails on {format_percent(valve['fail_on_demand_probability'])} of demands.",
        ),
        governing_tag=valve["governing_component"],
        burst_outcome=f"{format_value(result['pof_per_year'], 'pof_per_year')} times a year, "
        f"over {format_field(result, 'consequence_area_m2')}.",
        leak=RiskTerm(
            caption="Leak",
            value=format_field(valve, "leak_risk_per_year"),
            detail=f"A chance of {format_percent(valve['leak_probability'])}, "
            f"at a cost of {format_field(valve, 'leak_cost')}.",
        ),
        risk=RiskTerm(
            caption="Risk, with costs as an equivalent area",
            value=format_field(result, "ranking_risk_m2_per_year"),
            detail=f"Or {format_field(result, 'financial_risk_per_year')}.",
        ),
        setting_text=f"Set at {format_field(valve, 'set_pressure_kpag')}{orifice}.",
        protected_tags=build_inline_list(protected_tags[:MAX_PROTECTED_TAGS], len(protected_tags)),
        load_columns=_LOAD_COLUMNS,
        loads=[_build_load_row(load, result["warnings"]) for load in result["loads"]],
        findings=build_check_table(
            [finding for finding in findings if (finding["source"], finding["name"]) == ("valve", tag)]
        ),
    )


def build_bundle_view(run: Run, result: Record, record_form: RecordForm | None) -> BundleView:
    bundle, (table, _) = result["bundle"], ITEM_TABLES_BY_KIND["bundle"]
    life_text = (
        f"It is {format_field(bundle, 'age_y')} old, with a Weibull life of "
        f"{format_field(bundle, 'weibull_life_y')}, {_LIFE_BASES[bundle['life_basis']]}."
    )
    if result["remaining_life_y"] is not None:
        life_text += f" Inspection leaves it {format_field(result, 'remaining_life_y')}."
    cost_text = f"A planned replacement costs {format_field(bundle, 'planned_cost')}"
    if bundle["deferral_risk"] is not None:
        cost_text += f"; one more run from the target date is expected to cost {format_field(bundle, 'deferral_risk')}"
    return BundleView(
        action_links=build_edit_links(table.name, result["tag"]),
        history=_build_history_view(run, result, record_form),
        is_risk_known=result["pof_per_year"] is not None,
        probability=RiskTerm(
            caption=f"Chance of a tube leak, category {result['probability_category']}",
            value=format_percent(result["pof_per_year"]),
            detail=life_text,
        ),
        consequence=RiskTerm(
            caption=f"Cost of a leak, category {result['consequence_category']}",
            value=format_field(result, "financial_consequence"),
            detail=f"{cost_text}.",
        ),
        risk=RiskTerm(
            caption="Risk",
            value=format_field(result, "financial_risk_per_year"),
            detail=f"Or {format_field(result, 'ranking_risk_m2_per_year')} as an equivalent area.",
        ),
    )
