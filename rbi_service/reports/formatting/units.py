"""Conversion of displayed values to SI or US units. All values are stored and computed in SI."""

from dataclasses import dataclass
from typing import Any

from rbi_service.coefficients import read_coefficient_table
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.labels import find_display_unit, format_label
from rbi_service.schema.core.unit_conversion import compute_unit_conversion

UNITS = Column("units", "choice", "The units in which figures are shown.", default="si", choices=("si", "us"))
_US_CONVERSIONS = {si: (us, source, target) for si, us, source, target in read_coefficient_table("us_units").to_numpy()}
CONVERTED_UNITS = tuple(_US_CONVERSIONS)
"""The SI units that have a different US unit."""


@dataclass(frozen=True)
class UnitSystem:
    """The display unit system: `si` or `us`."""

    name: str = "si"

    def get_symbol(self, si_unit: str | None) -> str | None:
        """Get the symbol that this system displays for `si_unit`."""
        return _US_CONVERSIONS[si_unit][0] if self.name == "us" and si_unit in _US_CONVERSIONS else si_unit

    def convert_quantity(self, value: Any, si_unit: str | None) -> Any:
        """Convert `value`, a number or a collection of numbers, from `si_unit`. Other values are returned unchanged.

        >>> round(UnitSystem("us").convert_quantity(3.716, "m²/y"), 1)
        40.0
        """
        if self.name != "us" or si_unit not in _US_CONVERSIONS or value is None or isinstance(value, str | bool):
            return value
        if isinstance(value, dict):
            return {key: self.convert_quantity(item, si_unit) for key, item in value.items()}
        if isinstance(value, list):
            return [self.convert_quantity(item, si_unit) for item in value]
        factor, offset = compute_unit_conversion(*_US_CONVERSIONS[si_unit][1:])
        return value * factor + offset

    def get_field_unit(self, field_name: str) -> str | None:
        """Get the display unit of the field `field_name`."""
        return self.get_symbol(find_display_unit(field_name))

    def convert_field(self, field_name: str, value: Any) -> Any:
        """Convert `value` from the SI unit of the field `field_name`."""
        return self.convert_quantity(value, find_display_unit(field_name))

    def format_header(self, field_name: str, label: str | None = None) -> str:
        """Format `label`, by default that of `field_name`, with the display unit in parentheses."""
        unit = self.get_field_unit(field_name)
        return f"{label or format_label(field_name)} ({unit})" if unit else label or format_label(field_name)


SI = UnitSystem()
