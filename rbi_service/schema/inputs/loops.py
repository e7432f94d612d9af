"""The table of corrosion loops. A component inherits from its loop every value that it leaves blank."""

from dataclasses import replace

from rbi_service.schema.core.column import Table
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.corrosion import LOOP_COLUMN
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN, DESCRIPTION
from rbi_service.schema.inputs.tanks import TANK_COLUMNS

# One loop cell must not override the readings of all its components, or mark all their cracks as repaired.
_NON_INHERITED_NAMES = {
    *("tag", "component_type", "equipment", "description", "cmms_id", "x_m", "y_m", "loop", "defaulted"),
    *("damage_factor", "rate_basis", "cracks_repaired"),
    *(column.name for column in TANK_COLUMNS),
}
INHERITED_COLUMNS = tuple(
    replace(column, required=False, required_unless=None) if column.required else column
    for column in COMPONENTS
    if column.name not in _NON_INHERITED_NAMES
)

LOOPS = Table(
    "loops",
    (replace(LOOP_COLUMN, help="The loop's name.", required=True), DESCRIPTION, *INHERITED_COLUMNS, DEFAULTED_COLUMN),
    key=("loop",),
    max_rows=100_000,
)
