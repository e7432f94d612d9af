"""Behaviour that must hold wherever the product is installed. CI also runs these tests against the built wheel."""

import tomllib

from tests.support.service import REPOSITORY_ROOT, run_rbi


def test_serve_ranks_example(example):
    assert [result["rank"] for result in example.list_results(limit=3)] == [1, 2, 3]


def test_serve_explains_result_of_example(example):
    assert example.get("/runs/latest/results/V-1004")["explanation"]["reproduced"]


def test_example_and_assess_work_outside_checkout(tmp_path):
    assert run_rbi("example", "plant", cwd=tmp_path).returncode == 0
    assert "Ranking" in run_rbi("assess", "plant/components.csv", "--flares", "plant/flares.csv", cwd=tmp_path).stdout


def test_calc_works_outside_checkout(tmp_path):
    assert "methane" in run_rbi("calc", "gas-mixture", "--example", cwd=tmp_path).stdout


def test_pyproject_lists_every_package():
    actual = tomllib.loads((REPOSITORY_ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    packages = {
        ".".join(path.parent.relative_to(REPOSITORY_ROOT).parts)
        for path in (REPOSITORY_ROOT / "rbi_service").rglob("*.py")
    }
    assert set(actual) == packages | {"rbi_service.data", "rbi_service.tasks"}
