"""The hole-size frequency table in the long format that the engine takes: complete, and per item or per metre."""

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.column import Column, Table

HOLE_SIZES = ("small", "medium", "large", "rupture")
COMPONENT_CLASSES = tuple(read_coefficient_table("frequencies_2016")["component_class"].unique())
BUILT_IN_FREQUENCY_TABLES = {"api581-2016": "frequencies_2016", "api581-2000": "frequencies_2000"}
"""The coefficient table of each built-in frequency table, which is named after its method."""

FREQUENCIES = Table(
    "frequencies",
    (
        Column(
            "component_class",
            "choice",
            "A component type, or a pipe size class.",
            required=True,
            choices=COMPONENT_CLASSES,
        ),
        Column("hole", "choice", "The hole size.", required=True, choices=HOLE_SIZES),
        Column("frequency_per_year", "number", "How often that hole occurs.", required=True, at_least=0),
        Column("per", "choice", "What the frequency is counted over.", default="item", choices=("item", "metre")),
        Column("source", "text", "The name of the table that the figure comes from."),
    ),
    key=("component_class", "hole"),
)
