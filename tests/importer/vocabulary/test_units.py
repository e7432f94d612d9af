import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbi_service.importer.rows.upload import read_upload
from rbi_service.importer.vocabulary.word_lists import read_word_list
from rbi_service.schema.core.unit_conversion import compute_unit_conversion
from rbi_service.schema.inputs.components import COMPONENTS

KPA_PER_UNIT = {"barg": 100, "psig": 6.894757293, "MPa": 1000, "kg/cm2g": 98.0665}


@given(st.floats(0.01, 500), st.sampled_from(list(KPA_PER_UNIT)))
def test_unit_in_cell_and_unit_in_header_give_same_value(value, unit):
    frames = pd.DataFrame({"Op Press": [f"{value!r} {unit}"]}), pd.DataFrame({f"Op Press ({unit})": [repr(value)]})
    actual = [read_upload(frame, COMPONENTS).rows["pressure_kpag"][0] for frame in frames]
    assert actual == pytest.approx([value * KPA_PER_UNIT[unit]] * 2)


def test_every_unit_converts_within_its_family():
    for family, definitions in pd.DataFrame(read_word_list("units")).groupby("family")["definition"]:
        assert all(compute_unit_conversion(definition, definitions.iloc[0])[0] > 0 for definition in definitions), (
            family
        )
