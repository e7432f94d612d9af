"""Forms follow the unit switch: values are displayed and entered in its units, and stored in SI."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.reports.formatting.units import UnitSystem
from rbi_service.schema.core.labels import find_display_unit
from rbi_service.web.forms.form_units import convert_form_to_si, convert_text_from_si
from tests.support.equipment import DRUM, VALVE

US_UNITS = UnitSystem("us")
FIELD_NAMES = ("pressure_kpag", "temperature_c", "rate_mm_y", "equipment_cost_per_m2", "limit_kw_m2", "expansion_per_k")


@given(st.sampled_from(FIELD_NAMES), st.floats(-200, 1e9))
def test_round_trip_is_exact_for_unedited_value_and_approximate_for_reentered_value(name, si_value):
    us_text = convert_text_from_si(repr(si_value), name, US_UNITS)

    assert convert_form_to_si({name: us_text, f"si.{name}": repr(si_value)}) == {name: repr(si_value)}
    reentered_value = float(convert_form_to_si({name: us_text, f"si.{name}": ""})[name])
    assert reentered_value == pytest.approx(si_value, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "entered_text", "original_si_text", "expected"),
    [
        ("temperature_c", "32", "", "0"),
        ("temperature_c", "212°", "", "100"),
        ("temperature_c", "-40", "20", "-40"),
        ("corrosion_rate_mm_y", "10", "", "0.254"),
        ("expansion_per_k", "0.0005", "", "0.0009"),
        ("pressure_kpag", "10 barg", "", "10 barg"),
        ("pressure_kpag", "1,500", "", "1,500 psig"),
        ("pressure_kpag", "150/FV", "", "150 psig/FV"),
        ("thickness_mm", "3/8", "", "3/8 in"),
        ("length_m", "5' 6\"", "", "5' 6\""),
        ("thickness_mm", "", "12", ""),
        ("risk_target_m2_per_year", "off", "3", "off"),
        ("inputs.distances_m", "328.084; 1000", "100; 200", "100; 304.8"),
        ("inputs.fire_zone_areas_m2", "zone 1:100", "", "zone 1:9.290304"),
    ],
)
def test_convert_form_to_si_never_reads_us_value_as_si(name, entered_text, original_si_text, expected):
    assert convert_form_to_si({name: entered_text, f"si.{name}": original_si_text}) == {name: expected}


def iterate_nested_columns(columns):
    for column in columns:
        yield column
        yield from iterate_nested_columns(column.item.fields if column.item else column.fields)


def test_name_of_numeric_list_has_unit_suffix_of_its_items():
    """A form derives a field's unit from its name only."""
    convertible_units = set(read_coefficient_table("us_units")["si"])
    numeric_lists = [
        column
        for calculation in CALCULATIONS.values()
        for column in iterate_nested_columns(calculation.inputs)
        if column.item and column.item.kind == "number"
    ]

    assert numeric_lists
    for column in numeric_lists:
        if column.item.unit in convertible_units:
            assert find_display_unit(column.name) == column.item.unit, column.name


class TestUnitSwitchWhileFormIsOpen:
    """Each form is parsed in the units in which it was rendered, whatever the cookie says when it is posted."""

    @pytest.fixture(scope="class")
    @classmethod
    def site(cls, api):
        site = api.create_site()
        site.import_rows([DRUM | {"temperature_c": 60.123456789}])
        site.request_json("POST", "/relief-devices", json=VALVE)
        site.run_assessment()
        return site

    @pytest.fixture
    def fetch_form_then_switch(self, page_client, site):
        """A function that fetches a form in `units`, and then switches the session to the other unit system."""

        def fetch_form(path, field_name, units="us"):
            page_client.get(f"/?units={units}")
            form = page_client.fetch_form(f"/sites/{site.name}{path}", field_name)
            page_client.get(f"/?units={'si' if units == 'us' else 'us'}")
            return form

        return fetch_form

    def test_row_form_displays_us_units(self, fetch_form_then_switch):
        form = fetch_form_then_switch(f"/data/components/row?tag={DRUM['tag']}", "temperature_c")

        assert form.fields["temperature_c"] == "140.2222"
        assert "°F" in form.html
        assert "°C</span>" not in form.html

    def test_rejected_row_form_is_redisplayed_in_current_units(self, fetch_form_then_switch):
        form = fetch_form_then_switch(f"/data/components/row?tag={DRUM['tag']}", "temperature_c")

        response = form.post(pressure_kpag="100", length_m="long", pressed="save")

        assert response.status_code == 422
        assert 'value="689.4757' in response.text

    def test_row_forms_store_only_edited_values(self, site, page_client, fetch_form_then_switch):
        path, original_row = f"/data/components/row?tag={DRUM['tag']}", site.get(f"/components/{DRUM['tag']}")
        si_form = fetch_form_then_switch(path, "temperature_c", units="si")
        us_form = fetch_form_then_switch(path, "temperature_c", units="us")

        assert us_form.post(pressure_kpag="100", thickness_mm="1 1/8", pressed="save").status_code == 303
        page_client.get("/?units=us")
        si_form.post(length_m="9", pressed="save")

        changes = {"pressure_kpag": pytest.approx(689.4757293), "thickness_mm": pytest.approx(28.575), "length_m": 9}
        assert site.get(f"/components/{DRUM['tag']}") == original_row | changes

    def test_settings_form(self, site, fetch_form_then_switch):
        form = fetch_form_then_switch("/settings", "ambient_temperature_c")
        assert 'placeholder="59"' in form.html

        form.post(ambient_temperature_c="95")

        assert site.get("")["settings"] == {"ambient_temperature_c": 35}

    def test_inspection_form(self, site, fetch_form_then_switch):
        fetch_form_then_switch(f"/components/{DRUM['tag']}", "thickness_mm").post(thickness_mm="1")

        assert site.get("/inspections")["items"][0]["thickness_mm"] == 25.4

    def test_valve_test_form(self, site, fetch_form_then_switch):
        fetch_form_then_switch(f"/components/{VALVE['tag']}", "pop_pressure_kpag").post(pop_pressure_kpag="200")

        assert site.get("/valve-tests")["items"][0]["pop_pressure_kpag"] == pytest.approx(1378.951459)


def test_study_saved_in_us_units_equals_study_saved_in_si(page_client, site):
    for units in ("si", "us"):
        form = page_client.fetch_form(f"/calculations/flare-system?units={units}", "study")
        assert form.post(action="save", site=site.name, study=units).status_code == 303

    assert form.fields["inputs.devices.0.loads.0.temperature_c"] == "302"
    assert site.get("/studies/us")["inputs"] == site.get("/studies/si")["inputs"]


def test_invalid_text_is_redisplayed_unchanged_without_command_line_advice(page_client, site):
    form = page_client.fetch_form(f"/sites/{site.name}/data/components/row?units=us", "pressure_kpag")

    response = form.post(tag="A", fluid="propane", pressure_kpag="15o", mass_kg="1,500", pressed="save")

    assert 'value="15o"' in response.text
    assert "Leave out marks of thousands" in response.text
    assert "--unit" not in response.text
