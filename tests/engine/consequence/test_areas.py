import numpy as np

from rbi_service.engine.consequence.areas import ConsequenceAreas


def test_largest_area_is_maximum_of_damage_and_injury():
    injury_m2, zeros = np.array([5.0, 5.0]), np.zeros(2)
    areas = ConsequenceAreas(
        flammable_damage_area_m2=np.array([9.0, 2.0]),
        flammable_injury_area_m2=injury_m2,
        toxic_area_m2=zeros,
        nonflammable_area_m2=zeros,
        injury_area_m2=injury_m2,
    )
    assert areas.max_area_m2.tolist() == [9, 5]
