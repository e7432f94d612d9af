"""Campaign adapters for valves, tank floors and bundles, whose work follows from their own due dates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, is_above_limit
from rbi_service.engine.assessment.pipeline import assess_chunk_items
from rbi_service.engine.bundles.bundle_pipeline import AssessedBundles
from rbi_service.engine.bundles.plan import forecast_risk_after_work
from rbi_service.engine.campaign.locations import build_wall_locations
from rbi_service.engine.campaign.prices import INSPECTABLE_MECHANISMS
from rbi_service.engine.campaign.requirements import is_worn_out_by
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.total_factor import PlannedInspections
from rbi_service.engine.dates import DAYS_PER_YEAR, format_iso_date, parse_epoch_day, round_down_days
from rbi_service.engine.equipment.kind import AssessedItems, Chunk
from rbi_service.engine.planning.forecast import Forecast, forecast_risk
from rbi_service.engine.planning.grades import MEASURING_GRADE
from rbi_service.engine.planning.targets import find_exceeded_target
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.tanks.tank_pipeline import AssessedFloors
from rbi_service.engine.valves.valve_pipeline import AssessedValves
from rbi_service.schema.inputs.damage import GRADES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.campaigns import BUNDLE_INSPECTION, BUNDLE_REPLACEMENT, TANK_INTERNAL, VALVE_OVERHAUL

GradesByWork = Mapping[str, Ints]
"""Each item's grade, keyed by work name. Grade E, or an absent key, means that the work is not done."""


class DatedItems(Protocol):
    """Assessed items of one kind that has its own due dates: when each is due, for what work, and with what effect."""

    main_work_name: str
    """The work done on each item that has any, unless it is replaced. Also the family of its price."""

    @property
    def inputs(self) -> RegisterColumns: ...

    def compute_due_days(self) -> Mapping[str, Floats]:
        """Compute each item's due day, keyed by reason. A reason that starts with `code_` denotes code work."""

    def build_planned_grades(self) -> GradesByWork:
        """Build the grades that each item's plan requires once it is due."""

    def forecast_risk(self, work_grades: GradesByWork, work_day: float, day: float) -> Forecast:
        """Forecast each item's risk on `day`, with `work_grades` done on `work_day`, which is no later than `day`."""

    def meets_target(self, work_grades: GradesByWork, work_day: float, day: float) -> Bools:
        """Return where the forecast for `day` exceeds no target. An unknown risk exceeds none."""
        return find_exceeded_target(self.forecast_risk(work_grades, work_day, day), self.inputs.settings).is_blank

    def needs_repair(self, work_grades: GradesByWork, day: float) -> Bools:
        """Return where `work_grades` leaves the item failed, worn out by `day`, or unfit for its duty."""

    def depends_on_estimate(self, day: float) -> Bools:
        """Return where only an estimated rate puts the item over its target by `day`."""
        return np.zeros(len(self.inputs), dtype=bool)

    def get_replacement_cost(self) -> Floats:
        return np.zeros(len(self.inputs))

    def get_access_cost(self) -> Floats:
        return np.zeros(len(self.inputs))

    def build_locations(self) -> pd.DataFrame:
        """Build the reference values that the crew compares its findings with, in columns of `CAMPAIGN_LOCATIONS`."""


def get_work_grades(work_grades: GradesByWork, work_name: str, item_count: int) -> Ints:
    """Get each item's grade for `work_name`; E for all if it is absent."""
    return work_grades.get(work_name, np.full(item_count, Grade.E))


def _split_target_day_by_reason(target_day: Floats, defect_masks: Mapping[str, Bools]) -> dict[str, Floats]:
    """Key `target_day` by the item's unrepaired defects in `defect_masks`, or by `target_date` if it has none."""
    reason_masks = {**defect_masks, "target_date": ~np.any(list(defect_masks.values()), axis=0)}
    return {reason: np.where(reason_mask, target_day, np.nan) for reason, reason_mask in reason_masks.items()}


