"""The columns that several tables share, which identify a row and give its coordinates on the plot plan."""

from rbi_service.schema.core.column import Column, RowRule

TAG = Column("tag", "text", "The name by which the plant knows it.", required=True)
DESCRIPTION = Column("description", "text", "Free text.")
CMMS_ID = Column("cmms_id", "text", "Its number in the maintenance system.")
DEFAULTED_COLUMN = Column(
    "defaulted",
    "list",
    "The columns that an import filled, as from its profile's defaults. The import writes this.",
    item=Column("column", "text", "A column's name."),
)
ROW_ID = Column("id", "integer", "The number that the server gave the row.")
X_COORDINATE = Column("x_m", "number", "How far east of the plot plan's origin.", at_least=-1e8, at_most=1e8)
Y_COORDINATE = Column("y_m", "number", "How far north of the plot plan's origin.", at_least=-1e8, at_most=1e8)

COORDINATE_PAIR_RULES = (
    RowRule(
        "MISSING_VALUE",
        "y_m",
        "x_m is given without y_m. Give both coordinates, or neither.",
        lambda rows: rows["x_m"].notna() & rows["y_m"].isna(),
    ),
    RowRule(
        "MISSING_VALUE",
        "x_m",
        "y_m is given without x_m. Give both coordinates, or neither.",
        lambda rows: rows["y_m"].notna() & rows["x_m"].isna(),
    ),
)
