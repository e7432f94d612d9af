"""Request parameters that both a page and an API route accept."""

from rbi_service.http.downloads import TABLE_MEDIA_TYPES
from rbi_service.importer.rows.all_tables import ALL_TABLES
from rbi_service.schema.core.column import Column
from rbi_service.schema.inputs.site_tables import SITE_TABLES

FORMAT = Column(
    "format",
    "choice",
    "csv and xlsx give every selected row, without paging.",
    default="json",
    choices=("json", *TABLE_MEDIA_TYPES),
)
TABLE_OR_ALL = Column(
    "table",
    "choice",
    f"Which of the site's tables; or {ALL_TABLES}, to load every table of a workbook together or not at all.",
    default="components",
    choices=(*SITE_TABLES, ALL_TABLES),
)
DELETED_SITE_ID = Column("id", "integer", "Which, if several had the name. Blank means the last to be deleted.")
RESTORED_SITE_NAME = Column("name", "text", "Another name for it, if its own is taken.")