@dataclass
class DatedValves(DatedItems):
    """Relief valves, whose work is an overhaul."""

    assessed: AssessedValves
    main_work_name = VALVE_OVERHAUL

    @property
    def inputs(self) -> RegisterColumns:
        return self.assessed.inputs

    def compute_due_days(self) -> Mapping[str, Floats]:
        plan, fault_masks = self.assessed.plan, self.assessed.model.reliability.fault_masks
        defect_masks = {
            "failed_test": fault_masks["failed"] | fault_masks["high_pop"],
            "leaked_in_test": fault_masks["leaked"],
            "failed_check": self.assessed.checks.has_failure,
        }
        target_days = _split_target_day_by_reason(plan.target_date.days, defect_masks)
        return target_days | {"code_test": plan.code_test_date.days}

    def build_planned_grades(self) -> GradesByWork:
        return {VALVE_OVERHAUL: np.full(len(self.inputs), Grade.A)}

    def _is_overhauled(self, work_grades: GradesByWork) -> Bools:
        return get_work_grades(work_grades, VALVE_OVERHAUL, len(self.inputs)) < Grade.E

    def forecast_risk(self, work_grades: GradesByWork, work_day: float, day: float) -> Forecast:
        return self.assessed.model.forecast_risk_after_overhaul(
            np.where(self._is_overhauled(work_grades), work_day, np.nan), day
        )

    def needs_repair(self, work_grades: GradesByWork, day: float) -> Bools:
        has_fault = self.assessed.model.reliability.has_fault
        return self.assessed.checks.has_failure | (has_fault & ~self._is_overhauled(work_grades))

    def build_locations(self) -> pd.DataFrame:
        set_pressure_kpag = self.assessed.device.set_pressure_kpag
        return pd.DataFrame(
            {"tag": self.inputs.get_series("tag"), "mechanism": VALVE_OVERHAUL, "set_pressure_kpag": set_pressure_kpag}
        )


@dataclass
class DatedFloors(DatedItems):
    """Tank floors, whose work is an internal inspection."""

    assessed: AssessedFloors
    main_work_name = TANK_INTERNAL

    @property
    def inputs(self) -> RegisterColumns:
        return self.assessed.inputs

    def compute_due_days(self) -> Mapping[str, Floats]:
        """Compute the due days. As in the plan, a target date based on an estimate waits for the first survey."""
        plan = self.assessed.plan
        target_day = np.maximum(plan.target_date.days, plan.schedule.next_inspection_date.days)
        return {"target_date": target_day, "code_internal": plan.code_thickness_date.days}

    def build_planned_grades(self) -> GradesByWork:
        """Build the grades of the floor scan, and of all other due work, which is done while the tank is open.

        The scan is at least grade C, because a lower grade does not restart the interval.
        """
        grades = self.assessed.plan.inspections.grades
        scan_grade = np.minimum(get_work_grades(grades, "thinning", len(self.inputs)), MEASURING_GRADE)
        return {TANK_INTERNAL: scan_grade} | {name: grade for name, grade in grades.items() if name != "thinning"}

    def forecast_risk(self, work_grades: GradesByWork, work_day: float, day: float) -> Forecast:
        item_count = len(self.inputs)
        grades = {name: work_grades[name] for name in INSPECTABLE_MECHANISMS if name in work_grades}
        grades["thinning"] = get_work_grades(work_grades, TANK_INTERNAL, item_count)
        return forecast_risk(self.assessed.model, day, PlannedInspections(np.full(item_count, work_day), grades))

    def meets_target(self, work_grades: GradesByWork, work_day: float, day: float) -> Bools:
        return ~is_above_limit(
            self.forecast_risk(work_grades, work_day, day).damage_factor, self.assessed.plan.df_limit
        )

    def needs_repair(self, work_grades: GradesByWork, day: float) -> Bools:
        return is_worn_out_by(self.assessed.damage_assessment, day)

    def depends_on_estimate(self, day: float) -> Bools:
        damage_assessment = self.assessed.damage_assessment
        is_worn_out = is_worn_out_by(damage_assessment, day)
        is_worn_only_by_estimate = is_worn_out & ~is_worn_out_by(damage_assessment.readings_based, day)
        is_awaiting_measurement = self.assessed.schedule.plan_status.is_in("measure_first") & ~is_worn_out
        return is_worn_only_by_estimate | is_awaiting_measurement

    def get_access_cost(self) -> Floats:
        return self.inputs.get_numbers_or_default("access_cost")

    def build_locations(self) -> pd.DataFrame:
        return build_wall_locations(self.assessed.damage_assessment).replace({"mechanism": {"thinning": TANK_INTERNAL}})


