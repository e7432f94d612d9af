"""Runs the steps of a floor's or a course's assessment in order, and retains every intermediate value."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import CategoricalArray, fill_nan
from rbi_service.engine.components.component_adapter import AssessedComponents, AssessedWallItems
from rbi_service.engine.consequence.fluid import PHASES, Fluid, build_fluid
from rbi_service.engine.corrosion.origins import OriginKind
from rbi_service.engine.damage.damage_pipeline import assess_component_damage
from rbi_service.engine.damage.wall_life import get_series_loss
from rbi_service.engine.equipment.kind import Chunk, build_detail_rows
from rbi_service.engine.intermediate_values import IntermediateValues, KeyedValue, StepValue, collect_array_fields
from rbi_service.engine.planning.forecast import build_risk_model
from rbi_service.engine.planning.planning_pipeline import build_inspection_plan
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import compute_risk
from rbi_service.engine.site.toxic_reach import ToxicReach
from rbi_service.engine.tanks.contents import TankContents, build_tank_contents
from rbi_service.engine.tanks.floor_damage import (
    NO_EXTERNAL_DAMAGE_INPUTS,
    FloorDamageMethod,
    FloorPlates,
    convert_floor_history,
    estimate_floor_rates,
)
from rbi_service.engine.tanks.floor_leak import FloorConsequence, assess_floor_consequence
from rbi_service.engine.tanks.intervals import compute_course_due_days, compute_floor_due_days
from rbi_service.engine.tanks.shell_course import CourseDamageMethod, CourseSpill, assess_course_consequence
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.tanks import TANK_RESULTS
from rbi_service.schema.results.run import HOLE_AREA_COLUMNS, HOLE_RESULTS

_FLOOR_BLANK_RESULTS = frozenset(
    {"strength_ratio", "heat_capacity_ratio", "injury_area_m2", *(column.name for column in HOLE_AREA_COLUMNS)}
)
_FLOOR_BLANK_HOLE_COLUMNS = HOLE_RESULTS.columns_by_name.keys() - {"tag", "hole", "generic_frequency_per_year"}
_FLOOR_BLANK_TANK_COLUMNS = ("allowable_stress_mpa",)
_COURSE_BLANK_TANK_COLUMNS = (
    *("soil_side_rate_mm_y", "product_side_rate_mm_y", "conductivity_m_day", "leak_regime", "groundwater_fraction"),
    *("subsoil_type", "groundwater_depth_m", "release_barrier", "tank_pad", "viscosity_cp"),
)


def _build_tank_rows(
    register: RegisterColumns, values: IntermediateValues, blank_names: Collection[str]
) -> pd.DataFrame:
    tank_values = {**values, "component_type": register.get_series("component_type")}
    return build_detail_rows(TANK_RESULTS, register.get_series("tag"), tank_values, blank_names)


@dataclass(frozen=True)
class AssessedFloors(AssessedWallItems):
    """The results of a chunk of tank floors."""

    fluid: Fluid
    contents: TankContents
    consequence: FloorConsequence

    def _collect_tank_values(self) -> IntermediateValues:
        consequence = self.consequence
        return collect_array_fields(
            self.contents,
            estimate_floor_rates(self.inputs.suppress_warnings()),
            consequence.prices,
            consequence.seepage,
            consequence,
        )

    def collect_intermediate_values(self) -> IntermediateValues:
        consequence, method = self.consequence, self.inputs.settings["method"]
        return {
            **collect_array_fields(self.fluid.phase, consequence.costs, consequence.costs.prices),
            **self.damage_assessment.collect_intermediate_values(),
            **collect_array_fields(self.model, self.plan),
            **self._collect_tank_values(),
            "method": CategoricalArray([method], np.zeros(len(self.inputs), dtype=np.intp)),
            "fluid": self.fluid.name,
            "final_phase": CategoricalArray(PHASES, self.fluid.final_liquid),
            "component_class": consequence.holes.component_class,
            "mass_kg": self.contents.mass_kg,
        }

    def list_blank_results(self) -> frozenset[str]:
        return super().list_blank_results() | _FLOOR_BLANK_RESULTS

    def build_detail_tables(self, plumes: ToxicReach | None = None) -> Mapping[str, pd.DataFrame]:
        frequency = self.consequence.holes.frequency_per_year
        hole = CategoricalArray(HOLE_SIZES, np.broadcast_to(np.arange(len(HOLE_SIZES))[:, None], frequency.shape))
        tags = self.inputs.get_series("tag").repeat(len(HOLE_SIZES))
        hole_values: IntermediateValues = {"hole": hole, "generic_frequency_per_year": frequency}
        return {
            HOLE_RESULTS.name: build_detail_rows(HOLE_RESULTS, tags, hole_values, _FLOOR_BLANK_HOLE_COLUMNS),
            TANK_RESULTS.name: _build_tank_rows(self.inputs, self._collect_tank_values(), _FLOOR_BLANK_TANK_COLUMNS),
        }

    def collect_explanation_values(self) -> Mapping[str, StepValue | KeyedValue]:
        plates = get_series_loss(self.damage_assessment.damage, "thinning").active_series
        assert isinstance(plates, FloorPlates)
        governing_index = np.argmax(
            plates.compute_series_df(self.damage_assessment.inputs.history.today), keepdims=True
        )
        return {
            **self.damage_assessment.build_explanation_values(),
            "hole.generic_frequency_per_year": KeyedValue(HOLE_SIZES, self.consequence.holes.frequency_per_year),
            "thinning.reference_mm": plates.reference_mm[governing_index],
            "thinning.best_grade": CategoricalArray(GRADES, plates.best_grade[governing_index]),
        }

    def collect_input_origins(self) -> Mapping[str, OriginKind]:
        return {
            name: origin
            for name, origin in super().collect_input_origins().items()
            if name not in NO_EXTERNAL_DAMAGE_INPUTS
        }


@dataclass(frozen=True)
class AssessedCourses(AssessedComponents):
    """The results of a chunk of shell courses."""

    contents: TankContents
    spill: CourseSpill

    def _collect_tank_values(self) -> IntermediateValues:
        stress_mpa = self.damage_assessment.inputs.wall.allowable_stress_mpa
        return {
            **collect_array_fields(self.contents, self.spill, self.spill.prices),
            "allowable_stress_mpa": stress_mpa,
        }

    def collect_intermediate_values(self) -> IntermediateValues:
        """Collect a component's values and the tank's.

        The wall values are reported even if no mechanism thins the wall.
        """
        wall = self.damage_assessment.inputs.wall
        minimum_mm = fill_nan(self.damage_assessment.wall_life.min_thickness_mm, wall.min_thickness_mm)
        wall_values = {"min_thickness_mm": minimum_mm, "weld_efficiency": wall.weld_efficiency}
        return {**super().collect_intermediate_values(), **self._collect_tank_values(), **wall_values}

    def build_detail_tables(self, plumes: ToxicReach | None = None) -> Mapping[str, pd.DataFrame]:
        tank_rows = _build_tank_rows(self.inputs, self._collect_tank_values(), _COURSE_BLANK_TANK_COLUMNS)
        return {**super().build_detail_tables(plumes), TANK_RESULTS.name: tank_rows}


def assess_floors(chunk: Chunk) -> AssessedFloors:
    """Compute the consequence, damage, risk and plan of each floor in `chunk`.

    The POF target is disabled, since it would limit the damage factor to 42. This rule is our own.
    """
    settings = Settings({**chunk.settings.supplied_values, "pof_target_per_year": None})
    register = RegisterColumns(chunk.items, settings).replace_columns(**NO_EXTERNAL_DAMAGE_INPUTS)
    fluid = build_fluid(register)
    contents = build_tank_contents(register, fluid)
    consequence = assess_floor_consequence(register, fluid, contents, chunk.frequencies)
    damage_assessment = assess_component_damage(register, convert_floor_history(chunk.history), FloorDamageMethod())
    register.row_warnings.remove_warnings("TEMPERATURE_RANGE")
    model = build_risk_model(
        damage_assessment.damage, consequence.holes.total_frequency_per_year, consequence.impact, settings
    )
    plan = build_inspection_plan(damage_assessment, model, compute_floor_due_days)
    return AssessedFloors(
        impact=consequence.impact,
        risk=compute_risk(model.pof_per_df * damage_assessment.damage_factor, consequence.impact, settings),
        schedule=plan.schedule,
        row_warnings=register.row_warnings,
        inputs=register,
        damage_assessment=damage_assessment,
        model=model,
        plan=plan,
        fluid=fluid,
        contents=contents,
        consequence=consequence,
    )


def assess_courses(chunk: Chunk) -> AssessedCourses:
    """Compute the consequence, damage, risk and plan of each shell course in `chunk`."""
    register = RegisterColumns(chunk.items, chunk.settings)
    fluid = build_fluid(register)
    contents = build_tank_contents(register, fluid)
    consequence, spill = assess_course_consequence(register, fluid, contents, chunk.frequencies)
    damage_assessment = assess_component_damage(register, chunk.history, CourseDamageMethod(contents))
    model = build_risk_model(
        damage_assessment.damage, consequence.holes.total_frequency_per_year, consequence.impact, chunk.settings
    )
    plan = build_inspection_plan(damage_assessment, model, compute_course_due_days)
    return AssessedCourses(
        impact=consequence.impact,
        risk=compute_risk(model.pof_per_df * damage_assessment.damage_factor, consequence.impact, chunk.settings),
        schedule=plan.schedule,
        row_warnings=register.row_warnings,
        inputs=register,
        damage_assessment=damage_assessment,
        model=model,
        plan=plan,
        consequence=consequence,
        contents=contents,
        spill=spill,
    )
