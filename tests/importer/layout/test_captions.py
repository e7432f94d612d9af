"""Captions and titles above the header row."""

import pytest

from tests.support.importing import (
    PROPANE_CELLS,
    PROPANE_HEADER,
    format_propane_lines,
    list_error_codes,
    select_valid_values,
)

MATERIAL_LINES = format_propane_lines("Material,Thickness (mm)", "SS316,3")


def format_captioned_line(caption):
    """Format one line whose Material and Thickness headers are in a second header row, under `caption`."""
    return f"{PROPANE_HEADER},{caption},\n,,,,,,Material,Thickness (mm)\nL-1,{PROPANE_CELLS},SS316,3\n"


def test_known_header_under_unknown_caption_is_unclear(register_reader):
    assert list_error_codes(register_reader(format_captioned_line("Sleeve"))) == ["UNCLEAR_COLUMN"] * 2


def test_profile_maps_header_with_its_caption(register_reader):
    profile = {"columns": {"Sleeve Material": "material", "Sleeve Thickness (mm)": None}}
    register = register_reader(format_captioned_line("Sleeve"), profile=profile)
    assert select_valid_values(register, "material", "thickness_mm") == [("SS316", None)]


def test_profile_maps_header_without_its_caption(register_reader):
    profile = {"columns": {"Thickness (mm)": "min_thickness_mm"}}
    register = register_reader(format_captioned_line("Wall Data"), profile=profile)
    assert select_valid_values(register, "thickness_mm", "min_thickness_mm") == [(None, 3)]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        pytest.param(format_captioned_line("Mechanical Data"), ("SS316", 3), id="neutral_caption"),
        pytest.param(f"Details,,,,Values,,,\n{MATERIAL_LINES}", ("SS316", 3), id="two_neutral_captions"),
        pytest.param(format_captioned_line("Cladding"), (None, None), id="caption_of_other_layer"),
        pytest.param(f"Invented Chemicals,,,,,,,\n{MATERIAL_LINES}", ("SS316", 3), id="title"),
        pytest.param(f"Invented Chemicals,,,,,,Rev 3,\n{MATERIAL_LINES}", ("SS316", 3), id="title_with_revision"),
    ],
)
def test_title_or_known_caption_gives_no_error(register_reader, content, expected):
    assert select_valid_values(register_reader(content), "material", "thickness_mm") == [expected]
