"""The floor and the shell courses of an atmospheric tank, which are rows of the register."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, build_mask, is_above_limit
from rbi_service.engine.components.component_adapter import is_tank_model_requested
from rbi_service.engine.consequence.fluid import build_fluid
from rbi_service.engine.equipment.kind import AssessedItems, Chunk, EquipmentKind, KindInputs
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.site.site_data import SiteData
from rbi_service.schema.core.spelling_variants import is_name_in
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import INSPECTIONS

# API 650's limit, 2.5 psig.
MAX_PRESSURE_KPAG = 17.2
_PART_NAME_PATTERN = r"^(?:shell|floor|bottom) |(?:tank)?(?:shell|course|crs|floor|bottom|btm)(?:[-_ ]?[0-9]+$)?"
_PART_SUFFIX_PATTERN = r"([-_ /.0-9])(?:[cs][0-9]*|f)$"


class _TankPartKind(EquipmentKind):
    listed_as = "tank"
    table = COMPONENTS
    history_table = INSPECTIONS
    component_type: str

    def build_row_mask(self, site: SiteData) -> Bools:
        """Select the rows that request the tank model, and that store a liquid at no more than `MAX_PRESSURE_KPAG`."""
        rows = site.get_input_table(COMPONENTS.name)
        if "tank_model" not in rows and site.settings["tank_model"] == "vessel":
            return np.zeros(len(rows), dtype=bool)
        row_indices = np.flatnonzero(rows["component_type"].eq(self.component_type).to_numpy() & ~site.is_retired())
        tanks = RegisterColumns(rows.take(row_indices).reset_index(drop=True), site.settings)
        is_atmospheric = ~is_above_limit(tanks.get_numbers("pressure_kpag"), MAX_PRESSURE_KPAG)
        uses_tank_model = is_tank_model_requested(tanks) & is_atmospheric & build_fluid(tanks).final_liquid
        return build_mask(row_indices[uses_tank_model], len(rows))


def _strip_part_name(tags: pd.Series) -> pd.Series:
    """Reduce each of `tags` to its tank's lowercase tag by removing the name or suffix of the floor or course.

    >>> tags = ["T-1-C1", "TK-101A Floor", "T-1/COURSE-2", "30-T-102", "Shell T-13", "T-4F", "T-6-B Shell"]
    >>> _strip_part_name(pd.Series(tags, dtype="str")).tolist()
    ['t-1', 'tk-101a', 't-1', '30-t-102', 't-13', 't-4', 't-6-b']
    """
    without_name = tags.str.lower().str.replace(_PART_NAME_PATTERN, "", regex=True)
    without_suffix = without_name.str.replace(_PART_SUFFIX_PATTERN, r"\1", regex=True)
    return without_name.where(without_name != tags.str.lower(), without_suffix).str.strip(" -_/.")


def _is_missing_floor(courses: RegisterColumns, site: SiteData) -> Bools:
    """Return a mask of the lowest courses whose tank has no floor row.

    Without `equipment`, the tag identifies the tank.
    """
    rows = site.get_input_table(COMPONENTS.name)
    floors = RegisterColumns(rows[rows["component_type"].eq(TankFloorKind.component_type)], site.settings)
    tanks_with_floor = floors.get_series("equipment").fillna(_strip_part_name(floors.get_series("tag")))
    has_floor = is_name_in(courses.get_series("equipment"), tanks_with_floor)
    has_floor |= is_name_in(_strip_part_name(courses.get_series("tag")), tanks_with_floor)
    return np.asarray(~has_floor & (courses.get_numbers_or_default("course") == 1))


class TankFloorKind(_TankPartKind):
    name, component_type = "tank_floor", "TANKBOTTOM"
    explanation_files: tuple[str, ...] = ("tank", "floor", "damage", "risk", "plan", "floor_changes")

    def assess_items(self, chunk: Chunk) -> AssessedItems:
        from rbi_service.engine.tanks.tank_pipeline import assess_floors

        return assess_floors(chunk)


class TankCourseKind(_TankPartKind):
    name, component_type = "tank_course", "TANKCOURSE"
    explanation_files: tuple[str, ...] = ("tank", "consequence", "damage", "risk", "plan", "course_changes")

    def collect_inputs(self, site: SiteData, row_mask: Bools, components: Chunk | None) -> KindInputs:
        inputs = super().collect_inputs(site, row_mask, components)
        return replace(
            inputs,
            context={"TANK_FLOOR_MISSING": _is_missing_floor(RegisterColumns(inputs.items, site.settings), site)},
        )

    def assess_items(self, chunk: Chunk) -> AssessedItems:
        from rbi_service.engine.tanks.tank_pipeline import assess_courses

        return assess_courses(chunk)
