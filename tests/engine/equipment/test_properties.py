"""Invariants of a site with valves, tanks and bundles. One random site has many of each, and is assessed once."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rbi_service.engine.assessment.pipeline import assess_chunk, assess_chunk_items, assess_site
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.dates import parse_epoch_day
from rbi_service.reports.summary.run_summary import compute_run_totals
from rbi_service.schema.results.run import RESULTS
from tests.support.equipment import BUNDLE, COURSE, DRUM, FLOOR, RUN_SETTINGS, VALVE, build_site, collect_items_by_tag

ITEMS_PER_KIND = 24


def build_random_tables():
    rng = np.random.default_rng(7)

    def draw_choice(*choices):
        return choices[rng.integers(len(choices))]

    def build_dated_row(tag, **cells):
        return {"tag": tag, "date": f"{rng.integers(2017, 2026)}-0{rng.integers(1, 10)}-15", **cells}

    tables = {name: [] for name in ("components", "relief-devices", "valve-tests", "bundles", "bundle-history")}
    tables["inspections"] = [
        build_dated_row(f"V-{index}", effectiveness="B", thickness_mm=26) for index in range(0, ITEMS_PER_KIND, 2)
    ]
    for index in range(ITEMS_PER_KIND):
        tables["components"] += [
            DRUM
            | {
                "tag": f"V-{index}",
                "fluid": draw_choice("C3-C4", "Inert"),
                "inventory_group": draw_choice("a", "b", None),
            },
            FLOOR
            | {
                "tag": f"F-{index}",
                "subsoil_type": draw_choice("clay", "gravel", None),
                "release_barrier": draw_choice("yes", "no"),
            },
            COURSE | {"tag": f"C-{index}", "course": draw_choice(1, 3, 9), "riveted": draw_choice("yes", "no")},
        ]
        protected_tags = [f"V-{index // 2}", draw_choice(f"V-{index}", "V-0", "V-99")]
        valve = VALVE | {"tag": f"PSV-{index}", "protected_components": protected_tags, "in_service_date": "2016-01-01"}
        tables["relief-devices"] += [
            valve | {"cause": cause, "to_flare": False, "overpressure_kpag": draw_choice(None, 2500)}
            for cause in draw_choice(["fire"], ["blocked", "fire"], [None])
        ]
        tables["bundles"].append(
            BUNDLE | {"tag": f"B-{index}", "mttf_y": draw_choice(None, 9, 40), "tube_thickness_mm": 2.5}
        )
        for _ in range(index % 4):
            work = {"effectiveness": draw_choice("A", "C", None), "action": draw_choice("none", "none", "replace")}
            tables["valve-tests"].append(
                build_dated_row(
                    f"PSV-{index}", result=draw_choice("pass", "fail"), leaked=draw_choice(True, None), **work
                )
            )
            tables["bundle-history"].append(
                build_dated_row(f"B-{index}", failed=draw_choice(True, None), thickness_mm=draw_choice(2, None), **work)
            )
    return tables


@pytest.fixture(scope="module")
def mixed_site():
    return build_site(build_random_tables(), RUN_SETTINGS | {"plumes": False})


@pytest.fixture(scope="module")
def assessment(mixed_site):
    return assess_site(mixed_site)


@pytest.fixture(scope="module")
def components_only_assessment(mixed_site):
    """The same site without the inputs that enable the valve, tank and bundle models."""
    tables = {
        "inspections": mixed_site.tables["inspections"],
        "valve-tests": mixed_site.tables["valve-tests"],
        "components": mixed_site.tables["components"].drop(columns="tank_model"),
        "relief-devices": mixed_site.tables["relief-devices"]
        .dropna(subset="cause")
        .drop(columns="protected_components"),
    }
    return assess_site(replace(mixed_site, tables=tables))


def test_results_do_not_depend_on_row_order_or_chunk_size(mixed_site, assessment):
    shuffled_tables = {
        name: rows.sample(frac=1, random_state=1).reset_index(drop=True) for name, rows in mixed_site.tables.items()
    }
    actual = assess_site(replace(mixed_site, tables=shuffled_tables), chunk_rows=13)
    assert collect_items_by_tag(actual) == collect_items_by_tag(assessment)


def test_valve_assessed_individually_has_same_risk(mixed_site, assessment):
    actual = assess_chunk(prepare_site(mixed_site).get_item_chunk("PSV-7")).results.iloc[0]
    expected = assessment.results.set_index("tag").loc["PSV-7"]
    assert actual["ranking_risk_m2_per_year"] == expected["ranking_risk_m2_per_year"] > 0


def test_site_without_other_kinds_ranks_only_components(mixed_site, components_only_assessment):
    results = components_only_assessment.results
    assert list(results) == list(RESULTS.columns_by_name)
    assert results["kind"].eq("component").all()
    assert results["tag"].tolist() == mixed_site.tables["components"]["tag"].tolist()


def test_site_without_other_kinds_has_no_extra_details(components_only_assessment):
    assert set(components_only_assessment.details) == {"holes", "toxic-streams"}
    assert components_only_assessment.build_kind_lists() == {}
    assert components_only_assessment.findings == []


def test_other_kinds_do_not_change_component_results(assessment, components_only_assessment):
    def select_drums(results):
        return results[results["component_type"] == "DRUM"].drop(columns="rank").reset_index(drop=True)

    pd.testing.assert_frame_equal(
        select_drums(assessment.results), select_drums(components_only_assessment.results), check_exact=True
    )


def test_rank_follows_ranking_risk(assessment):
    assert assessment.results.sort_values("rank")["ranking_risk_m2_per_year"].is_monotonic_decreasing


def test_event_shared_by_valves_is_counted_once(assessment):
    loads = assessment.details["valve-loads"]
    events = loads.fillna({"group": ""}).groupby(["governing_component", "cause", "group"])
    assert (events["counted"].sum() == 1).all()
    assert not loads["counted"].all()


def test_total_risk_sums_only_counted_loads(assessment):
    results, loads = assessment.results.sort_values("rank"), assessment.details["valve-loads"]
    valve_risk = (loads["pof_per_year"] * loads["consequence_area_m2"])[loads["counted"]].sum()
    other_risk = results.query("kind != 'valve'")["risk_m2_per_year"].sum()
    assert compute_run_totals(results)["risk_m2_per_year"] == approx(valve_risk + other_risk)
    assert compute_run_totals(results)["risk_m2_per_year"] < results["risk_m2_per_year"].sum()


@pytest.fixture(scope="module")
def chunk_assessments(mixed_site):
    return [(chunk, assess_chunk_items(chunk)) for chunk in prepare_site(mixed_site).iterate_chunks()]


def compute_forecast_risk(site, chunk_assessment, day_offset, *, with_plan=False):
    day = parse_epoch_day(RUN_SETTINGS["rbi_date"]) + day_offset
    return chunk_assessment.compute_forecast(day, with_plan=with_plan).get_ranking_risk(site.settings)


def test_forecast_starts_at_result_and_does_not_decrease(mixed_site, assessment, chunk_assessments):
    risk_by_tag = assessment.results.set_index("tag")["ranking_risk_m2_per_year"]
    for chunk, chunk_assessment in chunk_assessments:
        current_risk = compute_forecast_risk(mixed_site, chunk_assessment, 0)
        assert current_risk == approx(risk_by_tag[chunk.items["tag"]].to_numpy())
        assert (compute_forecast_risk(mixed_site, chunk_assessment, 3000) >= current_risk).all(), chunk.kind


def test_planned_inspections_reduce_forecast(mixed_site, chunk_assessments):
    for chunk, chunk_assessment in chunk_assessments:
        unplanned_risk = compute_forecast_risk(mixed_site, chunk_assessment, 3000)
        planned_risk = compute_forecast_risk(mixed_site, chunk_assessment, 3000, with_plan=True)
        assert (planned_risk <= unplanned_risk * (1 + 1e-9)).all(), chunk.kind
        assert (planned_risk < unplanned_risk).any() or chunk_assessment.plan.required_effectiveness.is_blank.all(), (
            chunk.kind
        )


def test_duplicate_tag_across_tables_is_ranked_once_and_listed_once(mixed_site):
    tables = {
        "components": mixed_site.tables["components"][:1],
        "bundles": mixed_site.tables["bundles"][:1].assign(tag="V-0"),
    }
    conflicting_site = replace(mixed_site, tables=tables)
    assert assess_site(conflicting_site).results["component_type"].tolist() == ["DRUM"]
    assert conflicting_site.list_unranked_rows()[["table", "tag"]].to_numpy().tolist() == [["bundles", "V-0"]]
