import pytest

from rbi_service.importer.vocabulary.currency import is_currency_column
from rbi_service.importer.vocabulary.units import build_unit_conversion
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.offline.assessment import ImportOptions, read_file_tables


def read_bundle_cost(header, cell="120", units=None, profile=None):
    text = f'tag,in_service_date,"{header}"\nE-1,2016-01-01,{cell}\n'
    return read_file_tables(text.encode(), "bundles", ImportOptions(profile, units or {}))["bundles"]


def get_cost(reading):
    """Return the value of the only cost column that is filled."""
    return reading.outcome.merged_table.rows.filter(like="cost").dropna(axis=1).iloc[0].item()


def collect_severities(reading):
    """Return the severities of the problems, except notes."""
    return {problem.severity for problem in reading.outcome.problems} - {"note"}


@pytest.mark.parametrize(
    ("header", "cell", "expected_cost"),
    [
        ("Bundle cost (kUSD)", "120", 120e3),
        ("Bundle cost ($'000)", "120", 120e3),
        ("Bundle cost in thousands", "$120", 120e3),
        ("Bundle cost [k$]", "120 USD", 120e3),
        ("Maintenance cost (USD million)", "1.2", 1.2e6),
        ("Production cost (k$/h)", "2", 48e3),
        ("Bundle cost", "1.2 million", 1.2e6),
        ("Bundle cost ($)", "120", 120),
    ],
)
def test_multiplier_is_applied(header, cell, expected_cost):
    reading = read_bundle_cost(header, cell)
    assert get_cost(reading) == expected_cost
    assert collect_severities(reading) == set()


@pytest.mark.parametrize(
    ("header", "expected_cost"), [("Bundle cost (천원)", 120e3), ("Bundle cost (€)", 120), ("Bundle cost (grand)", 120)]
)
def test_foreign_currency_or_unknown_multiplier_gets_warning(header, expected_cost):
    reading = read_bundle_cost(header)
    assert get_cost(reading) == expected_cost
    assert collect_severities(reading) == {"warning"}


def test_ambiguous_multiplier_raises_question():
    reading = read_bundle_cost("Bundle cost (M$)")
    assert "error" in collect_severities(reading)
    (question,) = reading.proposal["questions"]
    assert question["path"] == ["units", "bundle_cost"]
    assert list(question["choices"]) == ["USD", "thousand USD", "million USD"]


def test_declared_unit_resolves_ambiguous_multiplier():
    reading = read_bundle_cost("Bundle cost (M$)", units={"bundle_cost": "million USD"})
    assert get_cost(reading) == 120e6
    assert collect_severities(reading) == set()


def test_incompatible_denominator_is_error():
    assert collect_severities(read_bundle_cost("Bundle cost (USD/t)")) == {"error"}


def test_multiplier_applies_to_header_mapped_by_profile():
    reading = read_bundle_cost("Price (kUSD)", profile={"columns": {"Price (kUSD)": "bundle_cost"}})
    assert get_cost(reading) == 120e3
    assert collect_severities(reading) == set()


def test_every_cost_column_accepts_thousands():
    cost_columns = [column for table in SITE_TABLES.values() for column in table if is_currency_column(column)]
    assert len(cost_columns) > 10
    assert {build_unit_conversion(column, f"k{column.unit}")(2) for column in cost_columns} == {2000}
