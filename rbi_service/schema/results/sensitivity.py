"""The result tables of a sensitivity study. Every risk in them is the measure by which the site is ranked."""

from dataclasses import replace

from rbi_service.schema.core.column import Column, Table
from rbi_service.schema.results.run import KIND_COLUMN

_RISK_SWING = Column(
    "risk_swing",
    "number",
    "Summed over the items: the greatest of the risks as assessed and at both ends, less the least.",
)

ASSUMPTION_SWINGS = Table(
    "sensitivity-assumptions",
    (
        Column(
            "assumption", "text", "A warning's code, or the name of an input that took a default or a typical value."
        ),
        Column("input", "text", "The column that settles it."),
        Column("ends", "text", "The values that were tried, in words."),
        Column("components", "integer", "How many carry it."),
        _RISK_SWING,
        Column("swing_share", "number", "The swing over the site's risk. It can exceed 1."),
        Column(
            "plans_changed", "integer", "How many change their status, or move their next inspection by over a year."
        ),
    ),
    key=("assumption",),
)

UNVARIED_ASSUMPTIONS = Table(
    "sensitivity-not-varied",
    (
        Column("assumption", "text"),
        Column("components", "integer", "How many carry it."),
        Column("reason", "text"),
    ),
    key=("assumption",),
)

SENSITIVITY_QUESTIONS = Table(
    "sensitivity-questions",
    (
        Column("assumption", "text"),
        Column("input", "text", "The column in which to answer."),
        Column("loop", "text", "The loop for which one answer serves."),
        Column("tag", "text", "The item, if the question is not about a loop."),
        Column("question", "text"),
        Column("components", "integer", "How many the answer bears on."),
        _RISK_SWING,
        Column("swing_share", "number", "The swing over the site's risk."),
        Column("plans_changed", "integer"),
    ),
    key=("assumption", "loop", "tag"),
)

RISK_BANDS = Table(
    "sensitivity-bands",
    (
        Column("tag", "text"),
        Column("kind", "text", "The kind of equipment."),
        Column("rank", "integer"),
        Column("rank_best", "integer", "Its rank if its risk were risk_high, and every other stayed."),
        Column("rank_worst", "integer", "The same for risk_low."),
        Column("risk", "number"),
        Column("risk_low", "number", "With its assumptions at their mild ends."),
        Column("risk_high", "number", "With them at their harsh ends."),
        Column("deciding_input", "text", "The assumption with its largest swing; null if none moves its risk."),
        Column("not_varied", "list", "Its assumptions that bear on its risk, but that the band leaves out."),
    ),
)

ITEM_SWINGS = Table(
    "sensitivity-swings",
    (
        Column("tag", "text"),
        Column("assumption", "text"),
        Column("risk_low", "number", "The least of its risks as assessed and at both ends."),
        Column("risk_high", "number", "The greatest."),
        Column("plan_changed", "boolean"),
        Column("carried", "boolean", "False if it is moved only by the assumption of another item."),
    ),
    key=("tag", "assumption"),
)

PER_KIND_TABLES = {
    site_table.name: replace(
        site_table,
        name=f"{site_table.name}-by-kind",
        columns=(*site_table, KIND_COLUMN),
        key=(*site_table.key, KIND_COLUMN.name),
    )
    for site_table in (ASSUMPTION_SWINGS, UNVARIED_ASSUMPTIONS, SENSITIVITY_QUESTIONS)
}
"""For each site-wide table's name, the same table per kind of equipment. Shares are of the whole site's risk."""
