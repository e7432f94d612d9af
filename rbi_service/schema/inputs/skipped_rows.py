"""The table of rows that an import skipped. They are stored so that missing data never lowers a risk silently."""

from rbi_service.schema.core.column import Column, Table

SKIPPED_ROWS = Table(
    "skipped",
    (
        Column("table", "text", "The site table that the row was meant for.", required=True),
        Column("tag", "text", "The row's tag, if it had one."),
        Column("unit", "text", "The row's process unit."),
        Column("inventory_group", "text", "The row's inventory group, which then counts as unlimited."),
        Column("flare", "text", "The flare that the row feeds."),
        Column("sheet", "text", "The sheet that held the row."),
        Column("row", "integer", "The row's number in the file."),
        Column("columns", "list", "The columns at fault.", item=Column("column", "text", "A column's name.")),
        Column("reason", "text", "What was wrong, and the remedy.", required=True),
        Column("content", "text", "The row as JSON, with a cell at fault as it was typed. Older records have none."),
    ),
    key=(),
)
