"""Areas of toxic injury (API RP 581 Part 3, 4.9). No credit is taken for ignition or water sprays."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from rbi_service.arrays import Bools, CategoricalArray, Floats, Ints, fill_nan, is_above_limit
from rbi_service.coefficients import filter_coefficient_rows, find_canonical_name, read_coefficient_table
from rbi_service.engine.consequence.fluid import PHASES, Fluid
from rbi_service.engine.consequence.holes import Holes
from rbi_service.engine.consequence.release import Release
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.typical_values import compute_typical_numbers
from rbi_service.schema.core.flat_cells import parse_flat_cell
from rbi_service.schema.inputs.components import COMPONENTS

TOXIC_SUBSTANCES = COMPONENTS["toxics"].choices
H2S_MOLECULAR_WEIGHT = float(filter_coefficient_rows("fluids", "fluid", "H2S")["molecular_weight_kg_kmol"].item())


@dataclass(frozen=True)
class ToxicAreas:
    """Every field has shape (hole, component), and describes the substance with the largest area."""

    toxic_area_m2: Floats
    toxic_substance: CategoricalArray
    toxic_fraction: Floats


@dataclass(frozen=True)
class _ToxicCurves:
    """A substance's curves in one phase."""

    duration_s: Floats
    coefficient_m2: Floats
    exponent: Floats
    instantaneous: tuple[float, float] | None

    def compute_continuous_area_m2(self, rate_kg_s: Floats, time_s: Floats) -> Floats:
        """Interpolate between the two curves whose durations bracket `time_s`, clamping to the end curves."""
        last_index = len(self.duration_s) - 1
        fractional_index = np.interp(time_s, self.duration_s, np.arange(last_index + 1))
        lower_index = fractional_index.astype(np.intp)
        lower_area_m2, upper_area_m2 = (
            self.coefficient_m2.take(curve_index) * rate_kg_s ** self.exponent.take(curve_index)
            for curve_index in (lower_index, np.minimum(lower_index + 1, last_index))
        )
        return lower_area_m2 + (fractional_index - lower_index) * (upper_area_m2 - lower_area_m2)


@cache
def _build_toxic_curves(table_name: str, substance: str) -> dict[str, _ToxicCurves]:
    curves_by_phase = {}
    for phase, rows in filter_coefficient_rows(table_name, "substance", substance).groupby("phase"):
        is_instantaneous = rows["release_type"].eq("instantaneous")
        # A curve without a duration applies to all durations.
        continuous_rows = rows[~is_instantaneous].fillna({"duration_s": 0}).sort_values("duration_s")
        curves_by_phase[str(phase)] = _ToxicCurves(
            continuous_rows["duration_s"].to_numpy(float),
            continuous_rows["coefficient_m2"].to_numpy(float),
            continuous_rows["exponent"].to_numpy(float),
            next(zip(rows["coefficient_m2"][is_instantaneous], rows["exponent"][is_instantaneous], strict=True), None),
        )
    return curves_by_phase


@lru_cache(maxsize=4096)
def _parse_toxic_fractions(text: str) -> list[float]:
    """Parse a `toxics` cell to the mass fraction of each of `TOXIC_SUBSTANCES`; NaN for those that it omits."""
    fractions = {
        find_canonical_name("fluids", name): mass_fraction
        for name, mass_fraction in dict(parse_flat_cell(text, COMPONENTS["toxics"])).items()
    }
    return [fractions.get(substance, np.nan) for substance in TOXIC_SUBSTANCES]


@cache
def _list_substance_limits(method: str) -> list[tuple[str, float, float]]:
    """List the name, IDLH in ppm and molecular weight of each toxic substance under `method`."""
    idlh_ppm = read_coefficient_table("toxic_limits")[f"idlh_{method.removeprefix('api581-')}_ppm"].fillna(0)
    molecular_weights = read_coefficient_table("fluids").set_index("fluid")["molecular_weight_kg_kmol"]
    return [
        (substance, idlh_ppm[index], molecular_weights[substance]) for index, substance in enumerate(TOXIC_SUBSTANCES)
    ]


