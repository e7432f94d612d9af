import pandas as pd
import pytest

from rbi_service.engine.register_columns import encode_choices
from rbi_service.schema.inputs.components import COMPONENTS


def test_encode_choices_error_names_column_and_invalid_value():
    cells = pd.Series(["gas", None, "plasma"], dtype="str")
    with pytest.raises(ValueError, match=r"'phase'.*\['plasma'\]"):
        encode_choices(cells, COMPONENTS["phase"])
