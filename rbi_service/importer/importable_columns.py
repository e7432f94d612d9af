"""The columns that a file may supply: a table's own columns, and import-only columns from which those are derived."""

from dataclasses import replace
from functools import cache

from rbi_service.schema.core.column import ABSOLUTE_ZERO_C, Column, Table
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY, BUNDLES
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.corrosion import CHEMISTRY_COLUMNS, CONDITION_COLUMNS, REVIEW_INPUTS
from rbi_service.schema.inputs.damage import INSPECTIONS
from rbi_service.schema.inputs.valves import VALVE_TESTS

PART_COLUMN = Column("part", "text", "Shell, channel or the like, where one tag has several rows.")
MEASURED_THICKNESS_COLUMN = Column("measured_mm", "number", "A measured wall, which becomes an inspection.", at_least=0)
_READING_COLUMNS = (
    MEASURED_THICKNESS_COLUMN,
    Column("previous_mm", "number", "An earlier measured wall.", at_least=0),
    Column("previous_date", "date", "When that was measured."),
)
_IMPORT_ONLY_COLUMNS_OF_ALL_TABLES = (
    Column("deleted", "boolean", "Yes leaves the row out."),
    Column("latitude", "text", "Not read: give x_m and y_m."),
    Column("longitude", "text", "Not read: give x_m and y_m."),
)
_IMPORT_ONLY_COLUMNS_BY_TABLE = {
    COMPONENTS.name: (
        PART_COLUMN,
        Column("equipment_type", "text", "The kind of equipment, where component_type is blank or names only a shape."),
        replace(COMPONENTS["diameter_mm"], name="nominal_size", help='A nominal pipe size, as 6", 1-1/2 or DN150.'),
        Column("schedule", "text", "A pipe schedule or wall, which turns a nominal size into a bore."),
        Column("dimensions", "text", "Diameter and length in one cell, as ID 2500 x 3188 T/T."),
        Column(
            "design_temperature_c",
            "number",
            "Read only where the profile lets it stand in for the operating one.",
            above=ABSOLUTE_ZERO_C,
        ),
        Column("toxic_share", "text", "How much there is of the substance under toxics."),
        Column("material_grade", "text", "The grade that goes with material."),
        Column("insulated", "text", "Yes, no or an insulation code, beside insulation_type."),
        Column("insulation_thickness", "text", "Above 0, it says that the component is insulated."),
        Column(
            "tracing", "text", "Heat tracing. A traced component is insulated, unless another column says otherwise."
        ),
        Column("paint", "text", "A paint code or flag. Only the words of coating_quality earn credit."),
        *_READING_COLUMNS,
        Column("measured_date", "date", "When measured_mm was measured."),
        Column("measured_date_assumed", "boolean", "Yes where a profile's default gave measured_date."),
        replace(INSPECTIONS["effectiveness"], name="measured_grade", default=None),
    ),
    INSPECTIONS.name: (
        PART_COLUMN,
        Column("location", "text", "The same as cml. Beside a cml, it describes the place and goes into the note."),
        *_READING_COLUMNS,
        Column("reading_date", "date", "Date 2 and its like: the day of the reading that has the same number."),
    ),
    VALVE_TESTS.name: (Column("overhaul_date", "date", "The day of an overhaul, which becomes a row of its own."),),
    BUNDLES.name: (Column("tube_gauge", "text", "The tube wall as new, in BWG."),),
    BUNDLE_HISTORY.name: (Column("tubes_plugged", "text", "Above 0, it gets a warning unless the row gives failed."),),
}

OPT_IN_COLUMN_NAMES = frozenset(column.name for column in (*CONDITION_COLUMNS, *CHEMISTRY_COLUMNS, *REVIEW_INPUTS))
"""Register columns that are read only under their exact names, or when the profile maps a header to them.

Each enables rate estimates or a damage review, so a header such as pH or Lining must not change a site's results by
default.
"""

TARGET_COLUMN_BY_SOURCE = {
    **dict.fromkeys(("insulated", "insulation_thickness"), "insulation_type"),
    **{"discharge": "flare", "overhaul_date": "date", "tube_gauge": "tube_thickness_mm"},
    **dict.fromkeys(("nominal_size", "schedule", "dimensions"), "diameter_mm"),
    **{"toxic_share": "toxics", "equipment_type": "component_type", "material_grade": "material", "part": "tag"},
}
"""For each source column, the table column that is left blank when the source column has an error."""


@cache
def build_importable_table(table: Table) -> Table:
    """Return `table` extended with its import-only columns."""
    return replace(
        table, columns=(*table, *_IMPORT_ONLY_COLUMNS_BY_TABLE.get(table.name, ()), *_IMPORT_ONLY_COLUMNS_OF_ALL_TABLES)
    )