def _parse_listed_fractions(register: RegisterColumns) -> tuple[Floats, Ints]:
    """Parse the distinct `toxics` cells to a (cell, substance) matrix, and return it with each row's index into it."""
    mixtures = register.get_texts("toxics")
    blank_fractions = [np.nan] * len(TOXIC_SUBSTANCES)
    return np.array([*map(_parse_toxic_fractions, mixtures.categories), blank_fractions]), mixtures.codes


def compute_unlisted_contents_pct(register: RegisterColumns, fluid_name: CategoricalArray) -> dict[str, Floats]:
    """Compute the supplied or typical `h2s_mol_pct` and `hf_wt_pct`, keyed by substance.

    A value is NaN where `toxics` or `fluid` already names the substance. H2S is also NaN where `phase` is `liquid`, and
    HF unless the fluid is `Acid`. This rule is our own.
    """
    listed_fractions, codes = _parse_listed_fractions(register)
    contents_pct = {}
    for substance, column_name, row_mask in (
        ("H2S", "h2s_mol_pct", ~register.get_choices("phase").is_in("liquid") & ~fluid_name.is_in("H2S")),
        ("HF", "hf_wt_pct", fluid_name.is_in("Acid")),
    ):
        is_unlisted = np.isnan(listed_fractions[:, TOXIC_SUBSTANCES.index(substance)]).take(codes)
        content_pct = fill_nan(register.get_numbers(column_name), compute_typical_numbers(register, column_name))
        contents_pct[substance] = np.where(row_mask & is_unlisted, content_pct, np.nan)
    return contents_pct


def _compute_chemistry_fractions(register: RegisterColumns, fluid: Fluid) -> dict[str, Floats]:
    """Convert `compute_unlisted_contents_pct` to mass fractions. An inferred liquid has no gas, and so no H2S."""
    contents_pct = compute_unlisted_contents_pct(register, fluid.name)
    h2s_fraction = contents_pct["H2S"] / 100 * H2S_MOLECULAR_WEIGHT / fluid.molecular_weight
    is_inferred_liquid = fluid.stored_liquid & register.is_blank("phase")
    return {"H2S": np.where(is_inferred_liquid, np.nan, h2s_fraction), "HF": contents_pct["HF"] / 100}


def compute_toxic_fractions(register: RegisterColumns, fluid: Fluid) -> dict[str, Floats]:
    """Compute the mass fraction of each substance present in any row; 0 where its concentration is at most the IDLH.

    A substance that `toxics` omits comes from `fluid` or the chemistry, up to the fraction that the listed ones leave.
    """
    listed_fractions, codes = _parse_listed_fractions(register)
    chemistry_fractions = _compute_chemistry_fractions(register, fluid)
    is_sour = register.get_texts("fluid").map_with_function(
        lambda text: text.strip().casefold().startswith("sour"), False
    )
    is_h2s_unlisted = np.isnan(listed_fractions[:, TOXIC_SUBSTANCES.index("H2S")]).take(codes)
    register.add_warning("SOUR_WITHOUT_H2S", is_sour & is_h2s_unlisted & np.isnan(chemistry_fractions["H2S"]))
    remainder = (1 - np.nansum(listed_fractions, axis=1)).take(codes)
    fractions = {}
    for index, (substance, idlh_ppm, molecular_weight) in enumerate(
        _list_substance_limits(register.settings["method"])
    ):
        unlisted_fraction = fluid.name.is_in(substance).astype(float)
        if substance in chemistry_fractions:
            unlisted_fraction = fill_nan(chemistry_fractions[substance], unlisted_fraction)
        if np.isnan(listed_fractions[:, index]).all() and not unlisted_fraction.any():
            continue
        mass_fraction = fill_nan(listed_fractions[:, index].take(codes), np.minimum(unlisted_fraction, remainder))
        ppm = 1e6 * mass_fraction * fluid.molecular_weight / molecular_weight
        fractions[substance] = mass_fraction * is_above_limit(ppm, idlh_ppm)
    return fractions


