"""The thickness measurement locations of campaign items."""

import pandas as pd

from rbi_service.arrays import CategoricalArray
from rbi_service.engine.damage.damage_pipeline import DamageAssessment
from rbi_service.engine.damage.wall_life import compute_binding_minimum_mm
from rbi_service.schema.inputs.damage import WALL_MECHANISMS


def build_wall_locations(damage_assessment: DamageAssessment) -> pd.DataFrame:
    """Build one row per wall mechanism and CML, with its latest thickness and its required minimum."""
    history, tags, frames = damage_assessment.inputs.history, damage_assessment.inputs.register.get_series("tag"), []
    for mechanism_name in WALL_MECHANISMS:
        series = history.wall_histories[mechanism_name].series
        cml_names = CategoricalArray(history.cml_names, series.generation.cml_index).to_series()
        columns = {
            "tag": tags.array.take(series.component_index),
            "mechanism": mechanism_name,
            "cml": cml_names.mask(cml_names == ""),
            "thickness_mm": series.rate_points.latest.thickness_mm,
            "min_thickness_mm": compute_binding_minimum_mm(
                damage_assessment.inputs, series, damage_assessment.wall_life.has_wall_loss
            ),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
