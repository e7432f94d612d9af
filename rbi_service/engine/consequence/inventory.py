"""Inventory groups: the fluid in neighbouring equipment that can feed a leak (API RP 581 Part 3, 4.4)."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats, fill_nan
from rbi_service.engine.consequence.containment import build_containment
from rbi_service.engine.consequence.fluid import build_fluid
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.schema.core.spelling_variants import factorize_normalised_names, is_name_in


def compute_group_mass_kg(register: RegisterColumns, incomplete_groups: Collection[str]) -> Floats:
    """Sum the mass of each row's inventory group: NaN without a group, infinity for one of `incomplete_groups`.

    `register` must be the whole register, so this runs before it is split into chunks.
    """
    contained_mass_kg = build_containment(register, build_fluid(register)).mass_kg
    mass_kg = np.where(register.get_choices("service_state").is_in("retired"), 0, contained_mass_kg)
    groups = register.get_series("inventory_group")
    codes = factorize_normalised_names(groups)
    # Summing in order of mass makes the floating-point total independent of row order.
    order = np.argsort(mass_kg)
    totals = np.bincount(codes[order] + 1, mass_kg[order], minlength=1).astype(float)
    totals[0] = np.nan
    return np.where(is_name_in(groups, pd.Series(list(incomplete_groups), dtype="str")), np.inf, totals[codes + 1])


def compute_inventory_mass_kg(register: RegisterColumns, mass_kg: Floats, group_mass_kg: Floats) -> Floats:
    """Return the input `inventory_mass_kg`, else `group_mass_kg`, else infinity; at least the component's `mass_kg`."""
    inventory_kg = fill_nan(register.get_numbers("inventory_mass_kg"), group_mass_kg)
    register.add_warning("INVENTORY_UNLIMITED", np.isnan(inventory_kg))
    register.add_warning("INVENTORY_INCOMPLETE", np.isinf(inventory_kg))
    register.add_warning("INVENTORY_BELOW_MASS", inventory_kg < mass_kg)
    return np.maximum(fill_nan(inventory_kg, np.inf), mass_kg)
