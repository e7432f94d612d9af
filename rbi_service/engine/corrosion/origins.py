"""Traces each of a component's input values to its origin (section 2)."""

from collections.abc import Iterable
from typing import Literal

from rbi_service.engine.corrosion.corrosion_pipeline import CorrosionScreening
from rbi_service.engine.corrosion.loops import is_from_loop
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.loops import INHERITED_COLUMNS

OriginKind = Literal["own", "loop", "service", "default"]


def trace_input_origins(
    register: RegisterColumns, screening: CorrosionScreening | None, rule_defaulted_names: Iterable[str]
) -> dict[str, OriginKind]:
    """Return the origin of each input of a single component that has a value, or that a review rule defaulted."""
    input_register = screening.input_register if screening else register
    origin_by_name = dict[str, OriginKind]()
    typical_masks, assumed_masks = (
        (screening.filled_inputs.typical_masks, screening.filled_inputs.assumed_masks) if screening else ({}, {})
    )
    defaulted_names = {*rule_defaulted_names, *(name for name, row_mask in assumed_masks.items() if row_mask[0])}
    for name in (column.name for column in INHERITED_COLUMNS):
        if input_register.has_list_entry("defaulted", name)[0]:
            origin_by_name[name] = "default"
        elif not input_register.is_blank(name)[0]:
            origin_by_name[name] = "loop" if is_from_loop(input_register, name)[0] else "own"
        elif name in typical_masks and typical_masks[name][0]:
            origin_by_name[name] = "service"
        elif name in defaulted_names:
            origin_by_name[name] = "default"
    return origin_by_name
