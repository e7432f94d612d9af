"""The typical value of a chemistry input for each row's `service`, from table `services`."""

import numpy as np

from rbi_service.arrays import CategoricalArray, Floats
from rbi_service.coefficients import filter_coefficient_rows
from rbi_service.constants import STANDARD_ATMOSPHERE_KPA
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.inputs.components import COMPONENTS


def compute_absolute_pressure_kpaa(pressure_kpag: Floats) -> Floats:
    return pressure_kpag + STANDARD_ATMOSPHERE_KPA


def get_typical_choices(register: RegisterColumns, column_name: str) -> CategoricalArray:
    """Get the typical value of the choice column `column_name`; blank where the service has none."""
    rows = filter_coefficient_rows("services", "input", column_name)
    return register.get_choices("service").map_to_categories(
        dict(zip(rows["service"], rows["typical"], strict=True)), COMPONENTS[column_name].choices
    )


def compute_typical_numbers(register: RegisterColumns, column_name: str) -> Floats:
    """Compute the typical value of the numeric column `column_name`; NaN where the service has none."""
    rows = filter_coefficient_rows("services", "input", column_name)
    service = register.get_choices("service")
    is_pressure_scaled = service.is_in(*rows["service"][rows["scale"] == "pressure_kpaa"])
    scale = np.where(is_pressure_scaled, compute_absolute_pressure_kpaa(register.get_numbers("pressure_kpag")), 1)
    return scale * service.map_to_floats(dict(zip(rows["service"], map(float, rows["typical"]), strict=True)))
