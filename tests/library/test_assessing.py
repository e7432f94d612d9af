"""The parameters of `assess`, and the problems that it reports."""

import pytest

from rbi_service import InputError, assess
from tests.support.equipment import DRUM, VALVE
from tests.support.files import filter_problems_by_code
from tests.support.importing import REGISTERS_DIRECTORY
from tests.support.plant import build_component_row

KPA_PER_PSI = 6.894757


def test_units_and_profile_are_applied():
    row = build_component_row(fluid="FG") | {"Op Press": 40}
    del row["pressure_kpag"]
    actual = assess([row], units={"pressure": "barg"}, profile={"values": {"fluid": {"FG": "natural gas"}}}).results
    assert actual["consequence_area_m2"][0] == assess([build_component_row()]).results["consequence_area_m2"][0]


def test_input_error_has_problems_of_all_tables_and_settings():
    with pytest.raises(InputError) as error:
        assess(
            [build_component_row(phase="solid")],
            receptors=[{"tag": "gate", "x_m": 1}],
            settings={"metod": "api581-2000"},
        )
    actual = {(problem.sheet, problem.column) for problem in error.value.problems}
    assert actual == {("settings", "metod"), (None, "phase"), ("receptors", "y_m")}


def test_consumed_allowance_is_below_min_thickness_by_default():
    results = assess(REGISTERS_DIRECTORY / "11a-allowance-used-up.csv", settings={"rbi_date": "2026-01-01"}).results
    assert "BELOW_MIN_THICKNESS" in results["warnings"][0]


def test_consumed_allowance_is_not_below_min_thickness_on_design_basis():
    settings = {"rbi_date": "2026-01-01", "min_thickness_basis": "design"}
    warnings = assess(REGISTERS_DIRECTORY / "11a-allowance-used-up.csv", settings=settings).results["warnings"][0]
    assert "ALLOWANCE_USED_UP" in warnings
    assert "BELOW_MIN_THICKNESS" not in warnings


def test_skip_bad_rows_raises_if_no_row_is_valid():
    with pytest.raises(InputError) as error:
        assess(REGISTERS_DIRECTORY / "9d-every-row-is-bad.csv", skip_bad_rows=True)
    assert filter_problems_by_code(error.value, "NO_ROWS")


def test_unknown_protected_component_and_unknown_bundle_are_reported():
    assessment = assess(
        [DRUM],
        relief_devices=[VALVE | {"protected_components": ["V-1", "V1"]}],
        bundle_history=[{"tag": "E-9-B", "date": "2020-05-14"}],
    )
    valve_problem, bundle_problem = assessment.problems
    assert (valve_problem.code, valve_problem.value) == ("PROTECTED_NOT_FOUND", "V1")
    assert "PSV-1" in valve_problem.message
    assert "E-9-B" in bundle_problem.message
    assert assessment.valves["protected_not_found"][0] == ["V1"]
    assert assessment.bundles.empty


def test_conflicting_set_pressures_are_reported_unless_within_psi_rounding():
    set_pressure_kpag_by_tag = {"rounded": 218 * KPA_PER_PSI, "reset": 1400, "too high": 1505}
    valves = [VALVE | {"tag": tag, "set_pressure_kpag": pressure} for tag, pressure in set_pressure_kpag_by_tag.items()]
    load = {"unit": "U", "cause": "fire", "to_flare": False, "set_pressure_kpag": 1500}
    loads = [load | {"tag": "rounded"}, load | {"tag": "reset"}]
    assessment = assess([DRUM | {"design_pressure_kpag": 1500}], relief_devices=valves + loads)

    (problem,) = assessment.problems
    tags, warnings_by_tag = list(set_pressure_kpag_by_tag), assessment.results.set_index("tag")["warnings"]
    assert (problem.code, problem.column) == ("VALVE_DATA_CONFLICT", "set_pressure_kpag")
    assert [tag for tag in tags if tag in problem.message] == ["reset"]
    assert [tag for tag in tags if "VALVE_DATA_CONFLICT" in warnings_by_tag[tag]] == ["reset"]
    assert [tag for tag in tags if "VALVE_CHECK_FAILED" in warnings_by_tag[tag]] == ["too high"]
