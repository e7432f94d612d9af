"""The interval during which a coating protects the wall."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, Floats, RowArrays, fill_nan
from rbi_service.engine.dates import DAYS_PER_YEAR
from rbi_service.engine.register_columns import RegisterColumns

COATING_LIFE_Y = {"none": 0, "medium": 5, "high": 15}


@dataclass(frozen=True)
class Coating(RowArrays):
    """Each row is protected from `applied_day` to `expiry_day`."""

    applied_day: Floats
    expiry_day: Floats

    @classmethod
    def build_uncoated(cls, row_count: int) -> "Coating":
        return cls(np.zeros(row_count), np.zeros(row_count))

    def remove_where(self, row_mask: Bools) -> "Coating":
        return Coating(self.applied_day, np.where(row_mask, self.applied_day, self.expiry_day))

    def compute_exposure_y(self, since_day: Floats, day: Floats | float) -> Floats:
        """Compute the unprotected years between `since_day` and `day`.

        The coating adjustment of API RP 581 (2016) Part 2, 15 to 18; the equation numbers are not known.

        >>> five_years = Coating(applied_day=np.array(0.0), expiry_day=np.array(5 * 365.25))
        >>> float(five_years.compute_exposure_y(since_day=np.array(365.25), day=8 * 365.25))
        3.0
        """
        protection_start_day = np.maximum(self.applied_day, since_day)
        protection_end_day = np.maximum(self.expiry_day, since_day)
        protected_days = np.maximum(np.minimum(day, protection_end_day) - protection_start_day, 0)
        return (np.maximum(day - since_day, 0) - protected_days) / DAYS_PER_YEAR

    def compute_day_at_exposure(self, since_day: Floats, exposure_y: Floats) -> Floats:
        """Compute the day on which the exposure since `since_day` reaches `exposure_y`.

        This is the inverse of `compute_exposure_y`.

        >>> five_years = Coating(applied_day=np.array(0.0), expiry_day=np.array(5 * 365.25))
        >>> float(five_years.compute_day_at_exposure(since_day=np.array(365.25), exposure_y=np.array(3.0)) / 365.25)
        8.0
        """
        protection_start_day = np.maximum(self.applied_day, since_day)
        protection_end_day = np.maximum(self.expiry_day, since_day)
        uncoated_day = since_day + DAYS_PER_YEAR * exposure_y
        return np.where(
            uncoated_day > protection_start_day,
            uncoated_day + (protection_end_day - protection_start_day),
            uncoated_day,
        )


def build_external_coating(register: RegisterColumns, start_day: Floats) -> Coating:
    """Build the coating from `coating_date` (default: `start_day`) and the life for its `coating_quality`."""
    applied_day = fill_nan(register.get_epoch_days("coating_date"), start_day)
    return Coating(
        applied_day, applied_day + DAYS_PER_YEAR * register.get_choices("coating_quality").map_to_floats(COATING_LIFE_Y)
    )


def record_coating_assumptions(register: RegisterColumns, row_mask: Bools) -> None:
    register.record_if_assumed("coating_quality", row_mask)
    register.record_if_assumed("coating_date", row_mask & ~register.get_choices("coating_quality").is_in("none"))
