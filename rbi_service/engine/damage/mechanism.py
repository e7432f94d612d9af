"""The interfaces between a damage mechanism and the rest of the engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, Protocol

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, fill_nan
from rbi_service.engine.corrosion.corrosion_pipeline import CorrosionScreening
from rbi_service.engine.damage.coating import Coating
from rbi_service.engine.damage.history.history_pipeline import InspectionHistory
from rbi_service.engine.damage.material import Material
from rbi_service.engine.damage.wall import Wall
from rbi_service.engine.intermediate_values import IntermediateValues
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.review.review_pipeline import DamageReview
from rbi_service.engine.review.rule import ReviewRule

CodeInspection = Literal["thickness", "external"]


class MechanismRole(Enum):
    """How a mechanism's damage factor enters the total; see `total_factor.py`."""

    THINNING = auto()
    CAPS_THINNING = auto()
    EXTERNAL = auto()
    CRACKING = auto()
    OTHER = auto()


@dataclass(frozen=True)
class DamageInputs:
    """All inputs available to a damage mechanism."""

    register: RegisterColumns
    history: InspectionHistory
    material: Material
    wall: Wall
    coating: Coating
    screening: CorrosionScreening | None
    """None, as is `review`, if no row has a screening or review input."""
    review: DamageReview | None
    use_readings_mask: Bools
    """The rows in which an estimated rate is replaced by the rate derived from readings."""

    @property
    def estimate_mm_y(self) -> Floats:
        return self.screening.estimate.rate_mm_y if self.screening else np.full(len(self.register), np.nan)

    @property
    def soil_rate_mm_y(self) -> Floats:
        return fill_nan(self.screening.soil_rate_mm_y, 0) if self.screening else np.zeros(len(self.register))

    @property
    def has_local_thinning(self) -> Bools:
        """Whether `thinning_type` is local: as supplied, or else as estimated."""
        is_supplied_local = self.register.get_choices("thinning_type").is_in("local")
        return is_supplied_local | (
            self.register.is_blank("thinning_type") & (self.screening.estimate.is_local if self.screening else False)
        )

    @property
    def is_screened(self) -> Bools:
        return self.screening.is_screened if self.screening else self._false_mask

    @property
    def has_lined_material_name(self) -> Bools:
        return self.screening.is_screened & self.screening.alloy.is_lined if self.screening else self._false_mask

    @property
    def is_reviewed(self) -> Bools:
        return self.review.is_reviewed if self.review else self._false_mask

    @property
    def has_unrepaired_cracks(self) -> Bools:
        return self.review.has_unrepaired_cracks if self.review else self._false_mask

    @property
    def _false_mask(self) -> Bools:
        return np.zeros(len(self.register), dtype=bool)


@dataclass(frozen=True)
class PlannedInspection:
    """One planned inspection per row. Grade E means no inspection."""

    day: Floats
    grade: Ints


class ActiveDamage(Protocol):
    """A mechanism's state as of today, for the components in which it is active. It holds only arrays.

    Every array argument and result has one value for each of `row_indices`.
    """

    row_indices: Ints

    def compute_df(self, day: Floats, planned_inspection: PlannedInspection | None = None) -> Floats:
        """Compute the damage factor on `day`, crediting a `planned_inspection` dated on or before it."""

    def compute_end_of_life_day(self, margin_mm: float = 0) -> Floats:
        """Compute the day on which the wall reaches its minimum thickness plus `margin_mm`; infinite if never."""
        return np.full(len(self.row_indices), np.inf)

    def build_result_columns(self, today: float) -> Mapping[str, Floats | CategoricalArray]:
        """Build the result columns that the mechanism declares."""
        return {}

    def build_explanation_values(self, today: float) -> IntermediateValues:
        """Build the values that an explanation may show as `<mechanism>.<name>`. `row_indices` may be empty."""
        return {}


class Mechanism(Protocol):
    """A damage mechanism. Its title, columns and explanation steps are rows in `data/`, keyed by `name`."""

    name: str
    role: MechanismRole
    is_age_dependent: bool = True
    is_inspectable: bool = True
    code_inspection: CodeInspection | None = None
    """The inspection code's interval that an inspection for this mechanism restarts."""
    guidance_inputs: tuple[str, ...] = ()
    """The input columns on which its inspection guidance depends."""
    rule: ReviewRule | None = None
    """Its damage review rule, applied to rows that pass the screens in `damage_mechanisms` and `damage_screens`."""

    def assess_damage(self, inputs: DamageInputs) -> ActiveDamage:
        """Assess the mechanism for all components, and record the assumed inputs in `inputs.register`."""

    def get_guidance_family(self, guidance_values: Mapping[str, str | None]) -> str:
        """Get the key in table `inspection_guidance` for a component with `guidance_values` in `guidance_inputs`."""
        return self.name
