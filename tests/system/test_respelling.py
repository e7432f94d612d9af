"""Names are compared by their spelling key, so respelling a name changes nothing."""

import random
import re

import pandas as pd
import pytest

from rbi_service.engine.assessment.pipeline import assess_site
from rbi_service.engine.corrosion.loops import build_loop_proposal
from rbi_service.example.plant import generate_plant
from rbi_service.schema.core.spelling_variants import build_spelling_keys
from rbi_service.services.campaigns.campaign_inputs import solve_campaign_offline
from rbi_service.services.offline.assessment import read_site_inputs
from tests.support.plant import GAS_FLARE, assess_component_rows, build_component_row, build_component_site

NAME_COLUMNS = {
    "components": ("inventory_group", "equipment", "loop"),
    "loops": ("loop",),
    "inspections": ("cml",),
    "relief-devices": ("group", "unit"),
    "bundles": ("equipment",),
}
RESULT_NAME_COLUMNS = ("equipment", "loop", "unit", "group", "governing_cml")
CAMPAIGN = {"date": "2028-04-01", "until": "2033-04-01"}
LOAD = {"flare": "FL-1", "cause": "fire", "mass_flow_kg_s": 18, "molecular_weight": 44, "temperature_c": 60}


def test_key_equals_its_regular_expression_definition():
    rng = random.Random(0)
    names = ["".join(rng.choices("0001279aAbÉé배 -_./#,", k=rng.randrange(9))) for _ in range(3000)]
    expected_keys = [re.sub(r"[ \-_./#,]", "", re.sub(r"0*([0-9]+)", "\\1\x1f", name.lower())) for name in names]
    assert build_spelling_keys(pd.Series(names, dtype="str")).tolist() == expected_keys


def respell_name(name, rng):
    name = re.sub(r"(?<![0-9])(?=[0-9])", lambda match: rng.choice(["", "0"]), name)
    name = re.sub(r"[ -]", lambda match: rng.choice(" -_"), name)
    return name if name == "all" else rng.choice([str.upper, str.lower, str])(name)


def respell_table(rows, column_names, seed):
    """Respell `column_names` row by row. The rows of one tag and date share a spelling, as in a real survey."""
    scopes = rows["tag"] + rows["date"].astype("str") if "date" in rows else rows.index
    return rows.assign(
        **{
            column_name: [
                respell_name(name, random.Random(f"{seed} {scope} {name}")) if isinstance(name, str) else None
                for name, scope in zip(rows[column_name], scopes, strict=True)
            ]
            for column_name in column_names
            if column_name in rows
        }
    )


def assert_equal_by_key(actual, expected):
    def replace_names_with_keys(rows):
        return rows.assign(**{name: build_spelling_keys(rows[name]) for name in RESULT_NAME_COLUMNS if name in rows})

    pd.testing.assert_frame_equal(replace_names_with_keys(actual), replace_names_with_keys(expected), rtol=1e-9)


@pytest.mark.parametrize("seed", [1, 2])
def test_respelling_names_changes_no_result_or_campaign(seed):
    plant = generate_plant(300, seed, has_loops=True, has_other_kinds=True)
    settings = plant.documents["settings"] | {"rbi_date": "2027-01-01"}
    respelt_tables = {
        name: respell_table(rows, NAME_COLUMNS.get(name, ()), seed) for name, rows in plant.tables.items()
    }
    site, respelt_site = (
        read_site_inputs(tables, None, settings, False).site for tables in (plant.tables, respelt_tables)
    )
    for table_name, column_name in (("components", "loop"), ("components", "equipment"), ("inspections", "cml")):
        assert respelt_site.tables[table_name][column_name].nunique() > site.tables[table_name][column_name].nunique()

    expected, actual = assess_site(site), assess_site(respelt_site)

    assert_equal_by_key(actual.results, expected.results)
    assert actual.results["loop"].nunique() == expected.results["loop"].nunique()
    assert_equal_by_key(actual.receptors, expected.receptors)
    for name, rows in expected.details.items():
        assert_equal_by_key(actual.details[name], rows)
    assert [flare["radiation"] for flare in actual.flares] == [flare["radiation"] for flare in expected.flares]
    expected_campaign, actual_campaign = (solve_campaign_offline(data, CAMPAIGN)[1] for data in (site, respelt_site))
    assert actual_campaign.totals == expected_campaign.totals
    assert_equal_by_key(actual_campaign.items, expected_campaign.items)


