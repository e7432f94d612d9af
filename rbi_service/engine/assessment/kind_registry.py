"""The registry of equipment kinds, and the assignment of a site's rows to them.

A kind with many steps imports them lazily, on its first assessment, so that a site without it pays no import time.
"""

import numpy as np

from rbi_service.arrays import Bools
from rbi_service.engine.bundles import bundle_adapter
from rbi_service.engine.components import component_adapter
from rbi_service.engine.equipment.kind import EquipmentKind
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.tanks import tank_adapter
from rbi_service.engine.valves import valve_adapter

COMPONENT_KIND: EquipmentKind = component_adapter.ComponentKind()
_REGISTERED_KINDS: tuple[EquipmentKind, ...] = (
    # One line for each kind.
    COMPONENT_KIND,
    valve_adapter.ValveKind(),
    tank_adapter.TankFloorKind(),
    tank_adapter.TankCourseKind(),
    bundle_adapter.BundleKind(),
)
EQUIPMENT_KINDS = {kind.name: kind for kind in _REGISTERED_KINDS}


def build_kind_masks(site: SiteData) -> dict[str, Bools]:
    """Build, for each kind, a mask of the rows of its table that it assesses.

    A component is ordinary unless it is retired or another kind selects it.
    """
    kind_masks = {name: kind.build_row_mask(site) for name, kind in EQUIPMENT_KINDS.items()}
    component_masks = {
        name: kind_masks[name] & ~site.is_retired()
        for name in EQUIPMENT_KINDS
        if EQUIPMENT_KINDS[name].table is COMPONENT_KIND.table
    }
    special_kind_masks = [row_mask for name, row_mask in component_masks.items() if name != COMPONENT_KIND.name]
    component_masks[COMPONENT_KIND.name] &= ~np.any(special_kind_masks, axis=0)
    return kind_masks | component_masks
