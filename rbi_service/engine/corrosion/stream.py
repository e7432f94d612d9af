"""The process stream inputs of the corrosion models, and the conditions under which each model applies (section 3)."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, RowArrays, fill_nan
from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.corrosion.limit_comparisons import is_above, is_at_least, is_at_most, is_below
from rbi_service.engine.corrosion.services import HIGH_TEMPERATURE_C
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.typical_values import compute_absolute_pressure_kpaa
from rbi_service.schema.core.warnings import Flags

MIN_OXIDATION_C = 482
CAUSTIC_CORROSION_THRESHOLD_C = 65
AQUEOUS_MODELS = ("hcl", "alkaline_sour_water", "acid_sour_water", "co2", "cooling_water", "seawater")


@dataclass(frozen=True)
class ProcessStream(RowArrays):
    """Each component's process conditions and chemistry."""

    temperature_c: Floats
    pressure_kpaa: Floats
    velocity_m_s: Floats
    diameter_mm: Floats
    has_water: Bools
    has_hcl: Bools
    has_oxygen: Bools
    ph: Floats
    chloride_ppm: Floats
    h2s_water_ppm: Floats
    nh4hs_wt_pct: Floats
    water_system: CategoricalArray
    ryznar_index: Floats
    sulfur_wt_pct: Floats
    tan_mg_koh_g: Floats
    h2s_mol_pct: Floats
    co2_mol_pct: Floats
    h2_partial_pressure_kpa: Floats
    hydrocarbon_cut: CategoricalArray
    h2so4_wt_pct: Floats
    hf_wt_pct: Floats
    naoh_wt_pct: Floats
    amine_type: CategoricalArray
    amine_state: CategoricalArray
    amine_wt_pct: Floats
    hsas_wt_pct: Floats
    amine_loading_mol_mol: Floats
    inhibitor_efficiency_pct: Floats

    @property
    def is_sour(self) -> Bools:
        return (self.h2s_water_ppm > 0) | (self.h2s_mol_pct > 0)

    @property
    def is_wet(self) -> Bools:
        """Whether the aqueous models apply.

        Water in a strong acid, or in alkaline amine or caustic, has separate models.
        """
        has_strong_acid = (self.h2so4_wt_pct > 0) | (self.hf_wt_pct > 0)
        has_alkali = ~self.amine_type.is_blank | (self.naoh_wt_pct > 0)
        return self.has_water & ~has_strong_acid & (~has_alkali | is_below(self.ph, 7))


def get_hcl_ph(chloride_ppm: Floats) -> Floats:
    """Get the pH of hydrochloric acid at `chloride_ppm`, without neutraliser. Annex 2.B, Tables 2.2 to 2.6.

    >>> get_hcl_ph(np.array([0.5, 36.0, 5000.0, np.nan])).tolist()
    [5.0, 2.5, 0.5, nan]
    """
    bands = read_coefficient_table("corrosion_hcl_ph")
    band_index = np.searchsorted(bands["min_chloride_ppm"], chloride_ppm * (1 + 1e-9), side="right") - 1
    return np.where(np.isnan(chloride_ppm), np.nan, bands["ph"].to_numpy(float)[band_index])


