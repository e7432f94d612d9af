"""Opt-in columns: a register supplies them only under their exact names, and a loops file under any known header."""

import pytest

from rbi_service.importer.importable_columns import OPT_IN_COLUMN_NAMES
from rbi_service.importer.layout.headers import list_header_synonyms, match_header
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import LOOPS
from tests.support.files import list_error_problems
from tests.support.importing import LINE_HEADER, LINE_ROW, select_values


def test_opt_in_columns_are_recognised_in_register_only_by_exact_name():
    for column_name in OPT_IN_COLUMN_NAMES:
        assert match_header(column_name, COMPONENTS)[-1].name == column_name
        for header in list_alternative_headers(column_name):
            assert OPT_IN_COLUMN_NAMES.isdisjoint(meaning.name for meaning in match_header(header, COMPONENTS)), header


def test_unitless_opt_in_columns_are_recognised_in_loops_by_alternative_headers():
    for column_name in OPT_IN_COLUMN_NAMES:
        if column_name in LOOPS.columns_by_name and not COMPONENTS[column_name].unit:
            for header in list_alternative_headers(column_name):
                assert column_name in [meaning.name for meaning in match_header(header, LOOPS)], header


def list_alternative_headers(column_name):
    """List the headers other than its exact name for `column_name`, except the two that a register also accepts."""
    headers = {format_label(column_name), column_name.upper(), *list_header_synonyms(LOOPS).get(column_name, ())}
    return headers - {"Corrosion Service", "부식 서비스"}


@pytest.mark.parametrize(
    ("headers", "cells", "expected_fluid", "expected_service"),
    [
        ("Service", "steam", "steam", None),
        ("service", "steam", "steam", None),
        ("Fluid,Service", "water,steam", "water", None),
        ("service,Fluid", "steam,water", "water", "steam"),
        ("Fluid,Corrosion Service", "water,B.F.W.", "water", "boiler_feed_water"),
        ("Fluid,부식 서비스", "water,냉각 수", "water", "cooling_water"),
    ],
)
def test_service_header_is_corrosion_service_only_if_unambiguous(
    register_reader, headers, cells, expected_fluid, expected_service
):
    register = register_reader(f"Line No,NPS,Op Press (barg),Op Temp (°C),{headers}\nL-1,4,5,20,{cells}\n")
    assert select_values(register.data, "fluid", "service") == [(expected_fluid, expected_service)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("ph", "15"),
        ("service", "water"),
        ("sulfur_wt_pct", "101"),
        ("h2s_mol_pct", "2 wt%"),
        ("h2_partial_pressure_kpa", "5 barg"),
    ],
)
def test_invalid_chemistry_value_is_reported_at_its_cell(register_reader, header, cell):
    (problem,) = list_error_problems(register_reader(f"{LINE_HEADER},{header}\n{LINE_ROW},{cell}\n"))
    assert (problem.row, problem.column, problem.value) == (2, header, cell)


@pytest.mark.parametrize(
    ("header", "cell", "column_name", "expected"),
    [
        ("Sulphur (ppmw)", "5000", "sulfur_wt_pct", 0.5),
        ("NaOH Concentration (%)", "20", "naoh_wt_pct", 20),
        ("H2S in Gas (ppmv)", "500", "h2s_mol_pct", 0.05),
        ("co2_mol_pct", "3 vol%", "co2_mol_pct", 3),
        ("Chloride", "0.1 wt%", "chloride_ppm", 1000),
        ("유속 (m/s)", "3", "velocity_m_s", 3),
        ("Hydrogen Partial Pressure (bara)", "20", "h2_partial_pressure_kpa", 2000),
        ("MDMT (°F)", "32", "mdmt_c", 0),
        ("FATT Shift (°F)", "90", "fatt_shift_k", 50),
        ("FATT Shift (°C)", "90", "fatt_shift_k", 90),
        ("Op Press (psig)", "0", "pressure_kpag", 0),
        ("Service", "Sour Water", "service", "sour_water"),
    ],
)
def test_loops_file_maps_headers_and_converts_units(register_reader, header, cell, column_name, expected):
    register = register_reader(f"Loop No,{header}\nCL-1,{cell}\n", table="loops")
    assert register.data[column_name].tolist() == [expected]


def test_concentration_without_unit_raises_question(register_reader):
    content = "Loop,Sulfur\nCL-1,50\n"
    assert [question["path"] for question in register_reader(content, table="loops").questions] == [
        ["units", "sulfur_wt_pct"]
    ]
    register = register_reader(content, table="loops", units={"sulfur_wt_pct": "ppmw"})
    assert register.data["sulfur_wt_pct"].tolist() == [0.005]
