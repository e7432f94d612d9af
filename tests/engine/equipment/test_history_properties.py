"""How the results of seeded random valves and bundles respond to adverse findings, and to their planned work."""

from datetime import date, timedelta

import numpy as np
import pytest

from rbi_service.engine.assessment.pipeline import assess_chunk_items
from rbi_service.engine.assessment.preparation import prepare_site
from rbi_service.engine.dates import parse_epoch_day
from tests.engine.campaign.mixed_site import DATES, AssessedSite
from tests.support.equipment import DRUM, RUN_SETTINGS, VALVE, assess_tables, build_site

ITEMS_PER_KIND = 150
RISK_TOLERANCE = 0.01
TODAY, END_DATE = date.fromisoformat(RUN_SETTINGS["rbi_date"]), date(2036, 1, 1)
TUBE_THICKNESS_MM = 2.5
HISTORY_TABLES = {"relief-devices": "valve-tests", "bundles": "bundle-history"}


class RandomItem:
    """A valve or a bundle, with its history in date order."""

    def __init__(self, table_name, index):
        self.table_name, self.rng = table_name, np.random.default_rng([11, index])
        self.tag, service_days = f"{table_name}-{index}", int(self.rng.integers(700, 12_000))
        self.start_date = TODAY - timedelta(service_days)
        day_offsets = np.sort(self.rng.choice(np.arange(30, service_days), index % 5 + 1, replace=False))
        *dates, self.spare_date = (self.start_date + timedelta(int(offset)) for offset in day_offsets)
        self.rate_mm_y = self.rng.uniform(0.01, 0.12)
        is_bundle = table_name == "bundles"
        self.row = (self.draw_bundle() if is_bundle else self.draw_valve()) | {"in_service_date": str(self.start_date)}
        self.events = []
        for event_date in dates:
            cells = self.draw_bundle_event(event_date) if is_bundle else self.draw_valve_test()
            self.events.append(cells | {"date": str(event_date), "effectiveness": self.draw_choice(*"ABCDE")})

    def draw_choice(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def draw_valve(self):
        return VALVE | {
            "cause": self.draw_choice("fire", "blocked", "power"),
            "to_flare": False,
            "service_severity": self.draw_choice("mild", "moderate", "severe"),
            "valve_type": self.draw_choice("conventional", "pilot"),
        }

    def draw_valve_test(self):
        return {
            "pop_pressure_kpag": self.draw_choice(None, 1800, 1800, 2100, 2500),
            "leaked": self.draw_choice(None, False, False, True),
            "action": self.draw_choice("none", "overhaul", "overhaul", "replace"),
        }

    def draw_bundle(self):
        return {
            "tube_thickness_mm": TUBE_THICKNESS_MM,
            "mttf_y": self.draw_choice(None, None, 10, 40),
            "rate_reduction_fraction": self.draw_choice(0.02, 0.3),
        }

    def draw_bundle_event(self, event_date):
        return {
            "thickness_mm": self.draw_choice(None, self.compute_trend_thickness_mm(event_date)),
            "failed": self.draw_choice(None, None, None, True),
            "action": self.draw_choice("none", "none", "plug_tubes", "replace"),
        }

    def compute_trend_thickness_mm(self, reading_date):
        replacement_dates = [date.fromisoformat(event["date"]) for event in self.events if event["action"] == "replace"]
        age_y = (reading_date - max([self.start_date, *replacement_dates])).days / 365.25
        thickness_mm = TUBE_THICKNESS_MM - self.rate_mm_y * age_y
        return thickness_mm if thickness_mm > 0.05 else None

    def has_installed_reading(self):
        """Return whether the installed bundle has a wall reading, and so a trend."""
        has_reading = False
        for event in self.events:
            has_reading = event["action"] != "replace" and (has_reading or bool(event.get("thickness_mm")))
        return has_reading

    def append_event(self, **cells):
        return [*self.events, {"date": str(self.spare_date), **cells}]

    def append_plugging(self, **cells):
        """Append a plugging, unless it would be the repair of an earlier leak."""
        is_leaking = False
        for event in self.events:
            is_leaking = event["action"] == "none" and (is_leaking or event["failed"])
        return self.events if is_leaking else self.append_event(action="plug_tubes", **cells)

    def update_last_event(self, **cells):
        return [*self.events[:-1], *(event | cells for event in self.events[-1:])]

    def record_leak_in_installed_bundle(self):
        """Mark the last event as a leak, unless it is a replacement.

        By the standard, the leak of a replaced bundle supersedes the assumed life, even where it gives a longer one.
        """
        is_replaced = any(event["action"] == "replace" for event in self.events[-1:])
        return self.events if is_replaced else self.update_last_event(failed=True)

    def scale_readings(self, factor):
        return [
            event | {"thickness_mm": event["thickness_mm"] and factor * event["thickness_mm"]} for event in self.events
        ]


# Plugging with `failed` false is absent: the standard takes a tenth off the age for it.
ADVERSE_HISTORIES = {
    "relief-devices": {
        "new failure": lambda item: item.append_event(result="fail", effectiveness="A"),
        "new high pop": lambda item: item.append_event(pop_pressure_kpag=2100, effectiveness="A"),
        "new leak": lambda item: item.append_event(leaked=True, effectiveness="A"),
        "last test failed": lambda item: item.update_last_event(result="fail"),
        "last test leaked": lambda item: item.update_last_event(leaked=True),
        "all tests failed": lambda item: [event | {"result": "fail"} for event in item.events],
        "higher pops": lambda item: [
            event | {"pop_pressure_kpag": event["pop_pressure_kpag"] and 1.15 * event["pop_pressure_kpag"]}
            for event in item.events
        ],
    },
    "bundles": {
        "new tube leak": lambda item: item.append_event(failed=True, effectiveness="A"),
        "new plugged leak": lambda item: item.append_plugging(failed=True, effectiveness="A"),
        "new plugging": RandomItem.append_plugging,
        "new reading below failure wall": lambda item: item.append_event(thickness_mm=0.05, effectiveness="A"),
        "last event leaked": RandomItem.record_leak_in_installed_bundle,
        "thinner readings": lambda item: item.scale_readings(0.85),
    },
}


@pytest.fixture(scope="module")
def items():
    return [RandomItem(table_name, index) for table_name in HISTORY_TABLES for index in range(ITEMS_PER_KIND)]


def build_tables(variants):
    """Build a site's tables from `variants`, a list of (item, tag, events)."""
    tables = {"components": [DRUM]}
    for item, tag, events in variants:
        tables.setdefault(item.table_name, []).append(item.row | {"tag": tag})
        tables.setdefault(HISTORY_TABLES[item.table_name], []).extend(event | {"tag": tag} for event in events)
    return tables


@pytest.fixture(scope="module")
def results(items):
    variants = [(item, item.tag, item.events) for item in items]
    variants += [
        (item, f"{item.tag} {name}", build_history(item))
        for item in items
        for name, build_history in ADVERSE_HISTORIES[item.table_name].items()
    ]
    return assess_tables(build_tables(variants), plumes=False)


@pytest.mark.parametrize(
    ("table_name", "name"), [(table_name, name) for table_name, names in ADVERSE_HISTORIES.items() for name in names]
)
def test_adverse_finding_never_lowers_risk_or_delays_date(items, results, table_name, name):
    pairs = {
        item.tag: (results[item.tag], results[f"{item.tag} {name}"]) for item in items if item.table_name == table_name
    }
    risk_ratios = {
        tag: after["ranking_risk_m2_per_year"] / before["ranking_risk_m2_per_year"]
        for tag, (before, after) in pairs.items()
    }
    delayed_tags = [
        tag
        for tag, (before, after) in pairs.items()
        if (after["next_inspection_date"] or "9999") > (before["next_inspection_date"] or "9999")
    ]
    assert {tag: ratio for tag, ratio in risk_ratios.items() if ratio < 1 - RISK_TOLERANCE} == {}
    assert delayed_tags == []
    assert any(before["next_inspection_date"] != after["next_inspection_date"] for before, after in pairs.values())


def build_work_history(item, work_date, grade, is_replaced):
    """Append planned work to the history of `item`, with a reading on the trend where there is one."""
    event = {"date": work_date, "effectiveness": grade}
    if item.table_name == "relief-devices":
        return [*item.events, event | {"result": "pass", "leaked": False, "action": "overhaul"}]
    if item.has_installed_reading():
        event["thickness_mm"] = item.compute_trend_thickness_mm(date.fromisoformat(work_date))
    return [*item.events, event | {"action": "replace" if is_replaced else "none"}]


def test_planned_work_gives_at_most_forecast_risk(items, results):
    planned_items = [item for item in items if (results[item.tag]["next_inspection_date"] or "9999") < str(END_DATE)]
    site = build_site(build_tables([(item, item.tag, item.events) for item in planned_items]))
    forecast_risks = {}
    for chunk in prepare_site(site).iterate_chunks():
        forecast = assess_chunk_items(chunk).compute_forecast(parse_epoch_day(str(END_DATE)), with_plan=True)
        forecast_risks |= dict(zip(chunk.items["tag"], forecast.get_ranking_risk(site.settings), strict=True))

    variants = []
    for item in planned_items:
        plan = results[item.tag]
        work = plan["next_inspection_date"], plan["required_effectiveness"], plan["plan_action"] == "replace"
        variants.append((item, item.tag, build_work_history(item, *work)))
    later_results = assess_tables(build_tables(variants), rbi_date=str(END_DATE), plumes=False)

    risk_ratios = {
        item.tag: later_results[item.tag]["ranking_risk_m2_per_year"] / forecast_risks[item.tag]
        for item in planned_items
    }
    assert {results[tag]["plan_action"] for tag in risk_ratios} == {"overhaul", "inspect", "replace"}
    assert {tag: ratio for tag, ratio in risk_ratios.items() if ratio > 1 + RISK_TOLERANCE} == {}
    assert not any("FAILED_NOT_REPAIRED" in later_results[tag]["warnings"] for tag in risk_ratios)


def test_campaign_work_keeps_items_within_target(items):
    site = AssessedSite(build_tables([(item, item.tag, item.events) for item in items]), plumes=False)
    campaign = site.solve_campaign(exclude=[DRUM["tag"]])
    variants = []
    for item in (item for item in items if item.tag not in campaign.over_target_reasons):
        events = item.events
        if scope_item := campaign.items_by_tag.get(item.tag):
            grades = scope_item["grades"]
            events = build_work_history(item, DATES["date"], min(grades.values()), "bundle_replacement" in grades)
        variants.append((item, item.tag, events))

    later_results = assess_tables(build_tables(variants), rbi_date=DATES["until"], plumes=False)

    max_risk = (1 + RISK_TOLERANCE) * site.site.settings["risk_target_m2_per_year"]
    risks = {tag: later_results[tag]["ranking_risk_m2_per_year"] for _, tag, _ in variants}
    assert len(risks.keys() & campaign.items_by_tag.keys()) > ITEMS_PER_KIND / 2
    assert {tag: risk for tag, risk in risks.items() if risk > max_risk} == {}