def build_process_stream(register: RegisterColumns) -> ProcessStream:
    get_numbers = register.get_numbers
    has_hcl = register.is_yes("hcl_present")
    amine_state = register.get_choices("amine_state")
    return ProcessStream(
        temperature_c=get_numbers("temperature_c"),
        pressure_kpaa=compute_absolute_pressure_kpaa(get_numbers("pressure_kpag")),
        velocity_m_s=get_numbers("velocity_m_s"),
        diameter_mm=get_numbers("diameter_mm"),
        has_water=register.is_yes("water_present"),
        has_hcl=has_hcl,
        has_oxygen=register.is_yes("oxygen_present"),
        ph=fill_nan(get_numbers("ph"), np.where(has_hcl, get_hcl_ph(get_numbers("chloride_ppm")), np.nan)),
        chloride_ppm=get_numbers("chloride_ppm"),
        h2s_water_ppm=get_numbers("h2s_water_ppm"),
        nh4hs_wt_pct=get_numbers("nh4hs_wt_pct"),
        water_system=register.get_choices("water_system"),
        ryznar_index=get_numbers("ryznar_index"),
        sulfur_wt_pct=get_numbers("sulfur_wt_pct"),
        tan_mg_koh_g=get_numbers("tan_mg_koh_g"),
        h2s_mol_pct=get_numbers("h2s_mol_pct"),
        co2_mol_pct=get_numbers("co2_mol_pct"),
        h2_partial_pressure_kpa=get_numbers("h2_partial_pressure_kpa"),
        hydrocarbon_cut=register.get_choices("hydrocarbon_cut").fill_blanks("gas_oil"),
        h2so4_wt_pct=get_numbers("h2so4_wt_pct"),
        hf_wt_pct=get_numbers("hf_wt_pct"),
        naoh_wt_pct=get_numbers("naoh_wt_pct"),
        amine_type=register.get_choices("amine_type"),
        amine_state=amine_state,
        amine_wt_pct=get_numbers("amine_wt_pct"),
        hsas_wt_pct=get_numbers("hsas_wt_pct"),
        amine_loading_mol_mol=fill_nan(
            get_numbers("amine_loading_mol_mol"), np.where(amine_state.is_in("lean", "fresh"), 0, np.nan)
        ),
        inhibitor_efficiency_pct=fill_nan(get_numbers("inhibitor_efficiency_pct"), 0),
    )


def build_model_masks(stream: ProcessStream) -> Flags:
    """Build the mask of rows to which each model applies, in tie-break order.

    Annex 2.B, Table 1.1. The method page marks the conditions that are our own.
    """
    is_wet = stream.is_wet
    is_sour = stream.is_sour
    ph = stream.ph
    is_hot = is_above(stream.temperature_c, HIGH_TEMPERATURE_C)
    has_co2 = stream.co2_mol_pct > 0
    has_hydrogen = stream.h2_partial_pressure_kpa > 0
    has_sulfur = stream.sulfur_wt_pct > 0

    acid_below_ph = np.select([has_co2, is_sour], [3.5, 4.5], 6.5)
    is_acid = stream.has_hcl | (is_sour & is_at_least(stream.chloride_ppm, 50)) | is_below(ph, acid_below_ph)
    is_sulfidic = is_hot & (has_sulfur | (stream.tan_mg_koh_g > 0))
    can_form_h2s = np.isnan(stream.h2s_mol_pct) & has_hydrogen & has_sulfur
    is_aerated = stream.water_system.is_blank & stream.has_oxygen & ~is_sour
    return {
        "hcl": is_wet & is_below(ph, 7) & is_acid,
        "sulfidic": is_sulfidic,
        "h2s_h2": is_hot & (((stream.h2s_mol_pct > 0) & (has_hydrogen | ~is_sulfidic)) | can_form_h2s),
        "sulfuric": stream.h2so4_wt_pct > 0,
        "hf": stream.hf_wt_pct > 0,
        "amine": ~stream.amine_type.is_blank,
        "alkaline_sour_water": is_wet & ((stream.nh4hs_wt_pct > 0) | (is_sour & is_above(ph, 7))),
        "acid_sour_water": is_wet & is_sour & is_at_most(ph, 7) & (is_at_least(ph, 4.5) | has_co2),
        "co2": is_wet & has_co2,
        "cooling_water": is_wet & (stream.water_system.is_in("treated", "open", "closed") | is_aerated),
        "seawater": is_wet & stream.water_system.is_in("sea"),
        "oxidation": stream.has_oxygen & is_at_least(stream.temperature_c, MIN_OXIDATION_C),
        "caustic": (stream.naoh_wt_pct > 0) & is_above(stream.temperature_c, CAUSTIC_CORROSION_THRESHOLD_C),
    }


def is_missing_required_ph(stream: ProcessStream, model_masks: Flags) -> Bools:
    """Test for rows in which `ph` is blank, and would determine which model applies."""
    has_no_aqueous_model = ~np.any([model_masks[name] for name in AQUEOUS_MODELS], axis=0)
    is_ph_required = stream.has_hcl | (stream.is_sour & ~(stream.nh4hs_wt_pct > 0)) | has_no_aqueous_model
    return stream.is_wet & np.isnan(stream.ph) & is_ph_required
