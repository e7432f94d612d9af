"""The `receptors` input of the stand-alone flare calculations."""

from rbi_service.schema.core.column import Column
from rbi_service.schema.inputs.flares import MAX_RECEPTORS, RECEPTOR_HEIGHT


def build_receptors_column(*extra_fields: Column) -> Column:
    """Build the `receptors` input column: a name and a position for each receptor, followed by `extra_fields`."""
    position_fields = (
        Column("name", "text", "What the place is called.", required=True),
        Column("east_m", "number", "East of the stack's foot.", required=True),
        Column("north_m", "number", "North of the stack's foot.", required=True),
        RECEPTOR_HEIGHT,
    )
    return Column(
        "receptors", "list", "Places that matter.", fields=(*position_fields, *extra_fields), max_items=MAX_RECEPTORS
    )
