"""Stress-corrosion and hydrogen cracking (API RP 581 Part 2, 6 to 14, 17 and 18), which share one method."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from rbi_service.arrays import CategoricalArray, Floats, Ints, build_mask, fill_nan, pivot_to_array
from rbi_service.coefficients import filter_coefficient_rows, read_coefficient_table
from rbi_service.engine.damage.coating import Coating, record_coating_assumptions
from rbi_service.engine.damage.history.readings import Grade
from rbi_service.engine.damage.mechanism import (
    ActiveDamage,
    CodeInspection,
    DamageInputs,
    Mechanism,
    MechanismRole,
    PlannedInspection,
)
from rbi_service.engine.intermediate_values import IntermediateValues
from rbi_service.engine.review.rule import ReviewRule
from rbi_service.schema.inputs.damage import GRADES

SCORE_BY_GRADE = {Grade.A: 8, Grade.B: 4, Grade.C: 2, Grade.D: 1, Grade.E: 0}
MAX_A_INSPECTIONS = 6
MAX_SCORE = MAX_A_INSPECTIONS * SCORE_BY_GRADE[Grade.A]
MAX_CRACKING_DF = 5000
SEVERITY_INDICES = np.unique(read_coefficient_table("cracking_base_df")["severity_index"])


def get_inspection_score(grade: Ints) -> Ints:
    """Get the score of each `grade`: two inspections equal one of the next better grade.

    API RP 581 (2016) Part 2, 3.4.3.

    >>> get_inspection_score(np.array([Grade.B, Grade.B])).sum() == get_inspection_score(np.array(Grade.A))
    np.True_
    """
    return np.array([SCORE_BY_GRADE[member] for member in Grade]).take(grade)


def compute_equivalent_inspections(score: int) -> tuple[Grade, int]:
    """Compute the grade and number of inspections that are equivalent to a total `score`.

    >>> compute_equivalent_inspections(7), compute_equivalent_inspections(17)
    ((<Grade.B: 1>, 1), (<Grade.A: 0>, 2))
    """
    grade = next(grade for grade in Grade if score >= SCORE_BY_GRADE[grade])
    return grade, score // SCORE_BY_GRADE[grade] if score else 0


@cache
def _build_base_df_grid() -> Floats:
    """Build the base damage factors, indexed by [severity, score]."""
    cells = pivot_to_array(
        read_coefficient_table("cracking_base_df"),
        "base_df",
        severity_index=SEVERITY_INDICES.tolist(),
        effectiveness=GRADES,
        inspections=range(MAX_A_INSPECTIONS + 1),
    )
    equivalents = map(compute_equivalent_inspections, range(MAX_SCORE + 1))
    return np.column_stack([cells[:, grade, inspection_count] for grade, inspection_count in equivalents])


def get_cracking_base_df(severity_index: Floats, score: Ints) -> Floats:
    """Get the base damage factor for `severity_index` and the inspection `score`. API RP 581 (2016) Part 2, Table 6.3.

    >>> get_cracking_base_df(np.array([100.0, 100.0]), np.array([0, 8])).tolist()
    [100.0, 5.0]
    """
    return _build_base_df_grid()[np.searchsorted(SEVERITY_INDICES, severity_index), np.minimum(score, MAX_SCORE)]


def compute_escalated_df(base_df: Floats, age_y: Floats, monitoring_factor: Floats) -> Floats:
    """Compute the cracking damage factor by escalating `base_df` with time.

    Each mechanism's clause has this equation. The cap is that of Addendum 2 (2020), eq. 2.64, for external chloride
    cracking; we apply it to all.

    Args:
        base_df: Base damage factor of Table 6.3.
        age_y: Years since the last inspection of grade C or better.
        monitoring_factor: Online monitoring factor.

    >>> base_df, age_y = np.array([10.0, 10.0, 5000.0]), np.array([0.5, 10.0, 10.0])
    >>> compute_escalated_df(base_df, age_y, np.array(1.0)).round(1).tolist()
    [10.0, 125.9, 5000.0]
    """
    return np.minimum(base_df * np.maximum(age_y, 1) ** 1.1 / monitoring_factor, MAX_CRACKING_DF)


def get_severity_index(mechanism: str, susceptibility: CategoricalArray) -> Floats:
    """Get the severity index of `mechanism` for each `susceptibility`.

    API RP 581 (2016) Part 2, Tables 6.2 to 14.3 and 17.3.

    >>> get_severity_index("ssc", CategoricalArray(("low", "high"), np.array([0, 1]))).tolist()
    [1.0, 100.0]
    """
    table_rows = filter_coefficient_rows("cracking_severity", "mechanism", mechanism)
    severity_by_level = pivot_to_array(table_rows, "severity_index", susceptibility=susceptibility.categories)
    return severity_by_level[susceptibility.codes]


@dataclass(frozen=True)
class CrackingDamage(ActiveDamage):
    """The state of one cracking mechanism, for the components that are susceptible to it."""

    row_indices: Ints
    severity_index: Floats
    score: Ints
    age_start_day: Floats
    coating: Coating
    monitoring_factor: Floats

    def compute_df(self, day: Floats, planned_inspection: PlannedInspection | None = None) -> Floats:
        """Compute the damage factor on `day`.

        A `planned_inspection` adds to the score and, at grade C or better, resets the age.
        """
        score, age_start_day = self.score, self.age_start_day
        if planned_inspection is not None:
            score = score + get_inspection_score(planned_inspection.grade)
            age_start_day = np.where(planned_inspection.grade <= Grade.C, planned_inspection.day, age_start_day)
        age_y = self.coating.compute_exposure_y(age_start_day, day)
        return compute_escalated_df(get_cracking_base_df(self.severity_index, score), age_y, self.monitoring_factor)

    def build_explanation_values(self, today: float) -> IntermediateValues:
        return {
            "severity_index": self.severity_index,
            "inspection_score": self.score,
            "base_df": get_cracking_base_df(self.severity_index, self.score),
            "age_y": self.coating.compute_exposure_y(self.age_start_day, today),
            "monitoring_factor": self.monitoring_factor,
        }


@dataclass
class Cracking(Mechanism):
    """An internal cracking mechanism."""

    name: str
    rule: ReviewRule | None
    guidance_family: str = "weld_cracking"
    monitoring_input: str | None = None
    role: MechanismRole = MechanismRole.CRACKING

    def build_coating(self, inputs: DamageInputs, row_indices: Ints) -> Coating:
        return Coating.build_uncoated(len(row_indices))

    def assess_damage(self, inputs: DamageInputs) -> CrackingDamage:
        """Assess cracking.

        Detecting a crack must not lower the risk, so past inspections earn no credit until it is repaired.
        """
        register = inputs.register
        susceptibility = register.get_choices(f"{self.name}_susceptibility")
        row_indices = np.flatnonzero(susceptibility.is_in("low", "medium", "high"))
        if not len(row_indices):
            return CrackingDamage(
                row_indices, np.zeros(0), row_indices, np.zeros(0), Coating.build_uncoated(0), np.zeros(0)
            )
        examinations = inputs.history.inspections_by_mechanism[self.name].examinations
        has_unrepaired_cracks = inputs.has_unrepaired_cracks & register.has_list_entry("cracks_found", self.name)
        score = np.where(
            has_unrepaired_cracks,
            0,
            np.bincount(examinations.events.parent_index, get_inspection_score(examinations.grade), len(register)),
        )
        inspection_day = np.where(
            has_unrepaired_cracks, np.nan, examinations.find_latest_examination_day(len(register), Grade.C)
        )
        monitoring_factor = (
            register.get_numbers_or_default(self.monitoring_input) if self.monitoring_input else np.ones(len(register))
        )
        return CrackingDamage(
            row_indices=row_indices,
            severity_index=get_severity_index(self.name, susceptibility)[row_indices],
            score=score[row_indices].astype(np.intp),
            age_start_day=fill_nan(inspection_day, inputs.history.start_day)[row_indices],
            coating=self.build_coating(inputs, row_indices),
            monitoring_factor=monitoring_factor[row_indices],
        )

    def get_guidance_family(self, guidance_values: Mapping[str, str | None]) -> str:
        return self.guidance_family


@dataclass
class ExternalCracking(Cracking):
    """An external cracking mechanism, which a coating delays."""

    role: MechanismRole = MechanismRole.EXTERNAL
    code_inspection: CodeInspection = "external"

    def build_coating(self, inputs: DamageInputs, row_indices: Ints) -> Coating:
        record_coating_assumptions(inputs.register, build_mask(row_indices, len(inputs.register)))
        return inputs.coating.select_rows(row_indices)
