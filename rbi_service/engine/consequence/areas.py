"""The consequence areas of the four holes, averaged and combined into one area per component."""

from dataclasses import dataclass

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.engine.consequence.fire import FireAreas
from rbi_service.engine.consequence.holes import Holes
from rbi_service.engine.consequence.toxic import ToxicAreas


@dataclass(frozen=True)
class ConsequenceAreas:
    """The frequency-weighted consequence areas of each component."""

    flammable_damage_area_m2: Floats
    flammable_injury_area_m2: Floats
    toxic_area_m2: Floats
    nonflammable_area_m2: Floats
    injury_area_m2: Floats

    @property
    def max_area_m2(self) -> Floats:
        return np.maximum(self.flammable_damage_area_m2, self.injury_area_m2)


def compute_weighted_areas(
    holes: Holes, fire: FireAreas, toxic: ToxicAreas, nonflammable_by_hole_m2: Floats
) -> ConsequenceAreas:
    """Average each area over `holes` by frequency, and only then take the maximum.

    API RP 581 (2016) Part 3, eq. 3.81 to 3.84.
    """
    flammable_injury_m2 = holes.compute_weighted_mean(fire.flammable_injury_area_m2)
    toxic_m2 = holes.compute_weighted_mean(toxic.toxic_area_m2)
    nonflammable_m2 = holes.compute_weighted_mean(nonflammable_by_hole_m2)
    return ConsequenceAreas(
        flammable_damage_area_m2=holes.compute_weighted_mean(fire.flammable_damage_area_m2),
        flammable_injury_area_m2=flammable_injury_m2,
        toxic_area_m2=toxic_m2,
        nonflammable_area_m2=nonflammable_m2,
        injury_area_m2=np.maximum.reduce([flammable_injury_m2, toxic_m2, nonflammable_m2]),
    )