def _compute_hole_areas(
    curves: _ToxicCurves, release: Release, row_indices: Ints, mass_fraction: Floats, *, caps_short_releases: bool
) -> tuple[Floats, dict[str, Bools]]:
    """Compute the area of each hole of `row_indices`, in m², and the hole mask of each warning code.

    With `caps_short_releases`, a release shorter than the first continuous curve has at most the area of an
    instantaneous release of the same mass. This rule is our own.
    """
    is_instantaneous = release.is_instantaneous.take(row_indices, axis=1)
    time_s = release.toxic_duration_s.take(row_indices, axis=1)
    area_m2 = curves.compute_continuous_area_m2(
        mass_fraction * release.release_rate_kg_s.take(row_indices, axis=1), time_s
    )
    is_short = time_s < curves.duration_s[0]
    if curves.instantaneous is None:
        return area_m2, {"TOXIC_NO_INSTANT_CURVE": is_instantaneous, "TOXIC_SHORT_DURATION": is_short}
    coefficient, exponent = curves.instantaneous
    instantaneous_area_m2 = (
        coefficient * (mass_fraction * release.released_mass_kg.take(row_indices, axis=1)) ** exponent
    )
    if caps_short_releases:
        np.minimum(area_m2, instantaneous_area_m2, out=area_m2, where=is_short)
    warning_masks = {"TOXIC_SHORT_DURATION": is_short & ~is_instantaneous}
    return np.where(is_instantaneous, instantaneous_area_m2, area_m2), warning_masks


def _build_phase_masks(curves: dict[str, _ToxicCurves], fluid: Fluid) -> dict[str, Bools]:
    """Build a mask of the rows that use each phase's curves. A flashing liquid uses both, if both exist."""
    if len(curves) == len(PHASES):
        return {"gas": ~fluid.final_liquid, "liquid": fluid.stored_liquid}
    return dict.fromkeys(curves, np.ones_like(fluid.final_liquid))


def compute_toxic_areas(register: RegisterColumns, fluid: Fluid, holes: Holes, release: Release) -> ToxicAreas:
    """Compute the toxic area of each hole as the maximum over the substances, not their sum."""
    shape = release.release_rate_kg_s.shape
    max_area_m2 = np.zeros(shape)
    governing_index = np.full(shape, -1, np.int8)
    governing_fraction = np.full(shape, np.nan)
    is_method_2000 = register.settings["method"] == "api581-2000"
    for substance, mass_fraction in compute_toxic_fractions(register, fluid).items():
        is_present = mass_fraction > 0
        if not is_present.any():
            continue
        curves_2000 = _build_toxic_curves("toxic_2000", substance) if is_method_2000 else {}
        curves = curves_2000 or _build_toxic_curves("toxic_2016", substance)
        register.add_warning("TOXIC_FROM_2016", is_present & (is_method_2000 and not curves_2000))
        is_missing_phase = np.where(fluid.final_liquid, "liquid" not in curves, "gas" not in curves)
        register.add_warning("TOXIC_PHASE_SUBSTITUTED", is_present & is_missing_phase)
        for phase, phase_mask in _build_phase_masks(curves, fluid).items():
            row_indices = np.flatnonzero(is_present & phase_mask)
            area_m2, warnings = _compute_hole_areas(
                curves[phase], release, row_indices, mass_fraction[row_indices], caps_short_releases=not is_method_2000
            )
            is_larger = area_m2 > max_area_m2.take(row_indices, axis=1)
            for maximum, candidate in (
                (max_area_m2, area_m2),
                (governing_index, TOXIC_SUBSTANCES.index(substance)),
                (governing_fraction, mass_fraction[row_indices]),
            ):
                maximum[:, row_indices] = np.where(is_larger, candidate, maximum.take(row_indices, axis=1))
            for code, hole_mask in warnings.items():
                register.add_warning(code, holes.has_any_hole_in_rows(row_indices, hole_mask))
    return ToxicAreas(max_area_m2, CategoricalArray(TOXIC_SUBSTANCES, governing_index), governing_fraction)