def test_spellings_of_inventory_group_share_its_mass():
    propane = {"fluid": "propane", "phase": "liquid", "pressure_kpag": 1500, "length_m": 30}
    _, respelt, control, alone = assess_component_rows(
        [
            build_component_row("DRUM", **propane, mass_kg=40_000, inventory_group="IG-01"),
            build_component_row("RESPELT", **propane, mass_kg=50, inventory_group="ig 1"),
            build_component_row("CONTROL", **propane, mass_kg=50, inventory_group="IG-01"),
            build_component_row("ALONE", **propane, mass_kg=50, inventory_group="IG-10"),
        ]
    )
    assert respelt["consequence_area_m2"] == control["consequence_area_m2"] > 5 * alone["consequence_area_m2"]


def test_skipped_row_makes_every_spelling_of_its_inventory_group_incomplete():
    rows = [
        build_component_row("A", mass_kg=50, inventory_group="IG-01"),
        build_component_row("B", inventory_group="ig 1", pressure_kpag="high"),
    ]
    results = assess_site(build_component_site(rows, skip_invalid=True)).results
    assert "INVENTORY_INCOMPLETE" in results["warnings"][0]


def test_component_inherits_from_exact_loop_before_its_variant():
    loops = [{"loop": name, "corrosion_rate_mm_y": rate} for name, rate in (("A1", 0.1), ("a1", 0.2), ("CL-02", 0.3))]
    rows = [build_component_row(f"L-{name}", loop=name, thickness_mm=9) for name in ("A1", "a1", "cl 2")]
    results = assess_component_rows(rows, loops=loops)
    assert [(row["loop"], row["corrosion_rate_mm_y"]) for row in results] == [("A1", 0.1), ("a1", 0.2), ("CL-02", 0.3)]


def test_proposed_loop_is_no_variant_of_existing_loop():
    site = build_component_site([build_component_row()])
    assert build_loop_proposal(site.tables["components"], {"cl 1"}, site.settings).loops["loop"].tolist() == ["CL-002"]


@pytest.mark.parametrize(
    ("second_load", "expected_flow_kg_s"),
    [
        pytest.param({"tag": "PSV-2", "group": "zone-01"}, 38, id="loads of one group add"),
        pytest.param({"tag": "PSV-2", "group": "Zone 10"}, 20, id="another group"),
        pytest.param({"tag": "PSV-1", "group": "zone-01"}, 20, id="one device relieves once"),
    ],
)
def test_flare_load_groups_by_spelling_key(second_load, expected_flow_kg_s):
    loads = [
        LOAD | {"tag": "PSV-1", "unit": "U1", "group": "Zone 1"},
        LOAD | {"unit": "u-01", "mass_flow_kg_s": 20} | second_load,
    ]
    site = build_component_site([build_component_row()], flares=[GAS_FLARE], relief_devices=loads)
    (flare,) = assess_site(site).flares
    assert (
        flare["load"]["mass_flow_kg_s"] == flare["load"]["units"]["U1"]["fire"]["mass_flow_kg_s"] == expected_flow_kg_s
    )


def test_valve_protects_every_spelling_of_equipment():
    rows = [build_component_row(tag, equipment=name) for tag, name in (("A", "V-01"), ("B", "v 1"), ("C", "V-10"))]
    valve = {"tag": "PSV-1", "set_pressure_kpag": 5000, "protected_components": "V1"}
    details = assess_site(build_component_site(rows, relief_devices=[valve])).details
    assert details["valve-results"]["protected_tags"].tolist() == ["A;B"]