@dataclass
class DatedBundles(DatedItems):
    """Exchanger bundles, whose work is an inspection or a replacement."""

    assessed: AssessedBundles
    main_work_name = BUNDLE_INSPECTION

    @property
    def inputs(self) -> RegisterColumns:
        return self.assessed.inputs

    def compute_due_days(self) -> Mapping[str, Floats]:
        return _split_target_day_by_reason(
            self.assessed.plan.target_date.days, {"tubes_failed": self.assessed.model.service.has_unrepaired_failure}
        )

    def build_planned_grades(self) -> GradesByWork:
        plan = self.assessed.plan
        return {
            BUNDLE_INSPECTION: plan.required_effectiveness.fill_blanks(MEASURING_GRADE.name).codes,
            BUNDLE_REPLACEMENT: np.where(plan.plan_action.is_in("replace"), Grade.A, Grade.E),
        }

    def _is_replaced(self, work_grades: GradesByWork) -> Bools:
        return get_work_grades(work_grades, BUNDLE_REPLACEMENT, len(self.inputs)) < Grade.E

    def forecast_risk(self, work_grades: GradesByWork, work_day: float, day: float) -> Forecast:
        grade = CategoricalArray(GRADES, get_work_grades(work_grades, BUNDLE_INSPECTION, len(self.inputs)))
        return forecast_risk_after_work(
            self.assessed.model, np.full(len(self.inputs), work_day), self._is_replaced(work_grades), grade, day
        )

    def needs_repair(self, work_grades: GradesByWork, day: float) -> Bools:
        service = self.assessed.model.service
        is_worn_out = round_down_days(service.as_new_day + service.wear_out_age_y * DAYS_PER_YEAR) <= day
        return (service.has_unrepaired_failure | is_worn_out) & ~self._is_replaced(work_grades)

    def get_replacement_cost(self) -> Floats:
        return self.assessed.costs.planned_cost

    def build_locations(self) -> pd.DataFrame:
        failure_wall_fraction = self.inputs.get_numbers_or_default("failure_wall_fraction")
        min_thickness_mm = self.inputs.get_numbers("tube_thickness_mm") * failure_wall_fraction
        tags = self.inputs.get_series("tag")
        return pd.DataFrame({"tag": tags, "mechanism": BUNDLE_INSPECTION, "min_thickness_mm": min_thickness_mm})


def _adapt_assessed_items(assessed: AssessedItems) -> DatedItems:
    if isinstance(assessed, AssessedValves):
        return DatedValves(assessed)
    if isinstance(assessed, AssessedFloors):
        return DatedFloors(assessed)
    assert isinstance(assessed, AssessedBundles)
    return DatedBundles(assessed)


def assess_dated_items(chunk: Chunk, last_day: float) -> DatedItems:
    """Assess `chunk` with a plan date of at least `last_day`, because a plan has no target date after its end."""
    if last_day > parse_epoch_day(chunk.settings["plan_date"]):
        chunk = replace(
            chunk, settings=Settings({**chunk.settings.supplied_values, "plan_date": format_iso_date(last_day)})
        )
    return _adapt_assessed_items(assess_chunk_items(chunk))
