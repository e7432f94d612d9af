"""Writes the pages of docs/reference from the product's declarations."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rbi_service.coefficients import read_coefficient_table as coefficients
from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.engine.site.findings import FINDINGS
from rbi_service.importer.importable_columns import build_importable_table
from rbi_service.importer.layout.headers import list_header_synonyms
from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.core.warnings import read_warning_catalogue
from rbi_service.schema.inputs.flares import RECEPTORS
from rbi_service.schema.inputs.settings import CONSEQUENCE_CATEGORIES, ROW_SETTINGS, RUN_DATES, SITE_SETTINGS
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.schema.results.run import HOLE_RESULTS, RECEPTOR_RESULTS, RESULTS

OUTPUT_DIRECTORY = Path(__file__).parents[1] / "docs" / "reference"
NOTICE = "`make docs` writes this page from the declarations in the code. Change those, not the page."
WARNING_KINDS = {
    "alert": ("Alerts", "Something needs action."),
    "assumption": ("Assumptions", "The result rests on a default or an estimate. Better data clears these."),
    "limit": ("Limits", "The case is at or beyond the edge of the method."),
}


def format_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def format_row(cells: Sequence[str]) -> str:
        return "| " + " | ".join(re.sub(r"([|<*])", r"\\\1", cell) for cell in cells) + " |"

    return "\n".join([format_row(headings), "|---" * len(headings) + "|", *map(format_row, rows)])


def format_code_list(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def format_allowed_values(column: Column) -> str:
    if column.kind == "choice":
        return format_code_list(column.choices)
    if column.lookup_table and column.kind == "text":
        return f"one of the [{column.lookup_table}](#{column.lookup_table})"
    bounds = re.sub(r"\de\+\d+", lambda power: f"{float(power[0]):,.0f}", column.format_allowed_range())
    parts = [{"boolean": "true or false"}.get(column.kind, column.kind), bounds]
    if column.max_items:
        parts.append(f"at most {column.max_items:,} items")
    if column.choices:
        parts.append(f"of {format_code_list(column.choices)}")
    return ", ".join(filter(None, parts))


def format_default(column: Column) -> str:
    if column.required:
        return "required"
    if column.name == "risk_matrix":
        return "[below](#the-default-risk-matrix)"
    if column.default in (None, []):
        return ""
    return f"`{column.default if isinstance(column.default, str) else json.dumps(column.default)}`"


def format_inputs_table(columns: Iterable[Column]) -> str:
    return format_table(
        ("Name", "Unit", "Values", "Default", "Meaning"),
        (
            (f"`{column.name}`", column.unit or "", format_allowed_values(column), format_default(column), column.help)
            for column in columns
        ),
    )


def format_results_table(columns: Iterable[Column]) -> str:
    return format_table(
        ("Name", "Unit", "Values", "Meaning"),
        ((f"`{column.name}`", column.unit or "", format_allowed_values(column), column.help) for column in columns),
    )


def iterate_table_blocks(table: Table) -> Iterator[str]:
    yield f"## {table.name}"
    key_sentence = (
        "Every distinct row is kept."
        if table.merges_duplicates
        else f"Rows are matched by {format_code_list(table.key)}."
    )
    reference_sentence = (
        f" `{table.foreign_key[0]}` names a row of `{table.foreign_key[1]}`." if table.foreign_key else ""
    )
    yield f"At most {table.max_rows:,} rows. {key_sentence}{reference_sentence}"
    yield format_inputs_table(table)
    yield f"### Also read from a file of {table.name}"
    yield "These are not stored under their own names."
    yield format_results_table(
        column for column in build_importable_table(table) if column.name not in table.columns_by_name
    )
    yield f"### Other headers for {table.name}"
    yield format_table(
        ("Column", "Headers"),
        ((f"`{name}`", ", ".join(headers)) for name, headers in list_header_synonyms(table).items()),
    )


def iterate_columns_blocks() -> Iterator[str]:
    yield "The columns of a site's tables: " + ", ".join(f"[{name}](#{name})" for name in SITE_TABLES) + "."
    yield (
        "Values are stored in the unit shown. A file may use other units and headers: see "
        "[How a file is read](../reading.md). Case, spaces and punctuation in a header do not matter, but a register "
        "gives loops and chemistry [only under their exact names](../registers.md#what-is-offered)."
    )
    for table in SITE_TABLES.values():
        yield from iterate_table_blocks(table)
    yield "## Fluids"
    yield f"{format_code_list(coefficients('fluids').iloc[:, 0])}."
    yield "Common names, such as `natural gas`, are understood too. A profile's `values` maps a site's own codes."


def iterate_settings_blocks() -> Iterator[str]:
    yield (
        "Set these on a site's Settings page, with `PATCH /api/v1/sites/{site}`, or with `--settings` and `--set` of "
        "`rbi assess`. A run may override any of them."
    )
    yield "## Of a site"
    yield format_inputs_table(SITE_SETTINGS)
    yield f"A component's own value wins for {format_code_list(column.name for column in ROW_SETTINGS)}."
    yield "## Of one run"
    yield "These are refused on a site, where they would fix the date of every scheduled run."
    yield format_inputs_table(RUN_DATES)
    yield "## The default risk matrix"
    cells = SITE_SETTINGS["risk_matrix"].default
    cell_keys = format_code_list(cells[0])
    yield f"Probability by row, consequence by column. In `risk_matrix` each cell is an object of {cell_keys}."
    level_by_cell = {(cell["probability_category"], cell["consequence_category"]): cell["risk_level"] for cell in cells}
    rows = sorted({row for row, _ in level_by_cell}, reverse=True)
    yield format_table(
        ("", *CONSEQUENCE_CATEGORIES),
        ((str(row), *(level_by_cell[row, category] for category in CONSEQUENCE_CATEGORIES)) for row in rows),
    )


def iterate_results_blocks() -> Iterator[str]:
    yield (
        "What a run gives. The [glossary](../glossary.md) explains the terms, and [Methods](../methods.md) says how "
        "each figure is worked out."
    )
    yield "## Components"
    yield "A result that shares its name with an input holds the value used. The API gives the input under `inputs`."
    yield format_results_table(RESULTS)
    yield "## Holes"
    yield "Four rows for each component."
    yield format_results_table(HOLE_RESULTS)
    yield "## Receptors"
    yield "Each receptor's [own columns](columns.md#receptors), and these."
    yield format_results_table(column for column in RECEPTOR_RESULTS if column.name not in RECEPTORS.columns_by_name)
    yield "## Findings"
    yield "A row for each failed check of a flare, a receptor, a relief valve or a study."
    yield format_results_table(FINDINGS)
    yield "## Flares and calculations"
    yield (
        "A flare's result holds those of `flare-radiation` and `flare-noise`, under `radiation` and `noise`. "
        "The service's `/docs` page gives every input and result of each calculation."
    )
    yield format_table(
        ("Calculation", "What it gives"),
        ((f"`{name}`", calculation.summary) for name, calculation in CALCULATIONS.items()),
    )


def iterate_warnings_blocks() -> Iterator[str]:
    yield (
        "A result lists its codes under `warnings`. Filter the ranking by one with `?warning=CODE`. "
        "Faults in a file are [problems](../api.md#errors-and-problems), which carry their own message."
    )
    for kind, (title, meaning) in WARNING_KINDS.items():
        entries = [entry for _, entry in sorted(read_warning_catalogue().items()) if entry.kind == kind]
        yield f"## {title}"
        yield meaning
        yield format_table(
            ("Code", "Meaning", "What to do"),
            ((f"`{warning.code}`", warning.message, warning.remedy) for warning in entries),
        )


def build_reference_pages() -> dict[str, str]:
    """Build the Markdown of each page, by file name."""
    block_iterators = {
        "columns": iterate_columns_blocks,
        "settings": iterate_settings_blocks,
        "results": iterate_results_blocks,
        "warnings": iterate_warnings_blocks,
    }
    return {
        f"{name}.md": "\n\n".join([f"# {name.title()}", *iterate_blocks(), "---", NOTICE]) + "\n"
        for name, iterate_blocks in block_iterators.items()
    }


def main() -> None:
    OUTPUT_DIRECTORY.mkdir(parents=True, exist_ok=True)
    for name, text in build_reference_pages().items():
        (OUTPUT_DIRECTORY / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
