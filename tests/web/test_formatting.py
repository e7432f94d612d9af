from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.web.formatting import format_blank_input


def test_format_blank_input_states_boolean_default():
    assert format_blank_input(COMPONENTS["small_branches"]) == "Not given, so yes"
