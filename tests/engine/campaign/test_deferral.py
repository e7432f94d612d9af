import numpy as np
import pytest
from pytest import approx

from tests.engine.campaign.mixed_site import MIXED_TABLES, AssessedSite


@pytest.fixture(scope="module")
def mixed_site():
    return AssessedSite(MIXED_TABLES)


def test_deferral_risk_of_tank_course_equals_benefit_by_equivalent_area(mixed_site):
    course, grades = mixed_site.results_by_tag["T-1-C1"], {"thinning": "A", "external": "A"}
    assert course["equivalent_area_m2"] > 1.5 * course["consequence_area_m2"]
    benefit = mixed_site.solve_campaign(include={"T-1-C1": grades}).items_by_tag["T-1-C1"]["benefit"]
    assert benefit == approx(mixed_site.compute_deferral_risk("T-1-C1", grades))
    assert benefit > 0


def test_deferral_risk_of_failed_bundle_is_risk_that_replacement_avoids(mixed_site):
    bundle, ages_y = mixed_site.results_by_tag["FAILED"], np.linspace(0, 1826 / 365.25, 9)
    new_bundle_pof = 1 - np.exp(-((ages_y / bundle["weibull_life_y"]) ** 3))
    expected = np.trapezoid(1 - new_bundle_pof, ages_y) * bundle["equivalent_area_m2"]
    assert mixed_site.compute_deferral_risk("FAILED", {"bundle_replacement": "A"}) == approx(expected)


def test_deferral_risk_increases_with_deferred_grade(mixed_site):
    grade_a_risk, grade_c_risk = (
        mixed_site.compute_deferral_risk("E-1-B", {"bundle_inspection": grade}) for grade in "AC"
    )
    assert grade_a_risk > grade_c_risk > 0


@pytest.mark.parametrize(
    ("tag", "work"),
    [
        ("PSV-1", "valve_overhaul"),
        ("T-1-F", "tank_internal"),
    ],
)
def test_deferral_risk_is_positive_for_valve_and_floor(mixed_site, tag, work):
    assert mixed_site.compute_deferral_risk(tag, {work: "A"}) > 0


def test_deferral_risk_is_none_if_item_risk_is_unknown(mixed_site):
    assert mixed_site.compute_deferral_risk("LOST", {"valve_overhaul": "A"}) is None
