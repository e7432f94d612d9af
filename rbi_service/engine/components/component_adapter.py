"""An ordinary component: a pipe, vessel or machine that contains a fluid under pressure, and fails by leaking."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools, CategoricalArray
from rbi_service.engine.consequence.consequence_pipeline import Consequence, assess_consequence
from rbi_service.engine.consequence.inventory import compute_group_mass_kg
from rbi_service.engine.consequence.toxic import compute_toxic_fractions
from rbi_service.engine.corrosion.origins import OriginKind, trace_input_origins
from rbi_service.engine.damage.damage_pipeline import DamageAssessment, assess_component_damage
from rbi_service.engine.damage.location_details import LocationDetail, list_location_details
from rbi_service.engine.dates import format_iso_date
from rbi_service.engine.equipment.kind import AssessedItems, Chunk, CountedInspection, EquipmentKind, build_detail_rows
from rbi_service.engine.intermediate_values import IntermediateValues, KeyedValue, StepValue, collect_array_fields
from rbi_service.engine.planning.forecast import Forecast, RiskModel, build_risk_model, forecast_risk
from rbi_service.engine.planning.planning_pipeline import InspectionPlan, build_inspection_plan
from rbi_service.engine.planning.schedule import Schedule
from rbi_service.engine.plume.substances import is_dust
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.risk import Impact, Risk, compute_risk
from rbi_service.engine.row_warnings import RowWarnings
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.site.toxic_reach import PlumeSiteInputs, ToxicReach, assess_toxic_reach
from rbi_service.engine.site.toxic_sources import HoleReleases, build_toxic_streams, compute_hole_frequency_per_year
from rbi_service.schema.core.spelling_variants import unify_spellings
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.damage import GRADES, INSPECTIONS
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.tanks import TANK_TYPES
from rbi_service.schema.results.run import HOLE_RESULTS, TOXIC_STREAMS


@dataclass(frozen=True)
class AssessedWallItems(AssessedItems):
    """Results of items whose probability of failure is derived from a damage factor."""

    impact: Impact
    risk: Risk
    schedule: Schedule
    row_warnings: RowWarnings
    inputs: RegisterColumns
    damage_assessment: DamageAssessment
    model: RiskModel
    plan: InspectionPlan

    def list_blank_results(self) -> frozenset[str]:
        return self.damage_assessment.list_blank_results() | {"plan_action"}

    def compute_forecast(self, day: float, with_plan: bool) -> Forecast:
        return forecast_risk(self.model, day, self.plan.inspections if with_plan else None)

    def list_counted_inspections(self) -> list[CountedInspection]:
        inspections = [
            CountedInspection(
                date=format_iso_date(day),
                mechanism=name,
                effectiveness=GRADES[grade],
                thickness_mm=None if math.isnan(thickness_mm) else thickness_mm,
            )
            for name, merged_inspections in self.damage_assessment.inputs.history.inspections_by_mechanism.items()
            for day, grade, thickness_mm in zip(
                merged_inspections.events.day,
                merged_inspections.grade,
                merged_inspections.thickness_mm.tolist(),
                strict=True,
            )
        ]
        return sorted(inspections, key=lambda inspection: inspection["date"])

    def collect_input_origins(self) -> Mapping[str, OriginKind]:
        damage_inputs = self.damage_assessment.inputs
        mechanism_results = damage_inputs.review.mechanism_results.values() if damage_inputs.review else ()
        assumed_names = (
            name
            for mechanism_result in mechanism_results
            for name, row_mask in mechanism_result.assumed_inputs.items()
            if row_mask[0]
        )
        return trace_input_origins(damage_inputs.register, damage_inputs.screening, assumed_names)

    def list_location_details(self) -> list[LocationDetail]:
        return list_location_details(self.damage_assessment)


@dataclass(frozen=True)
class AssessedComponents(AssessedWallItems):
    """The results of a chunk of ordinary components."""

    consequence: Consequence

    def collect_intermediate_values(self) -> IntermediateValues:
        method = CategoricalArray([self.inputs.settings["method"]], np.zeros(len(self.inputs), dtype=np.intp))
        return {
            "method": method,
            **self.consequence.collect_intermediate_values(),
            **self.damage_assessment.collect_intermediate_values(),
            **collect_array_fields(self.model, self.plan),
        }

    def compute_plumes(self, plume_environment: PlumeSiteInputs) -> ToxicReach:
        register, consequence = self.inputs, self.consequence
        fractions = compute_toxic_fractions(register.suppress_warnings(), consequence.fluid)
        dust_fraction = sum(
            (fraction for name, fraction in fractions.items() if is_dust(name)), np.zeros(len(register))
        )
        openings = HoleReleases(
            rate_kg_s=consequence.release.release_rate_kg_s,
            duration_s=consequence.release.toxic_duration_s,
            frequency_per_year=compute_hole_frequency_per_year(
                self.risk.pof_per_year, consequence.holes.frequency_per_year
            ),
            x_m=register.get_numbers("x_m"),
            y_m=register.get_numbers("y_m"),
        )
        streams = build_toxic_streams(fractions, consequence.fluid)
        return assess_toxic_reach(
            register.get_series("tag"), streams, dust_fraction > 0, openings, plume_environment, register.settings
        )

    def build_detail_tables(self, plumes: ToxicReach | None = None) -> Mapping[str, pd.DataFrame]:
        distance_m = plumes.hole_distance_m if plumes else np.full(self.consequence.holes.diameter_mm.shape, np.nan)
        hole_values = {**self.consequence.collect_hole_values(), "toxic_distance_m": distance_m}
        tables = {
            HOLE_RESULTS.name: build_detail_rows(
                HOLE_RESULTS, self.inputs.get_series("tag").repeat(len(HOLE_SIZES)), hole_values
            )
        }
        return (
            tables | {TOXIC_STREAMS.name: plumes.streams.as_table(self.inputs.get_series("tag"))} if plumes else tables
        )

    def collect_explanation_values(self) -> Mapping[str, StepValue | KeyedValue]:
        """Collect each per-hole value as `hole.<name>`, and also as `<name>` if no component value has that name."""
        hole_values = {
            name: KeyedValue(HOLE_SIZES, value) for name, value in self.consequence.collect_hole_values().items()
        }
        item_values = self.collect_intermediate_values()
        return {
            **{name: value for name, value in hole_values.items() if name not in item_values},
            **{f"hole.{name}": value for name, value in hole_values.items()},
            **self.damage_assessment.build_explanation_values(),
        }


def _list_incomplete_groups(site: SiteData, components: pd.DataFrame) -> list[str]:
    """List the inventory groups of skipped rows, except where the skipped row is already stored in that group."""
    key_columns = ["tag", "inventory_group"]
    skipped_rows = site.list_skipped_rows(COMPONENTS.name)[key_columns].dropna(subset="inventory_group")
    if skipped_rows.empty:
        return []
    stored_rows = components.loc[components["tag"].isin(skipped_rows["tag"]), key_columns]
    stored_rows["inventory_group"] = unify_spellings(stored_rows["inventory_group"])
    skipped_rows["inventory_group"] = unify_spellings(skipped_rows["inventory_group"], stored_rows["inventory_group"])
    merged_rows = skipped_rows.merge(stored_rows, how="left", indicator=True)
    return merged_rows.loc[merged_rows["_merge"] == "left_only", "inventory_group"].unique().tolist()


def is_tank_model_requested(register: RegisterColumns) -> Bools:
    """Return a mask of the tank rows whose `tank_model` is `atmospheric`."""
    is_tank = register.get_choices("component_type").is_in(*TANK_TYPES)
    return is_tank & register.get_choices_or_setting("tank_model").is_in("atmospheric")


class ComponentKind(EquipmentKind):
    """The default kind for rows of `components`."""

    name = "component"
    table = COMPONENTS
    history_table = INSPECTIONS
    explanation_files: tuple[str, ...] = ("consequence", "damage", "risk", "plan")

    def build_row_mask(self, site: SiteData) -> Bools:
        return np.ones(len(site.get_input_table(COMPONENTS.name)), dtype=bool)

    def compute_site_context(self, site: SiteData) -> Mapping[str, StepValue]:
        register = RegisterColumns(site.get_input_table(COMPONENTS.name), site.settings)
        return {
            "group_mass_kg": compute_group_mass_kg(
                register, _list_incomplete_groups(site, site.get_complete_table(COMPONENTS.name))
            )
        }

    def assess_items(self, chunk: Chunk) -> AssessedComponents:
        register = RegisterColumns(chunk.items, chunk.settings)
        register.add_warning("TANK_MODEL_OFF", is_tank_model_requested(register))
        consequence = assess_consequence(register, chunk.frequencies, chunk.context["group_mass_kg"].to_numpy())
        damage_assessment = assess_component_damage(register, chunk.history)
        model = build_risk_model(
            damage_assessment.damage, consequence.holes.total_frequency_per_year, consequence.impact, chunk.settings
        )
        plan = build_inspection_plan(damage_assessment, model)
        return AssessedComponents(
            impact=consequence.impact,
            risk=compute_risk(model.pof_per_df * damage_assessment.damage_factor, consequence.impact, chunk.settings),
            schedule=plan.schedule,
            row_warnings=register.row_warnings,
            inputs=register,
            consequence=consequence,
            damage_assessment=damage_assessment,
            model=model,
            plan=plan,
        )
