"""Adds a mechanism and a kind of equipment to a copy of the product, as docs/architecture.md says, and serves it."""

import shutil
from pathlib import Path

import pytest

from tests.support.plant import build_component_row
from tests.support.service import REPOSITORY_ROOT, Service

TEMPLATE_DIRECTORY = Path(__file__).parent
NEW_DATA_ROWS = {
    "declarations/mechanisms.csv": "trial_lining,lining wear,lining,900,no,\n",
    "explanation/damage.csv": "Lining,trial_lining.df,input:trial_lining_life_y,10 · age / life,Invented,\n",
    "explanation/hose.csv": (
        "section,name,inputs,formula,source,warnings\n"
        "Risk,pof_per_year,input:hose_failures_per_year,As given,Invented,\n"
    ),
}
NEW_COLUMNS = [
    # The module of rbi_service/schema/inputs, the tuple in it, and the declaration to add.
    (
        "mechanism_columns",
        "OTHER_MECHANISM_INPUTS",
        'Column("trial_lining_life_y", "number", "How long the lining lasts.", above=0)',
    ),
    ("mechanism_columns", "MECHANISM_RESULTS", 'Column("trial_lining_df", "number", "The factor of the lining.")'),
    ("components", "PROCESS_COLUMNS", 'Column("hose_failures_per_year", "number", "Makes the row a hose.", above=0)'),
]
THINNING_INPUTS = {
    "in_service_date": "2006-01-01",
    "thickness_mm": 10,
    "corrosion_rate_mm_y": 0.2,
    "min_thickness_mm": 3,
}


def add_module(package, module_path, registry_path, instance_expression):
    """Copy a template to `module_path`, and register `instance_expression`. Paths are relative to the engine."""
    module = package / "engine" / module_path
    module.parent.mkdir(exist_ok=True)
    (module.parent / "__init__.py").touch()
    shutil.copy(TEMPLATE_DIRECTORY / f"{module.name}.txt", module)
    registry = package / "engine" / registry_path
    before, tuple_start, after = registry.read_text("utf-8").partition("...] = (\n")
    assert tuple_start, f"{registry} has no tuple of instances"
    import_line = f"from rbi_service.engine.{module.parent.name} import {module.stem}\n"
    registry.write_text(f"{import_line}{before}{tuple_start}    {instance_expression},\n{after}", "utf-8")


def add_column(package, module_name, tuple_name, declaration):
    path = package / "schema" / "inputs" / f"{module_name}.py"
    before, tuple_start, after = path.read_text("utf-8").partition(f"\n{tuple_name} = (\n")
    assert tuple_start, f"{path} has no tuple {tuple_name}"
    path.write_text(f"{before}{tuple_start}    {declaration},\n{after}", "utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("extended")
    package = directory / "rbi_service"
    shutil.copytree(REPOSITORY_ROOT / "rbi_service", package)
    for name in ("data", "tasks"):
        shutil.copytree(REPOSITORY_ROOT / name, package / name)
    add_module(package, "damage/trial_lining.py", "damage/registry.py", "trial_lining.TrialLining()")
    add_module(package, "hoses/hose_adapter.py", "assessment/kind_registry.py", "hose_adapter.HoseKind()")
    for module_name, tuple_name, declaration in NEW_COLUMNS:
        add_column(package, module_name, tuple_name, declaration)
    for name, rows in NEW_DATA_ROWS.items():
        with (package / "data" / name).open("a", encoding="utf-8") as file:
            file.write(rows)

    with Service(directory, PYTHONPATH=str(directory)) as service:
        site = service.api.create_site()
        site.import_rows(
            [
                build_component_row("HOSE", hose_failures_per_year=0.5),
                build_component_row("BARE", **THINNING_INPUTS, ssc_susceptibility="medium"),
                build_component_row("LINED", **THINNING_INPUTS, ssc_susceptibility="medium", trial_lining_life_y=40),
            ]
        )
        site.run_assessment(rbi_date="2026-01-01")
        site.run_path = f"/runs/{site.get('/runs')['items'][0]['id']}"
        yield site


def test_new_mechanism_caps_thinning_without_changing_cracking(site):
    bare, lined = (site.get(f"{site.run_path}/results/{tag}") for tag in ("BARE", "LINED"))
    assert bare["thinning_df"] > 100
    assert lined["thinning_df"] == lined["trial_lining_df"] == pytest.approx(5)
    assert lined["cracking_df"] == bare["cracking_df"] == pytest.approx(10 * 20**1.1)
    assert lined["governing_mechanism"] == "ssc"
    assert "sulfide stress cracking" in lined["explanation"]["action"]
    assert "trial_lining" not in lined["required_by_mechanism"]
    assert "trial_lining.df" in [step["name"] for step in lined["explanation"]["steps"]]


def test_new_kind_without_holes_is_ranked_and_planned(site):
    ranking = site.get(f"{site.run_path}/results")["items"]
    assert (ranking[0]["tag"], ranking[0]["risk_m2_per_year"], len(ranking)) == ("HOSE", 250, 3)
    assert [result["inputs"]["tag"] for result in ranking] == [result["tag"] for result in ranking]
    hose, bare = (site.get(f"{site.run_path}/results/{tag}") for tag in ("HOSE", "BARE"))
    assert "holes" not in hose
    assert list(bare["holes"]) == ["small", "medium", "large", "rupture"]
    assert [step["value"] for step in hose["explanation"]["steps"]] == [0.5]
    assert hose["explanation"]["reproduced"]
    due_date_by_tag = {item["tag"]: item["due_date"] for item in site.get(f"{site.run_path}/plan")["items"]}
    assert due_date_by_tag["HOSE"] == "2028-01-01"
    assert site.send_request("GET", f"{site.run_path}/report.xlsx").ok
