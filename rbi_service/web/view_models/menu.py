"""A site's menu. A page without data is listed under "More", with its purpose."""

from dataclasses import dataclass, field

from rbi_service.errors import CorruptDataError
from rbi_service.http.authentication import get_context
from rbi_service.services.runs import runs
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import sites, studies
from rbi_service.store.queries import campaigns
from rbi_service.web.session import has_role


@dataclass(frozen=True)
class MenuEntry:
    endpoint: str
    text: str
    has_data: bool = True
    purpose: str = ""
    url_values: dict[str, str] = field(default_factory=dict)


def _find_result_features(site: sites.Site, run: Run | None) -> set[str]:
    """Return those of `x_m`, `loop`, `flares` and `findings` that `run`, or else the latest run, has."""
    try:
        if run is None and site["latest_run_id"] is None:
            return set()
        run = run or runs.open_run(get_context(), site["name"])
        results = run.load_frame("results", ["x_m", "loop"])
    except CorruptDataError:
        # The pages that repair a damaged run have this menu too.
        return set()
    non_empty_columns = {name for name in results.column_names if results[name].null_count < results.num_rows}
    return non_empty_columns | {
        name for name, count in run.row["summary"].items() if name in ("flares", "findings") and count
    }


def load_menu(site: sites.Site, run: Run | None) -> list[MenuEntry]:
    available = _find_result_features(site, run) | {name for name, count in site["rows"].items() if count}
    site_id = sites.get_stored_site(get_context(), site["name"])["id"]
    has_flares = bool(
        available & {"flares", "receptors", "findings"} or studies.list_studies(get_context(), site["name"])
    )
    return [
        MenuEntry("overview.show_overview", "Overview"),
        MenuEntry("ranking.show_ranking", "Ranking"),
        MenuEntry("plan.show_plan", "Plan"),
        MenuEntry(
            "campaigns.list_campaigns",
            "Campaigns",
            bool(campaigns.load_campaign_rows(get_context().store, site_id)),
            "Choose what to inspect in a shutdown.",
        ),
        MenuEntry(
            "loops.list_loops",
            "Loops",
            bool(available & {"loop", "loops"}),
            "Add corrosion loops, for estimated rates.",
        ),
        MenuEntry(
            "site_map.show_map",
            "Map",
            bool(available & {"x_m", "flares", "receptors"}),
            "Place components on a plot plan.",
        ),
        MenuEntry("flares.show_flares", "Flares", has_flares, "Add flares, to check their heat and noise."),
        MenuEntry("data.show_table", "Data", url_values={"name": "components"}),
        *([MenuEntry("importing.start_import", "Import")] if has_role("planner") else []),
        MenuEntry("history.list_runs", "History"),
        MenuEntry("settings.edit_settings", "Settings"),
    ]
