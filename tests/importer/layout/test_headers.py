import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbi_service.importer.layout.headers import find_closest_column_name, match_header
from rbi_service.importer.vocabulary.units import parse_unit
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.cells import FUZZED_HEADERS, FUZZED_TEXTS
from tests.support.files import format_delimited_text


@settings(max_examples=300)
@given(
    st.one_of(FUZZED_TEXTS, st.tuples(st.sampled_from(FUZZED_HEADERS), FUZZED_TEXTS).map(" ".join)),
    st.sampled_from(list(SITE_TABLES.values())),
)
def test_header_and_unit_matching_accept_any_text(text, table):
    assert all(isinstance(mapping.name, str | None) for mapping in match_header(text, table))
    assert isinstance(find_closest_column_name(text, table), str | None)
    assert parse_unit(text) is None or parse_unit(text).family


def test_numbered_reading_headers_give_one_row_per_reading(register_reader):
    grid = [
        ["Equipment ID", "CML Number", "Inspection Date", "tml-1", "tml-2", "tml-3", "T Actual"],
        ["V-1", "3", "2020-01-01", 9.1, 8.2, 0, 9.1],
    ]
    inspections = register_reader(format_delimited_text(grid), table="inspections", units={"thickness": "mm"}).data
    assert inspections[["thickness_mm", "cml"]].to_numpy().tolist() == [[9.1, "3/tml-1"], [8.2, "3/tml-2"]]


def test_date_headers_give_one_row_per_reading(register_reader):
    grid = [["Tag", "TML ID", "2015-06-01 (in)", "2020-06-01 (in)"], ["V-1", "1", 0.5, 0.4], ["V-1", "2", "", 0.3]]
    inspections = register_reader(format_delimited_text(grid), table="inspections").data
    assert inspections["date"].dt.year.tolist() == [2015, 2020, 2020]
    assert inspections["thickness_mm"].tolist() == [12.7, 10.16, 7.62]


def test_korean_relief_device_headers_are_matched(register_reader):
    grid = [
        ["안전밸브번호", "단위공장명", "플레어", "원인", "분출량(kg/h)", "분자량", "배출온도(℉)"],
        ["PSV-1", "상압", "FL-1", "외부화재", 3600, 44, 212],
    ]
    devices = register_reader(format_delimited_text(grid), table="relief-devices").data
    assert devices[["cause", "mass_flow_kg_s", "temperature_c"]].to_numpy().tolist() == [["fire", 1, 100]]


def test_receptor_headers_with_us_units_are_matched(register_reader):
    grid = [["Receptor", "Easting (ft)", "Northing (ft)", "Radiation Limit (Btu/h·ft²)"], ["gate", 100, 0, 500]]
    receptors = register_reader(format_delimited_text(grid), table="receptors").data
    assert receptors.iloc[0, 1:].tolist() == pytest.approx([30.48, 0, 1.5773], rel=1e-4)


def test_frequency_header_with_us_unit_is_matched(register_reader):
    frequencies = register_reader(
        "Leak frequencies\nClass;Small (per ft-year)\nPIPE-8;3,048E-7\n", table="frequencies"
    ).data
    assert frequencies[["frequency_per_year", "per"]].to_numpy().tolist() == [[pytest.approx(1e-6), "metre"]]
